//! Layers of integer LLRs, for min-sum.
//!
//! A row has as many bits of its node as a lane has [slots](crate::decoding::min_sum), except that
//! the leaf fills its lane.

use std::ops::Range;

use super::super::layout::{Layout, ROW_LANES, Row, Rows, WORD_BITS};
use super::super::partial_sums::PartialSums;
use super::super::paths::Paths;
use super::super::penalty::Penalties;
use super::nodes::{self, Through};
use super::rules::Rules;
use super::spine::ReceivedSpine;
use super::{Entry, Layers, Storage};
use crate::decoding::arithmetic::FixedPoint;
use crate::decoding::min_sum::{MAX_METRIC, MinSum, with_slots};
use crate::simd::{Vector, kernel};

pub(in super::super) struct IntegerLayers {
    widths: FixedPoint,
    storage: Storage,
    depth: usize,
    spine: ReceivedSpine,
    /// The frame of the block at which the pool starts.
    first_frame: usize,
}

impl IntegerLayers {
    pub fn new(depth: usize, max_width: usize, widths: FixedPoint) -> Self {
        let (storage, spine) = (Storage::new(depth, max_width), ReceivedSpine::new(1 << depth));
        Self { widths, storage, depth, spine, first_frame: 0 }
    }

    #[inline(always)]
    fn write<V: Vector, L: Layout<Vector = V>, R: Rules<V>>(
        &mut self,
        rules: R,
        layer: usize,
        entry: Entry,
    ) {
        let Entry { root, position, sums, tags, .. } = entry;
        let (parent, half) = self.storage.claim::<V, L, R>(layer, entry.paths);
        if position == 0 {
            return self
                .spine
                .of_pool(root, self.first_frame)
                .copy::<V>(layer, self.depth, tags, half);
        }
        let (parent, through) = match position == 1 << layer {
            true => (self.spine.rows(root, layer + 1, self.first_frame), Through::FramesOf(tags)),
            false => (parent, Through::Pointers(&sums.pointers[layer])),
        };
        nodes::right::<V, L, R>(rules, parent, through, sums.words(layer).0, half);
    }

    #[inline(always)]
    fn weigh<V: Vector, L: Layout<Vector = V>, const BITS: u32>(
        &self,
        paths: &mut Paths,
        layer: usize,
        codewords: Option<&[u32]>,
    ) {
        let (Rows { values: node, stride }, count) = (self.storage.rows::<L>(layer), paths.count());
        paths.penalties.add_to_run::<V, L>(
            count,
            #[inline(always)]
            |column| {
                let mut penalty = V::zero();
                for row in 0..MinSum::<V, BITS>::rows(layer) {
                    let mut llrs = V::load(node, row * stride + column);
                    if let Some(words) = codewords {
                        let first = row * MinSum::<V, BITS>::SLOTS;
                        let word = V::load(words, first / WORD_BITS * L::width(count) + column);
                        llrs = llrs.negate_slots::<BITS>(word.shift_right(first as u32 % 32));
                    }
                    penalty = penalty.int_add(MinSum::<V, BITS>::penalty(llrs));
                    penalty = penalty.min(V::splat(MAX_METRIC));
                }
                penalty
            },
        );
    }

