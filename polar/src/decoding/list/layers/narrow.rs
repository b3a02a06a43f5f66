//! The narrow layers, whose nodes have up to 16 bits.
//!
//! Nearly all steps stay within these layers, so their code is unrolled and their rows have constant
//! addresses. Each loop does one thing to all columns before the next begins, so that their
//! latencies overlap.

use std::ops::Range;

use super::super::layout::{FIRST_WIDE_LAYER, Layout, ROW_LANES, Row};
use super::super::partial_sums::{PartialSums, pointer_lanes, pointer_sums};
use super::rules::Rules;
use crate::simd::Vector;

/// Where a layer's first row is.
#[inline(always)]
pub(super) fn start<L: Layout>(layer: usize) -> usize {
    ((1 << layer) - 1) * L::STRIDE
}

#[repr(C, align(64))]
pub(super) struct Narrow(pub [f32; ROW_LANES << FIRST_WIDE_LAYER]);

impl Narrow {
    pub fn new() -> Box<Self> {
        Box::new(Self([0.0; _]))
    }

    #[inline(always)]
    pub fn leaf(&mut self) -> &mut [f32; ROW_LANES] {
        self.0.first_chunk_mut().expect("the leaf is the first row")
    }

    /// Updates the partial sums, and computes the right node at `LAYER` by `g`.
    #[inline(always)]
    pub fn enter_right<V: Vector, L: Layout<Vector = V>, const LAYER: usize>(
        &mut self,
        rules: impl Rules<V>,
        sums: &mut PartialSums,
        tags: &mut Row<u32>,
        paths: usize,
    ) {
        for column in L::columns(paths) {
            let pointer = sums.update_narrow::<V, L, LAYER>(tags, column);
            if LAYER == 0 {
                self.right::<V, L, _, LAYER>(rules, column, pointer);
            }
        }
        if LAYER > 0 {
            for column in L::columns(paths) {
                let pointer = V::load(&sums.pointers[LAYER], column);
                let pointer = [pointer_lanes(pointer), pointer_sums(pointer)];
                self.right::<V, L, _, LAYER>(rules, column, pointer);
            }
        }
    }

    #[inline(always)]
    fn right<V: Vector, L: Layout<Vector = V>, R: Rules<V>, const LAYER: usize>(
        &mut self,
        rules: R,
        column: usize,
        [lanes, mut sums]: [V; 2],
    ) {
        let is_small = R::rows(LAYER + 1) <= 4;
        let gather =
            if is_small { L::gather_recent(lanes, column) } else { L::gather(lanes, column) };
        for row in 0..R::rows(LAYER) {
            let upper = start::<L>(LAYER + 1) + row * L::STRIDE;
            let a = gather.read(&self.0[upper..]);
            let [a, b] = match R::rows(LAYER + 1) {
                1 => R::halves(a, 1 << LAYER),
                rows => [a, gather.read(&self.0[upper + rows / 2 * L::STRIDE..])],
            };
            self.store::<V, L, R, LAYER>(rules.g(a, b, &mut sums), row, column);
        }
    }

    /// Computes by `f` the left node of each of these `layers` whose parent is narrow.
    #[inline(always)]
    pub fn descend<V: Vector, L: Layout<Vector = V>, R: Rules<V>>(
        &mut self,
        layers: Range<usize>,
        paths: usize,
    ) {
        self.left::<V, L, R, 3>(&layers, paths);
        self.left::<V, L, R, 2>(&layers, paths);
        self.left::<V, L, R, 1>(&layers, paths);
        self.left::<V, L, R, 0>(&layers, paths);
    }

    #[inline(always)]
    fn left<V: Vector, L: Layout<Vector = V>, R: Rules<V>, const LAYER: usize>(
        &mut self,
        layers: &Range<usize>,
        paths: usize,
    ) {
        if !layers.contains(&LAYER) {
            return;
        }
        for column in L::columns(paths) {
            for row in 0..R::rows(LAYER) {
                let upper = start::<L>(LAYER + 1) + row * L::STRIDE + column;
                let a = V::load(&self.0, upper);
                let [a, b] = match R::rows(LAYER + 1) {
                    1 => R::halves(a, 1 << LAYER),
                    rows => [a, V::load(&self.0, upper + rows / 2 * L::STRIDE)],
                };
                self.store::<V, L, R, LAYER>(R::f(a, b), row, column);
            }
        }
    }

    #[inline(always)]
    fn store<V: Vector, L: Layout<Vector = V>, R: Rules<V>, const LAYER: usize>(
        &mut self,
        soft: V,
        row: usize,
        column: usize,
    ) {
        let soft = if LAYER == 0 { R::leaf(soft) } else { soft };
        soft.store(&mut self.0, start::<L>(LAYER) + row * L::STRIDE + column);
    }
}
