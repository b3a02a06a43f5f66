//! Which paths of a final list pass a CRC.

use super::layout::{BLOCK_WIDTH, Row, Words};
use crate::bits::Parity;
use crate::simd::{MAX_LANES, Vector, kernel};

/// A CRC is linear, so a path passes if some parities of its finished words have given values.
pub(crate) struct CrcCheck {
    of_codeword: Parity,
    of_source_word: Parity,
    /// Those values, for each frame of the block.
    pub expected: [u32; BLOCK_WIDTH],
    sums: Row<u32>,
}

impl CrcCheck {
    /// The terms say what each bit of the two trees' words adds to the parities.
    pub fn new([codeword_terms, source_word_terms]: [Vec<u32>; 2]) -> Box<Self> {
        Box::new(Self {
            of_codeword: Parity::new(&codeword_terms),
            of_source_word: Parity::new(&source_word_terms),
            expected: [0; BLOCK_WIDTH],
            sums: Row::default(),
        })
    }

    /// Takes the parities of the first `paths` lanes.
    pub(super) fn sum<V: Vector>(&mut self, codewords: Words, source_words: Words, paths: usize) {
        let sums = &mut self.sums[..paths.next_multiple_of(MAX_LANES)];
        sums.fill(0);
        for (parity, (words, stride)) in
            [(&self.of_codeword, codewords), (&self.of_source_word, source_words)]
        {
            kernel!(V, parity.add_to(sums, words, stride));
        }
    }

    pub(super) fn passes(&self, frame: usize, lane: usize) -> bool {
        self.sums[lane] == self.expected[frame]
    }
}
