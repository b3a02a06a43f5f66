//! The soft bits of a tree: the current node of each layer, on every path.

mod floats;
mod integers;
mod narrow;
mod nodes;
mod rules;
mod spine;
mod wide;

use std::ops::Range;

pub(super) use floats::FloatLayers;
pub(super) use integers::IntegerLayers;

use super::layout::{Layout, ROW_LANES, Row, Rows, TOP_NARROW_LAYER};
use super::partial_sums::PartialSums;
use super::paths::{Metric, Paths};
use super::plan::Node;
use crate::simd::{Vector, kernel};
use narrow::Narrow;
use nodes::Child;
use rules::Rules;
use wide::Wide;

/// The soft bits in one arithmetic.
pub(super) trait Layers {
    /// How paths are weighed if these are the channel's.
    type Metric: Metric;

    /// Room for a block, for a search that has no other use for the layers.
    fn scratch(&mut self) -> &mut [f32];

    /// Before a block, of which the first `frames` are decoded. `root` has their soft bits.
    fn receive<V: Vector>(&mut self, root: &[f32], frames: usize, are_lists_full: bool);

    /// Starts on these frames of the block.
    fn restart<V: Vector, L: Layout<Vector = V>>(&mut self, root: &[f32], pool: Range<usize>);

    /// Updates the partial sums, and computes by `g` the right node at `LAYER`, whose parent is narrow.
    fn enter_narrow<V: Vector, L: Layout<Vector = V>, const LAYER: usize>(
        &mut self,
        sums: &mut PartialSums,
        tags: &mut Row<u32>,
        paths: usize,
    );

    /// Computes a node on the way to the entry's, unless none is needed. Returns its layer.
    fn enter_wide<V: Vector, L: Layout<Vector = V>>(&mut self, entry: Entry) -> usize;

    /// Computes by `f` the left node of each of these `layers`, from the highest down.
    fn descend<V: Vector, L: Layout<Vector = V>>(&mut self, layers: Range<usize>, paths: usize);

    /// Weighs the paths by the Rate-0 node at `layer`, whose codewords are zeros unless they are given.
    fn weigh_frozen<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        paths: &mut Paths,
        layer: usize,
        codewords: Option<&[u32]>,
    );

    /// Puts the hard decisions of the Rate-1 node at `layer` into `words[word * width + lane]`, if
    /// visiting its leaves would give just those. Returns whether it would.
    fn decide<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        paths: &Paths,
        layer: usize,
        words: &mut [u32],
    ) -> bool;

    fn leaf(&mut self) -> &mut [f32; ROW_LANES];

    /// What a leaf says of the opposite bit.
    fn opposite<V: Vector>(leaf: V) -> V;
}

/// The way into the first node of a tree, or into a right node whose parent is wide.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub root: &'a [f32],
    pub position: usize,
    pub node: &'a Node,
    /// They are up to date.
    pub sums: &'a PartialSums,
    pub tags: &'a Row<u32>,
    pub paths: usize,
}

impl Entry<'_> {
    /// That of the right node, or else where the paths get their own copies of the spine.
    #[inline(always)]
    fn layer(&self, depth: usize) -> usize {
        match self.position {
            0 => usize::from(self.node.layer).max(TOP_NARROW_LAYER).min(depth),
            position => position.trailing_zeros() as usize,
        }
    }
}

/// The current node of each layer below the root. Rows are typed as floats, whatever they hold.
struct Storage {
    narrow: Box<Narrow>,
    wide: Wide,
}

impl Storage {
    fn new(depth: usize, max_width: usize) -> Self {
        Self { narrow: Narrow::new(), wide: Wide::new(depth, max_width) }
    }

    #[inline(always)]
    fn rows<L: Layout>(&self, layer: usize) -> Rows<'_> {
        self.wide.rows::<L>(&self.narrow.0, layer)
    }

    /// The wide layer above `layer`, and room at `layer` for a node with a lane for each of `paths`.
    #[inline(always)]
    fn claim<V: Vector, L: Layout, R: Rules<V>>(
        &mut self,
        layer: usize,
        paths: usize,
    ) -> (Rows<'_>, Child<'_>) {
        self.wide.claim::<L>(&mut self.narrow.0, layer, R::rows(layer), paths)
    }

    #[inline(always)]
    fn descend<V: Vector, L: Layout<Vector = V>, R: Rules<V>>(
        &mut self,
        layers: Range<usize>,
        paths: usize,
    ) {
        if layers.end > TOP_NARROW_LAYER {
            kernel!(
                V,
                for layer in (layers.start.max(TOP_NARROW_LAYER)..layers.end).rev() {
                    let (parent, half) = self.claim::<V, L, R>(layer, paths);
                    nodes::left::<V, L, R>(parent, half);
                }
            );
        }
        self.narrow.descend::<V, L, R>(layers, paths);
    }
}
