//! The key `estimator_version`.

use polar::rare::NEWEST_VERSION;
use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::settings::Settings;
use crate::sweep::error::BadInput;
use crate::sweep::values::value;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct EstimatorVersion(pub Option<u32>);

const HELP: &str = "Repeat an estimate by this version of the method [default: the newest]";

impl AddedKey for EstimatorVersion {
    const KEY: Key = Key::new("estimator_version", Kind::Number, Effect::Method, HELP);

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        let version = |text: &str| Ok(value::integer(text, 1..=NEWEST_VERSION.into())? as u32);
        settings.get(Self::KEY.name, version).map(Self)
    }

    fn label(&self) -> String {
        format!("estimator v{}", self.0.unwrap_or(NEWEST_VERSION))
    }
}
