//! A list of one, on one tree: successive cancellation (SC), with a frame in each lane.
//!
//! It gives the words and the beam loss of the general search, with no tags, pointers or weights.

use super::layout::{BLOCK_WIDTH, Words};
use super::nodes::WORD_BITS;
use super::weight::{self, BEST, Beam};
use crate::Level;
use crate::chain::precoding::States;
use crate::decoding::odds;
use crate::simd::{Buffer, Vector, kernel};

/// A bit's *doubt* is its odds against its likelier value, which are at most 1. With no beam, any
/// bound on a leaf's doubt that is well below 1 will do: rounding then cannot change its decision.
const SAFE_DOUBT: f32 = 0.25;

#[derive(Clone, Copy, PartialEq)]
enum Contents {
    /// Its codeword is all zeros.
    Rate0,
    /// Its codeword follows from the precoding.
    DynamicRate0,
    Rate1,
    Mixed,
}

impl Contents {
    fn is_rate_0(self) -> bool {
        matches!(self, Self::Rate0 | Self::DynamicRate0)
    }
}

pub(super) struct SuccessiveCancellation {
    /// The root is node 1, and the halves of node `n` are `2 n` and `2 n + 1`.
    contents: Vec<Contents>,
    beam: Beam,
    /// The codewords of the finished nodes, each in the places of its own bits.
    words: Buffer<u32>,
    /// Each frame's state if the code is precoded, and room for the codewords of one node.
    precoding: Option<(States, Buffer<u32>)>,
    /// No state is read after this position.
    last_masked: usize,
    pub loss_units: [u64; BLOCK_WIDTH],
    /// For the meter: a row of odds for each leaf. No unfrozen leaf is then skipped.
    pub leaves: Option<Buffer<f32>>,
}

impl SuccessiveCancellation {
    pub fn new(levels: &[Level], precoding: Option<States>, beam_nats: Option<f64>) -> Self {
        let length = levels.len();
        let mut contents = vec![Contents::Rate1; 2 * length];
        let is_idle = |position| precoding.as_ref().is_none_or(|states| states.is_idle(position));
        for node in (1..2 * length).rev() {
            contents[node] = match node.checked_sub(length).map(|leaf| levels[leaf]) {
                Some(Level::Frozen { channel }) if is_idle(channel) => Contents::Rate0,
                Some(Level::Frozen { .. }) => Contents::DynamicRate0,
                Some(_) => Contents::Rate1,
                None if contents[2 * node] == contents[2 * node + 1] => contents[2 * node],
                None if contents[2 * node..][..2].iter().all(|half| half.is_rate_0()) => {
                    Contents::DynamicRate0
                }
                None => Contents::Mixed,
            };
        }
        let words = || Buffer::new(length.div_ceil(WORD_BITS) * BLOCK_WIDTH);
        let last_masked = precoding.as_ref().and_then(|states| states.last_masked_level(levels));
        let precoding = precoding.map(|states| (states, words()));
        Self {
            contents,
            beam: Beam::new(beam_nats),
            words: words(),
            precoding,
            last_masked: last_masked.unwrap_or(0),
            loss_units: [0; _],
            leaves: None,
        }
    }

    pub fn keep_leaves(&mut self) {
        let length = self.length();
        self.leaves.get_or_insert_with(|| Buffer::new(length * BLOCK_WIDTH));
    }

    fn length(&self) -> usize {
        self.contents.len() / 2
    }

    /// Decodes a whole block. `scratch` must be as long as its odds.
    pub fn decode<V: Vector>(&mut self, odds: &[f32], scratch: &mut [f32]) {
        const ROOT: usize = 1;
        self.words.fill(0);
        self.loss_units.fill(0);
        self.precoding.iter_mut().for_each(|(states, _)| states.restart(BLOCK_WIDTH));
        if !self.contents[ROOT].is_rate_0() {
            self.visit::<V>(ROOT, &odds[..self.length() * BLOCK_WIDTH], scratch);
        }
    }

