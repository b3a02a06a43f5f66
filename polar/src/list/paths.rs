//! The pool of paths: their weights, and which of them survive each step.
//!
//! Of equal weights, the path in the earlier lane wins.

use std::ops::Range;

use super::BLOCK_WIDTH;
use super::frozen::FrozenRun;
use super::layout::{Layout, ROW_LANES, Row};
use super::losses::Losses;
use super::nodes::Rows;
use super::segments::{PerFrame, next_crowded_frame};
use super::selection::Selection;
use super::tag::{self, FRAME_SHIFT};
use super::weight::{self, BEST, Beam};
use crate::settings::Settings;
use crate::simd::{Vector, kernel};

/// What a step's children are weighed by.
#[derive(Clone, Copy)]
pub(super) enum Evidence<'a> {
    /// The odds of a bit in one tree.
    Bit(&'a [f32; ROW_LANES]),
    /// Its odds in both.
    JointBit(&'a [f32; ROW_LANES], &'a [f32; ROW_LANES]),
    /// The nodes given to [`Paths::weigh_frozen`]. There are no children by 1.
    FrozenRun,
}

#[derive(Default)]
pub(super) struct Paths {
    list_size: usize,
    beam: Beam,
    count: usize,
    weights: Row<f32>,
    tags: Row<u32>,
    /// The last step's parents: their number and tags, and their children before and after scaling.
    parents: usize,
    parent_tags: Row<u32>,
    raw_children: [Row<f32>; 2],
    children: [Row<f32>; 2],
    stronger_raw_child: Row<u32>,
    /// The least weight that survives, for each lane's frame.
    thresholds: Row<u32>,
    per_frame: PerFrame,
    frozen_run: FrozenRun,
    selection: Selection,
    losses: Losses,
}

/// How many paths have a child within the beam, and how many have two.
struct Census {
    living: usize,
    forking: usize,
}

impl Paths {
    pub fn new(settings: Settings) -> Box<Self> {
        let mut paths = Box::<Self>::default();
        (paths.list_size, paths.beam) = (settings.list_size, Beam::new(settings.beam_nats));
        paths
    }

