//! The whole of each frame's final list, for a decoder that looks past the best path.

use std::ops::Range;

use super::layout::{BLOCK_WIDTH, Words};
use super::paths::Paths;
use crate::decoding::lists::{Lists, Standing};

pub(crate) struct Finalists {
    /// The entries of a word, 32 bits to each.
    rows: usize,
    /// For each frame of the block, its words one after another, the likeliest first.
    words: [Vec<u32>; BLOCK_WIDTH],
    /// The weight of each of those words, and whether it passes the CRC.
    standings: [Vec<(f32, bool)>; BLOCK_WIDTH],
    lanes: Vec<usize>,
}

impl Finalists {
    pub(super) fn new(length: usize, list_size: usize) -> Box<Self> {
        let rows = length.div_ceil(32);
        let words = std::array::from_fn(|_| Vec::with_capacity(rows * list_size));
        let standings = std::array::from_fn(|_| Vec::with_capacity(list_size));
        Box::new(Self { rows, words, standings, lanes: Vec::with_capacity(list_size) })
    }

    /// A frame's word of this rank, counted from 0, if its list was that long.
    pub fn word(&self, frame: usize, rank: usize) -> Option<&[u32]> {
        self.words[frame].chunks_exact(self.rows).nth(rank)
    }

    /// Gives the lists of the first `frames`. Returns the length of the longest.
    pub(super) fn copy_to(&self, lists: &mut Lists, frames: usize, paths: &Paths) -> usize {
        let longest = self.standings[..frames].iter().map(Vec::len).max().unwrap_or(0);
        lists.make_room(longest);
        for frame in 0..frames {
            let standing = |&(weight, passes_crc): &(f32, bool)| {
                let metric_nats = paths.gap_nats(self.standings[frame][0].0, weight) as f32;
                Standing { metric_nats, passes_crc }
            };
            lists.standings[frame] = self.standings[frame].iter().map(standing).collect();
            for (word, block) in self.words[frame].chunks_exact(self.rows).zip(&mut lists.words) {
                word.iter().enumerate().for_each(|(row, &bits)| block.row_mut(row)[frame] = bits);
            }
        }
        longest
    }

    #[inline(never)]
    pub(super) fn keep(
        &mut self,
        frame: usize,
        lanes: Range<usize>,
        weights: &[f32],
        (words, stride): Words,
        passes_crc: impl Fn(usize) -> bool,
    ) {
        self.lanes.clear();
        self.lanes.extend(lanes);
        rank(&mut self.lanes, weights);
        self.words[frame].clear();
        self.standings[frame].clear();
        for &lane in &self.lanes {
            self.standings[frame].push((weights[lane], passes_crc(lane)));
            self.words[frame].extend((0..self.rows).map(|row| words[row * stride + lane]));
        }
    }
}

/// Sorts lanes by falling weight. Of equal ones the earlier comes first.
pub(super) fn rank(lanes: &mut [usize], weights: &[f32]) {
    lanes.sort_unstable_by(|&a, &b| weights[b].total_cmp(&weights[a]).then(a.cmp(&b)));
}
