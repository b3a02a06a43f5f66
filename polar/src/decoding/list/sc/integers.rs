//! The min-sum rules for a list of one, with a row for each few bits.

use std::ops::Range;

use super::super::layout::{BLOCK_WIDTH, WORD_BITS};
use super::{Row, Rules};
use crate::decoding::arithmetic::FixedPoint;
use crate::decoding::min_sum::MinSum;
use crate::simd::Vector;

/// In slots of `BITS` bits.
pub(super) struct Integers<const BITS: u32>(pub FixedPoint);

impl<const BITS: u32> Integers<BITS> {
    const SLOTS: usize = (u32::BITS / BITS) as usize;

    /// Computes each column of each row of a child of `length` bits from its parent's halves.
    #[inline(always)]
    fn combine<V: Vector>(
        parent: &[Row],
        length: usize,
        child: &mut [Row],
        rule: impl Fn([V; 2], usize, usize) -> V,
    ) {
        if length < Self::SLOTS {
            for column in V::columns(BLOCK_WIDTH) {
                let halves = MinSum::<V, BITS>::halves(V::load(&parent[0], column), length);
                rule(halves, 0, column).store(&mut child[0], column);
            }
            return;
        }
        let rows = parent.iter().zip(&parent[child.len()..]).zip(child);
        for (row, ((a, b), child)) in rows.enumerate() {
            for column in V::columns(BLOCK_WIDTH) {
                rule([V::load(a, column), V::load(b, column)], row, column).store(child, column);
            }
        }
    }

    #[inline(always)]
    fn has_zero<V: Vector>(node: &[Row], length: usize) -> bool {
        let mut least = MinSum::<V, BITS>::magnitudes(V::load_first(&node[0]));
        for row in node {
            for column in V::columns(BLOCK_WIDTH) {
                least =
                    least.slots_min::<BITS>(MinSum::<V, BITS>::magnitudes(V::load(row, column)));
            }
        }
        V::any(MinSum::<V, BITS>::least(least, length).less(V::splat(1_u32)))
    }
}

impl<const BITS: u32> Rules for Integers<BITS> {
    #[inline(always)]
    fn rows(&self, length: usize) -> usize {
        length.div_ceil(Self::SLOTS)
    }

    #[inline(always)]
    fn left<V: Vector>(&self, parent: &[Row], length: usize, child: &mut [Row]) {
        Self::combine::<V>(
            parent,
            length,
            child,
            #[inline(always)]
            |[a, b], _, _| MinSum::<V, BITS>::f(a, b),
        );
    }

    #[inline(always)]
    fn right<V: Vector>(
        &self,
        parent: &[Row],
        left: Range<usize>,
        words: Option<&[Row<u32>]>,
        child: &mut [Row],
    ) {
        let rules = MinSum::<V, BITS>::new(self.0);
        Self::combine::<V>(
            parent,
            left.len(),
            child,
            #[inline(always)]
            |[a, b], row, column| {
                let Some(words) = words else { return rules.add(a, b) };
                let position = left.start + row * Self::SLOTS;
                let word = V::load(&words[position / WORD_BITS], column);
                rules.g(a, b, word.shift_right((position % WORD_BITS) as u32))
            },
        );
    }

    /// Only an LLR of 0 can make the leaves differ from the hard decisions.
    #[inline(always)]
    fn decide<V: Vector>(
        &mut self,
        node: &[Row],
        positions: Range<usize>,
        words: &mut [Row<u32>],
    ) -> bool {
        if positions.len() > 1 && Self::has_zero::<V>(node, positions.len()) {
            return false;
        }
        for (row, llrs) in node.iter().enumerate() {
            let position = positions.start + row * Self::SLOTS;
            let (words, place) = (&mut words[position / WORD_BITS], (position % WORD_BITS) as u32);
            for column in V::columns(BLOCK_WIDTH) {
                let bits = MinSum::<V, BITS>::hard_decisions(V::load(llrs, column));
                (V::load(words, column) | bits.shift_left(place)).store(words, column);
            }
        }
        true
    }
}
