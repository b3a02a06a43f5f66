//! Weighing a run of Rate-0 nodes. Each path's weight is divided by 1 / P(the run's frozen bits).

use super::layout::{Layout, Row, Rows, WORD_BITS};
use super::segments::PerFrame;
use crate::simd::{Spacing, Vector};

const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;
const MANTISSA_MASK: u32 = (1 << MANTISSA_BITS) - 1;
/// A divisor is held below twice this power of two, so that a weight of 1 stays a normal float.
const MAX_EXPONENT: u32 = 118;
/// More than the exponent of any run.
const EXPONENT_CEILING: u32 = 1 << 30;

/// The divisor can be far beyond a float's range, so its exponent is kept as an integer.
#[derive(Default)]
pub(super) struct FrozenRun {
    mantissas: Row<f32>,
    exponents: Row<u32>,
    headrooms: Row<u32>,
    is_under_way: bool,
}

impl FrozenRun {
    /// Takes in the probability of a node's codeword of `rows` bits: all zeros, or else that in
    /// `codewords[word * width + lane]`.
    #[inline(always)]
    pub fn weigh<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        odds: Rows,
        rows: usize,
        codewords: Option<&[u32]>,
        paths: usize,
    ) {
        let odds = Spacing { first: 0, stride: odds.stride, count: rows, len: L::width(paths) }
            .of(odds.values);
        for column in L::columns(paths) {
            let (mut mantissa, mut exponents) = match self.is_under_way {
                true => (V::load(&self.mantissas, column), V::load(&self.exponents, column)),
                false => (V::one(), V::zero()),
            };
            let mut bits = V::zero();
            for pair in 0..rows.div_ceil(2) {
                // A bit of odds `a` is 0 with the probability 1 / (1 + a), and 1 with `a` times that.
                let a = V::load(odds.get(2 * pair), column);
                let (mut b, mut factor) = (V::one(), V::one() + a);
                if rows > 1 {
                    b = V::load(odds.get(2 * pair + 1), column);
                    factor = factor * (V::one() + b);
                }
                if let Some(words) = codewords {
                    if pair % (WORD_BITS / 2) == 0 {
                        bits = V::load(words, 2 * pair / WORD_BITS * L::width(paths) + column);
                    }
                    let of_first = V::select(bits.pop_bit(), a, V::one());
                    factor = factor / (of_first * V::select(bits.pop_bit(), b, V::one()));
                }
                let product = mantissa * factor;
                exponents = exponents.int_add(product.int_sub(V::one()).shift_right(MANTISSA_BITS));
                mantissa = (product & V::splat(MANTISSA_MASK)) | V::one();
            }
            mantissa.store(&mut self.mantissas, column);
            exponents.store(&mut self.exponents, column);
        }
        self.is_under_way = true;
    }

    /// Ends the run. If any exponent is too large, each frame's least is taken off all of its own.
    ///
    /// That scales a frame's weights by a power of two, which changes no rounding. So a frame's
    /// result is the same whether or not another frame of the pool made it necessary.
    #[inline(always)]
    pub fn end<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        per_frame: &mut PerFrame,
        weights: &Row<f32>,
        tags: &Row<u32>,
        paths: usize,
    ) {
        self.is_under_way = false;
        let mut most = V::zero();
        for column in L::columns(paths) {
            most = most.max(V::load(&self.exponents, column));
        }
        if !V::any(V::splat(MAX_EXPONENT).less(most)) {
            return;
        }
        let ceiling = V::splat(EXPONENT_CEILING);
        for column in L::columns(paths) {
            let is_path = V::zero().less(V::load(weights, column));
            let headroom = ceiling.int_sub(V::load(&self.exponents, column));
            V::select(is_path, headroom, V::zero()).store(&mut self.headrooms, column);
        }
        per_frame.find_greatest::<V, L>(&self.headrooms, tags, paths);
        for column in L::columns(paths) {
            let least = ceiling.int_sub(per_frame.spread::<V, L>(tags, column));
            V::load(&self.exponents, column).int_sub(least).store(&mut self.exponents, column);
        }
    }

    /// The divisors of one column, after [`Self::end`].
    #[inline(always)]
    pub fn divisors<V: Vector>(&self, column: usize) -> V {
        let exponents = V::load(&self.exponents, column).min(V::splat(MAX_EXPONENT)).max(V::zero());
        V::load(&self.mantissas, column).int_add(exponents.shift_left(MANTISSA_BITS))
    }
}
