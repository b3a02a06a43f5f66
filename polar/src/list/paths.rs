//! The pool of paths: their weights, and which of them survive each level.
//!
//! A weight is a path's probability, scaled so that its frame's best has [`BEST`]. Paths lie in
//! order of frame, then of their decisions; of equal weights the earlier path wins.

use std::ops::Range;

use super::BLOCK_WIDTH;
use super::layout::{Layout, Row};
use super::nodes::Rows;
use super::segments::{PerFrame, Reduction, next_crowded_frame};
use super::selection::Selection;
use super::tag::FRAME_SHIFT;
use crate::odds;
use crate::settings::{LOSS_UNITS_AT_BEAM_EDGE, Settings};
use crate::simd::{Spacing, Vector};

/// 2^124. Weights are held at 1 or more, 86 nats behind it, so that none becomes subnormal when a
/// level multiplies it by as little as 2^-121. Lanes past the last path have weight 0.
const BEST: f32 = (1_u128 << 124) as f32;
/// The most octaves that a run of frozen bits can put between two paths, for the same reason.
const MAX_FROZEN_OCTAVES: u32 = 118;

/// A path loses at most 2^20 units a level, so 32 bits hold the losses of this many.
const PATH_LEVELS_BETWEEN_FLUSHES: usize = 2048;

#[derive(Default)]
pub(super) struct Paths {
    list_size: usize,
    /// The least weight within the beam.
    edge: f32,
    /// `None` if there is no beam.
    loss_units_per_weight: Option<f32>,
    count: usize,
    weights: Row<f32>,
    tags: Row<u32>,
    parent_tags: Row<u32>,
    /// The least weight that survives, for each lane's frame.
    thresholds: Row<u32>,
    /// The weights of each path's continuations by 0 and by 1, and the greater of the two.
    children: [Row<f32>; 2],
    stronger: Row<u32>,
    /// What the current run of frozen bits divides each weight by: a mantissa, and octaves.
    divisors: Row<f32>,
    octaves: Row<u32>,
    in_frozen_run: bool,
    lane_losses: Row<u32>,
    unflushed_path_levels: usize,
    frame_losses: [u64; BLOCK_WIDTH],
    per_frame: PerFrame,
    selection: Selection,
}

impl Paths {
    pub fn new(settings: Settings) -> Box<Self> {
        let beam_edge = settings.beam_nats.map(|nats| (f64::from(BEST) * libm::exp(-nats)) as f32);
        Box::new(Self {
            list_size: settings.list_size,
            edge: beam_edge.unwrap_or(f32::MIN_POSITIVE),
            loss_units_per_weight: beam_edge.map(|edge| LOSS_UNITS_AT_BEAM_EDGE / edge),
            ..Self::default()
        })
    }

    /// Starts `frames` frames with one path each.
    #[inline(always)]
    pub fn restart<V: Vector, L: Layout<Vector = V>>(&mut self, frames: usize) {
        (self.per_frame.frames, self.count) = (frames, frames);
        self.frame_losses.fill(0);
        for column in L::columns(frames) {
            L::own_lanes(column, frames).shift_left(FRAME_SHIFT).store(&mut self.tags, column);
            V::splat(BEST).store(&mut self.weights, column);
        }
        self.pad::<V, L>();
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether any frame has more than one path.
    #[inline(always)]
    pub fn has_rivals(&self) -> bool {
        self.count > self.per_frame.frames
    }

    #[inline(always)]
    pub fn tags(&mut self) -> &mut Row<u32> {
        &mut self.tags
    }

    /// The weights of each path's continuations by 0 and by 1, until they are pruned.
    #[inline(always)]
    pub fn children(&self) -> [&[f32]; 2] {
        [&self.children[0][..self.count], &self.children[1][..self.count]]
    }

    /// Weighs both values of a bit that one tree sees, or both.
    #[inline(always)]
    pub fn fork<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        odds: &[f32],
        other_odds: Option<&[f32]>,
    ) {
        let one = V::splat(1.0);
        let [zeros, ones] = &mut self.children;
        for column in L::columns(self.count) {
            let mut odds = V::load(odds, column);
            let mut total = one + odds;
            if let Some(other) = other_odds {
                let other = V::load(other, column);
                (odds, total) = (odds * other, total * (one + other));
            }
            let (weight, p_zero) = (V::load(&self.weights, column), one / total);
            let (if_zero, if_one) = (weight * p_zero, weight * (odds * p_zero));
            if_zero.store(zeros, column);
            if_one.store(ones, column);
            if_zero.max(if_one).store(&mut self.stronger, column);
        }
    }

