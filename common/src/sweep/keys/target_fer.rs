//! The key `target_fer`.

use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::settings::Settings;
use crate::sweep::error::BadInput;
use crate::sweep::values::value;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct TargetFer(pub Option<f64>);

impl AddedKey for TargetFer {
    const KEY: Key = Key::new(
        "target_fer",
        Kind::Number,
        Effect::View,
        "In place of the axis: find the noise at which each curve has this FER",
    );

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        settings.get(Self::KEY.name, value::target_rate).map(Self)
    }

    fn label(&self) -> String {
        format!("FER={:e}", self.0.unwrap_or_default())
    }
}
