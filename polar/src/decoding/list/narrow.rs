//! The narrow layers, whose nodes have up to 16 bits, and the pointers of all layers.
//!
//! Nearly all steps stay within these layers, so their code is unrolled and their rows have constant
//! addresses. Their partial sums fit the top 16 bits of a pointer, and one gather reads both. Each
//! loop does one thing to all columns before the next begins, so that their latencies overlap.

use std::ops::Range;

use super::layout::{Layout, ROW_LANES, Row, own_lanes};
use super::tag::Field;
use crate::decoding::odds;
use crate::simd::Vector;

pub(super) const FIRST_WIDE_LAYER: usize = 5;
/// The layers below it have narrow parents.
pub(super) const TOP_NARROW_LAYER: usize = FIRST_WIDE_LAYER - 1;
pub(super) const MAX_LAYERS: usize = 17;
const POINTER_LANE_BITS: u32 = 16;

#[inline(always)]
pub(super) fn pointer<V: Vector>(lanes: V, partial_sums: V) -> V {
    lanes | partial_sums.shift_left(POINTER_LANE_BITS)
}

#[inline(always)]
pub(super) fn pointer_lanes<V: Vector>(pointer: V) -> V {
    pointer & V::splat((1_u32 << POINTER_LANE_BITS) - 1)
}

#[inline(always)]
fn pointer_sums<V: Vector>(pointer: V) -> V {
    pointer.shift_right(POINTER_LANE_BITS)
}

/// Where a narrow layer's first row is.
#[inline(always)]
pub(super) fn start<L: Layout>(layer: usize) -> usize {
    ((1 << layer) - 1) * L::STRIDE
}

#[repr(C, align(64))]
pub(super) struct Narrow {
    pub odds: [f32; ROW_LANES << FIRST_WIDE_LAYER],
    pub pointers: [Row<u32>; MAX_LAYERS],
}

/// An update of the partial sums, which starts from the node just finished, at layer `bottom`.
#[derive(Clone, Copy)]
pub(super) struct SumUpdate {
    pub field: Field,
    pub bottom: usize,
    pub paths: usize,
}

impl Narrow {
    pub fn new() -> Box<Self> {
        Box::new(Self { odds: [0.0; _], pointers: Default::default() })
    }

    /// Joins codewords up to the node at layer `top`, for one column, and restarts the tags' field.
    /// Returns the paths' lanes in that node's parent, and that node's codewords.
    #[inline(always)]
    pub fn update_sums<V: Vector, L: Layout<Vector = V>>(
        &self,
        update: SumUpdate,
        tags: &mut Row<u32>,
        column: usize,
        top: usize,
    ) -> (V, V) {
        let tag = V::load(tags, column);
        update.field.restart(tag, own_lanes(column)).store(tags, column);
        let (mut lanes, mut bits) = update.field.lanes_and_bits(tag);
        for layer in 0..top {
            if layer >= update.bottom {
                let pointer = L::gather(lanes, column).read(&self.pointers[layer]);
                bits = bits.shift_left(1 << layer) | (bits ^ pointer_sums(pointer));
                lanes = pointer_lanes(pointer);
            }
        }
        (lanes, bits)
    }

    /// Updates the partial sums, and computes the odds of the right node at `LAYER` by `g`.
    #[inline(always)]
    pub fn enter_right<V: Vector, L: Layout<Vector = V>, const LAYER: usize>(
        &mut self,
        update: SumUpdate,
        tags: &mut Row<u32>,
    ) {
        for column in L::columns(update.paths) {
            let (lanes, bits) = self.update_sums::<V, L>(update, tags, column, LAYER);
            pointer(lanes, bits).store(&mut self.pointers[LAYER], column);
            if LAYER == 0 {
                self.right::<V, L, LAYER>(column, lanes, bits);
            }
        }
        if LAYER > 0 {
            for column in L::columns(update.paths) {
                let pointer = V::load(&self.pointers[LAYER], column);
                self.right::<V, L, LAYER>(column, pointer_lanes(pointer), pointer_sums(pointer));
            }
        }
    }

    #[inline(always)]
    fn right<V: Vector, L: Layout<Vector = V>, const LAYER: usize>(
        &mut self,
        column: usize,
        lanes: V,
        mut partial_sums: V,
    ) {
        let gather = L::gather(lanes, column);
        for row in 0..1 << LAYER {
            let upper = start::<L>(LAYER + 1) + row * L::STRIDE;
            let a = gather.read(&self.odds[upper..]);
            let b = gather.read(&self.odds[upper + (L::STRIDE << LAYER)..]);
            odds::combine_flipped(a, b, partial_sums.pop_bit())
                .store(&mut self.odds, start::<L>(LAYER) + row * L::STRIDE + column);
        }
    }

    /// Computes by `f` the left node of each of these `layers` whose parent is narrow.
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