    /// Takes in the probability that all `rows` bits of a node are zero.
    #[inline(always)]
    pub fn weigh_frozen<V: Vector, L: Layout<Vector = V>>(&mut self, odds: Rows, rows: usize) {
        let one = V::splat(1.0);
        for column in L::columns(self.count) {
            let odds = Spacing { first: column, stride: odds.stride, count: rows, len: V::LANES }
                .of(odds.values);
            let (mut divisor, mut octaves) = match self.in_frozen_run {
                true => (V::load(&self.divisors, column), V::load(&self.octaves, column)),
                false => (one, V::zero()),
            };
            for pair in 0..rows.div_ceil(2) {
                let mut factor = one + V::load(odds.get(2 * pair), 0);
                if rows > 1 {
                    factor = factor * (one + V::load(odds.get(2 * pair + 1), 0));
                }
                let product = divisor * factor;
                octaves = octaves.int_add(product.int_sub(one).shift_right(23));
                divisor = (product & V::splat((1_u32 << 23) - 1)) | one;
            }
            divisor.store(&mut self.divisors, column);
            octaves.store(&mut self.octaves, column);
        }
        self.in_frozen_run = true;
    }

    /// Gives each path one child, weighed by the run of frozen bits.
    #[inline(always)]
    pub fn end_frozen_run<V: Vector, L: Layout<Vector = V>>(&mut self) {
        self.in_frozen_run = false;
        let limit = V::splat(MAX_FROZEN_OCTAVES);
        let mut beyond_limit = 0;
        for column in L::columns(self.count) {
            beyond_limit |= V::mask_bits(limit.less(V::load(&self.octaves, column)));
        }
        if beyond_limit != 0 {
            self.drop_common_octaves::<V, L>();
        }
        for column in L::columns(self.count) {
            let octaves = V::load(&self.octaves, column).min(limit).max(V::zero());
            let divisor = V::load(&self.divisors, column).int_add(octaves.shift_left(23));
            let weight = V::load(&self.weights, column) / divisor;
            weight.store(&mut self.children[0], column);
            weight.store(&mut self.stronger, column);
            V::zero().store(&mut self.children[1], column);
        }
    }

    /// Scaling a frame's weights by a power of two changes no rounding, so it does not matter that
    /// a neighbouring frame may be what calls for it.
    #[inline(always)]
    fn drop_common_octaves<V: Vector, L: Layout<Vector = V>>(&mut self) {
        let ceiling = V::splat(1_u32 << 30);
        for column in L::columns(self.count) {
            let is_path = V::zero().less(V::load(&self.weights, column));
            let headroom = ceiling.int_sub(V::load(&self.octaves, column));
            V::select(is_path, headroom, V::zero()).store(&mut self.stronger, column);
        }
        self.per_frame.reduce::<V, L>(Reduction::Max, &self.stronger, &self.tags, self.count);
        for column in L::columns(self.count) {
            let least = ceiling.int_sub(self.per_frame.spread::<V, L>(&self.tags, column));
            V::load(&self.octaves, column).int_sub(least).store(&mut self.octaves, column);
        }
    }

    /// Makes the children that fit the beam and the list the new paths. A child by 1 gains
    /// `tag_for_one`.
    #[inline(always)]
    pub fn prune<V: Vector, L: Layout<Vector = V>>(&mut self, tag_for_one: u32) {
        self.per_frame.reduce::<V, L>(Reduction::Max, &self.stronger, &self.tags, self.count);
        let within_beam = self.normalise::<V, L>();
        for column in L::columns(self.count) {
            V::splat(self.edge).store(&mut self.thresholds, column);
        }
        // Every other frame keeps at least one child, so with fewer no list can overflow.
        if within_beam >= self.list_size + self.per_frame.frames {
            self.raise_thresholds::<V, L>();
        }
        let mut irregular = 0;
        for column in L::columns(self.count) {
            let threshold = V::load(&self.thresholds, column);
            let [if_zero, if_one] =
                [V::load(&self.children[0], column), V::load(&self.children[1], column)];
            let has_one_child = if_zero.at_least_bits(threshold) ^ if_one.at_least_bits(threshold);
            irregular |=
                has_one_child ^ V::mask_bits(V::zero().less(V::load(&self.weights, column)));
        }
        self.unflushed_path_levels += self.list_size;
        // Losses must be booked before paths move to another frame's lanes.
        if (irregular != 0 && !L::IS_FIXED)
            || self.unflushed_path_levels + self.list_size > PATH_LEVELS_BETWEEN_FLUSHES
        {
            self.flush_losses::<V, L>();
        }
        match irregular {
            0 => self.extend_in_place::<V, L>(tag_for_one),
            _ => self.compact::<V, L>(tag_for_one),
        }
    }

    /// Scales the children to their frame's best, books those outside the beam as lost, and
    /// counts the rest.
    #[inline(always)]
    fn normalise<V: Vector, L: Layout<Vector = V>>(&mut self) -> usize {
        let edge = V::splat(self.edge);
        let mut within_beam = 0;
        for column in L::columns(self.count) {
            let best = self.per_frame.spread::<V, L>(&self.tags, column);
            let scale = V::splat(BEST) / best;
            let mut lost = V::zero();
            for children in &mut self.children {
                let raw = V::load(children, column);
                let weight = V::select(raw.less(best), raw * scale, V::splat(BEST));
                weight.store(children, column);
                within_beam += weight.at_least_bits(edge).count_ones() as usize;
                lost = lost + V::select(weight.less(edge), weight, V::zero());
            }
            if let Some(units_per_weight) = self.loss_units_per_weight {
                let units = lost.max(V::splat(1.0)) * V::splat(units_per_weight);
                let units = (units + V::splat(odds::ROUNDER)).int_sub(V::splat(odds::ROUNDER));
                V::load(&self.lane_losses, column)
                    .int_add(units)
                    .store(&mut self.lane_losses, column);
            }
        }
        within_beam
    }

