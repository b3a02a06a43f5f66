//! The narrow layers, in which nearly all steps stay, and the links of all layers.
//!
//! Narrow rows have constant places, and a left node's codeword rides in the top half of its link.
//! A pass does one thing to all columns before the next begins, so that their latencies overlap.

use std::ops::Range;

use super::layout::{Layout, ROW_LANES, Row, own_lanes};
use super::tag::Field;
use crate::decoding::odds;
use crate::simd::Vector;

pub(super) const FIRST_WIDE_LAYER: usize = 5;
/// The layers below it have narrow parents.
pub(super) const TOP_NARROW_LAYER: usize = FIRST_WIDE_LAYER - 1;
pub(super) const MAX_LAYERS: usize = 17;
const LINK_LANE_BITS: u32 = 16;

#[inline(always)]
pub(super) fn link<V: Vector>(lanes: V, left_bits: V) -> V {
    lanes | left_bits.shift_left(LINK_LANE_BITS)
}

#[inline(always)]
pub(super) fn link_lanes<V: Vector>(link: V) -> V {
    link & V::splat((1_u32 << LINK_LANE_BITS) - 1)
}

#[inline(always)]
fn link_bits<V: Vector>(link: V) -> V {
    link.shift_right(LINK_LANE_BITS)
}

/// Where a narrow layer's first row is.
#[inline(always)]
pub(super) fn start<L: Layout>(layer: usize) -> usize {
    ((1 << layer) - 1) * L::STRIDE
}

#[repr(C, align(64))]
pub(super) struct Narrow {
    pub odds: [f32; ROW_LANES << FIRST_WIDE_LAYER],
    pub links: [Row<u32>; MAX_LAYERS],
}

/// A climb from the node just finished, at layer `bottom`.
#[derive(Clone, Copy)]
pub(super) struct Climb {
    pub field: Field,
    pub bottom: usize,
    pub paths: usize,
}

impl Narrow {
    pub fn new() -> Box<Self> {
        Box::new(Self { odds: [0.0; _], links: Default::default() })
    }

    /// One column's lanes in the parent of the node at `top`, and that node's codewords. Starts the
    /// tags' field afresh.
    #[inline(always)]
    pub fn climb<V: Vector, L: Layout<Vector = V>>(
        &self,
        climb: Climb,
        tags: &mut Row<u32>,
        column: usize,
        top: usize,
    ) -> (V, V) {
        let tag = V::load(tags, column);
        climb.field.restart(tag, own_lanes(column)).store(tags, column);
        let (mut lanes, mut bits) = climb.field.lanes_and_bits(tag);
        for layer in 0..top {
            if layer >= climb.bottom {
                let link = L::gather(lanes, column).read(&self.links[layer]);
                bits = bits.shift_left(1 << layer) | (bits ^ link_bits(link));
                lanes = link_lanes(link);
            }
        }
        (lanes, bits)
    }

    /// Climbs, and gives the odds of the right node at `LAYER`.
    #[inline(always)]
    pub fn turn<V: Vector, L: Layout<Vector = V>, const LAYER: usize>(
        &mut self,
        climb: Climb,
        tags: &mut Row<u32>,
    ) {
        for column in L::columns(climb.paths) {
            let (lanes, bits) = self.climb::<V, L>(climb, tags, column, LAYER);
            link(lanes, bits).store(&mut self.links[LAYER], column);
            if LAYER == 0 {
                self.right::<V, L, LAYER>(column, lanes, bits);
            }
        }
        if LAYER > 0 {
            for column in L::columns(climb.paths) {
                let link = V::load(&self.links[LAYER], column);
                self.right::<V, L, LAYER>(column, link_lanes(link), link_bits(link));
            }
        }
    }

    #[inline(always)]
    fn right<V: Vector, L: Layout<Vector = V>, const LAYER: usize>(
        &mut self,
        column: usize,
        lanes: V,
        mut left_bits: V,
    ) {
        let gather = L::gather(lanes, column);
        for row in 0..1 << LAYER {
            let upper = start::<L>(LAYER + 1) + row * L::STRIDE;
            let a = gather.read(&self.odds[upper..]);
            let b = gather.read(&self.odds[upper + (L::STRIDE << LAYER)..]);
            odds::combine_flipped(a, b, left_bits.pop_bit())
                .store(&mut self.odds, start::<L>(LAYER) + row * L::STRIDE + column);
        }
    }

    /// Computes the left nodes of those of these `layers` that have narrow parents.
    #[inline(always)]
    pub fn descend<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        layers: Range<usize>,
        paths: usize,
    ) {
        self.left::<V, L, 3>(&layers, paths);
        self.left::<V, L, 2>(&layers, paths);
        self.left::<V, L, 1>(&layers, paths);
        self.left::<V, L, 0>(&layers, paths);
    }

    #[inline(always)]
    fn left<V: Vector, L: Layout<Vector = V>, const LAYER: usize>(
        &mut self,
        layers: &Range<usize>,
        paths: usize,
    ) {
        if !layers.contains(&LAYER) {
            return;
        }
        for column in L::columns(paths) {
            for row in 0..1 << LAYER {
                let upper = start::<L>(LAYER + 1) + row * L::STRIDE + column;
                let (a, b) =
                    (V::load(&self.odds, upper), V::load(&self.odds, upper + (L::STRIDE << LAYER)));
                odds::of_sum(a, b)
                    .store(&mut self.odds, start::<L>(LAYER) + row * L::STRIDE + column);
            }
        }
    }
}
