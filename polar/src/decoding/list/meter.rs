//! Measures a search for the rare-event estimator, and changes none of its decisions.
//!
//! Path weights are exact posterior probabilities. So while the sent path is among a level's
//! children, the chance that the level drops it is the share of their weight that is dropped. The
//! sum of those shares, up to and including the level that does drop it, is the frame's cumulative
//! *hazard*, as in survival analysis. Its mean is the probability that the sent path is dropped, and
//! unlike a count of drops it is above 0 in frames that are decoded well.
//!
//! Sums run over one frame's paths in their order, so no reading depends on lanes or neighbours.

use std::ops::{Index, IndexMut, Range};

use super::layout::{BLOCK_WIDTH, Words};
use super::tag::{FRAME_SHIFT, Field, MAX_PATHS};
use super::weight::{self, BEST};
use crate::Level;
use crate::bits::BitRows;
use crate::simd::{Vector, kernel};

/// What dropped a path. Unless the list was full, it was the beam.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DropCause {
    List,
    Beam,
}

impl DropCause {
    pub const ALL: &[Self] = &[Self::List, Self::Beam];
}

/// A value for each [`DropCause`].
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct ByDropCause<T> {
    list: T,
    beam: T,
}

impl<T> Index<DropCause> for ByDropCause<T> {
    type Output = T;

    fn index(&self, cause: DropCause) -> &T {
        match cause {
            DropCause::List => &self.list,
            DropCause::Beam => &self.beam,
        }
    }
}

impl<T> IndexMut<DropCause> for ByDropCause<T> {
    fn index_mut(&mut self, cause: DropCause) -> &mut T {
        match cause {
            DropCause::List => &mut self.list,
            DropCause::Beam => &mut self.beam,
        }
    }
}

/// What one search did to one frame.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Reading {
    pub hazards: ByDropCause<f64>,
    pub dropped_by: Option<DropCause>,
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

