//! Each frame's beam loss: the weight of the children that the beam drops.
//!
//! Few lanes lose anything in a step. So those are appended to a list of notes, in vectors, and the
//! scalar work of adding them to their frames is done later.

use super::layout::{BLOCK_WIDTH, ROW_LANES};
use super::tag::{self, FRAME_SHIFT};
use crate::simd::Vector;

/// A round figure: more notes make the scalar loop rarer, and take more of the cache.
const NOTES_BETWEEN_SUMS: usize = 256;
const UNITS_MASK: u32 = (1 << FRAME_SHIFT) - 1;

pub(super) struct Losses {
    /// Each has a frame's number in the same bits as a tag, and units of loss in the bits below.
    notes: [u32; NOTES_BETWEEN_SUMS + ROW_LANES],
    kept: usize,
    totals: [u64; BLOCK_WIDTH],
}

impl Default for Losses {
    fn default() -> Self {
        Self { notes: [0; _], kept: 0, totals: [0; _] }
    }
}

impl Losses {
    /// Where a step's notes start. The caller tracks their end, so that it can stay in a register,
    /// and then gives it to [`Self::keep`].
    #[inline(always)]
    pub fn start(&self) -> usize {
        self.kept
    }

    /// Notes one column's losses at `end`, and moves it past them.
    #[inline(always)]
    pub fn note<V: Vector>(&mut self, end: &mut usize, tags: V, units: V) {
        let losers = V::mask_bits(V::zero().less(units));
        ((tags & V::splat(!UNITS_MASK)) | units).compress(losers).store(&mut self.notes, *end);
        *end += losers.count_ones() as usize;
    }

    #[inline(always)]
    pub fn keep(&mut self, end: usize) {
        self.kept = end;
        if end > NOTES_BETWEEN_SUMS {
            self.add_up();
        }
    }

    /// Each frame's units since the last call.
    pub fn take(&mut self) -> [u64; BLOCK_WIDTH] {
        self.add_up();
        std::mem::take(&mut self.totals)
    }

    #[inline(never)]
    fn add_up(&mut self) {
        for &note in &self.notes[..std::mem::take(&mut self.kept)] {
            self.totals[tag::frame(note) % BLOCK_WIDTH] += u64::from(note & UNITS_MASK);
        }
    }
}
