//! The pool of paths: their weights, and which of them survive each step.
//!
//! Of equal weights, the path in the earlier lane wins.

mod full_lists;
mod min_sum;
mod pool;

use std::ops::Range;

use super::layout::{BLOCK_WIDTH, LIST_LANES, Layout, MAX_FULL_LISTS, ROW_LANES, Row, Rows};
use super::losses::Losses;
use super::penalty::Penalties;
use super::rate_0::FrozenRun;
use super::segments::PerFrame;
use super::selection::Selection;
use super::tag::{self, FRAME_SHIFT, SENT};
use super::weight::{BEST, Beam};
use crate::decoding::settings::Settings;
use crate::simd::{Vector, kernel};

/// What a step's children are weighed by.
#[derive(Clone, Copy)]
pub(super) enum Evidence<'a> {
    /// The leaf of the channel's tree.
    ChannelBit(&'a [f32; ROW_LANES]),
    /// That of the source's.
    SourceBit(&'a [f32; ROW_LANES]),
    /// Those of the source's and of the channel's.
    JointBit(&'a [f32; ROW_LANES], &'a [f32; ROW_LANES]),
    /// The Rate-0 nodes that were weighed since the last step. There are no children by 1.
    FrozenRun,
}

/// The arithmetic of weights. They are compared as integers, and that of a padding lane is 0.
pub(super) trait Metric {
    /// The bits of the weight of a frame's best path, and of the least that a path is held at.
    const BEST: u32;
    const LEAST: u32;
    /// Whether weights are probabilities, or else count min-sum's penalties.
    const IS_EXACT: bool;

    /// Before the step that ends a run of Rate-0 nodes.
    fn end_run<V: Vector, L: Layout<Vector = V>>(paths: &mut Paths);

    /// For one column: where the evidence favours 1, and the weights of the children by 0 and by 1.
    fn children<V: Vector>(
        paths: &Paths,
        evidence: Evidence,
        weight: V,
        column: usize,
    ) -> (V::Mask, [V; 2]);

    /// Scales children so that one of weight `best` has exactly [`Self::BEST`].
    fn normalise<V: Vector>(children: [V; 2], best: V) -> [V; 2];

    /// The whole units of beam loss that one path's normalised children add: at most 2^20.
    fn loss_units<V: Vector>(paths: &Paths, beam: Beam, children: [V; 2]) -> V;
}

#[derive(Default)]
pub(super) struct Paths {
    list_size: usize,
    beam: Beam,
    count: usize,
    /// How many paths each frame has, in the layout for full lists.
    list_lengths: Option<[usize; MAX_FULL_LISTS]>,
    weights: Row<f32>,
    tags: Row<u32>,
    /// The paths before the last step: their number and their tags. Then the weights of their
    /// children by 0 and by 1, before and after scaling to [`BEST`], and the greater before it.
    parents: usize,
    parent_tags: Row<u32>,
    raw_children: [Row<f32>; 2],
    children: [Row<f32>; 2],
    stronger_raw_child: Row<u32>,
    /// The least weight that survives, for each lane's frame.
    thresholds: Row<u32>,
    per_frame: PerFrame,
    pub frozen_run: FrozenRun,
    /// For min-sum, in place of `frozen_run`.
    pub penalties: Penalties,
    is_min_sum: bool,
    selection: Selection,
    losses: Losses,
    counts_losses: bool,
}

/// How many paths have a child within the beam, and how many have two.
struct ChildCounts {
    with_a_child: usize,
    with_two_children: usize,
    end_of_notes: usize,
}

impl ChildCounts {
    #[inline(always)]
    fn new(losses: &Losses) -> Self {
        Self { with_a_child: 0, with_two_children: 0, end_of_notes: losses.start() }
    }
}

impl Paths {
    pub fn new(settings: Settings, has_source: bool) -> Box<Self> {
        let mut paths = Box::<Self>::default();
        (paths.list_size, paths.beam) = (settings.list_size, Beam::new(settings.beam_nats));
        if let Some(widths) = settings.arithmetic.integers() {
            paths.penalties = Penalties::new(widths, has_source, settings.beam_nats);
            (paths.beam, paths.is_min_sum) = (paths.penalties.beam(settings.beam_nats), true);
        }
        paths.counts_losses = paths.beam.is_on();
        paths
    }

    /// From now on it adds up no beam loss, which saves time and changes no decision.
    pub fn ignore_losses(&mut self) {
        if std::mem::take(&mut self.counts_losses) {
            self.beam.negligible = self.beam.cutoff.next_down();
        }
    }

    /// Starts `frames` frames with one path each.
    pub fn restart<L: Layout, M: Metric>(&mut self, frames: usize) {
        (self.per_frame.frames, self.count) = (frames, frames);
        self.list_lengths = L::IS_FIXED.then_some([1; _]);
        for lane in 0..L::width(frames) {
            let (frame, is_path) = match L::IS_FIXED {
                true => (lane / LIST_LANES, lane.is_multiple_of(LIST_LANES)),
                false => (lane.min(frames - 1), lane < frames),
            };
            self.tags[lane] = (frame as u32) << FRAME_SHIFT | SENT;
            self.weights[lane] = if is_path { f32::from_bits(M::BEST) } else { 0.0 };
        }
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub fn has_several_paths(&self) -> bool {
        self.count > self.per_frame.frames
    }

    #[inline(always)]
    pub fn tags(&mut self) -> &mut Row<u32> {
        &mut self.tags
    }

    /// How many paths there were before the last step.
    #[inline(always)]
    pub fn parents(&self) -> usize {
        self.parents
    }

    /// The weights that the last step gave to the children of a column of parents, by 0 and by 1.
    #[inline(always)]
    pub fn raw_children<V: Vector>(&self, column: usize) -> [V; 2] {
        [V::load(&self.raw_children[0], column), V::load(&self.raw_children[1], column)]
    }

    /// The same for any parents.
    #[inline(always)]
    pub fn raw_children_of(&self, lanes: Range<usize>) -> [&[f32]; 2] {
        [&self.raw_children[0][lanes.clone()], &self.raw_children[1][lanes]]
    }

    /// A column's in a pool, with 0 for each child that survived. `one` is a decision for 1 in a tag.
    #[inline(always)]
    pub fn dropped_children<V: Vector>(&self, column: usize, have_moved: bool, one: u32) -> [V; 2] {
        let [if_zero, if_one] = self.raw_children::<V>(column);
        if !have_moved {
            let took_one = V::zero().less(V::load(&self.tags, column) & V::splat(one));
            return [
                V::select(took_one, if_zero, V::zero()),
                V::select(took_one, V::zero(), if_one),
            ];
        }
        let threshold = V::load(&self.thresholds, column);
        [
            V::select(V::load(&self.children[0], column).less(threshold), if_zero, V::zero()),
            V::select(V::load(&self.children[1], column).less(threshold), if_one, V::zero()),
        ]
    }

    /// Whether a child with at most this share of its parent's weight is sure to be dropped, and to
    /// add no beam loss.
    #[inline(always)]
    pub fn ignores<V: Vector, L: Layout<Vector = V>>(&self, share: f32) -> bool {
        let heaviest = match self.is_min_sum {
            true => self.penalties.weight_of_share(share),
            false => (BEST * share).to_bits(),
        };
        if self.beam.is_on() {
            return heaviest <= self.beam.negligible.to_bits();
        }
        self.are_lists_full()
            && kernel!(V, {
                let mut heavier = 0;
                for column in L::columns(self.count) {
                    heavier += V::count(V::splat(heaviest).less(V::load(&self.weights, column)));
                }
                heavier == self.count
            })
    }

    /// The same under min-sum, for all children that overrule an LLR of at least the `magnitude`
    /// of their parent's column.
    #[inline(always)]
    pub fn ignores_forks<V: Vector, L: Layout<Vector = V>>(
        &self,
        magnitude: impl Fn(usize) -> V,
    ) -> bool {
        if !self.beam.is_on() && !self.are_lists_full() {
            return false;
        }
        // A pool is judged as one list, which errs on the safe side.
        let lanes = if L::IS_FIXED { LIST_LANES } else { L::width(self.count) };
        for list in 0..if L::IS_FIXED { L::MAX_WIDTH / LIST_LANES } else { 1 } {
            let (mut heaviest_child, mut lightest) = (V::zero(), V::splat(Penalties::BEST));
            for column in V::columns(lanes).map(|offset| list * LIST_LANES + offset) {
                let weight = V::load(&self.weights, column);
                let child = weight.int_sub(self.penalties.of_magnitude(magnitude(column)));
                heaviest_child = heaviest_child.max(child);
                lightest = V::select(V::zero().less(weight), lightest.min(weight), lightest);
            }
            let ignored = match self.beam.is_on() {
                true => self.beam.negligible.to_bits(),
                false => lightest.reduce_min() - 1,
            };
            if V::any(V::splat(ignored).less(heaviest_child)) {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    fn are_lists_full(&self) -> bool {
        self.count == self.per_frame.frames * self.list_size
    }

    /// Ends a run of Rate-0 nodes under the exact rules.
    #[inline(always)]
    pub fn end_frozen_run<V: Vector, L: Layout<Vector = V>>(&mut self) {
        self.frozen_run.end::<V, L>(&mut self.per_frame, &self.weights, &self.tags, self.count);
    }

    /// Takes in a frozen node of `rows` bits, whose codewords are all zeros unless they are given.
    #[inline(always)]
    pub fn weigh_frozen<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        odds: Rows,
        rows: usize,
        codewords: Option<&[u32]>,
    ) {
        let (run, paths) = (&mut self.frozen_run, self.count);
        // Two kernels, so that neither tests for codewords in its loop.
        match codewords {
            None => kernel!(V, run.weigh::<V, L>(odds, rows, None, paths)),
            Some(words) => kernel!(V, run.weigh::<V, L>(odds, rows, Some(words), paths)),
        }
    }

    /// Makes the children that fit the beam and the list the new paths. A child by 1 gains
    /// `tag_for_one`. Returns whether any path may have changed its lane.
    #[inline(always)]
    pub fn step<V: Vector, L: Layout<Vector = V>, M: Metric>(
        &mut self,
        evidence: Evidence,
        tag_for_one: u32,
    ) -> bool {
        if let Evidence::ChannelBit(llrs) = evidence
            && const { L::IS_FIXED && !M::IS_EXACT }
            && self.are_lists_full()
        {
            return kernel!(V, self.fork_full_lists::<V, L>(llrs, tag_for_one));
        }
        kernel!(V, {
            self.parents = self.count;
            let best_paths = self.weigh::<V, L, M>(evidence, tag_for_one);
            if const { L::IS_FIXED } {
                self.prune_full_lists::<V, L, M>(tag_for_one)
            } else {
                self.prune_pool::<V, L, M>(best_paths, tag_for_one)
            }
        })
    }

    /// Weighs the children, and gives each path the decision of its stronger child.
    ///
    /// In a pool it also lists in `per_frame` the stronger child of each path whose weight is
    /// [`BEST`], and returns their number. Unless paths tie, that is one for each frame.
    #[inline(always)]
    fn weigh<V: Vector, L: Layout<Vector = V>, M: Metric>(
        &mut self,
        evidence: Evidence,
        tag_for_one: u32,
    ) -> usize {
        if let Evidence::FrozenRun = evidence {
            M::end_run::<V, L>(self);
        }
        let mut best_paths = 0;
        for column in L::columns(self.count) {
            let weight = V::load(&self.weights, column);
            let (favours_one, [if_zero, if_one]) = M::children(self, evidence, weight, column);
            // The evidence decides and not the weights, which are 0 in a padding lane that must still
            // follow its path. If rounding makes the two weights equal, `pack` decides again.
            let tags = V::load(&self.tags, column) & V::splat(!tag_for_one);
            tags.store(&mut self.parent_tags, column);
            V::select(favours_one, tags | V::splat(tag_for_one), tags)
                .store(&mut self.tags, column);
            if_zero.store(&mut self.raw_children[0], column);
            if_one.store(&mut self.raw_children[1], column);
            if_zero.max(if_one).store(&mut self.stronger_raw_child, column);
            if !L::IS_FIXED {
                let is_best = weight.at_least_bits(V::splat(M::BEST));
                self.per_frame.set_from(best_paths, if_zero.max(if_one).compress(is_best));
                best_paths += is_best.count_ones() as usize;
            }
        }
        best_paths
    }

    /// Scales one column's children to their frames' `best`, and gives each path its stronger
    /// child's weight. That is all that most steps need. Returns the stronger and the weaker.
    #[inline(always)]
    fn extend_in_place<V: Vector, M: Metric>(&mut self, column: usize, best: V) -> [V; 2] {
        let [if_zero, if_one] = M::normalise(self.raw_children(column), best);
        if_zero.store(&mut self.children[0], column);
        if_one.store(&mut self.children[1], column);
        let least_unless_padding = V::load(&self.weights, column).min(V::splat(M::LEAST));
        if_zero.max(if_one).max(least_unless_padding).store(&mut self.weights, column);
        [if_zero.max(if_one), if_zero.min(if_one)]
    }

    /// Counts one column's children within the beam, and adds the others to the beam loss.
    #[inline(always)]
    fn apply_beam<V: Vector, M: Metric>(
        &mut self,
        column: usize,
        [stronger, weaker]: [V; 2],
        counts: &mut ChildCounts,
    ) {
        counts.with_a_child += V::LANES - V::count(stronger.less(V::splat(self.beam.cutoff)));
        counts.with_two_children += V::LANES - V::count(weaker.less(V::splat(self.beam.cutoff)));
        if self.counts_losses {
            let units = M::loss_units(self, self.beam, [stronger, weaker]);
            self.losses.note(&mut counts.end_of_notes, V::load(&self.parent_tags, column), units);
        }
    }

    /// Writes the children of one column that reach their `threshold` from `lane` on. Returns the
    /// lane after them, and may write a vector past it.
    #[inline(always)]
    fn pack<V: Vector, L: Layout<Vector = V>, M: Metric>(
        &mut self,
        column: usize,
        threshold: V,
        mut lane: usize,
        tag_for_one: u32,
    ) -> usize {
        let thresholds = threshold.interleave(threshold);
        let weights =
            V::load(&self.children[0], column).interleave(V::load(&self.children[1], column));
        let tags = V::load(&self.parent_tags, column);
        let tags = tags.interleave(tags | V::splat(tag_for_one));
        for half in 0..2 {
            let keep = weights[half].at_least_bits(thresholds[half]);
            weights[half]
                .max(V::splat(M::LEAST))
                .compress(keep)
                .store(&mut self.weights, lane.min(L::MAX_WIDTH));
            tags[half].compress(keep).store(&mut self.tags, lane.min(L::MAX_WIDTH));
            lane += keep.count_ones() as usize;
        }
        lane
    }

    /// Makes these lanes padding: weightless copies of the path before them. May write a vector past them.
    #[inline(always)]
    fn pad<V: Vector>(&mut self, lanes: Range<usize>) {
        let mut lane = lanes.start;
        while lane < lanes.end {
            V::zero().store(&mut self.weights, lane);
            V::splat(self.tags[lanes.start - 1]).store(&mut self.tags, lane);
            lane += V::LANES;
        }
    }

    /// Each frame's units of beam loss, at the end of a walk.
    pub fn take_losses(&mut self) -> [u64; BLOCK_WIDTH] {
        self.losses.take()
    }

    /// Each frame's lanes.
    pub fn lists(&self) -> impl Iterator<Item = Range<usize>> {
        let mut lanes = 0..0;
        (0..self.per_frame.frames).map(move |frame| {
            let in_frame = |lane: &usize| tag::frame(self.tags[*lane]) == frame;
            lanes = match self.list_lengths {
                Some(taken) => frame * LIST_LANES..frame * LIST_LANES + taken[frame],
                None => lanes.end..lanes.end + (lanes.end..self.count).take_while(in_frame).count(),
            };
            lanes.clone()
        })
    }

    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// How far a weight is behind the `best`.
    pub fn gap_nats(&self, best: f32, weight: f32) -> f64 {
        match self.is_min_sum {
            true => self.penalties.gap_nats(best, weight),
            false => libm::log(f64::from(best) / f64::from(weight)),
        }
    }

    /// The likeliest of some lanes, or the first of those.
    pub fn best(&self, lanes: impl Iterator<Item = usize>) -> Option<usize> {
        lanes.reduce(|best, lane| if self.weights[lane] > self.weights[best] { lane } else { best })
    }
}
