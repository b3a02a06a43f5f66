//! Measures a search for the rare-event estimator, and changes none of its decisions.
//!
//! Path weights are exact posterior probabilities. So while the sent path is among a level's
//! children, the chance that the level drops it is the share of their weight that is dropped. The
//! sum of those shares, up to and including the level that does drop it, is the frame's cumulative
//! *hazard*, as in survival analysis. Its mean is the probability that the sent path is dropped, and
//! unlike a count of drops it is above 0 in frames that are decoded well.
//!
//! The sent path carries a mark in its tag, so it is followed in vectors. Sums run over one frame's
//! paths in their order, so no reading depends on lanes or neighbours.

mod drop_sampler;
mod span;

use std::ops::{Index, IndexMut, Range};

use super::layout::{BLOCK_WIDTH, Row, Words};
use super::paths::Paths;
use super::segments::{Bounds, spread};
use super::selection::is_within;
use super::tag::{Field, SENT, SENT_PLACE};
use super::weight::{self, BEST};
use crate::Level;
use crate::bits::BitRows;
use crate::simd::{Vector, kernel};
use drop_sampler::DropSampler;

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

/// What a meter adds up in [`Reading::hazards`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Score {
    Hazard,
    /// See `span`. It is read for a full list alone. For a list of one, the hazard serves.
    Span,
}

