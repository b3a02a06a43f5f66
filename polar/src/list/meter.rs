//! Watches a search for the rare-event estimator, and changes none of its decisions.
//!
//! Path weights are exact posteriors. So while the sent path is among a level's candidates, the
//! chance that the level drops it is the share of their weight that is dropped. The sum of those
//! shares, up to and including the level that does drop it, is the frame's *hazard*. Its mean is
//! the rate of drops.
//!
//! Sums run over one frame's paths in their order, so no reading depends on lanes or neighbours.

use std::ops::Range;

use super::BLOCK_WIDTH;
use super::tag::{FRAME_SHIFT, Field, MAX_PATHS};
use crate::Level;
use crate::bits::BitRows;

/// What dropped a path. Unless the list was full, it was the beam.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cut {
    List,
    Beam,
}

/// What one search did to one frame.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Reading {
    /// Indexed by [`Cut`].
    pub hazards: [f64; 2],
    pub dropped_by: Option<Cut>,
    /// Places on the final list. That of the sent path means nothing if it was dropped.
    pub sent: usize,
    pub winner: usize,
    /// Live paths, summed over the forks: a measure of work that is the same everywhere.
    pub path_forks: u64,
    /// Whether each path of the final list passes the code's check.
    pub passes: Vec<bool>,
    /// The final list's words, one after another, 32 bits to an entry.
    pub codewords: Vec<u32>,
    pub source_words: Vec<u32>,
}

/// The finished words of one tree: row `r` of lane `l` is at `r * stride + l`.
pub(super) type Words<'a> = (&'a [u32], usize);

pub(crate) struct Meter {
    pub levels: Vec<Level>,
    /// The inputs of the two trees along the sent path. Frozen positions are not read.
    pub sent_channel_inputs: BitRows,
    pub sent_source_inputs: BitRows,
    pub readings: Vec<Reading>,
    list_size: usize,
    /// The block's frames that are in the pool, and how many paths each has.
    pool: Range<usize>,
    sizes: [usize; BLOCK_WIDTH],
    /// The weight of lane `l`'s child by `bit` is at `2 l + bit`.
    candidates: Vec<f32>,
    hunt: Option<Hunt>,
}

impl Meter {
    pub(super) fn new(levels: &[Level], list_size: usize) -> Box<Self> {
        let count = |keep: fn(&&Level) -> bool| levels.iter().filter(keep).count();
        let channel_length = count(|level| !matches!(level, Level::LowEntropy { .. }));
        let source_length =
            count(|level| matches!(level, Level::Joint { .. } | Level::LowEntropy { .. }));
        Box::new(Self {
            levels: levels.to_vec(),
            sent_channel_inputs: BitRows::new(channel_length, BLOCK_WIDTH),
            sent_source_inputs: BitRows::new(source_length, BLOCK_WIDTH),
            readings: vec![Reading::default(); BLOCK_WIDTH],
            list_size,
            pool: 0..0,
            sizes: [0; BLOCK_WIDTH],
            candidates: vec![0.0; 2 * MAX_PATHS],
            hunt: None,
        })
    }

    /// In the next block, which must be of one frame, finds the dropped path at which the hazard
    /// passes `hazard`. A uniform share of the frame's hazard draws one in proportion to its own.
    pub fn hunt(&mut self, hazard: f64) {
        self.hunt = Some(Hunt { hazard_left: hazard, ..Hunt::default() });
    }

    /// The hunted path's bit at each level, up to the one that dropped it.
    pub fn casualty(&mut self) -> Option<Vec<u8>> {
        self.hunt.take()?.found
    }

    /// The search starts on these frames of the block, with one path each.
    #[inline(never)]
    pub(super) fn start(&mut self, pool: Range<usize>) {
        for reading in &mut self.readings[pool.clone()] {
            (reading.hazards, reading.dropped_by) = ([0.0; 2], None);
            (reading.sent, reading.path_forks) = (0, 0);
        }
        self.sizes.fill(1);
        self.pool = pool;
    }

    /// Before pruning: the weights of each path's children by 0 and by 1, on any scale.
    #[inline(never)]
    pub(super) fn weigh(&mut self, [zeros, ones]: [&[f32]; 2]) {
        for (pair, (&zero, &one)) in self.candidates.chunks_exact_mut(2).zip(zeros.iter().zip(ones))
        {
            (pair[0], pair[1]) = (zero, one);
        }
    }

