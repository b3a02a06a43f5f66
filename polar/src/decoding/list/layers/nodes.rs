//! The `f` and `g` operations: the soft bits of a node's two children from its own, at any size.

use super::super::layout::{BLOCK_WIDTH, LIST_LANES, Layout, Row, Rows, WORD_BITS};
use super::super::partial_sums::pointer_lanes;
use super::super::tag;
use super::rules::Rules;
use crate::simd::{Gather, Spacing, Vector, kernel};

/// Where the soft bits of a child node go. It has half the rows of its parent.
pub(super) struct Child<'a> {
    pub values: &'a mut [f32],
    pub stride: usize,
    pub rows: usize,
    pub width: usize,
}

impl Child<'_> {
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

/// `f`. The parent was written just now, so its lanes are the child's.
#[inline(always)]
pub(super) fn left<V: Vector, L: Layout<Vector = V>, R: Rules<V>>(parent: Rows, half: Child) {
    let spacing =
        Spacing { first: 0, stride: parent.stride, count: half.rows, len: L::width(half.width) };
    let upper = spacing.of(parent.values);
    let lower = Spacing { first: half.rows * parent.stride, ..spacing }.of(parent.values);
    let mut out = Spacing { stride: half.stride, ..spacing }.of_mut(half.values);
    for row in 0..half.rows {
        for column in L::columns(half.width) {
            let (a, b) = (V::load(upper.get(row), column), V::load(lower.get(row), column));
            R::f(a, b).store(out.get_mut(row), column);
        }
    }
}

/// Where each path finds its parent.
#[derive(Clone, Copy)]
pub(super) enum Through<'a> {
    Pointers(&'a Row<u32>),
    /// The parent has a lane for each frame.
    FramesOf(&'a Row<u32>),
}

/// `g`, with the partial sums in `partial_sums[word * width + lane]`.
#[inline(always)]
pub(super) fn right<V: Vector, L: Layout<Vector = V>, R: Rules<V>>(
    rules: R,
    parent: Rows,
    through: Through,
    partial_sums: &[u32],
    half: Child,
) {
    kernel!(V, {
        let Child { values, stride, rows, width } = half;
        let (most_rows, word_rows) = (WORD_BITS / R::SLOTS, rows.min(WORD_BITS / R::SLOTS));
        // A word's rows are finished for all columns before the next, while they are in the cache.
        for word in 0..rows.div_ceil(most_rows) {
            let upper = &parent.values[word * most_rows * parent.stride..];
            let lower = &upper[rows * parent.stride..];
            let values = &mut values[word * most_rows * stride..];
            if let (Through::Pointers(pointers), true) =
                (through, L::IS_FIXED && LIST_LANES == 2 * V::LANES)
            {
                // A frame's two columns pick from the same two vectors, which are loaded once.
                for first in (0..L::MAX_WIDTH).step_by(LIST_LANES) {
                    let list =
                        Spacing { first, stride: L::STRIDE, count: word_rows, len: LIST_LANES };
                    let (upper, lower, mut out) =
                        (list.of(upper), list.of(lower), list.of_mut(values));
                    let bits = &partial_sums[word * L::MAX_WIDTH + first..];
                    let mut bits = [V::load_first(bits), V::load(bits, V::LANES)];
                    let lanes = [V::load(pointers, first), V::load(pointers, first + V::LANES)];
                    for row in 0..word_rows {
                        let (a, b) = (V::load_pair(upper.get(row)), V::load_pair(lower.get(row)));
                        for side in 0..2 {
                            let (a, b) = (
                                a[0].permute_pair(a[1], lanes[side]),
                                b[0].permute_pair(b[1], lanes[side]),
                            );
                            rules.g(a, b, &mut bits[side]).store(out.get_mut(row), side * V::LANES);
                        }
                    }
                }
                continue;
            }
            for column in V::columns(width) {
                let gather = match through {
                    Through::Pointers(pointers) => {
                        L::gather(pointer_lanes(V::load(pointers, column)), column)
                    }
                    Through::FramesOf(tags) => {
                        Gather::new(tag::frames(V::load(tags, column)), BLOCK_WIDTH)
                    }
                };
                let out = Spacing { first: column, stride, count: word_rows, len: V::LANES };
                let bits = V::load(partial_sums, word * width + column);
                let word = Word { upper, lower, parent_stride: parent.stride, out, bits };
                if let Some(gather) = gather.within_one_vector() {
                    word.combine(rules, gather, values);
                } else if let Some(gather) = gather.within_two_vectors() {
                    word.combine(rules, gather, values);
                } else {
                    word.combine(rules, gather, values);
                }
            }
        }
    });
}

/// The rows of one column of a right node that share a word of partial sums.
struct Word<'a, V> {
    upper: &'a [f32],
    lower: &'a [f32],
    parent_stride: usize,
    out: Spacing,
    bits: V,
}

impl<V: Vector> Word<'_, V> {
    #[inline(always)]
    fn combine(mut self, rules: impl Rules<V>, gather: Gather<V>, values: &mut [f32]) {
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
            rules.g(a, b, &mut self.bits).store_first(out.get_mut(row));
        }
    }
}
