//! Belief propagation on one polar transform, with a frame in each lane.

use crate::decoding::odds::{combine, of_sum};
use crate::simd::{Buffer, MAX_LANES, Vector};

/// Column 0 is the transform's `u` or `c` side, and the last its `x` or `s` side.
///
/// Sweeps alternate in direction, and each needs from the last only what it is about to replace.
/// So a column holds just the messages of the latest sweep.
pub(super) struct Graph {
    columns: Vec<Buffer<f32>>,
    length: usize,
}

impl Graph {
    pub fn new(length: usize) -> Self {
        let columns =
            (0..=length.ilog2()).map(|_| Buffer::filled(length * MAX_LANES, 1.0)).collect();
        Self { columns, length }
    }

    /// The first column: a vector for each position.
    #[inline(always)]
    pub fn inner(&mut self) -> &mut [f32] {
        &mut self.columns[0]
    }

    #[inline(always)]
    pub fn outer(&mut self) -> &mut [f32] {
        &mut self.columns[self.length.ilog2() as usize]
    }

    /// Passes messages from the outer column to the inner. The `fresh` lanes have just taken a new
    /// frame, so they ignore the messages of the last sweep.
    #[inline(always)]
    pub fn sweep_in<V: Vector>(&mut self, fresh: V::Mask) {
        for stage in (0..self.columns.len() - 1).rev() {
            let (inner, outer) = self.columns.split_at_mut(stage + 1);
            pass::<V>(&outer[0], &mut inner[stage], self.length, stage, fresh);
        }
    }

    #[inline(always)]
    pub fn sweep_out<V: Vector>(&mut self, fresh: V::Mask) {
        for stage in 0..self.columns.len() - 1 {
            let (inner, outer) = self.columns.split_at_mut(stage + 1);
            pass::<V>(&inner[stage], &mut outer[0], self.length, stage, fresh);
        }
    }
}

/// A butterfly is its own inverse, so one rule serves both directions.
#[inline(always)]
fn pass<V: Vector>(from: &[f32], to: &mut [f32], length: usize, stage: usize, fresh: V::Mask) {
    let (half, len, neutral) = (V::LANES << stage, length * V::LANES, V::splat(1.0));
    for (from, to) in from[..len].chunks_exact(2 * half).zip(to[..len].chunks_exact_mut(2 * half)) {
        for upper in V::columns(half) {
            let lower = upper + half;
            let (a, b) = (V::load(from, upper), V::load(from, lower));
            let back_a = V::select(fresh, neutral, V::load(to, upper));
            let back_b = V::select(fresh, neutral, V::load(to, lower));
            of_sum(a, combine(b, back_b)).store(to, upper);
            combine(of_sum(a, back_a), b).store(to, lower);
        }
    }
}