    /// Starts `frames` frames with one path each.
    pub fn restart(&mut self, frames: usize) {
        (self.per_frame.frames, self.count) = (frames, frames);
        for lane in 0..BLOCK_WIDTH {
            self.tags[lane] = (lane.min(frames - 1) as u32) << FRAME_SHIFT;
            self.weights[lane] = if lane < frames { BEST } else { 0.0 };
        }
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn has_rivals(&self) -> bool {
        self.count > self.per_frame.frames
    }

    #[inline(always)]
    pub fn tags(&mut self) -> &mut Row<u32> {
        &mut self.tags
    }

    /// The weights that the last step gave to each parent's children, before it pruned them.
    pub fn children(&self) -> [&[f32]; 2] {
        self.raw_children.each_ref().map(|children| &children[..self.parents])
    }

    /// Whether a child with at most this share of its parent's weight is sure to be dropped, and to
    /// add no loss.
    #[inline(always)]
    pub fn ignores<V: Vector, L: Layout<Vector = V>>(&self, share: f32) -> bool {
        if self.beam.is_on() {
            return share < self.beam.lossless_share();
        }
        let are_lists_full = self.count == self.per_frame.frames * self.list_size;
        are_lists_full
            && kernel!(V => {
                let mut heavier = 0;
                for column in L::columns(self.count) {
                    heavier += V::count(V::splat(BEST * share).less(V::load(&self.weights, column)));
                }
                heavier == self.count
            })
    }

    /// Takes in a frozen node of `rows` bits.
    #[inline(always)]
    pub fn weigh_frozen<V: Vector, L: Layout<Vector = V>>(&mut self, odds: Rows, rows: usize) {
        kernel!(V => self.frozen_run.weigh::<V, L>(odds, rows, self.count));
    }

    /// Makes the children that fit the beam and the list the new paths. A child by 1 gains
    /// `tag_for_one`.
    #[inline(always)]
    pub fn step<V: Vector, L: Layout<Vector = V>>(&mut self, evidence: Evidence, tag_for_one: u32) {
        kernel!(V => {
            self.parents = self.count;
            let leaders = self.weigh::<V, L>(evidence);
            // A frame's best child is nearly always its leader's, which saves a search.
            let mut trusts_leaders = !L::IS_FIXED && leaders == self.per_frame.frames;
            let census = loop {
                if !trusts_leaders {
                    let stronger = &self.stronger_raw_child;
                    self.per_frame.find_greatest::<V, L>(stronger, &self.tags, self.count);
                }
                match self.extend_in_place::<V, L>(tag_for_one) {
                    Some(census) => break census,
                    None => trusts_leaders = false,
                }
            };
            let has_news = match L::IS_FIXED && self.count == self.list_size {
                true => !self.are_forks_hopeless::<V, L>() && census.forking > 0,
                false => census.forking > 0,
            };
            if has_news || census.living < self.count {
                self.rearrange::<V, L>(census, tag_for_one);
            }
        });
    }

    /// Finds the raw children, and lists those of the leaders in `per_frame`. Returns the number of
    /// leaders, which exceeds that of frames if some tie.
    #[inline(always)]
    fn weigh<V: Vector, L: Layout<Vector = V>>(&mut self, evidence: Evidence) -> usize {
        if let Evidence::FrozenRun = evidence {
            self.frozen_run.end::<V, L>(&mut self.per_frame, &self.weights, &self.tags, self.count);
        }
        let mut leaders = 0;
        for column in L::columns(self.count) {
            let weight = V::load(&self.weights, column);
            let [if_zero, if_one] = match evidence {
                Evidence::Bit(odds) => weight::fork(weight, V::load(odds, column), None),
                Evidence::JointBit(odds, other) => {
                    weight::fork(weight, V::load(odds, column), Some(V::load(other, column)))
                }
                Evidence::FrozenRun => [weight / self.frozen_run.divisors(column), V::zero()],
            };
            if_zero.store(&mut self.raw_children[0], column);
            if_one.store(&mut self.raw_children[1], column);
            if_zero.max(if_one).store(&mut self.stronger_raw_child, column);
            if !L::IS_FIXED {
                let leading = weight.at_least_bits(V::splat(BEST));
                self.per_frame.set_from(leaders, if_zero.max(if_one).compress(leading));
                leaders += leading.count_ones() as usize;
            }
        }
        leaders
    }

    /// Scales the children, books the beam's loss, and lets each path become its stronger child,
    /// which is all that most steps need. `None`, and it must be done again, if a child beats what
    /// `per_frame` has as its frame's best.
    #[inline(always)]
    fn extend_in_place<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        tag_for_one: u32,
    ) -> Option<Census> {
        let (beam, edge) = (self.beam, V::splat(self.beam.edge));
        let (mut census, mut excess) = (Census { living: 0, forking: 0 }, V::zero());
        let mut notes = self.losses.start();
        for column in L::columns(self.count) {
            let best = self.per_frame.spread::<V, L>(&self.tags, column);
            let raw =
                [V::load(&self.raw_children[0], column), V::load(&self.raw_children[1], column)];
            excess = excess.max(raw[0].max(raw[1]).int_sub(best));
            let tags = V::load(&self.tags, column) & V::splat(!tag_for_one);
            tags.store(&mut self.parent_tags, column);
            V::select(raw[0].less(raw[1]), tags | V::splat(tag_for_one), tags)
                .store(&mut self.tags, column);

            let [if_zero, if_one] = weight::normalise(raw, best);
            if_zero.store(&mut self.children[0], column);
            if_one.store(&mut self.children[1], column);
            let (stronger, weaker) = (if_zero.max(if_one), if_zero.min(if_one));
            let one_unless_shadow = V::load(&self.weights, column).min(V::one());
            stronger.max(one_unless_shadow).store(&mut self.weights, column);
            census.living += V::LANES - V::count(stronger.less(edge));
            census.forking += V::LANES - V::count(weaker.less(edge));
            if beam.is_on() {
                self.losses.note(&mut notes, tags, beam.loss_units([stronger, weaker]));
            }
        }
        if !L::IS_FIXED && V::any(V::zero().less(excess)) {
            return None;
        }
        self.losses.keep(notes);
        Some(census)
    }

