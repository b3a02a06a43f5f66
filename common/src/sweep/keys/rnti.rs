//! The key `rnti`.

use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::settings::Settings;
use crate::sweep::error::BadInput;
use crate::sweep::values::value;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Rnti(pub u16);

impl AddedKey for Rnti {
    const KEY: Key =
        Key::new("rnti", Kind::Number, Effect::Code, "What masks the CRC of 5g-downlink")
            .default("0");

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        let rnti = settings.value(Self::KEY.name, |text| {
            let tidy = value::tidy(text);
            let in_hex = tidy.strip_prefix("0x").and_then(|it| u16::from_str_radix(it, 16).ok());
            in_hex.map_or_else(|| Ok(value::integer(text, 0..=u16::MAX.into())? as u16), Ok)
        })?;
        let has_standard = settings.value("standard", |text| Ok(value::tidy(text) != "none"))?;
        let reason = "it is for standard = \"5g-downlink\"";
        settings.require(rnti == 0 || has_standard, Self::KEY.name, reason).map(|()| Self(rnti))
    }

    fn label(&self) -> String {
        format!("RNTI={}", self.0)
    }
}
