//! The key `target_ber`.

use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::settings::Settings;
use crate::sweep::error::BadInput;
use crate::sweep::values::value;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct TargetBer(pub Option<f64>);

impl AddedKey for TargetBer {
    const KEY: Key = Key::new(
        "target_ber",
        Kind::Number,
        Effect::View,
        "In place of the axis: find the noise at which each curve has this BER",
    );

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        settings.get(Self::KEY.name, value::target_rate).map(Self)
    }

    fn label(&self) -> String {
        format!("BER={:e}", self.0.unwrap_or_default())
    }
}