/// What one search did to one frame.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Reading {
    pub hazards: ByDropCause<f64>,
    pub dropped_by: Option<DropCause>,
    /// Places on the final list. That of the sent path means nothing if it was dropped.
    pub sent: usize,
    pub winner: usize,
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
    pub score: Score,
    /// Live paths, summed over all forks so far: a measure of work that is the same everywhere.
    pub path_forks: u64,
    list_size: usize,
    /// The block's frames that are in the pool.
    pool: Range<usize>,
    /// A bit for each of those whose sent path is still there.
    alive: u32,
    /// Their lanes after the last step that moved paths, and before it.
    bounds: Bounds,
    earlier_bounds: Bounds,
    /// For each parent, the weight of its children, and of those that are dropped.
    totals: Row<f32>,
    dropped: Row<f32>,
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
            score: Score::Hazard,
            path_forks: 0,
            list_size,
            pool: 0..0,
            alive: 0,
            bounds: Bounds::default(),
            earlier_bounds: Bounds::default(),
            totals: Row::default(),
            dropped: Row::default(),
            sampler: None,
        })
    }

    /// In the next block, which must be of one frame, finds the dropped path at which the hazard of
    /// `cause` passes `hazard`. A uniform share of the frame's hazard draws one in proportion to its own.
    pub fn sample_dropped_path(&mut self, cause: DropCause, hazard: f64) {
        self.sampler = Some(DropSampler::new(cause, hazard));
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
            reading.sent = 0;
        }
        self.alive = ((1_u64 << pool.len()) - 1) as u32;
        self.bounds = Bounds::default();
        self.pool = pool;
    }

    /// After the step of a pool that ends at `level`.
    #[inline(never)]
    pub(super) fn follow<V: Vector>(&mut self, level: usize, paths: &mut Paths, have_moved: bool) {
        kernel!(V, {
            if have_moved {
                std::mem::swap(&mut self.bounds, &mut self.earlier_bounds);
                let count = paths.count();
                self.bounds.find::<V>(paths.tags(), count, self.pool.len());
            }
            let full = self.bounds.frames_with::<V>(self.list_size);
            let read = self.causes.iter().fold(0, |read, cause| match cause {
                DropCause::List => read | full,
                DropCause::Beam => read | !full,
            });
            if self.score == Score::Span {
                self.add_spans(level, paths, have_moved, read & full & self.alive);
            } else if read & self.alive != 0 {
                self.add_hazards::<V>(level, paths, have_moved, read & self.alive, full);
                if self.is_sampling() {
                    self.sample::<V>(level, paths, have_moved, full);
                }
            }
            if let Some((field, position)) = self.decision(level) {
                self.path_forks += paths.parents() as u64;
                self.unmark_wrong_paths::<V>(paths, field, position);
            }
            let (count, tags, mut marked) = (paths.count(), paths.tags(), 0);
            for column in V::columns(count) {
                let marks = V::mask_bits(V::load(tags, column).bit(SENT_PLACE));
                marked += (marks & V::mask_bits(is_within::<V>(column, count))).count_ones();
            }
            if marked != self.alive.count_ones() {
                self.note_drops(tags, full);
            }
        });
    }

    /// The tree that a level decides a bit of, and that bit's position. A dynamic frozen bit stands
    /// in the tag too, but is no decision.
    #[inline(always)]
    fn decision(&self, level: usize) -> Option<(Field, usize)> {
        match self.levels[level] {
            Level::Joint { source, .. } | Level::LowEntropy { source } => {
                Some((Field::SOURCE, source))
            }
            Level::Information { channel } => Some((Field::CHANNEL, channel)),
            Level::Frozen { .. } => None,
        }
    }

    /// Both children of the sent path have its mark. This takes it from the one that was not sent.
    #[inline(always)]
    fn unmark_wrong_paths<V: Vector>(&mut self, paths: &mut Paths, field: Field, position: usize) {
        let inputs = if field == Field::SOURCE {
            &self.sent_source_inputs
        } else {
            &self.sent_channel_inputs
        };
        let words = inputs.padded_from(position / 32, self.pool.start);
        let (count, tags) = (paths.count(), paths.tags());
        for column in V::columns(count) {
            let sent = spread::<V>(words, tags, column).shift_right(position as u32 % 32);
            let tag = V::load(tags, column);
            let is_wrong = (sent ^ field.lanes_and_bits(tag).1).bit(0);
            V::select(is_wrong, tag & V::splat(!SENT), tag).store(tags, column);
        }
    }

    /// Adds the step's hazard to these `frames`, of which each has a bit.
    #[inline(always)]
    fn add_hazards<V: Vector>(
        &mut self,
        level: usize,
        paths: &Paths,
        have_moved: bool,
        mut frames: u32,
        full: u32,
    ) {
        let one = self.decision(level).map_or(0, |(field, _)| field.one());
        let parents = if have_moved { &self.earlier_bounds } else { &self.bounds };
        let first = parents.lanes(frames.trailing_zeros() as usize).start / V::LANES * V::LANES;
        for offset in V::columns(parents.lanes(frames.ilog2() as usize).end - first) {
            let column = first + offset;
            let [if_zero, if_one] = paths.raw_children::<V>(column);
            (if_zero + if_one).store(&mut self.totals, column);
            let [if_zero, if_one] = paths.dropped_children::<V>(column, have_moved, one);
            (if_zero + if_one).store(&mut self.dropped, column);
        }
        while frames != 0 {
            let frame = frames.trailing_zeros() as usize;
            frames &= frames - 1;
            let (cause, lanes) = (cause_in(full, frame), parents.lanes(frame));
            let [total, dropped] = sums([&self.totals[lanes.clone()], &self.dropped[lanes]]);
            self.readings[self.pool.start + frame].hazards[cause] += dropped / total;
        }
    }

    /// The same for [`Score::Span`], where the step has more children than the list can hold.
    #[inline(always)]
    fn add_spans(&mut self, level: usize, paths: &Paths, have_moved: bool, mut frames: u32) {
        let parents = if have_moved { &self.earlier_bounds } else { &self.bounds };
        while frames != 0 && self.decision(level).is_some() {
            let frame = frames.trailing_zeros() as usize;
            frames &= frames - 1;
            let lanes = parents.lanes(frame);
            if 2 * lanes.len() > self.list_size {
                self.readings[self.pool.start + frame].hazards[DropCause::List] +=
                    span::score(paths.raw_children_of(lanes));
            }
        }
    }

    /// Shows the sampler the step of the pool's only frame, after [`Self::add_hazards`].
    #[inline(never)]
    fn sample<V: Vector>(&mut self, level: usize, paths: &mut Paths, have_moved: bool, full: u32) {
        let (field, one) =
            self.decision(level).map_or((Field::CHANNEL, 0), |it| (it.0, it.0.one()));
        let (parents, count) = (paths.parents(), paths.count());
        let [total, _] = sums([&self.totals[..parents], &self.dropped[..parents]]);
        let mut children = vec![0.0_f32; 2 * V::padded(parents)];
        kernel!(
            V,
            for column in V::columns(parents) {
                let [if_zero, if_one] = paths.dropped_children::<V>(column, have_moved, one);
                let [first, second] = if_zero.interleave(if_one);
                first.store(&mut children, 2 * column);
                second.store(&mut children, 2 * column + V::LANES);
            }
        );
        let shares = children[..2 * parents].iter().map(|&child| f64::from(child) / total);
        let survivors = paths.tags()[..count].iter();
        let survivors =
            survivors.map(|&tag| 2 * field.parent_and_bit(tag).0 + usize::from(tag & one != 0));
        if let Some(sampler) = &mut self.sampler {
            sampler.follow(level, cause_in(full, 0), shares, survivors);
        }
    }

    #[cold]
    fn note_drops(&mut self, tags: &[u32], full: u32) {
        for (frame, reading) in self.readings[self.pool.clone()].iter_mut().enumerate() {
            let is_there = tags[self.bounds.lanes(frame)].iter().any(|tag| tag & SENT != 0);
            if !is_there && reading.dropped_by.is_none() {
                reading.dropped_by = Some(cause_in(full, frame));
                self.alive &= !(1 << frame);
            }
        }
    }

    /// At the end of a pool's walk, finds each sent path's place on its list.
    pub(super) fn find_sent_paths(&mut self, tags: &[u32]) {
        for (frame, reading) in self.readings[self.pool.clone()].iter_mut().enumerate() {
            let mut list = tags[self.bounds.lanes(frame)].iter();
            reading.sent = list.position(|tag| tag & SENT != 0).unwrap_or(0);
        }
    }

    /// In place of all calls of [`Self::follow`], for a list of one with a frame
    /// in each lane. `leaves` has a row of odds for each level. The readings are the same to the bit.
    pub(super) fn follow_single_paths<V: Vector>(&mut self, leaves: &[f32]) {
        let (mut hazards, mut has_erred) = ([0.0_f64; BLOCK_WIDTH], [0_u32; BLOCK_WIDTH]);
        let (mut totals, mut dropped) = ([0.0_f32; BLOCK_WIDTH], [0.0_f32; BLOCK_WIDTH]);
        kernel!(
            V,
            for &level in &self.levels {
                let Level::Information { channel } = level else { continue };
                self.path_forks += self.pool.len() as u64;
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
            reading.hazards[DropCause::List] = hazards[frame];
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
        for (frame, reading) in self.readings[self.pool.clone()].iter_mut().enumerate() {
            let lanes = self.bounds.lanes(frame);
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

/// `full` has a bit for each frame whose list is full.
#[inline(always)]
fn cause_in(full: u32, frame: usize) -> DropCause {
    if full >> frame & 1 == 1 { DropCause::List } else { DropCause::Beam }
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
