//! The odds of a node's two halves from its own.

use super::BLOCK_WIDTH;
use super::layout::{Layout, Row};
use super::tag::FRAME_SHIFT;
use crate::odds;
use crate::simd::{Gather, Spacing, Vector};

/// Row `r` starts at `r * stride`.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub values: &'a [f32],
    pub stride: usize,
}

/// Where a half's odds go.
pub(super) struct Child<'a> {
    pub values: &'a mut [f32],
    pub stride: usize,
    pub rows: usize,
    pub width: usize,
}

/// The parent was written just now, so its lanes are the child's.
#[inline(always)]
pub(super) fn left<L: Layout>(parent: Rows, child: Child) {
    let spacing = |first: usize, stride: usize| Spacing {
        first,
        stride,
        count: child.rows,
        len: L::width(child.width),
    };
    let upper = spacing(0, parent.stride).of(parent.values);
    let lower = spacing(child.rows * parent.stride, parent.stride).of(parent.values);
    let mut out = spacing(0, child.stride).of_mut(child.values);
    for row in 0..child.rows {
        for column in L::columns(child.width) {
            let (a, b) =
                (L::Vector::load(upper.get(row), column), L::Vector::load(lower.get(row), column));
            odds::of_sum(a, b).store(out.get_mut(row), column);
        }
    }
}

/// A path's lane in the parent is the part of its link that `shift` and `mask` pick out.
#[inline(always)]
pub(super) fn right<L: Layout>(
    parent: Rows,
    links: &Row<u32>,
    shift: u32,
    mask: u32,
    left_bits: &[u32],
    mut child: Child,
) {
    // A word's rows are finished for all columns before the next, while they are in the cache.
    for word in 0..child.rows.div_ceil(32) {
        for column in L::columns(child.width) {
            let gather = L::gather(
                L::Vector::load(links, column).shift_right(shift) & L::Vector::splat(mask),
            );
            let bits = L::Vector::load(left_bits, word * child.width + column);
            if let Some(gather) = gather.narrowed(1) {
                right_word(parent, gather, bits, word, column, &mut child);
            } else if let Some(gather) = gather.narrowed(2) {
                right_word(parent, gather, bits, word, column, &mut child);
            } else {
                right_word(parent, gather, bits, word, column, &mut child);
            }
        }
    }
}

#[inline(always)]
fn right_word<V: Vector>(
    parent: Rows,
    gather: Gather<V>,
    mut bits: V,
    word: usize,
    column: usize,
    child: &mut Child,
) {
    let count = child.rows.min(32);
    let spacing = |row: usize| Spacing {
        first: row * parent.stride + gather.start,
        stride: parent.stride,
        count,
        len: gather.span,
    };
    let (upper, lower) =
        (spacing(32 * word).of(parent.values), spacing(32 * word + child.rows).of(parent.values));
    let mut out = Spacing {
        first: 32 * word * child.stride + column,
        stride: child.stride,
        count,
        len: V::LANES,
    }
    .of_mut(child.values);
    for row in 0..count {
        let flipped = bits.shift_left(31).top_bit();
        odds::combine_flipped(gather.pick(upper.get(row)), gather.pick(lower.get(row)), flipped)
            .store(out.get_mut(row), 0);
        bits = bits.shift_right(1);
    }
}

/// The root has a lane for each frame, not each path, so it is read through the tags.
#[inline(always)]
pub(super) fn left_of_root<V: Vector, L: Layout<Vector = V>>(
    root: &Root,
    tags: &Row<u32>,
    child: Child,
) {
    let mut out =
        Spacing { first: 0, stride: child.stride, count: child.rows, len: L::width(child.width) }
            .of_mut(child.values);
    if let (&Root::Received(Rows { values, stride }), false) = (root, L::IS_FIXED) {
        for column in L::columns(child.width) {
            let gather = Gather::new(V::load(tags, column).shift_right(FRAME_SHIFT), BLOCK_WIDTH);
            for row in 0..child.rows {
                let (a, b) = (
                    gather.read(values, row * stride),
                    gather.read(values, (child.rows + row) * stride),
                );
                odds::of_sum(a, b).store(out.get_mut(row), column);
            }
        }
        return;
    }
    for row in 0..child.rows {
        let odds = odds::of_sum(root.splat::<V>(row), root.splat(child.rows + row));
        for column in L::columns(child.width) {
            odds.store(out.get_mut(row), column);
        }
    }
}

#[inline(always)]
pub(super) fn right_of_root<V: Vector, L: Layout<Vector = V>>(
    root: &Root,
    tags: &Row<u32>,
    left_bits: &[u32],
    child: Child,
) {
    if let (&Root::Received(rows), false) = (root, L::IS_FIXED) {
        return right::<L>(rows, tags, FRAME_SHIFT, u32::MAX, left_bits, child);
    }
    let width = L::width(child.width);
    let mut out = Spacing { first: 0, stride: child.stride, count: child.rows, len: width }
        .of_mut(child.values);
    for row in 0..child.rows {
        let (a, b) = (root.splat::<V>(row), root.splat(child.rows + row));
        let (if_flipped, otherwise) =
            (odds::combine_flipped(a, b, V::splat(u32::MAX).top_bit()), odds::combine(a, b));
        let bits = &left_bits[row / 32 * width..][..width];
        for column in L::columns(width) {
            let flipped = V::load(bits, column).shift_left(31 - row as u32 % 32).top_bit();
            V::select(flipped, if_flipped, otherwise).store(out.get_mut(row), column);
        }
    }
}

/// What a tree starts from.
#[derive(Clone, Copy)]
pub(super) enum Root<'a> {
    /// A row for each bit, with a lane for each frame.
    Received(Rows<'a>),
    /// The same odds for every bit.
    Prior(f32),
}

impl Root<'_> {
    /// A row that is the same for all paths: the prior, or that of a frame decoded alone.
    #[inline(always)]
    fn splat<V: Vector>(&self, row: usize) -> V {
        V::splat(match *self {
            Self::Received(Rows { values, stride }) => values[row * stride],
            Self::Prior(odds) => odds,
        })
    }
}