    /// After pruning at `level`: the tags of the children that are left.
    #[inline(never)]
    pub(super) fn follow(&mut self, level: usize, tags: &[u32]) {
        let sent_bits = |inputs, position: usize| {
            Some((&BitRows::row(inputs, position / 32)[self.pool.clone()], position % 32))
        };
        let (field, sent_bits) = match self.levels[level] {
            Level::Joint { source, .. } | Level::LowEntropy { source } => {
                (Field::SOURCE, sent_bits(&self.sent_source_inputs, source))
            }
            Level::Information { channel } => {
                (Field::CHANNEL, sent_bits(&self.sent_channel_inputs, channel))
            }
            Level::Frozen { .. } => (Field::CHANNEL, None),
        };
        let (mut first_parent, mut lane) = (0, 0);
        for (frame, reading) in self.readings[self.pool.clone()].iter_mut().enumerate() {
            let (parents, first_lane) = (self.sizes[frame], lane);
            let candidates = &mut self.candidates[2 * first_parent..][..2 * parents];
            let candidate = |tag: u32| {
                let (parent, bit) = field.parent_and_bit(tag);
                2 * (parent - first_parent) + usize::from(bit)
            };
            let sent_bit = sent_bits.map_or(0, |(words, shift)| words[frame] >> shift & 1);
            let sent = 2 * reading.sent + sent_bit as usize;
            let (mut kept, mut sent_lane) = (0.0, usize::MAX);
            while let Some(&tag) = tags.get(lane)
                && (tag >> FRAME_SHIFT) as usize == frame
            {
                kept += f64::from(std::mem::take(&mut candidates[candidate(tag)]));
                sent_lane = if candidate(tag) == sent { lane } else { sent_lane };
                lane += 1;
            }
            self.sizes[frame] = lane - first_lane;
            reading.path_forks += if sent_bits.is_some() { parents as u64 } else { 0 };

            if reading.dropped_by.is_none() {
                let pair_sum = |pair: &[f32]| f64::from(pair[0]) + f64::from(pair[1]);
                let dropped: f64 = candidates.chunks_exact(2).map(pair_sum).sum();
                let cut = if lane - first_lane == self.list_size { Cut::List } else { Cut::Beam };
                reading.hazards[cut as usize] += dropped / (kept + dropped);
                match sent_lane {
                    usize::MAX => reading.dropped_by = Some(cut),
                    _ => reading.sent = sent_lane - first_lane,
                }
                if let Some(hunt) = &mut self.hunt {
                    let survivors = tags[first_lane..lane].iter().map(|&tag| candidate(tag));
                    hunt.follow(level, candidates, kept + dropped, survivors);
                }
            }
            first_parent += parents;
        }
    }

    /// At the end: each frame's winning lane, the words of all lanes, and whether a frame
    /// of the block passes the check in a lane.
    #[inline(never)]
    pub(super) fn finish(
        &mut self,
        winners: &[usize],
        codewords: Words,
        source_words: Option<Words>,
        passes: &dyn Fn(usize, usize) -> bool,
    ) {
        let rows = [&self.sent_channel_inputs, &self.sent_source_inputs].map(BitRows::row_count);
        let mut lanes = 0..0;
        for (frame, reading) in self.readings[self.pool.clone()].iter_mut().enumerate() {
            lanes = lanes.end..lanes.end + self.sizes[frame];
            let copy = |list: &mut Vec<u32>, (words, stride): Words, rows: usize| {
                list.clear();
                for lane in lanes.clone() {
                    list.extend((0..rows).map(|row| words[row * stride + lane]));
                }
            };
            copy(&mut reading.codewords, codewords, rows[0]);
            copy(&mut reading.source_words, source_words.unwrap_or_default(), rows[1]);
            reading.passes.clear();
            reading.passes.extend(lanes.clone().map(|lane| passes(self.pool.start + frame, lane)));
            reading.winner = winners[frame] - lanes.start;
        }
    }
}

/// The search for one dropped path, which keeps the lists in order to trace it back.
#[derive(Default)]
struct Hunt {
    hazard_left: f64,
    /// Each pruned level, and where its survivors start.
    lists: Vec<(usize, usize)>,
    /// Twice the place of each survivor's parent, plus its bit.
    survivors: Vec<u16>,
    found: Option<Vec<u8>>,
}

impl Hunt {
    #[cold]
    fn follow(
        &mut self,
        level: usize,
        dropped: &[f32],
        total: f64,
        survivors: impl Iterator<Item = usize>,
    ) {
        if self.found.is_some() {
            return;
        }
        let reached = dropped.iter().position(|&weight| {
            self.hazard_left -= f64::from(weight) / total;
            self.hazard_left < 0.0
        });
        if let Some(mut candidate) = reached {
            let mut bits = vec![0; level + 1];
            bits[level] = candidate as u8 & 1;
            for &(level, start) in self.lists.iter().rev() {
                candidate = self.survivors[start + candidate / 2].into();
                bits[level] = candidate as u8 & 1;
            }
            self.found = Some(bits);
        }
        self.lists.push((level, self.survivors.len()));
        self.survivors.extend(survivors.map(|candidate| candidate as u16));
    }
}

#[cfg(test)]
mod tests;
