//! The odds of a node's two halves from its own, for nodes of any size.

use super::layout::{Layout, Row, SEATS};
use super::narrow::link_lanes;
use super::tag;
use crate::decoding::odds;
use crate::simd::{Gather, Spacing, Vector, kernel};

/// A codeword is kept in words of this many bits, each with a row of its own.
pub(super) const WORD_BITS: usize = u32::BITS as usize;

/// Row `r` starts at `r * stride`.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub values: &'a [f32],
    pub stride: usize,
}

/// Where a half's odds go.
pub(super) struct Half<'a> {
    pub values: &'a mut [f32],
    pub stride: usize,
    pub rows: usize,
    pub width: usize,
}

impl Half<'_> {
    /// The rows of one word and one column.
    #[inline(always)]
    pub fn spacing<V: Vector>(&self, word: usize, column: usize) -> Spacing {
        Spacing {
            first: WORD_BITS * word * self.stride + column,
            stride: self.stride,
            count: self.rows.min(WORD_BITS),
            len: V::LANES,
        }
    }
}

/// The parent was written just now, so its lanes are the half's.
#[inline(always)]
pub(super) fn left<V: Vector, L: Layout<Vector = V>>(parent: Rows, half: Half) {
    let spacing =
        Spacing { first: 0, stride: parent.stride, count: half.rows, len: L::width(half.width) };
    let upper = spacing.of(parent.values);
    let lower = Spacing { first: half.rows * parent.stride, ..spacing }.of(parent.values);
    let mut out = Spacing { stride: half.stride, ..spacing }.of_mut(half.values);
    for row in 0..half.rows {
        for column in L::columns(half.width) {
            let (a, b) = (V::load(upper.get(row), column), V::load(lower.get(row), column));
            odds::of_sum(a, b).store(out.get_mut(row), column);
        }
    }
}

/// Where each path finds its parent's odds.
#[derive(Clone, Copy)]
pub(super) enum Through<'a> {
    Links(&'a Row<u32>),
    /// The parent has a lane for each frame.
    FramesOf(&'a Row<u32>),
}

#[inline(always)]
pub(super) fn right<V: Vector, L: Layout<Vector = V>>(
    parent: Rows,
    through: Through,
    left_bits: &[u32],
    half: Half,
) {
    kernel!(V, {
        let Half { values, stride, rows, width } = half;
        let word_rows = rows.min(WORD_BITS);
        // A word's rows are finished for all columns before the next, while they are in the cache.
        for word in 0..rows.div_ceil(WORD_BITS) {
            let upper = &parent.values[word * WORD_BITS * parent.stride..];
            let lower = &upper[rows * parent.stride..];
            let values = &mut values[word * WORD_BITS * stride..];
            if let (Through::Links(links), true) = (through, L::IS_FIXED && SEATS == 2 * V::LANES) {
                // A frame's two columns pick from the same two vectors, which are loaded once.
                for first in (0..L::MAX_WIDTH).step_by(SEATS) {
                    let seats = Spacing { first, stride: L::STRIDE, count: word_rows, len: SEATS };
                    let (upper, lower, mut out) =
                        (seats.of(upper), seats.of(lower), seats.of_mut(values));
                    let bits = &left_bits[word * L::MAX_WIDTH + first..];
                    let mut bits = [V::load_first(bits), V::load(bits, V::LANES)];
                    let lanes = [V::load(links, first), V::load(links, first + V::LANES)];
                    for row in 0..word_rows {
                        let (a, b) = (V::load_pair(upper.get(row)), V::load_pair(lower.get(row)));
                        for side in 0..2 {
                            let (a, b) = (
                                a[0].permute_pair(a[1], lanes[side]),
                                b[0].permute_pair(b[1], lanes[side]),
                            );
                            odds::combine_flipped(a, b, bits[side].pop_bit())
                                .store(out.get_mut(row), side * V::LANES);
                        }
                    }
                }
                continue;
            }
            for column in V::columns(width) {
                let lanes = match through {
                    Through::Links(links) => link_lanes(V::load(links, column)),
                    Through::FramesOf(tags) => tag::frames(V::load(tags, column)),
                };
                let gather = L::gather(lanes, column);
                let out = Spacing { first: column, stride, count: word_rows, len: V::LANES };
                let bits = V::load(left_bits, word * width + column);
                let word = Word { upper, lower, parent_stride: parent.stride, out, bits };
                if let Some(gather) = gather.within_one_vector() {
                    word.combine(gather, values);
                } else if let Some(gather) = gather.within_two_vectors() {
                    word.combine(gather, values);
                } else {
                    word.combine(gather, values);
                }
            }
        }
    });
}

/// The rows of one column of a right node that share a word of left bits.
struct Word<'a, V> {
    upper: &'a [f32],
    lower: &'a [f32],
    parent_stride: usize,
    out: Spacing,
    bits: V,
}

impl<V: Vector> Word<'_, V> {
    #[inline(always)]
    fn combine(mut self, gather: Gather<V>, values: &mut [f32]) {
        let above = Spacing {
            first: gather.start,
            stride: self.parent_stride,
            len: gather.span,
            ..self.out
        };
        let (upper, lower, mut out) =
            (above.of(self.upper), above.of(self.lower), self.out.of_mut(values));
        for row in 0..self.out.count {
            let (a, b) = (gather.pick(upper.get(row)), gather.pick(lower.get(row)));
            odds::combine_flipped(a, b, self.bits.pop_bit()).store_first(out.get_mut(row));
        }
    }
}