    /// Whether every weaker child is lighter than every stronger one, by more than scaling can
    /// round away. It reads the raw children, so it need not wait for the scaling.
    #[inline(always)]
    fn are_forks_hopeless<V: Vector, L: Layout<Vector = V>>(&self) -> bool {
        const MARGIN_IN_LAST_PLACES: u32 = 8;
        let mut weaker = V::zero();
        for column in L::columns(self.count) {
            let [if_zero, if_one] = &self.raw_children;
            weaker = weaker.max(V::load(if_zero, column).min(V::load(if_one, column)));
        }
        let (bar, mut above) = (V::splat(weaker.reduce_max() + MARGIN_IN_LAST_PLACES), 0);
        for column in L::columns(self.count) {
            above += V::count(bar.less(V::load(&self.stronger_raw_child, column)));
        }
        above == self.count
    }

    /// Some paths fork or die, unless a full list has no room for the forks.
    #[inline(always)]
    fn rearrange<V: Vector, L: Layout<Vector = V>>(&mut self, census: Census, tag_for_one: u32) {
        let edge = self.beam.edge.to_bits();
        for column in L::columns(self.count) {
            V::splat(edge).store(&mut self.thresholds, column);
        }
        // Every other frame keeps at least one child, so with fewer no list can overflow.
        let may_overflow = census.living + census.forking >= self.list_size + self.per_frame.frames;
        let roomy_paths = self.list_size - census.forking.min(self.list_size.div_ceil(2));
        let mut next = 0;
        while may_overflow
            && let Some(lanes) =
                next_crowded_frame::<V, L>(&self.parent_tags, self.count, next, roomy_paths)
        {
            next = lanes.end;
            let (children, list_size) = (&mut self.children, self.list_size);
            let threshold =
                self.selection.threshold::<V, L>(children, lanes.clone(), list_size, edge);
            for column in L::columns(lanes.len()) {
                let lane = (lanes.start + column).min(L::MAX_WIDTH);
                V::splat(threshold).store(&mut self.thresholds, lane);
            }
            if L::IS_FIXED {
                break;
            }
            V::splat(edge).store(&mut self.thresholds, lanes.end);
        }
        self.pack::<V, L>(tag_for_one);
    }

    /// Moves the children that reach their thresholds to the front.
    #[inline(always)]
    fn pack<V: Vector, L: Layout<Vector = V>>(&mut self, tag_for_one: u32) {
        let mut count = 0;
        for column in L::columns(self.count) {
            let threshold = V::load(&self.thresholds, column);
            let thresholds = threshold.interleave(threshold);
            let weights =
                V::load(&self.children[0], column).interleave(V::load(&self.children[1], column));
            let tags = V::load(&self.parent_tags, column);
            let tags = tags.interleave(tags | V::splat(tag_for_one));
            for half in 0..2 {
                let keep = weights[half].at_least_bits(thresholds[half]);
                let lane = count.min(L::MAX_WIDTH);
                weights[half].max(V::one()).compress(keep).store(&mut self.weights, lane);
                tags[half].compress(keep).store(&mut self.tags, lane);
                count += keep.count_ones() as usize;
            }
        }
        self.count = count;
        let mut shadow = count;
        while shadow < L::width(count) {
            V::zero().store(&mut self.weights, shadow);
            V::splat(self.tags[count - 1]).store(&mut self.tags, shadow);
            shadow += V::LANES;
        }
    }

    /// Each frame's units of beam loss, at the end of a walk.
    pub fn take_losses(&mut self) -> [u64; BLOCK_WIDTH] {
        self.losses.take()
    }

    /// Each frame's lanes.
    pub fn lists(&self) -> impl Iterator<Item = Range<usize>> {
        let mut lanes = 0..0;
        self.tags[..self.count].chunk_by(|&a, &b| tag::frame(a) == tag::frame(b)).map(move |list| {
            lanes = lanes.end..lanes.end + list.len();
            lanes.clone()
        })
    }

    pub fn weights(&self) -> &[f32] {
        &self.weights[..self.count]
    }

    /// The likeliest of some lanes, or the first of those.
    pub fn best(&self, lanes: impl Iterator<Item = usize>) -> Option<usize> {
        lanes.reduce(|best, lane| if self.weights[lane] > self.weights[best] { lane } else { best })
    }
}
