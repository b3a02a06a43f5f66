//! The left *spine* of a tree: the first node of each layer.
//!
//! Those nodes depend on no decision, so they are computed once for all of a frame's paths. Their
//! right children depend on one partial sum a row, so each row has only two possible values.

use std::ops::Range;

use super::super::layout::{
    BLOCK_WIDTH, LIST_LANES, Layout, Pooled, Row, Rows, TOP_NARROW_LAYER, WORD_BITS, own_lanes,
};
use super::super::partial_sums::pointer_lanes;
use super::super::tag;
use super::nodes::{self, Child, Through};
use super::rules::{Odds, Rules};
use crate::decoding::odds;
use crate::simd::{Buffer, Gather, MAX_LANES, Spacing, Vector, kernel};

/// A spine whose root is given, for a whole block with a lane for each frame, or for one frame. Below
/// the top narrow layer, each path has its own copy.
pub(super) struct ReceivedSpine {
    /// Layer `l` starts at row 2^l. A block's root is not copied.
    odds: Buffer<f32>,
    depth: usize,
}

impl ReceivedSpine {
    pub fn new(length: usize) -> Self {
        Self { odds: Buffer::new(length * BLOCK_WIDTH), depth: length.ilog2() as usize }
    }

    #[inline(always)]
    pub fn compute_for_block<V: Vector, R: Rules<V>>(&mut self, root: &[f32], frames: usize) {
        kernel!(
            V,
            for layer in (TOP_NARROW_LAYER..self.depth).rev() {
                let (below, above) = self.odds.split_at_mut(BLOCK_WIDTH << (layer + 1));
                let values = if layer + 1 == self.depth { root } else { above };
                let half = Child {
                    values: &mut below[BLOCK_WIDTH << layer..],
                    stride: BLOCK_WIDTH,
                    rows: R::rows(layer),
                    width: frames,
                };
                nodes::left::<V, Pooled<V>, R>(Rows { values, stride: BLOCK_WIDTH }, half);
            }
        );
    }

    /// For the layout of full lists. Each frame's spine is computed alone, with a row in each lane.
    #[inline(always)]
    pub fn compute_for_each<V: Vector>(&mut self, root: &[f32], frames: Range<usize>) {
        let length = 1 << self.depth;
        for (frame, odds) in frames.zip(self.odds.chunks_exact_mut(2 * length)) {
            for (odds, row) in odds[length..].iter_mut().zip(root.as_chunks::<BLOCK_WIDTH>().0) {
                *odds = row[frame % BLOCK_WIDTH];
            }
            kernel!(
                V,
                for layer in (TOP_NARROW_LAYER..self.depth).rev() {
                    let rows = 1 << layer;
                    for row in V::columns(rows) {
                        let (a, b) = (V::load(odds, 2 * rows + row), V::load(odds, 3 * rows + row));
                        odds::of_sum(a, b).store(odds, rows + row);
                    }
                }
            );
        }
    }

