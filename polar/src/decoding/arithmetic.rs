//! The rules by which a list decoder computes on the channel's side.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::{Error, require};

/// How a list decoder combines the channel's LLRs. The source's side is always exact.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Arithmetic {
    /// The rules of probability.
    #[default]
    Exact,
    /// The min-sum rules, on saturating integers. With no widths, the integers are so fine and so
    /// wide that they stand for real numbers.
    MinSum(Option<FixedPoint>),
}

impl Arithmetic {
    /// The widths to which the channel's LLRs are quantised, if they are.
    pub fn fixed_point(self) -> Option<FixedPoint> {
        match self {
            Self::Exact => None,
            Self::MinSum(widths) => widths,
        }
    }

    pub(crate) fn is_exact(&self) -> bool {
        *self == Self::Exact
    }

    /// The integers that it computes with, unless it is exact.
    pub(crate) fn integers(self) -> Option<FixedPoint> {
        (!self.is_exact()).then(|| self.fixed_point().unwrap_or(FixedPoint::UNQUANTISED))
    }

    /// The rows of a decoder's block that hold this many soft bits of each frame.
    pub(crate) fn rows(self, length: usize) -> usize {
        self.integers().map_or(length, |widths| widths.rows(length))
    }
}

/// The widths of a fixed-point decoder. Each counts the sign, and its range is symmetric.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct FixedPoint {
    /// The width of an LLR from the channel.
    pub llr_bits: u32,
    /// How many of those lie after the binary point.
    pub fraction_bits: u32,
    /// The width of an LLR inside the decoder, at which its sums saturate.
    pub sum_bits: u32,
}

impl FixedPoint {
    /// The widths that an LLR may have. One bit would leave only 0 in a symmetric range.
    pub const LLR_BITS: RangeInclusive<u32> = 2..=16;

    /// Steps of 4e-6 nats, up to 2,048 nats. A sum of two still fits a lane.
    pub(crate) const UNQUANTISED: Self = Self { llr_bits: 30, fraction_bits: 18, sum_bits: 30 };

    /// With `(llr_bits - 3) / 2` bits of fraction, and sums that are 2 bits wider, from 8 to 16.
    pub fn new(llr_bits: u32) -> Self {
        let sum_bits = llr_bits.saturating_add(2).clamp(8, *Self::LLR_BITS.end());
        Self { llr_bits, fraction_bits: llr_bits.saturating_sub(3) / 2, sum_bits }
    }

    /// Sets [`Self::fraction_bits`].
    pub fn with_fraction_bits(self, fraction_bits: u32) -> Self {
        Self { fraction_bits, ..self }
    }

    /// Sets [`Self::sum_bits`].
    pub fn with_sum_bits(self, sum_bits: u32) -> Self {
        Self { sum_bits, ..self }
    }

    /// Refuses widths that cannot work, with their range.
    pub fn check(self) -> Result<(), Error> {
        let Self { llr_bits, fraction_bits, sum_bits } = self;
        let (least, most) = Self::LLR_BITS.into_inner();
        require(Self::LLR_BITS.contains(&llr_bits), "llr_bits", || {
            format!("{llr_bits} is not from {least} to {most}")
        })?;
        require(fraction_bits < llr_bits, "fraction_bits", || {
            let most = llr_bits - 1;
            format!("{fraction_bits} is not from 0 to {most}, as llr_bits = {llr_bits} allows")
        })?;
        require((llr_bits..=most).contains(&sum_bits), "sum_bits", || {
            format!("{sum_bits} is not from {llr_bits} to {most}, as llr_bits = {llr_bits} allows")
        })
    }

    /// The size in nats at which the channel's LLRs saturate.
    pub fn max_llr_nats(self) -> f64 {
        f64::from(self.max_llr()) / f64::from(self.units_per_nat())
    }

    pub(crate) fn units_per_nat(self) -> u32 {
        1 << self.fraction_bits
    }

    pub(crate) fn max_llr(self) -> u32 {
        (1 << (self.llr_bits - 1)) - 1
    }

    pub(crate) fn max_sum(self) -> u32 {
        (1 << (self.sum_bits - 1)) - 1
    }

    /// The part of a vector's lane that one LLR takes: 8, 16 or 32 bits.
    pub(crate) fn slot_bits(self) -> u32 {
        self.sum_bits.next_power_of_two().max(8)
    }

    pub(crate) fn rows(self, length: usize) -> usize {
        length.div_ceil((u32::BITS / self.slot_bits()) as usize)
    }
}