    pub fn codewords(&self) -> Words<'_> {
        (&self.words, BLOCK_WIDTH)
    }

    /// Finds the codewords of a node that is not frozen.
    fn visit<V: Vector>(&mut self, node: usize, odds: &[f32], scratch: &mut [f32]) {
        kernel!(V, {
            let rows = odds.len() / BLOCK_WIDTH;
            let first = node * rows - self.length();
            if self.contents[node] == Contents::Rate1 {
                let is_sure = (rows == 1 || self.leaves.is_none()) && self.is_sure::<V>(odds);
                if rows == 1
                    && let Some(leaves) = &mut self.leaves
                {
                    leaves[first * BLOCK_WIDTH..][..BLOCK_WIDTH].copy_from_slice(odds);
                }
                if rows == 1 && !is_sure {
                    self.add_beam_loss::<V>(odds);
                }
                if rows == 1 || is_sure {
                    self.decide::<V>(odds, first);
                    if first < self.last_masked {
                        self.tell_precoding::<V>(first, rows);
                    }
                    return;
                }
            }
            let (upper, lower) = odds.split_at(odds.len() / 2);
            let (half, scratch) = scratch.split_at_mut(upper.len());
            if self.contents[2 * node] == Contents::DynamicRate0 {
                self.freeze::<V>(first, rows / 2);
            } else if self.contents[2 * node] != Contents::Rate0 {
                for at in V::columns(half.len()) {
                    odds::of_sum(V::load(upper, at), V::load(lower, at)).store(half, at);
                }
                self.visit::<V>(2 * node, half, scratch);
            }
            if self.contents[2 * node + 1] == Contents::Rate0 {
                return;
            }
            if self.contents[2 * node + 1] == Contents::DynamicRate0 {
                self.freeze::<V>(first + rows / 2, rows / 2);
                return self.join::<V>(first, rows / 2);
            }
            if self.contents[2 * node] == Contents::Rate0 {
                for at in V::columns(half.len()) {
                    odds::combine(V::load(upper, at), V::load(lower, at)).store(half, at);
                }
            } else {
                let inputs = as_rows(upper).iter().zip(as_rows(lower));
                for (position, ((a, b), half)) in
                    (first..).zip(inputs.zip(half.as_chunks_mut::<BLOCK_WIDTH>().0))
                {
                    let (words, place) = self.word(position);
                    for column in V::columns(BLOCK_WIDTH) {
                        let flipped = V::load(words, column).bit(place);
                        odds::combine_flipped(V::load(a, column), V::load(b, column), flipped)
                            .store(half, column);
                    }
                }
            }
            self.visit::<V>(2 * node + 1, half, scratch);
            self.join::<V>(first, rows / 2);
        });
    }

    /// Writes the codewords of a dynamic Rate-0 node.
    #[inline(always)]
    fn freeze<V: Vector>(&mut self, first: usize, rows: usize) {
        let Some((states, node)) = &mut self.precoding else { return };
        let words = &mut self.words[first / WORD_BITS * BLOCK_WIDTH..];
        kernel!(V, {
            states.freeze_node::<V>(first, rows, node, BLOCK_WIDTH);
            for at in V::columns(rows.div_ceil(WORD_BITS) * BLOCK_WIDTH) {
                let bits = V::load(node, at).shift_left((first % WORD_BITS) as u32);
                (V::load(words, at) | bits).store(words, at);
            }
        });
    }

    /// Gives the states the Rate-1 node that was just decided. No later bit has been set yet.
    #[inline(always)]
    fn tell_precoding<V: Vector>(&mut self, first: usize, rows: usize) {
        let Some((states, node)) = &mut self.precoding else { return };
        let words = &self.words[first / WORD_BITS * BLOCK_WIDTH..];
        kernel!(V, {
            for at in V::columns(rows.div_ceil(WORD_BITS) * BLOCK_WIDTH) {
                V::load(words, at).shift_right((first % WORD_BITS) as u32).store(node, at);
            }
            states.take_node::<V>(Some(first), rows, node, BLOCK_WIDTH);
        });
    }

    /// The row of `words` that holds this position, and the position's bit in it.
    #[inline(always)]
    fn word(&mut self, position: usize) -> (&mut [u32], u32) {
        let words = &mut self.words[position / WORD_BITS * BLOCK_WIDTH..][..BLOCK_WIDTH];
        (words, (position % WORD_BITS) as u32)
    }

    /// Whether a Rate-1 node's leaves would only repeat its hard decisions, and add no loss.
    ///
    /// `f` gives at most the sum of two doubts, and `g` no more than either. So no leaf's doubt is
    /// above the node's greatest times its size.
    #[inline(always)]
    fn is_sure<V: Vector>(&self, odds: &[f32]) -> bool {
        // Twice the size leaves room for rounding.
        let rows = odds.len() / BLOCK_WIDTH;
        let at_leaves = if self.beam.is_on() { self.beam.negligible / BEST } else { SAFE_DOUBT };
        let doubt = at_leaves / (2 * rows) as f32;
        for row in as_rows(odds) {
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

    /// Takes the hard decisions. The list search, with its rounding, also takes 1 exactly where the
    /// odds are above 1.
    #[inline(always)]
    fn decide<V: Vector>(&mut self, odds: &[f32], first: usize) {
        for (position, row) in (first..).zip(as_rows(odds)) {
            let (words, place) = self.word(position);
            for column in V::columns(BLOCK_WIDTH) {
                let (word, is_one) = (V::load(words, column), V::one().less(V::load(row, column)));
                V::select(is_one, word | V::splat(1_u32 << place), word).store(words, column);
            }
        }
    }

    #[inline(always)]
    fn add_beam_loss<V: Vector>(&mut self, leaf: &[f32]) {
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

    /// Adds a right node's codewords to those of its left neighbour, which starts at `first`.
    #[inline(always)]
    fn join<V: Vector>(&mut self, first: usize, rows: usize) {
        if rows < WORD_BITS {
            let (words, place) = self.word(first);
            let left_places = V::splat(((1_u32 << rows) - 1) << place);
            for column in V::columns(BLOCK_WIDTH) {
                let word = V::load(words, column);
                (word ^ (word.shift_right(rows as u32) & left_places)).store(words, column);
            }
            return;
        }
        let words = &mut self.words[first / WORD_BITS * BLOCK_WIDTH..];
        let (left, right) = words.split_at_mut(rows / WORD_BITS * BLOCK_WIDTH);
        for at in V::columns(left.len()) {
            (V::load(left, at) ^ V::load(right, at)).store(left, at);
        }
    }
}

#[inline(always)]
fn as_rows(odds: &[f32]) -> &[[f32; BLOCK_WIDTH]] {
    odds.as_chunks().0
}
