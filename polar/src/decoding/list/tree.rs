//! Successive cancellation on one code's tree, for all paths at once.

use std::ops::Range;

use super::layers::{Entry, Layers};
use super::layout::{Layout, Unmoved, Words};
use super::partial_sums::PartialSums;
use super::paths::Paths;
use super::plan::Node;
use super::tag::Field;
use crate::simd::{Vector, kernel};

pub(super) struct Tree<S> {
    pub layers: S,
    pub sums: PartialSums,
    depth: usize,
    /// Where the next node starts.
    position: usize,
    /// No path has changed its lane since the node at this position was entered.
    unmoved_since: usize,
}

impl<S: Layers> Tree<S> {
    pub fn new(layers: S, depth: usize, max_width: usize, field: Field) -> Self {
        let sums = PartialSums::new(depth, max_width, field);
        Self { layers, sums, depth, position: 0, unmoved_since: 0 }
    }

    /// Starts on these frames of the block, whose soft bits are in `root`.
    #[inline(always)]
    pub fn restart<V: Vector, L: Layout<Vector = V>>(&mut self, root: &[f32], pool: Range<usize>) {
        self.layers.restart::<V, L>(root, pool);
        (self.position, self.unmoved_since) = (0, 0);
    }

    /// After a step that may have moved paths to other lanes.
    #[inline(always)]
    pub fn note_move(&mut self) {
        self.unmoved_since = self.position;
    }

    /// The number of bits that it has entered.
    #[inline(always)]
    pub fn position(&self) -> usize {
        self.position
    }

    /// Enters the next node, and computes its soft bits: by `g` at the highest node that starts
    /// there, and then by `f` on the way down. If that highest node is a Rate-1 node that can be
    /// decided at once, it does that instead and returns its length. Otherwise it returns 0.
    #[inline(always)]
    pub fn enter<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        root: &[f32],
        paths: &mut Paths,
        node: &Node,
    ) -> usize {
        kernel!(V, {
            let right_layer = self.position.trailing_zeros() as usize;
            let mut written = right_layer;
            match right_layer {
                0 => self.enter_narrow::<V, L, 0>(paths),
                1 => self.enter_narrow::<V, L, 1>(paths),
                2 => self.enter_narrow::<V, L, 2>(paths),
                3 => self.enter_narrow::<V, L, 3>(paths),
                _ => written = kernel!(V, self.enter_wide::<V, L>(root, paths, node)),
            }
            self.position += 1 << node.layer;
            self.sums.bottom = node.layer.into();

            if node.may_decide && written == right_layer && self.decide::<V, L>(paths, written) {
                return 1 << written;
            }
            if written > 0 {
                self.layers.descend::<V, L>(node.lowest_needed()..written, paths.count());
            }
            0
        })
    }

    /// Enters a right node whose parent is narrow.
    #[inline(always)]
    fn enter_narrow<V: Vector, L: Layout<Vector = V>, const LAYER: usize>(
        &mut self,
        paths: &mut Paths,
    ) {
        let (count, tags, sums) = (paths.count(), paths.tags(), &mut self.sums);
        match self.unmoved_since + (1 << LAYER) <= self.position {
            true => self.layers.enter_narrow::<V, Unmoved<L>, LAYER>(sums, tags, count),
            false => self.layers.enter_narrow::<V, L, LAYER>(sums, tags, count),
        }
    }

    /// Enters a right node whose parent is wide, or the first node of the tree. Returns the layer
    /// whose soft bits it computed.
    #[inline(always)]
    fn enter_wide<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        root: &[f32],
        paths: &mut Paths,
        node: &Node,
    ) -> usize {
        let (count, tags) = (paths.count(), paths.tags());
        match self.position {
            0 => self.sums.restart::<V, L>(tags, count),
            position => self.sums.update::<V, L>(tags, count, position.trailing_zeros() as usize),
        }
        let (position, sums) = (self.position, &self.sums);
        self.layers.enter_wide::<V, L>(Entry { root, position, node, sums, tags, paths: count })
    }

    /// Decides the whole Rate-1 node at `layer`, if that changes nothing. Returns whether it did.
    #[inline(always)]
    fn decide<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        paths: &mut Paths,
        layer: usize,
    ) -> bool {
        if !self.layers.decide::<V, L>(paths, layer, &mut self.sums.node_words) {
            return false;
        }
        let count = paths.count();
        kernel!(V, self.sums.accept_node::<V, L>(paths.tags(), count, layer));
        self.position += (1 << layer) - 1;
        true
    }

    /// Weighs the paths by the Rate-0 node at `layer` that it has just entered. The codewords of a
    /// dynamic one are in `node_words`.
    #[inline(always)]
    pub fn weigh_frozen<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        paths: &mut Paths,
        layer: usize,
        is_dynamic: bool,
    ) {
        let codewords = is_dynamic.then(|| &self.sums.node_words[..]);
        self.layers.weigh_frozen::<V, L>(paths, layer, codewords);
    }

    /// The finished codeword of every path.
    #[inline(always)]
    pub fn finish<V: Vector, L: Layout<Vector = V>>(&mut self, paths: &mut Paths) -> Words<'_> {
        let count = paths.count();
        self.sums.update::<V, L>(paths.tags(), count, self.depth);
        self.sums.words(self.depth)
    }
}
