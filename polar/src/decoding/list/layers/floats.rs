//! Layers of odds, for the exact rules.

use std::ops::Range;

use super::super::layout::{FIRST_WIDE_LAYER, Layout, ROW_LANES, Row, Rows, WORD_BITS};
use super::super::partial_sums::PartialSums;
use super::super::paths::Paths;
use super::super::weight::Probabilities;
use super::nodes::{self, Through};
use super::rules::Odds;
use super::spine::{Quarter, ReceivedSpine, Spine};
use super::{Entry, Layers, Storage};
use crate::decoding::odds;
use crate::simd::{Spacing, Vector, kernel};

pub(in super::super) struct FloatLayers {
    storage: Storage,
    depth: usize,
    root: Root,
    /// The frame of the block at which the pool starts.
    first_frame: usize,
}

enum Root {
    Received(ReceivedSpine),
    /// Every bit of every frame has these odds.
    Prior(f32),
}

impl FloatLayers {
    /// With no `prior`, each block brings its own root.
    pub fn new(depth: usize, max_width: usize, prior: Option<f32>) -> Self {
        let root =
            prior.map_or_else(|| Root::Received(ReceivedSpine::new(1 << depth)), Root::Prior);
        Self { storage: Storage::new(depth, max_width), depth, root, first_frame: 0 }
    }

    pub fn set_prior(&mut self, prior: Option<f32>) {
        match (prior, &self.root) {
            (Some(odds), _) => self.root = Root::Prior(odds),
            (None, Root::Prior(_)) => {
                self.root = Root::Received(ReceivedSpine::new(1 << self.depth))
            }
            (None, Root::Received(_)) => {}
        }
    }

    #[inline(always)]
    fn is_saturated<V: Vector, L: Layout<Vector = V>>(&self, layer: usize, paths: usize) -> bool {
        let Rows { values, stride } = self.storage.rows::<L>(layer);
        for row in 0..1 << layer {
            let (row, mut slack) = (&values[row * stride..][..L::width(paths)], V::zero());
            for column in L::columns(paths) {
                slack = slack.max(odds::depth_between(V::load(row, column), odds::MIN, odds::MAX));
            }
            if V::any(V::zero().less(slack)) {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    fn hard_decisions<V: Vector, L: Layout<Vector = V>>(
        &self,
        layer: usize,
        paths: usize,
        words: &mut [u32],
    ) {
        let (rows, width) = (1_usize << layer, L::width(paths));
        let Rows { values, stride } = self.storage.rows::<L>(layer);
        let node = Spacing { first: 0, stride, count: rows, len: width }.of(values);
        for word in 0..rows.div_ceil(WORD_BITS) {
            for column in V::columns(width) {
                let (mut bits, first) = (V::zero(), word * WORD_BITS);
                for row in (first..first + rows.min(WORD_BITS)).rev() {
                    bits = bits.int_add(bits) | odds::saturated_bit(V::load(node.get(row), column));
                }
                bits.store(words, word * width + column);
            }
        }
    }
}

impl Layers for FloatLayers {
    type Metric = Probabilities;

    fn scratch(&mut self) -> &mut [f32] {
        match &mut self.root {
            Root::Received(spine) => spine.scratch(),
            Root::Prior(_) => &mut [],
        }
    }

    #[inline(always)]
    fn receive<V: Vector>(&mut self, root: &[f32], frames: usize, are_lists_full: bool) {
        if let (Root::Received(spine), false) = (&mut self.root, are_lists_full) {
            spine.compute_for_block::<V, Odds>(root, frames);
        }
    }

    #[inline(always)]
    fn restart<V: Vector, L: Layout<Vector = V>>(&mut self, root: &[f32], pool: Range<usize>) {
        self.first_frame = pool.start;
        if let (Root::Received(spine), true) = (&mut self.root, L::IS_FIXED) {
            spine.compute_for_each::<V>(root, pool);
        }
    }

    #[inline(always)]
    fn enter_narrow<V: Vector, L: Layout<Vector = V>, const LAYER: usize>(
        &mut self,
        sums: &mut PartialSums,
        tags: &mut Row<u32>,
        paths: usize,
    ) {
        self.storage.narrow.enter_right::<V, L, LAYER>(Odds, sums, tags, paths);
    }

    #[inline(always)]
    fn enter_wide<V: Vector, L: Layout<Vector = V>>(&mut self, entry: Entry) -> usize {
        let Entry { root, position, sums, tags, .. } = entry;
        let spine = match &self.root {
            Root::Prior(odds) => Spine::Prior(*odds),
            Root::Received(spine) if L::IS_FIXED => spine.of_each(),
            Root::Received(spine) => spine.of_pool(root, self.first_frame),
        };
        let (highest, quarter) = (entry.layer(self.depth), self.depth.saturating_sub(2));
        let is_looked_up = matches!(spine, Spine::Prior(_))
            && quarter >= FIRST_WIDE_LAYER
            && highest >= quarter
            && position > 1 << quarter;
        let layer = if is_looked_up { quarter } else { highest };
        if layer < entry.node.lowest_needed() {
            return layer;
        }

        let (parent, half) = self.storage.claim::<V, L, Odds>(layer, entry.paths);
        let (pointers, words) = (&sums.pointers[layer], sums.words(layer).0);
        match spine {
            _ if position == 0 => spine.copy::<V>(layer, self.depth, tags, half),
            Spine::Prior(prior) if is_looked_up => {
                let third = (highest == quarter).then_some((pointers, words));
                Quarter { prior, first_half: sums.words(quarter + 1), third }.look_up::<V, L>(half);
            }
            _ if position == 1 << layer => spine.right::<V, L>(self.depth, tags, words, half),
            _ => nodes::right::<V, L, _>(Odds, parent, Through::Pointers(pointers), words, half),
        }
        layer
    }

    #[inline(always)]
    fn descend<V: Vector, L: Layout<Vector = V>>(&mut self, layers: Range<usize>, paths: usize) {
        self.storage.descend::<V, L, Odds>(layers, paths);
    }

    #[inline(always)]
    fn weigh_frozen<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        paths: &mut Paths,
        layer: usize,
        codewords: Option<&[u32]>,
    ) {
        paths.weigh_frozen::<V, L>(self.storage.rows::<L>(layer), 1 << layer, codewords);
    }

    /// It would if the odds are saturated on every path. The leaves' odds are then powers of two, at
    /// most 2^`layer` times nearer to 1. A fork on such odds gives the stronger child exactly its
    /// parent's weight, and those children spell out the hard decisions. The weaker ones must be
    /// sure to be dropped.
    #[inline(always)]
    fn decide<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        paths: &Paths,
        layer: usize,
        words: &mut [u32],
    ) -> bool {
        let is_sure = self.is_saturated::<V, L>(layer, paths.count())
            && paths.ignores::<V, L>(odds::MIN * (1 << layer) as f32);
        if is_sure {
            kernel!(V, self.hard_decisions::<V, L>(layer, paths.count(), words));
        }
        is_sure
    }

    #[inline(always)]
    fn leaf(&mut self) -> &mut [f32; ROW_LANES] {
        self.storage.narrow.leaf()
    }

    #[inline(always)]
    fn opposite<V: Vector>(odds: V) -> V {
        V::one() / odds
    }
}
