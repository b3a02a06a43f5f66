//! The Box-Muller transform, from IEEE operations alone.

use std::f32::consts::FRAC_PI_2;

use crate::simd::Vector;
use crate::simd::math::{ln, polynomial};

const TWO_TO_MINUS_31: f32 = 1.0 / (1_u32 << 31) as f32;

/// An exponential of mean 1, from 62 bits of two random words.
#[inline(always)]
pub(crate) fn exponential<V: Vector>([coarse, fine]: [V; 2]) -> V {
    let scale = V::splat(TWO_TO_MINUS_31);
    let fraction = (fine.shift_right(1).int_to_float() + V::splat(0.5)) * scale;
    V::zero() - ln((coarse.shift_right(1).int_to_float() + fraction) * scale)
}

/// Two independent standard normals from three random words. The radius takes 62 bits, so the
/// tails reach 9.3 sigma.
#[inline(always)]
pub(crate) fn pair<V: Vector>([coarse, fine, turn]: [V; 3]) -> [V; 2] {
    let radius = (V::splat(2.0) * exponential([coarse, fine])).sqrt();

    // The top 30 bits give an angle within 45 degrees of zero; the last two pick the quadrant.
    const SINE: [f32; 5] = [1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0];
    const COSINE: [f32; 5] = [1.0, -0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40320.0];
    let steps = ((turn & V::splat(!3_u32)) | V::splat(2_u32)).int_to_float();
    let angle = steps * V::splat(FRAC_PI_2 / 2.0 * TWO_TO_MINUS_31);
    let along = (radius * polynomial(angle * angle, COSINE)) ^ turn.shift_left(31);
    let across = radius * (angle * polynomial(angle * angle, SINE));
    let swapped = turn.shift_left(30).top_bit();
    [V::select(swapped, across, along), V::select(swapped, along, across)]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::simd::{InstructionSet, dispatch};

    fn normals(words: [u32; 3]) -> [f64; 2] {
        let bits =
            dispatch!(InstructionSet::best(), V => pair(words.map(V::splat)).map(V::first_lane));
        bits.map(|bits| f32::from_bits(bits).into())
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        /// Tails too rare to sample are right if the transform is right for every size of uniform.
        #[test]
        fn the_transform_is_exact_out_to_nine_sigma(bits: u64, shift in 2..64_u32, turn: u32) {
            let integer = bits >> shift;
            let [x, y] = normals([((integer >> 31) << 1) as u32, (integer << 1) as u32, turn]);
            let squared_radius = -2.0 * ((integer as f64 + 0.5) / 2_f64.powi(62)).ln();
            prop_assert!((x * x + y * y - squared_radius).abs() < 1e-6 * (1.0 + squared_radius));
            let (along, across) = if turn & 2 == 0 { (x, y) } else { (y, x) };
            let angle = f64::from(turn as i32) / 2_f64.powi(31) * std::f64::consts::FRAC_PI_4;
            prop_assert!((across.atan2(along.abs()) - angle).abs() < 1e-6);
            prop_assert_eq!(along < 0.0, turn & 1 == 1);
        }
    }

    #[test]
    fn the_extreme_words_give_finite_values() {
        assert_eq!(normals([u32::MAX; 3]).map(f64::abs), [0.0; 2]);
        assert!((normals([0; 3])[0] - 9.345).abs() < 1e-3);
    }
}
