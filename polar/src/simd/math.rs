//! Elementary functions, from IEEE operations alone, so that every machine gives the same bits.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use super::vector::Vector;

/// Adding it to a float below 2^22 in size leaves the nearest integer in the low bits.
pub(crate) const ROUNDER: f32 = (3 << 22) as f32;

/// `exp(-x)`, where an `x` beyond `limit` in size counts as that. The limit must be below 87.
///
/// It takes several vectors, whose long chains of operations then overlap.
#[inline(always)]
pub(crate) fn exp_of_negative<V: Vector, const N: usize>(x: [V; N], limit: f32) -> [V; N] {
    // ln 2 in two parts, of which the first times a small integer is exact.
    const LN_2_HIGH: f32 = 355.0 / 512.0;
    const LN_2_LOW: f32 = (std::f64::consts::LN_2 - 355.0 / 512.0) as f32;
    const TAYLOR: [f32; 8] =
        [1.0, 1.0, 0.5, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0];

    // -x = exponent ln 2 + rest, with a whole exponent and a small rest.
    let sign = V::splat(1_u32 << 31);
    let (mut rounded, mut rests) = (x, x);
    for i in 0..N {
        let size = (x[i] & V::splat(u32::MAX >> 1)).min(V::splat(limit));
        let negative = size | ((x[i] ^ sign) & sign);
        rounded[i] = negative * V::splat(LOG2_E) + V::splat(ROUNDER);
        let exponent = rounded[i] - V::splat(ROUNDER);
        rests[i] = negative - exponent * V::splat(LN_2_HIGH) - exponent * V::splat(LN_2_LOW);
    }
    let mut results = [V::splat(TAYLOR[TAYLOR.len() - 1]); N];
    for power in (0..TAYLOR.len() - 1).rev() {
        for i in 0..N {
            results[i] = results[i] * rests[i] + V::splat(TAYLOR[power]);
        }
    }
    for i in 0..N {
        results[i] = results[i].int_add(rounded[i].shift_left(23));
    }
    results
}

/// The logarithm of a positive float that is not subnormal.
#[inline(always)]
pub(crate) fn ln<V: Vector>(x: V) -> V {
    // x = 2^exponent * mantissa, with the mantissa within a factor of sqrt 2 of 1.
    const ATANH: [f32; 5] = [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0];
    let one = V::splat(1.0);
    let biased = x.int_add(one.int_sub(V::splat(FRAC_1_SQRT_2))).shift_right(23);
    let exponent = biased.int_sub(V::splat(127_u32));
    let mantissa = x.int_sub(exponent.shift_left(23));
    let ratio = (mantissa - one) / (mantissa + one);
    exponent.int_to_float() * V::splat(LN_2) + ratio * polynomial(ratio * ratio, ATANH)
}

/// The coefficients start with the constant one.
#[inline(always)]
pub(crate) fn polynomial<V: Vector, const N: usize>(x: V, coefficients: [f32; N]) -> V {
    let mut sum = V::splat(coefficients[N - 1]);
    for i in (0..N - 1).rev() {
        sum = sum * x + V::splat(coefficients[i]);
    }
    sum
}