    /// After [`Self::compute_for_each`].
    pub fn of_each(&self) -> Spine<'_> {
        Spine::OfEach(&self.odds)
    }

    /// One layer, after [`Self::compute_for_block`], for a pool that starts with this frame.
    #[inline(always)]
    pub fn rows<'a>(&'a self, root: &'a [f32], layer: usize, first_frame: usize) -> Rows<'a> {
        let values = if layer == self.depth { root } else { &self.odds[BLOCK_WIDTH << layer..] };
        Rows { values: &values[first_frame..], stride: BLOCK_WIDTH }
    }

    /// Its memory, for a search that has no use for a spine.
    pub fn scratch(&mut self) -> &mut [f32] {
        &mut self.odds
    }

    /// After [`Self::compute_for_block`], for a pool that starts with this frame.
    pub fn of_pool<'a>(&'a self, root: &'a [f32], first_frame: usize) -> Spine<'a> {
        Spine::OfPool { root: &root[first_frame..], below: &self.odds[first_frame..] }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Spine<'a> {
    OfPool {
        root: &'a [f32],
        below: &'a [f32],
    },
    OfEach(&'a [f32]),
    /// The root has these odds for every bit, so each layer has one value too.
    Prior(f32),
}

/// One layer of a spine.
#[derive(Clone, Copy)]
enum Shared<'a, V> {
    LanePerFrame(Rows<'a>),
    /// Each frame's odds lie together, `stride` after those of the last.
    RowPerFrame(Rows<'a>),
    Constant(V),
}

impl<'a> Spine<'a> {
    #[inline(always)]
    fn layer<V: Vector>(self, layer: usize, depth: usize) -> Shared<'a, V> {
        match self {
            Self::OfPool { root, below } => {
                let values = if layer == depth { root } else { &below[BLOCK_WIDTH << layer..] };
                Shared::LanePerFrame(Rows { values, stride: BLOCK_WIDTH })
            }
            Self::OfEach(odds) => {
                Shared::RowPerFrame(Rows { values: &odds[1 << layer..], stride: 2 << depth })
            }
            Self::Prior(odds) => {
                let mut odds = V::splat(odds);
                for _ in layer..depth {
                    odds = odds::of_sum(odds, odds);
                }
                Shared::Constant(odds)
            }
        }
    }

    /// Gives each path its own copy of one layer.
    #[inline(always)]
    pub fn copy<V: Vector>(self, layer: usize, depth: usize, tags: &Row<u32>, to: Child) {
        let shared = self.layer::<V>(layer, depth);
        for column in V::columns(to.width) {
            let gather = Gather::new(tag::frames(V::load(tags, column)), BLOCK_WIDTH);
            for row in 0..to.rows {
                let odds = match shared {
                    Shared::LanePerFrame(Rows { values, stride }) => {
                        gather.read(&values[row * stride..])
                    }
                    Shared::RowPerFrame(Rows { values, stride }) => {
                        V::splat(values[column / LIST_LANES * stride + row])
                    }
                    Shared::Constant(odds) => odds,
                };
                odds.store(to.values, row * to.stride + column);
            }
        }
    }

    /// The right half of one of the spine's nodes.
    #[inline(always)]
    pub fn right<V: Vector, L: Layout<Vector = V>>(
        self,
        depth: usize,
        tags: &Row<u32>,
        partial_sums: &[u32],
        half: Child,
    ) {
        let shared = self.layer::<V>(half.rows.ilog2() as usize + 1, depth);
        if let Shared::LanePerFrame(parent) = shared {
            return nodes::right::<V, L, _>(
                Odds,
                parent,
                Through::FramesOf(tags),
                partial_sums,
                half,
            );
        }
        // A column's paths all have the same parent, so its rows have two values each.
        let width = L::width(half.width);
        let mut out = Spacing { first: 0, stride: half.stride, count: half.rows, len: width }
            .of_mut(half.values);
        let mut choices = [[0.0_f32; MAX_LANES]; 2];
        for first in (0..half.rows / MAX_LANES).map(|group| group * MAX_LANES) {
            for column in V::columns(width) {
                let is_new_parent =
                    column == 0 || (L::IS_FIXED && column.is_multiple_of(LIST_LANES));
                for row in V::columns(if is_new_parent { MAX_LANES } else { 0 }) {
                    let [if_zero, if_one] = match shared {
                        Shared::Constant(odds) => odds::combine_both_ways(odds, odds),
                        Shared::RowPerFrame(parents) | Shared::LanePerFrame(parents) => {
                            let upper = column / LIST_LANES * parents.stride + first + row;
                            let lower = V::load(parents.values, upper + half.rows);
                            odds::combine_both_ways(V::load(parents.values, upper), lower)
                        }
                    };
                    if_zero.store(&mut choices[0], row);
                    if_one.store(&mut choices[1], row);
                }
                let word = V::load(partial_sums, first / WORD_BITS * width + column);
                let bits = word.shift_right((first % WORD_BITS) as u32);
                for (row, (&if_zero, &if_one)) in choices[0].iter().zip(&choices[1]).enumerate() {
                    let (if_zero, if_one) = (V::splat(if_zero), V::splat(if_one));
                    V::select(bits.bit(row as u32), if_one, if_zero)
                        .store(out.get_mut(first + row), column);
                }
            }
        }
    }
}

/// The third or the fourth quarter of the source's tree, whose root has the same odds in each row.
///
/// Each row of the root's right half has one of two values, by a bit of the left half's codeword.
/// So that half is never stored: a row of its own halves is one of eight values, by three bits.
pub(super) struct Quarter<'a> {
    pub prior: f32,
    /// The codewords of the first half, and their stride.
    pub first_half: (&'a [u32], usize),
    /// For the fourth quarter: the pointers to those, and the codewords of the third.
    pub third: Option<(&'a Row<u32>, &'a [u32])>,
}

impl Quarter<'_> {
    #[inline(always)]
    pub fn look_up<V: Vector, L: Layout<Vector = V>>(self, half: Child) {
        const UPPER: u32 = 0;
        const LOWER: u32 = 1;
        const THIRD: u32 = 2;
        let [if_zero, if_one] = odds::combine_both_ways(V::splat(self.prior), V::splat(self.prior));
        let mut table = [V::lane_numbers(), own_lanes(V::LANES)];
        for entries in &mut table {
            let a = V::select(entries.bit(UPPER), if_one, if_zero);
            let b = V::select(entries.bit(LOWER), if_one, if_zero);
            *entries = match self.third {
                None => odds::of_sum(a, b),
                Some(_) => odds::combine_flipped(a, b, entries.bit(THIRD)),
            };
        }

        let ((first_half, stride), words) = (self.first_half, half.rows / WORD_BITS);
        for word in 0..words {
            for column in V::columns(half.width) {
                let (lanes, mut third) = match self.third {
                    None => (own_lanes(column), V::zero()),
                    Some((pointers, third)) => (
                        pointer_lanes(V::load(pointers, column)),
                        V::load(third, word * half.width + column),
                    ),
                };
                let gather = L::gather(lanes, column);
                let mut upper = gather.read(&first_half[word * stride..]);
                let mut lower = gather.read(&first_half[(words + word) * stride..]);
                let mut out = half.spacing::<V>(word, column).of_mut(half.values);
                for row in 0..WORD_BITS {
                    let entries =
                        upper.pop_bit_to(UPPER) | lower.pop_bit_to(LOWER) | third.pop_bit_to(THIRD);
                    let odds = match V::LANES > 1 << THIRD {
                        true => table[0].permute(entries),
                        false => table[0].permute_pair(table[1], entries),
                    };
                    odds.store_first(out.get_mut(row));
                }
            }
        }
    }
}
