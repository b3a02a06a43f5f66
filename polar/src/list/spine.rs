//! The nodes that a frame's paths share, and those that follow from them and a few decided bits.

use super::BLOCK_WIDTH;
use super::layout::{Layout, Pooled, Row};
use super::narrow::{TOP_NARROW_LAYER, link_lanes};
use super::nodes::{self, Half, Rows, Through, WORD_BITS};
use super::tag;
use crate::odds;
use crate::simd::{Buffer, MAX_LANES, Spacing, Vector, kernel};

/// The channel tree's spine, for a whole block with a lane for each frame, or for one frame. Below the top narrow
/// layer, each path has its own copy.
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
    pub fn compute_for_block<V: Vector>(&mut self, root: &[f32], frames: usize) {
        kernel!(V => for layer in (TOP_NARROW_LAYER..self.depth).rev() {
            let (below, above) = self.odds.split_at_mut(BLOCK_WIDTH << (layer + 1));
            let values = if layer + 1 == self.depth { root } else { above };
            let half = Half {
                values: &mut below[BLOCK_WIDTH << layer..],
                stride: BLOCK_WIDTH,
                rows: 1 << layer,
                width: frames,
            };
            nodes::left::<V, Pooled<V>>(Rows { values, stride: BLOCK_WIDTH }, half);
        });
    }

    /// A frame that is searched alone has rows of one value, so its vectors run along the rows.
    #[inline(always)]
    pub fn compute_for_frame<V: Vector>(&mut self, root: &[f32], frame: usize) -> Spine<'_> {
        let (odds, length) = (&mut self.odds[..], 1 << self.depth);
        for (odds, row) in
            odds[length..2 * length].iter_mut().zip(root.as_chunks::<BLOCK_WIDTH>().0)
        {
            *odds = row[frame % BLOCK_WIDTH];
        }
        kernel!(V => for layer in (TOP_NARROW_LAYER..self.depth).rev() {
            let rows = 1 << layer;
            for row in V::columns(rows) {
                odds::of_sum(V::load(odds, 2 * rows + row), V::load(odds, 3 * rows + row)).store(odds, rows + row);
            }
        });
        Spine::Received { root: &odds[length..], below: odds, stride: 1 }
    }

    /// Its memory, for a search that has no use for a spine.
    pub fn scratch(&mut self) -> &mut [f32] {
        &mut self.odds
    }

    /// For a pool that starts with this frame of the block.
    pub fn of_pool<'a>(&'a self, root: &'a [f32], first_frame: usize) -> Spine<'a> {
        Spine::Received {
            root: &root[first_frame..],
            below: &self.odds[first_frame..],
            stride: BLOCK_WIDTH,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Spine<'a> {
    Received {
        root: &'a [f32],
        below: &'a [f32],
        stride: usize,
    },
    /// The root has these odds for every bit, so each layer has one value too.
    Prior(f32),
}

/// One layer of a spine.
#[derive(Clone, Copy)]
enum Shared<'a, V> {
    ByFrame(Rows<'a>),
    Constant(V),
}

impl<'a> Spine<'a> {
    #[inline(always)]
    fn layer<V: Vector>(self, layer: usize, depth: usize) -> Shared<'a, V> {
        match self {
            Self::Received { root, below, stride } => {
                let values = if layer == depth { root } else { &below[stride << layer..] };
                Shared::ByFrame(Rows { values, stride })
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
    pub fn copy<V: Vector>(self, depth: usize, tags: &Row<u32>, to: Half) {
        let shared = self.layer::<V>(to.rows.ilog2() as usize, depth);
        for column in V::columns(to.width) {
            let gather = Pooled::<V>::gather(tag::frames(V::load(tags, column)));
            for row in 0..to.rows {
                let odds = match shared {
                    Shared::ByFrame(rows) => gather.read(&rows.values[row * rows.stride..]),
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
        left_bits: &[u32],
        half: Half,
    ) {
        let shared = self.layer::<V>(half.rows.ilog2() as usize + 1, depth);
        if let (Shared::ByFrame(parent), false) = (shared, L::IS_FIXED) {
            return nodes::right::<V, L>(parent, Through::FramesOf(tags), left_bits, half);
        }
        // All paths have the same parent, so a row has two values at most.
        let width = L::width(half.width);
        let mut out = Spacing { first: 0, stride: half.stride, count: half.rows, len: width }
            .of_mut(half.values);
        let mut choices = [[0.0_f32; MAX_LANES]; 2];
        for first in (0..half.rows / MAX_LANES).map(|group| group * MAX_LANES) {
            for row in V::columns(MAX_LANES) {
                let [if_zero, if_one] = match shared {
                    Shared::ByFrame(Rows { values, .. }) => odds::combine_both_ways(
                        V::load(values, first + row),
                        V::load(values, half.rows + first + row),
                    ),
                    Shared::Constant(odds) => odds::combine_both_ways(odds, odds),
                };
                if_zero.store(&mut choices[0], row);
                if_one.store(&mut choices[1], row);
            }
            for column in V::columns(width) {
                let word = V::load(left_bits, first / WORD_BITS * width + column);
                let bits = word.shift_right((first % WORD_BITS) as u32);
                for row in 0..MAX_LANES {
                    V::select(
                        bits.bit(row as u32),
                        V::splat(choices[1][row]),
                        V::splat(choices[0][row]),
                    )
                    .store(out.get_mut(first + row), column);
                }
            }
        }
    }
}

/// The third or the fourth quarter of a tree whose root is a prior.
///
/// Each row of the root's right half has one of two values, by a bit of the left half's codeword.
/// So that half is never stored: a row of its own halves is one of eight values, by three bits.
pub(super) struct Quarter<'a> {
    pub prior: f32,
    /// The codewords of the first half, and their stride.
    pub first_half: (&'a [u32], usize),
    /// For the fourth quarter: the links to those, and the codewords of the third.
    pub third: Option<(&'a Row<u32>, &'a [u32])>,
}

impl Quarter<'_> {
    #[inline(always)]
    pub fn look_up<V: Vector, L: Layout<Vector = V>>(self, half: Half) {
        const UPPER: u32 = 0;
        const LOWER: u32 = 1;
        const THIRD: u32 = 2;
        let [if_zero, if_one] = odds::combine_both_ways(V::splat(self.prior), V::splat(self.prior));
        let mut table = [V::lane_numbers(), V::lane_numbers().int_add(V::splat(V::LANES as u32))];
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
                    None => (V::lane_numbers().int_add(V::splat(column as u32)), V::zero()),
                    Some((links, third)) => (
                        link_lanes(V::load(links, column)),
                        V::load(third, word * half.width + column),
                    ),
                };
                let gather = L::gather(lanes);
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
