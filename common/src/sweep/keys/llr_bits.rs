//! The key `llr_bits`.

use polar::{Decoder, FixedPoint};
use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::arithmetic::Arithmetic;
use super::key::{Effect, Key, Kind};
use super::settings::Settings;
use crate::sweep::error::BadInput;
use crate::sweep::values::value;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct LlrBits(pub Option<u32>);

const HELP: &str = "With min-sum: quantise the channel's LLRs to this many bits, from 2 to 16";

impl LlrBits {
    /// Reads a width that goes with it, if the curve is quantised. `range` gives its limits.
    pub(super) fn read_beside(
        settings: &Settings,
        key: &str,
        range: impl Fn(u64) -> std::ops::RangeInclusive<u64>,
    ) -> Result<Option<u32>, BadInput> {
        let is_alone = settings.is_given(key) && !settings.is_given(Self::KEY.name);
        settings.require(!is_alone, key, "it needs llr_bits")?;
        let Self(Some(llr_bits)) = Self::read(settings)? else {
            return settings.get(key, value::count).map(|_| None);
        };
        settings.get(key, |text| {
            let bits = value::integer(text, range(llr_bits.into()));
            Ok(bits.map_err(|reason| format!("{reason}, with llr_bits = {llr_bits}"))? as u32)
        })
    }

    /// Changes the widths of a decoder that has them.
    pub(super) fn change_widths(
        decoder: Decoder,
        change: impl Fn(FixedPoint) -> FixedPoint,
    ) -> Decoder {
        decoder.arithmetic.fixed_point().map_or(decoder, |widths| {
            decoder.with_arithmetic(polar::Arithmetic::MinSum(Some(change(widths))))
        })
    }
}

impl AddedKey for LlrBits {
    const KEY: Key = Key::new("llr_bits", Kind::Number, Effect::Decoder, HELP).default("none");

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        let (least, most) = FixedPoint::LLR_BITS.into_inner();
        let bits = settings.value(Self::KEY.name, |text| match &value::tidy(text)[..] {
            "none" => Ok(None),
            _ => Ok(Some(value::integer(text, least.into()..=most.into())? as u32)),
        })?;
        // In a list of arithmetics, it is for the curves that can use it.
        let given = settings.given.get(Arithmetic::KEY.name).map_or(&[][..], |it| &it.values);
        let has_min_sum =
            given.iter().any(|text| Arithmetic::parse(text) == Ok(Arithmetic::MinSum));
        let reason = "it needs arithmetic = \"min-sum\"; an exact curve takes llr_bits = \"none\"";
        settings.require(bits.is_none() || has_min_sum, Self::KEY.name, reason)?;
        let is_min_sum = Arithmetic::read(settings)? == Arithmetic::MinSum;
        Ok(Self(bits.filter(|_| is_min_sum)))
    }

    fn label(&self) -> String {
        format!("{}-bit", self.0.unwrap_or_default())
    }

    fn change_decoder(&self, decoder: Decoder) -> Decoder {
        self.0.map_or(decoder, |bits| {
            decoder.with_arithmetic(polar::Arithmetic::MinSum(Some(FixedPoint::new(bits))))
        })
    }
}