pub(crate) struct Meter {
    pub levels: Vec<Level>,
    /// The inputs of the two trees along the sent path. Frozen positions are not read.
    pub sent_channel_inputs: BitRows,
    pub sent_source_inputs: BitRows,
    pub readings: Vec<Reading>,
    /// The causes whose hazards it reads. With none it only follows the sent path, which costs far less.
    pub causes: &'static [DropCause],
    list_size: usize,
    /// The block's frames that are in the pool, and how many paths each has.
    pool: Range<usize>,
    sizes: [usize; BLOCK_WIDTH],
    /// The weight of each child, at [`Field::child`]. That of a survivor is then cleared.
    children: [f32; 2 * MAX_PATHS],
    /// For each parent, the weight of its children, and of those that are dropped.
    totals: [f32; MAX_PATHS],
    dropped: [f32; MAX_PATHS],
    /// The parents in the pool.
    weighed: usize,
    sampler: Option<DropSampler>,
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
            causes: DropCause::ALL,
            list_size,
            pool: 0..0,
            sizes: [0; BLOCK_WIDTH],
            children: [0.0; _],
            totals: [0.0; _],
            dropped: [0.0; _],
            weighed: 0,
            sampler: None,
        })
    }

    /// In the next block, which must be of one frame, finds the dropped path at which the hazard of
    /// `cause` passes `hazard`. A uniform share of the frame's hazard draws one in proportion to its own.
    pub fn sample_dropped_path(&mut self, cause: DropCause, hazard: f64) {
        let (lists, survivors) = Default::default();
        self.sampler =
            Some(DropSampler { cause, hazard_left: hazard, lists, survivors, found: None });
    }

    pub(super) fn is_sampling(&self) -> bool {
        self.sampler.is_some()
    }

    /// The sampled path's bit at each level, up to the one that dropped it.
    pub fn sampled_path(&mut self) -> Option<Vec<u8>> {
        self.sampler.take()?.found
    }

    /// The search starts on these frames of the block, with one path each.
    #[inline(never)]
    pub(super) fn start(&mut self, pool: Range<usize>) {
        for reading in &mut self.readings[pool.clone()] {
            (reading.hazards, reading.dropped_by) = (ByDropCause::default(), None);
            (reading.sent, reading.path_forks) = (0, 0);
        }
        self.sizes.fill(1);
        self.pool = pool;
    }

    /// Before pruning: the weights of each path's children by 0 and by 1, on any scale.
    #[inline(never)]
    pub(super) fn weigh(&mut self, [zeros, ones]: [&[f32]; 2]) {
        if !self.causes.is_empty() {
            self.weighed = zeros.len();
            self.children[..zeros.len()].copy_from_slice(zeros);
            self.children[MAX_PATHS..][..ones.len()].copy_from_slice(ones);
            add(&mut self.totals, zeros, ones);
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
        // A dynamic frozen bit stands in the tag too, but is no decision.
        let decided = if sent_bits.is_some() { u32::MAX } else { !field.one() };
        let mut is_read = ByDropCause::default();
        self.causes.iter().for_each(|&cause| is_read[cause] = true);
        if !self.causes.is_empty() {
            tags.iter().for_each(|&tag| self.children[field.child(tag & decided)] = 0.0);
            let (zeros, ones) = self.children.split_at(MAX_PATHS);
            add(&mut self.dropped[..self.weighed], zeros, ones);
        }
        let (mut first_parent, mut later_tags) = (0, tags);
        for (frame, reading) in self.readings[self.pool.clone()].iter_mut().enumerate() {
            let parents = self.sizes[frame];
            let size =
                partition_near(later_tags, parents, |tag| tag >> FRAME_SHIFT == frame as u32);
            let survivors;
            (survivors, later_tags) = later_tags.split_at(size);
            self.sizes[frame] = size;
            reading.path_forks += if sent_bits.is_some() { parents as u64 } else { 0 };

            if reading.dropped_by.is_none() {
                let candidate = |tag: u32| {
                    let (parent, bit) = field.parent_and_bit(tag & decided);
                    2 * (parent - first_parent) + usize::from(bit)
                };
                let cause = if size == self.list_size { DropCause::List } else { DropCause::Beam };
                let sent_bit = sent_bits.map_or(0, |(words, shift)| words[frame] >> shift & 1);
                let sent = 2 * reading.sent + sent_bit as usize;
                reading.sent = partition_near(survivors, reading.sent, |tag| candidate(tag) < sent);
                if survivors.get(reading.sent).is_none_or(|&tag| candidate(tag) != sent) {
                    reading.dropped_by = Some(cause);
                }
                if is_read[cause] {
                    let lanes = first_parent..first_parent + parents;
                    let [total, dropped] =
                        sums([&self.totals[lanes.clone()], &self.dropped[lanes.clone()]]);
                    reading.hazards[cause] += dropped / total;
                    if let Some(sampler) = &mut self.sampler {
                        let children = lanes.flat_map(|lane| [lane, MAX_PATHS + lane]);
                        let shares = children.map(|child| f64::from(self.children[child]) / total);
                        sampler.follow(
                            level,
                            cause,
                            shares,
                            survivors.iter().map(|&it| candidate(it)),
                        );
                    }
                }
            }
            first_parent += parents;
        }
    }

    /// In place of all calls of [`Self::weigh`] and [`Self::follow`], for a list of one with a frame
    /// in each lane. `leaves` has a row of odds for each level. The readings are the same to the bit.
    pub(super) fn follow_single_paths<V: Vector>(&mut self, leaves: &[f32]) {
        let (mut hazards, mut has_erred) = ([0.0_f64; BLOCK_WIDTH], [0_u32; BLOCK_WIDTH]);
        let (mut totals, mut dropped) = ([0.0_f32; BLOCK_WIDTH], [0.0_f32; BLOCK_WIDTH]);
        let mut forks = 0;
        kernel!(
            V,
            for &level in &self.levels {
                let Level::Information { channel } = level else { continue };
                forks += 1;
                for column in V::columns(BLOCK_WIDTH) {
                    let odds = V::load(leaves, channel * BLOCK_WIDTH + column);
                    let (_, [if_zero, if_one]) = weight::fork(V::splat(BEST), odds, None);
                    let erred = V::load(&has_erred, column);
                    (if_zero + if_one).store(&mut totals, column);
                    V::select(erred.bit(0), V::zero(), if_zero.min(if_one))
                        .store(&mut dropped, column);

                    let decided = V::select(V::one().less(odds), V::splat(1_u32), V::zero());
                    let sent = V::load(self.sent_channel_inputs.row(channel / 32), column);
                    let sent = sent.shift_right(channel as u32 % 32).lowest_bit();
                    (erred | (decided ^ sent)).store(&mut has_erred, column);
                }
                if !self.causes.is_empty() {
                    for frame in 0..BLOCK_WIDTH {
                        hazards[frame] += f64::from(dropped[frame]) / f64::from(totals[frame]);
                    }
                }
            }
        );
        for (frame, reading) in self.readings[self.pool.clone()].iter_mut().enumerate() {
            (reading.hazards[DropCause::List], reading.path_forks) = (hazards[frame], forks);
            reading.dropped_by = (has_erred[frame] == 1).then_some(DropCause::List);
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

#[inline(always)]
fn add(sums: &mut [f32], zeros: &[f32], ones: &[f32]) {
    sums.iter_mut().zip(zeros.iter().zip(ones)).for_each(|(sum, (zero, one))| *sum = zero + one);
}

/// How many of the first tags are `before`. Lists change slowly, so a walk from a guess is short.
#[inline(always)]
fn partition_near(tags: &[u32], guess: usize, before: impl Fn(u32) -> bool) -> usize {
    let mut count = guess.min(tags.len());
    while count < tags.len() && before(tags[count]) {
        count += 1;
    }
    while count > 0 && !before(tags[count - 1]) {
        count -= 1;
    }
    count
}

/// Of two lists of one length. Four running sums for each let the additions overlap.
#[inline(always)]
fn sums(lists: [&[f32]; 2]) -> [f64; 2] {
    let [(first_fours, first_rest), (second_fours, second_rest)] = lists.map(<[_]>::as_chunks::<4>);
    let mut totals = [0.0; 2];
    if !first_fours.is_empty() {
        let mut sums = [[0.0; 4]; 2];
        for (first, second) in first_fours.iter().zip(second_fours) {
            for place in 0..4 {
                sums[0][place] += f64::from(first[place]);
                sums[1][place] += f64::from(second[place]);
            }
        }
        totals = sums.map(|[a, b, c, d]| (a + c) + (b + d));
    }
    for (&first, &second) in first_rest.iter().zip(second_rest) {
        totals = [totals[0] + f64::from(first), totals[1] + f64::from(second)];
    }
    totals
}

/// The search for one dropped path, which keeps the lists in order to trace it back.
struct DropSampler {
    cause: DropCause,
    hazard_left: f64,
    /// Each pruned level, and where its survivors start.
    lists: Vec<(usize, usize)>,
    /// Twice the place of each survivor's parent, plus its bit.
    survivors: Vec<u16>,
    found: Option<Vec<u8>>,
}

impl DropSampler {
    #[cold]
    fn follow(
        &mut self,
        level: usize,
        cause: DropCause,
        mut shares: impl Iterator<Item = f64>,
        survivors: impl Iterator<Item = usize>,
    ) {
        if self.found.is_some() {
            return;
        }
        let reached = shares.position(|share| {
            self.hazard_left -= if cause == self.cause { share } else { 0.0 };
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