    /// Raises the thresholds of the frames whose children may not all fit their list.
    #[inline(always)]
    fn raise_thresholds<V: Vector, L: Layout<Vector = V>>(&mut self) {
        let (edge, half_list) = (self.edge.to_bits(), self.list_size / 2);
        let mut next = 0;
        while let Some(lanes) = next_crowded_frame::<V, L>(&self.tags, self.count, next, half_list)
        {
            let threshold = self.selection.threshold::<V, L>(
                &mut self.children,
                lanes.clone(),
                self.list_size,
                edge,
            );
            for column in L::columns(lanes.len()) {
                V::splat(threshold)
                    .store(&mut self.thresholds, (lanes.start + column).min(L::MAX_WIDTH));
            }
            if L::IS_FIXED {
                return;
            }
            V::splat(edge).store(&mut self.thresholds, lanes.end);
            next = lanes.end;
        }
    }

    /// Every path has exactly one surviving child, so none moves.
    #[inline(always)]
    fn extend_in_place<V: Vector, L: Layout<Vector = V>>(&mut self, tag_for_one: u32) {
        for column in L::columns(self.count) {
            let [if_zero, if_one] =
                [V::load(&self.children[0], column), V::load(&self.children[1], column)];
            let weight = if_zero.max(if_one);
            V::select(V::zero().less(weight), weight.max(V::splat(1.0)), weight)
                .store(&mut self.weights, column);
            let tags = V::load(&self.tags, column);
            V::select(if_zero.less(if_one), tags | V::splat(tag_for_one), tags)
                .store(&mut self.tags, column);
        }
    }

    /// Packs the surviving children.
    #[inline(always)]
    fn compact<V: Vector, L: Layout<Vector = V>>(&mut self, tag_for_one: u32) {
        for column in L::columns(self.count) {
            V::load(&self.tags, column).store(&mut self.parent_tags, column);
        }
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
                weights[half]
                    .max(V::splat(1.0))
                    .compress(keep)
                    .store(&mut self.weights, count.min(L::MAX_WIDTH));
                tags[half].compress(keep).store(&mut self.tags, count.min(L::MAX_WIDTH));
                count += keep.count_ones() as usize;
            }
        }
        self.count = count;
        self.pad::<V, L>();
    }

    /// Makes the lanes past the last path its weightless shadows.
    #[inline(always)]
    fn pad<V: Vector, L: Layout<Vector = V>>(&mut self) {
        let mut lane = self.count;
        while lane < L::width(self.count) {
            V::zero().store(&mut self.weights, lane);
            V::splat(self.tags[self.count - 1]).store(&mut self.tags, lane);
            lane += V::LANES;
        }
    }

    #[inline(always)]
    fn flush_losses<V: Vector, L: Layout<Vector = V>>(&mut self) {
        self.unflushed_path_levels = 0;
        if self.loss_units_per_weight.is_none() {
            return;
        }
        self.per_frame.reduce::<V, L>(Reduction::Sum, &self.lane_losses, &self.tags, self.count);
        // Entries past the last frame gather rubbish, which nothing reads.
        for (total, &loss) in self.frame_losses.iter_mut().zip(&self.per_frame.values) {
            *total += u64::from(loss);
        }
        for column in L::columns(self.count) {
            V::zero().store(&mut self.lane_losses, column);
        }
    }

    /// Books the last losses.
    #[inline(always)]
    pub fn finish<L: Layout>(&mut self) {
        self.flush_losses::<L::Vector, L>();
    }

    /// Each frame's lanes, and its units of beam loss.
    #[inline(always)]
    pub fn lists(&self) -> impl Iterator<Item = (Range<usize>, u64)> {
        let mut lanes = 0..0;
        let lists = self.tags[..self.count].chunk_by(|&a, &b| a >> FRAME_SHIFT == b >> FRAME_SHIFT);
        let ranges = lists.map(move |list| {
            lanes = lanes.end..lanes.end + list.len();
            lanes.clone()
        });
        ranges.zip(self.frame_losses)
    }

    #[inline(always)]
    pub fn weights(&self) -> &[f32] {
        &self.weights[..self.count]
    }

    /// The likeliest of some lanes, or the first of those.
    #[inline(always)]
    pub fn best(&self, lanes: impl Iterator<Item = usize>) -> Option<usize> {
        lanes.reduce(|best, lane| if self.weights[lane] > self.weights[best] { lane } else { best })
    }
}
