//! The key `sum_bits`.

use polar::{Decoder, FixedPoint};
use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::llr_bits::LlrBits;
use super::settings::Settings;
use crate::sweep::error::BadInput;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct SumBits(pub Option<u32>);

const HELP: &str = "The bits of an LLR inside the decoder [default: llr_bits + 2, from 8 to 16]";

impl AddedKey for SumBits {
    const KEY: Key = Key::new("sum_bits", Kind::Number, Effect::Decoder, HELP);

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        LlrBits::read_beside(settings, Self::KEY.name, |llr_bits| {
            llr_bits..=(*FixedPoint::LLR_BITS.end()).into()
        })
        .map(Self)
    }

    fn label(&self) -> String {
        format!("sums={}", self.0.unwrap_or_default())
    }

    fn change_decoder(&self, decoder: Decoder) -> Decoder {
        self.0.map_or(decoder, |bits| LlrBits::change_widths(decoder, |it| it.with_sum_bits(bits)))
    }
}
