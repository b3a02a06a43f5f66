//! Elementary functions, from IEEE operations alone, so that every machine gives the same bits.

use super::vector::Vector;

/// The coefficients start with the constant one.
#[inline(always)]
pub(crate) fn polynomial<V: Vector, const N: usize>(x: V, coefficients: [f32; N]) -> V {
    let mut sum = V::splat(coefficients[N - 1]);
    for i in (0..N - 1).rev() {
        sum = sum * x + V::splat(coefficients[i]);
    }
    sum
}
