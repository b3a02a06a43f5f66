//! The key `fraction_bits`.

use polar::Decoder;
use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::llr_bits::LlrBits;
use super::settings::Settings;
use crate::sweep::error::BadInput;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct FractionBits(pub Option<u32>);

const HELP: &str = "How many of llr_bits lie after the binary point [default: (llr_bits - 3) / 2]";

impl AddedKey for FractionBits {
    const KEY: Key = Key::new("fraction_bits", Kind::Number, Effect::Decoder, HELP);

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        LlrBits::read_beside(settings, Self::KEY.name, |llr_bits| 0..=llr_bits - 1).map(Self)
    }

    fn label(&self) -> String {
        format!("fraction={}", self.0.unwrap_or_default())
    }

    fn change_decoder(&self, decoder: Decoder) -> Decoder {
        self.0.map_or(decoder, |bits| {
            LlrBits::change_widths(decoder, |it| it.with_fraction_bits(bits))
        })
    }
}
