//! The exact rules for a list of one, with a row of odds for each bit.

use std::ops::Range;

use super::super::layout::{BLOCK_WIDTH, WORD_BITS};
use super::super::weight::{self, BEST, Beam};
use super::{Row, Rules};
use crate::decoding::odds;
use crate::simd::{Buffer, Vector};

/// A bit's *doubt* is its odds against its likelier value, which are at most 1. With no beam, any
/// bound on a leaf's doubt that is well below 1 will do: rounding then cannot change its decision.
const SAFE_DOUBT: f32 = 0.25;

pub(super) struct Exact {
    beam: Beam,
    pub loss_units: [u64; BLOCK_WIDTH],
    /// For the meter: a row of odds for each leaf.
    pub leaves: Option<Buffer<f32>>,
}

impl Exact {
    pub fn new(beam_nats: Option<f64>) -> Self {
        Self { beam: Beam::new(beam_nats), loss_units: [0; _], leaves: None }
    }

    /// Whether a Rate-1 node's leaves would only repeat its hard decisions, and add no loss.
    ///
    /// `f` gives at most the sum of two doubts, and `g` no more than either. So no leaf's doubt is
    /// above the node's greatest times its size.
    #[inline(always)]
    fn is_sure<V: Vector>(&self, node: &[Row]) -> bool {
        // Twice the size leaves room for rounding.
        let at_leaves = if self.beam.is_on() { self.beam.negligible / BEST } else { SAFE_DOUBT };
        let doubt = at_leaves / (2 * node.len()) as f32;
        for row in node {
            let mut slack = V::zero();
            for column in V::columns(BLOCK_WIDTH) {
                slack = slack.max(odds::depth_between(V::load(row, column), doubt, 1.0 / doubt));
            }
            if V::any(V::zero().less(slack)) {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    fn add_beam_loss<V: Vector>(&mut self, leaf: &Row) {
        if !self.beam.is_on() {
            return;
        }
        let mut units = [0_u32; BLOCK_WIDTH];
        for column in V::columns(BLOCK_WIDTH) {
            let (_, raw) = weight::fork(V::splat(BEST), V::load(leaf, column), None);
            self.beam
                .loss_units(weight::normalise(raw, raw[0].max(raw[1])))
                .store(&mut units, column);
        }
        for (total, &units) in self.loss_units.iter_mut().zip(&units) {
            *total += u64::from(units);
        }
    }
}

impl Rules for Exact {
    #[inline(always)]
    fn rows(&self, length: usize) -> usize {
        length
    }

    fn restart(&mut self) {
        self.loss_units.fill(0);
    }

    #[inline(always)]
    fn left<V: Vector>(&self, parent: &[Row], length: usize, child: &mut [Row]) {
        for ((a, b), child) in parent.iter().zip(&parent[length..]).zip(child) {
            for column in V::columns(BLOCK_WIDTH) {
                odds::of_sum(V::load(a, column), V::load(b, column)).store(child, column);
            }
        }
    }

    #[inline(always)]
    fn right<V: Vector>(
        &self,
        parent: &[Row],
        left: Range<usize>,
        words: Option<&[Row<u32>]>,
        child: &mut [Row],
    ) {
        let rows = parent.iter().zip(&parent[left.len()..]).zip(child);
        let Some(words) = words else {
            for ((a, b), child) in rows {
                for column in V::columns(BLOCK_WIDTH) {
                    odds::combine(V::load(a, column), V::load(b, column)).store(child, column);
                }
            }
            return;
        };
        for (position, ((a, b), child)) in (left.start..).zip(rows) {
            let (words, place) = (&words[position / WORD_BITS], (position % WORD_BITS) as u32);
            for column in V::columns(BLOCK_WIDTH) {
                let flipped = V::load(words, column).bit(place);
                odds::combine_flipped(V::load(a, column), V::load(b, column), flipped)
                    .store(child, column);
            }
        }
    }

    /// The list search, with its rounding, also takes 1 exactly where the odds are above 1.
    #[inline(always)]
    fn decide<V: Vector>(
        &mut self,
        node: &[Row],
        positions: Range<usize>,
        words: &mut [Row<u32>],
    ) -> bool {
        if let [leaf] = node {
            if let Some(leaves) = &mut self.leaves {
                leaves.as_chunks_mut().0[positions.start] = *leaf;
            }
            if !self.is_sure::<V>(node) {
                self.add_beam_loss::<V>(leaf);
            }
        } else if self.leaves.is_some() || !self.is_sure::<V>(node) {
            return false;
        }
        for (position, row) in (positions.start..).zip(node) {
            let (words, place) = (&mut words[position / WORD_BITS], position % WORD_BITS);
            for column in V::columns(BLOCK_WIDTH) {
                let (word, is_one) = (V::load(words, column), V::one().less(V::load(row, column)));
                V::select(is_one, word | V::splat(1_u32 << place), word).store(words, column);
            }
        }
        true
    }
}
