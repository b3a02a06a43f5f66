//! A list of one, on one tree: successive cancellation (SC), with a frame in each lane.
//!
//! It gives the words and the beam loss of the general search, with no tags, pointers or weights.

mod exact;
mod integers;

use std::ops::Range;

use super::layout::{BLOCK_WIDTH, WORD_BITS, Words};
use crate::chain::precoding::States;
use crate::decoding::min_sum::with_slots;
use crate::decoding::settings::Settings;
use crate::simd::{Buffer, Vector, kernel};
use crate::{Arithmetic, Level};
use exact::Exact;
use integers::Integers;

/// Soft bits, or a word of a codeword, for each frame.
type Row<T = f32> = [T; BLOCK_WIDTH];

/// One arithmetic. `words` hold the codewords of all finished nodes, each in its own positions.
trait Rules {
    /// The rows of a node of `length` bits.
    fn rows(&self, length: usize) -> usize;

    /// Before each block.
    fn restart(&mut self) {}

    /// `f`, for a child of `length` bits.
    fn left<V: Vector>(&self, parent: &[Row], length: usize, child: &mut [Row]);

    /// `g`, given the positions of the left child. With no `words` its codewords are zeros.
    fn right<V: Vector>(
        &self,
        parent: &[Row],
        left: Range<usize>,
        words: Option<&[Row<u32>]>,
        child: &mut [Row],
    );

    /// Takes the hard decisions of a Rate-1 node, if its leaves would only repeat them. Returns
    /// whether it did, as it always does at a leaf.
    fn decide<V: Vector>(
        &mut self,
        node: &[Row],
        positions: Range<usize>,
        words: &mut [Row<u32>],
    ) -> bool;
}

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
    tree: Tree,
    arithmetic: Arithmetic,
    exact: Exact,
}

struct Tree {
    /// The root is node 1, and the halves of node `n` are `2 n` and `2 n + 1`.
    contents: Vec<Contents>,
    /// The codewords of the finished nodes, each in the places of its own bits.
    words: Buffer<u32>,
    /// Each frame's state if the code is precoded, and room for the codewords of one node.
    precoding: Option<(States, Buffer<u32>)>,
    /// No state is read after this position.
    last_masked: usize,
}

impl SuccessiveCancellation {
    pub fn new(levels: &[Level], precoding: Option<States>, settings: Settings) -> Self {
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
        let tree =
            Tree { contents, words: words(), precoding, last_masked: last_masked.unwrap_or(0) };
        Self { tree, arithmetic: settings.arithmetic, exact: Exact::new(settings.beam_nats) }
    }

    /// From now on, keeps a row of odds for each leaf. No unfrozen leaf is then skipped.
    pub fn keep_leaves(&mut self) {
        self.exact.leaves.get_or_insert_with(|| Buffer::new(self.tree.length() * BLOCK_WIDTH));
    }

    pub fn leaves(&self) -> Option<&[f32]> {
        self.exact.leaves.as_deref()
    }

    pub fn loss_units(&self, frame: usize) -> u64 {
        self.exact.loss_units[frame]
    }

    /// Decodes a whole block. `scratch` must be as long as its soft bits.
    pub fn decode<V: Vector>(&mut self, block: &[f32], scratch: &mut [f32]) {
        let (block, scratch) = (block.as_chunks().0, scratch.as_chunks_mut().0);
        match self.arithmetic.integers() {
            None => self.tree.decode::<V>(&mut self.exact, block, scratch),
            Some(widths) => with_slots!(widths, BITS => {
                self.tree.decode::<V>(&mut Integers::<BITS>(widths), block, scratch)
            }),
        }
    }

    pub fn codewords(&self) -> Words<'_> {
        (&self.tree.words, BLOCK_WIDTH)
    }
}

impl Tree {
    fn length(&self) -> usize {
        self.contents.len() / 2
    }

    fn decode<V: Vector>(&mut self, rules: &mut impl Rules, block: &[Row], scratch: &mut [Row]) {
        const ROOT: usize = 1;
        self.words.fill(0);
        rules.restart();
        self.precoding.iter_mut().for_each(|(states, _)| states.restart(BLOCK_WIDTH));
        if !self.contents[ROOT].is_rate_0() {
            let root = &block[..rules.rows(self.length())];
            self.visit::<V>(rules, ROOT, root, scratch);
        }
    }

    /// Finds the codewords of a node that is not frozen.
    fn visit<V: Vector>(
        &mut self,
        rules: &mut impl Rules,
        node: usize,
        soft: &[Row],
        scratch: &mut [Row],
    ) {
        kernel!(V, {
            let length = self.length() >> node.ilog2();
            let (first, half) = (node * length - self.length(), length / 2);
            if self.contents[node] == Contents::Rate1
                && rules.decide::<V>(soft, first..first + length, self.words.as_chunks_mut().0)
            {
                if first < self.last_masked {
                    self.tell_precoding::<V>(first, length);
                }
                return;
            }
            let (child, scratch) = scratch.split_at_mut(rules.rows(half));
            if self.contents[2 * node] == Contents::DynamicRate0 {
                self.freeze::<V>(first, half);
            } else if self.contents[2 * node] != Contents::Rate0 {
                rules.left::<V>(soft, half, child);
                self.visit::<V>(rules, 2 * node, child, scratch);
            }
            match self.contents[2 * node + 1] {
                Contents::Rate0 => return,
                Contents::DynamicRate0 => self.freeze::<V>(first + half, half),
                _ => {
                    let sums = (self.contents[2 * node] != Contents::Rate0)
                        .then(|| self.words.as_chunks().0);
                    rules.right::<V>(soft, first..first + half, sums, child);
                    self.visit::<V>(rules, 2 * node + 1, child, scratch);
                }
            }
            self.join::<V>(first, half);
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
