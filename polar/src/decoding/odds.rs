//! Soft bits as odds, P(1)/P(0), in which the exact polar rules need no logarithm.

use std::f32::consts::LN_2;

use crate::simd::{Vector, math};

/// 2^60, an LLR of 41.6. The product of two such odds still fits an `f32`, and is not subnormal.
pub(crate) const MAX: f32 = (1_u64 << 60) as f32;
pub(crate) const MIN: f32 = 1.0 / MAX;

/// LLRs become odds this many vectors at a time. More hide more of the polynomial's latency, but
/// each takes three registers, and AVX2 has 16.
pub(crate) const VECTORS_AT_ONCE: usize = 4;

/// The odds of the sum of two bits: the paper's `f`. It never leaves the range of its inputs.
#[inline(always)]
pub(crate) fn of_sum<V: Vector>(a: V, b: V) -> V {
    (a + b) / (V::splat(1.0) + a * b)
}

/// The odds from two independent views of one bit.
#[inline(always)]
pub(crate) fn combine<V: Vector>(a: V, b: V) -> V {
    clamp(a * b)
}

/// The paper's `g`: as [`combine`], where `a` sees the opposite bit in the `flipped` lanes.
#[inline(always)]
pub(crate) fn combine_flipped<V: Vector>(a: V, b: V, flipped: V::Mask) -> V {
    clamp(V::select(flipped, b / a, b * a))
}

/// [`combine_flipped`] where `a` sees the same bit, and where it sees the opposite one.
#[inline(always)]
pub(crate) fn combine_both_ways<V: Vector>(a: V, b: V) -> [V; 2] {
    [clamp(b * a), clamp(b / a)]
}

/// An integer that is positive where the odds lie strictly between `low` and `high`.
#[inline(always)]
pub(crate) fn depth_between<V: Vector>(odds: V, low: f32, high: f32) -> V {
    odds.int_sub(V::splat(low)).min(V::splat(high).int_sub(odds))
}

/// The likelier bit, as an integer, for odds that are [`MIN`] or [`MAX`].
#[inline(always)]
pub(crate) fn saturated_bit<V: Vector>(odds: V) -> V {
    const TOP_OF_EXPONENT: u32 = 30;
    odds.shift_right(TOP_OF_EXPONENT)
}

#[inline(always)]
fn clamp<V: Vector>(odds: V) -> V {
    odds.max(V::splat(MIN)).min(V::splat(MAX))
}

pub(crate) fn from_exact_llr(llr: f64) -> f32 {
    (libm::exp(-llr) as f32).clamp(MIN, MAX)
}

/// `exp(-llr)`, within range, for several vectors at once.
#[inline(always)]
pub(crate) fn from_llrs<V: Vector, const N: usize>(llrs: [V; N]) -> [V; N] {
    // Just past the range, so that rounding cannot keep a large LLR from saturating.
    let mut odds = math::exp_of_negative(llrs, 61.0 * LN_2);
    for odds in &mut odds {
        *odds = clamp(*odds);
    }
    odds
}

/// Replaces LLRs by odds, in whole groups of [`VECTORS_AT_ONCE`] vectors.
#[inline(always)]
pub(crate) fn replace_llrs<V: Vector>(values: &mut [f32]) {
    for values in values.chunks_exact_mut(VECTORS_AT_ONCE * V::LANES) {
        let mut llrs = [V::zero(); VECTORS_AT_ONCE];
        for (i, llr) in llrs.iter_mut().enumerate() {
            *llr = V::load(values, i * V::LANES);
        }
        for (i, odds) in from_llrs(llrs).into_iter().enumerate() {
            odds.store(values, i * V::LANES);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{InstructionSet, dispatch};

    #[test]
    fn odds_match_the_exponential_and_saturate() {
        for isa in InstructionSet::available() {
            for llr in (-5000..5000).map(|i| i as f32 / 97.0).chain([1e30, -1e30, f32::INFINITY]) {
                let odds =
                    f32::from_bits(dispatch!(isa, V => from_llrs([V::splat(llr)])[0].first_lane()));
                assert!((odds / from_exact_llr(llr.into()) - 1.0).abs() < 3e-7, "{llr}: {odds}");
            }
        }
    }
}
