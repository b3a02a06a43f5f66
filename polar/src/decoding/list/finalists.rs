//! The whole of each frame's final list, for a decoder that looks past the best path.

use std::ops::Range;

use super::layout::{BLOCK_WIDTH, Words};

pub(crate) struct Finalists {
    /// The entries of a word, 32 bits to each.
    rows: usize,
    /// For each frame of the block, its words one after another, the likeliest first.
    words: [Vec<u32>; BLOCK_WIDTH],
    lanes: Vec<usize>,
}

impl Finalists {
    pub(super) fn new(length: usize, list_size: usize) -> Box<Self> {
        let rows = length.div_ceil(32);
        let words = std::array::from_fn(|_| Vec::with_capacity(rows * list_size));
        Box::new(Self { rows, words, lanes: Vec::with_capacity(list_size) })
    }

    /// A frame's word of this rank, counted from 0, if its list was that long.
    pub fn word(&self, frame: usize, rank: usize) -> Option<&[u32]> {
        self.words[frame].chunks_exact(self.rows).nth(rank)
    }

    #[inline(never)]
    pub(super) fn keep(
        &mut self,
        frame: usize,
        lanes: Range<usize>,
        weights: &[f32],
        (words, stride): Words,
    ) {
        self.lanes.clear();
        self.lanes.extend(lanes);
        rank(&mut self.lanes, weights);
        self.words[frame].clear();
        for lane in &self.lanes {
            self.words[frame].extend((0..self.rows).map(|row| words[row * stride + lane]));
        }
    }
}

/// Sorts lanes by falling weight. Of equal ones the earlier comes first.
pub(super) fn rank(lanes: &mut [usize], weights: &[f32]) {
    lanes.sort_unstable_by(|&a, &b| weights[b].total_cmp(&weights[a]).then(a.cmp(&b)));
}