    /// Along the hard decisions, `f` gives one of its inputs' magnitudes and `g` at least either. So
    /// no leaf costs less to overrule than the node's least magnitude, which is what Fast-SSCL uses.
    #[inline(always)]
    fn try_deciding<V: Vector, L: Layout<Vector = V>, const BITS: u32>(
        &self,
        paths: &Paths,
        layer: usize,
        words: &mut [u32],
    ) -> bool {
        let Rows { values: node, stride } = self.storage.rows::<L>(layer);
        let (slots, rows) = (MinSum::<V, BITS>::SLOTS, MinSum::<V, BITS>::rows(layer));
        let is_sure = paths.ignores_forks::<V, L>(
            #[inline(always)]
            |column| {
                let mut least = MinSum::<V, BITS>::magnitudes(V::load(node, column));
                for row in 1..rows {
                    let llrs = V::load(node, row * stride + column);
                    least = least.slots_min::<BITS>(MinSum::<V, BITS>::magnitudes(llrs));
                }
                MinSum::<V, BITS>::least(least, 1 << layer)
            },
        );
        if !is_sure {
            return false;
        }
        let (width, rows_of_word) = (L::width(paths.count()), rows.min(WORD_BITS / slots));
        for word in 0..(1_usize << layer).div_ceil(WORD_BITS) {
            for column in V::columns(width) {
                let mut bits = V::zero();
                for row in (word * rows_of_word..(word + 1) * rows_of_word).rev() {
                    let llrs = V::load(node, row * stride + column);
                    bits = bits.shift_left(slots as u32) | MinSum::<V, BITS>::hard_decisions(llrs);
                }
                bits.store(words, word * width + column);
            }
        }
        true
    }
}

impl Layers for IntegerLayers {
    type Metric = Penalties;

    fn scratch(&mut self) -> &mut [f32] {
        self.spine.scratch()
    }

    #[inline(always)]
    fn receive<V: Vector>(&mut self, root: &[f32], frames: usize, _: bool) {
        with_slots!(self.widths, BITS => {
            self.spine.compute_for_block::<V, MinSum<V, BITS>>(root, frames)
        });
    }

    #[inline(always)]
    fn restart<V: Vector, L: Layout<Vector = V>>(&mut self, _: &[f32], pool: Range<usize>) {
        self.first_frame = pool.start;
    }

    #[inline(always)]
    fn enter_narrow<V: Vector, L: Layout<Vector = V>, const LAYER: usize>(
        &mut self,
        sums: &mut PartialSums,
        tags: &mut Row<u32>,
        paths: usize,
    ) {
        with_slots!(self.widths, BITS => {
            let rules = MinSum::<V, BITS>::new(self.widths);
            self.storage.narrow.enter_right::<V, L, LAYER>(rules, sums, tags, paths)
        });
    }

    #[inline(always)]
    fn enter_wide<V: Vector, L: Layout<Vector = V>>(&mut self, entry: Entry) -> usize {
        let layer = entry.layer(self.depth);
        if layer >= entry.node.lowest_needed() {
            with_slots!(self.widths, BITS => {
                self.write::<V, L, _>(MinSum::<V, BITS>::new(self.widths), layer, entry)
            });
        }
        layer
    }

    #[inline(always)]
    fn descend<V: Vector, L: Layout<Vector = V>>(&mut self, layers: Range<usize>, paths: usize) {
        with_slots!(self.widths, BITS => {
            self.storage.descend::<V, L, MinSum<V, BITS>>(layers, paths)
        });
    }

    #[inline(always)]
    fn weigh_frozen<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        paths: &mut Paths,
        layer: usize,
        codewords: Option<&[u32]>,
    ) {
        kernel!(
            V,
            match layer {
                0 => self.weigh::<V, L, { u32::BITS }>(paths, 0, codewords),
                _ => with_slots!(self.widths, BITS => {
                    self.weigh::<V, L, BITS>(paths, layer, codewords)
                }),
            }
        );
    }

    #[inline(always)]
    fn decide<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        paths: &Paths,
        layer: usize,
        words: &mut [u32],
    ) -> bool {
        // A leaf's own step finds that out as quickly.
        layer > 0
            && with_slots!(self.widths, BITS => {
                kernel!(V, self.try_deciding::<V, L, BITS>(paths, layer, words))
            })
    }

    #[inline(always)]
    fn leaf(&mut self) -> &mut [f32; ROW_LANES] {
        self.storage.narrow.leaf()
    }

    #[inline(always)]
    fn opposite<V: Vector>(llrs: V) -> V {
        V::zero().int_sub(llrs)
    }
}
