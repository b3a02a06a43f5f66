//! The pool of paths: their weights, and which of them survive each level.
//!
//! A weight is a path's probability, scaled so that its frame's best has [`BEST`]. Paths lie in
//! order of frame, then of their decisions; of equal weights the earlier path wins.

use super::BLOCK_WIDTH;
use super::selection::Selection;
use super::tag::FRAME_SHIFT;
use super::tree::own_lanes;
use crate::simd::{Buffer, Gather, Vector};
use crate::{Decoder, odds};

/// 2^124. Weights are held at 1 or more, 86 nats behind it, so that none becomes subnormal when a
/// level multiplies it by as little as 2^-121. Lanes past the last path have weight 0.
const BEST: f32 = (1_u128 << 124) as f32;
/// The most octaves that a run of frozen bits can put between two paths, for the same reason.
const MAX_FROZEN_OCTAVES: u32 = 118;

/// A path dropped at the very edge of the beam counts this many units of loss.
pub(crate) const LOSS_UNITS_AT_BEAM_EDGE: f32 = (1 << 19) as f32;
/// A lane's loss grows by at most 2^20 a level, so its 32 bits last this long.
const LEVELS_BETWEEN_LOSS_FLUSHES: u32 = 2048;

pub(super) struct Paths {
    list_size: usize,
    /// The least weight within the beam.
    beam_edge: Option<f32>,
    frames: usize,
    count: usize,
    weights: Buffer<f32>,
    tags: Buffer<u32>,
    spare_tags: Buffer<u32>,
    /// The weights of each path's continuations by 0 and by 1, and the greater of the two.
    children: [Buffer<f32>; 2],
    stronger: Buffer<u32>,
    /// What the current run of frozen bits divides each weight by: a mantissa, and octaves.
    divisors: Buffer<f32>,
    octaves: Buffer<u32>,
    in_frozen_run: bool,
    lane_losses: Buffer<u32>,
    unflushed_levels: u32,
    frame_losses: [u64; BLOCK_WIDTH],
    frame_values: Buffer<u32>,
    /// One past each frame's last lane, as of the last `find_frame_maxima`.
    frame_ends: [usize; BLOCK_WIDTH],
    selection: Selection,
}

impl Paths {
    pub fn new(max_width: usize, decoder: &Decoder) -> Self {
        Self {
            list_size: decoder.list_size,
            beam_edge: decoder.beam_nats.map(|nats| (f64::from(BEST) * libm::exp(-nats)) as f32),
            frames: 0,
            count: 0,
            weights: Buffer::new(max_width),
            tags: Buffer::new(max_width),
            spare_tags: Buffer::new(max_width),
            children: [Buffer::new(max_width), Buffer::new(max_width)],
            stronger: Buffer::new(max_width),
            divisors: Buffer::new(max_width),
            octaves: Buffer::new(max_width),
            in_frozen_run: false,
            lane_losses: Buffer::new(max_width),
            unflushed_levels: 0,
            frame_losses: [0; BLOCK_WIDTH],
            frame_values: Buffer::new(BLOCK_WIDTH),
            frame_ends: [0; BLOCK_WIDTH],
            selection: Selection::new(decoder.list_size),
        }
    }

    /// Starts `frames` frames with one path each.
    #[inline(always)]
    pub fn restart<V: Vector>(&mut self, frames: usize) {
        (self.frames, self.count) = (frames, frames);
        self.frame_losses.fill(0);
        for column in V::columns(frames) {
            own_lanes::<V>(column, frames).shift_left(FRAME_SHIFT).store(&mut self.tags, column);
            V::splat(BEST).store(&mut self.weights, column);
        }
        V::zero().store(&mut self.weights, frames);
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether any frame has more than one path.
    #[inline(always)]
    pub fn has_rivals(&self) -> bool {
        self.count > self.frames
    }

    #[inline(always)]
    pub fn tags(&mut self) -> &mut [u32] {
        &mut self.tags
    }

    /// Weighs both values of a bit that one tree sees, or both.
    #[inline(always)]
    pub fn fork<V: Vector>(&mut self, odds: &[f32], other_odds: Option<&[f32]>) {
        let one = V::splat(1.0);
        let [zeros, ones] = &mut self.children;
        for column in V::columns(self.count) {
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
    pub fn weigh_frozen<V: Vector>(&mut self, odds: &[f32], rows: usize) {
        let (one, width) = (V::splat(1.0), V::padded(self.count));
        for column in V::columns(self.count) {
            let (mut divisor, mut octaves) = match self.in_frozen_run {
                true => (V::load(&self.divisors, column), V::load(&self.octaves, column)),
                false => (one, V::zero()),
            };
            for pair in 0..rows.div_ceil(2) {
                let mut factor = one + V::load(odds, 2 * pair * width + column);
                if rows > 1 {
                    factor = factor * (one + V::load(odds, (2 * pair + 1) * width + column));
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
    pub fn end_frozen_run<V: Vector>(&mut self) {
        self.in_frozen_run = false;
        let limit = V::splat(MAX_FROZEN_OCTAVES);
        let mut beyond_limit = 0;
        for column in V::columns(self.count) {
            beyond_limit |= V::mask_bits(limit.less(V::load(&self.octaves, column)));
        }
        if beyond_limit != 0 {
            self.drop_common_octaves::<V>();
        }
        for column in V::columns(self.count) {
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
    fn drop_common_octaves<V: Vector>(&mut self) {
        let ceiling = V::splat(1_u32 << 30);
        for column in V::columns(self.count) {
            let is_path = V::zero().less(V::load(&self.weights, column));
            let headroom = ceiling.int_sub(V::load(&self.octaves, column));
            V::select(is_path, headroom, V::zero()).store(&mut self.stronger, column);
        }
        self.find_frame_maxima::<V>();
        for column in V::columns(self.count) {
            let least = ceiling.int_sub(self.frame_value::<V>(column));
            V::load(&self.octaves, column).int_sub(least).store(&mut self.octaves, column);
        }
    }

    /// Makes the children that fit the beam and the list the new paths. A child by 1 gains
    /// `tag_for_one`.
    #[inline(always)]
    pub fn prune<V: Vector>(&mut self, tag_for_one: u32) {
        self.find_frame_maxima::<V>();
        let within_beam = self.normalise::<V>();
        let edge = self.beam_edge.unwrap_or(f32::MIN_POSITIVE).to_bits();
        let crowded = within_beam >= self.list_size + self.frames;
        if crowded {
            self.find_thresholds::<V>(edge);
        }
        let mut irregular = 0;
        for column in V::columns(self.count) {
            let threshold = if crowded { self.frame_value::<V>(column) } else { V::splat(edge) };
            let [if_zero, if_one] =
                [V::load(&self.children[0], column), V::load(&self.children[1], column)];
            let has_one_child = if_zero.at_least_bits(threshold) ^ if_one.at_least_bits(threshold);
            irregular |=
                has_one_child ^ V::mask_bits(V::zero().less(V::load(&self.weights, column)));
        }
        self.unflushed_levels += 1;
        if irregular != 0 || self.unflushed_levels == LEVELS_BETWEEN_LOSS_FLUSHES {
            self.flush_losses();
        }
        match irregular {
            0 => self.extend_in_place::<V>(tag_for_one),
            _ => self.compact::<V>(tag_for_one, (!crowded).then_some(edge)),
        }
    }

    /// Sets `frame_values` to each frame's greatest `stronger`.
    #[inline(always)]
    fn find_frame_maxima<V: Vector>(&mut self) {
        if self.frames == 1 {
            let mut most = V::zero();
            for column in V::columns(self.count) {
                most = most.max(V::load(&self.stronger, column));
            }
            (self.frame_values[0], self.frame_ends[0]) = (most.reduce_max(), self.count);
        } else if !self.has_rivals() {
            for column in V::columns(self.count) {
                V::load(&self.stronger, column).store(&mut self.frame_values, column);
            }
        } else {
            // With the frame above the value in one key, a running maximum restarts at each frame.
            let values = &mut self.frame_values[..BLOCK_WIDTH];
            let mut most = 0_u64;
            for (lane, (&tag, &value)) in
                self.tags[..self.count].iter().zip(&self.stronger[..]).enumerate()
            {
                let frame = frame_of(tag);
                most = most.max((frame as u64) << 32 | u64::from(value));
                (values[frame], self.frame_ends[frame]) = (most as u32, lane + 1);
            }
        }
    }

    /// For each lane of a column, its frame's entry of `frame_values`.
    #[inline(always)]
    fn frame_value<V: Vector>(&self, column: usize) -> V {
        if self.frames == 1 {
            return V::splat(self.frame_values[0]);
        }
        let frames = V::load(&self.tags, column).shift_right(FRAME_SHIFT);
        Gather::new(frames, self.frames).read(&self.frame_values, 0)
    }

    /// Scales the children to their frame's best, books those outside the beam as lost, and
    /// counts the rest.
    #[inline(always)]
    fn normalise<V: Vector>(&mut self) -> usize {
        let edge = V::splat(self.beam_edge.unwrap_or(f32::MIN_POSITIVE));
        let mut within_beam = 0;
        for column in V::columns(self.count) {
            let best = self.frame_value::<V>(column);
            let scale = V::splat(BEST) / best;
            let mut lost = V::zero();
            for children in &mut self.children {
                let raw = V::load(children, column);
                let weight = V::select(raw.less(best), raw * scale, V::splat(BEST));
                weight.store(children, column);
                within_beam += weight.at_least_bits(edge).count_ones() as usize;
                lost = lost + V::select(weight.less(edge), weight, V::zero());
            }
            if let Some(edge) = self.beam_edge {
                let units = lost.max(V::splat(1.0)) * V::splat(LOSS_UNITS_AT_BEAM_EDGE / edge);
                let units = (units + V::splat(odds::ROUNDER)).int_sub(V::splat(odds::ROUNDER));
                V::load(&self.lane_losses, column)
                    .int_add(units)
                    .store(&mut self.lane_losses, column);
            }
        }
        within_beam
    }

    /// Sets `frame_values` to the least weight that each frame's list has room for.
    #[inline(always)]
    fn find_thresholds<V: Vector>(&mut self, edge: u32) {
        let mut start = 0;
        for frame in 0..self.frames {
            let end = if self.has_rivals() { self.frame_ends[frame] } else { frame + 1 };
            let [zeros, ones] = &mut self.children;
            self.frame_values[frame] = match 2 * (end - start) > self.list_size {
                true => self.selection.threshold::<V>(
                    [&mut zeros[start..], &mut ones[start..]],
                    end - start,
                    edge,
                ),
                false => edge,
            };
            start = end;
        }
    }

    /// Every path has exactly one surviving child, so none moves.
    #[inline(always)]
    fn extend_in_place<V: Vector>(&mut self, tag_for_one: u32) {
        for column in V::columns(self.count) {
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

    /// Packs the surviving children. Without a common threshold each frame has its own.
    #[inline(always)]
    fn compact<V: Vector>(&mut self, tag_for_one: u32, common_threshold: Option<u32>) {
        let mut count = 0;
        for column in V::columns(self.count) {
            let threshold = match common_threshold {
                Some(threshold) => V::splat(threshold),
                None => self.frame_value::<V>(column),
            };
            let thresholds = threshold.interleave(threshold);
            let weights =
                V::load(&self.children[0], column).interleave(V::load(&self.children[1], column));
            let tags = V::load(&self.tags, column);
            let tags = tags.interleave(tags | V::splat(tag_for_one));
            for half in 0..2 {
                let keep = weights[half].at_least_bits(thresholds[half]);
                weights[half].max(V::splat(1.0)).compress(keep).store(&mut self.weights, count);
                tags[half].compress(keep).store(&mut self.spare_tags, count);
                count += keep.count_ones() as usize;
            }
        }
        std::mem::swap(&mut self.tags, &mut self.spare_tags);
        self.count = count;
        if count % V::LANES != 0 {
            V::zero().store(&mut self.weights, count);
            V::splat(self.tags[count - 1]).store(&mut self.tags, count);
        }
    }

    #[inline(always)]
    fn flush_losses(&mut self) {
        self.unflushed_levels = 0;
        if self.beam_edge.is_none() {
            return;
        }
        let losses = &mut self.lane_losses[..self.count];
        if self.frames == 1 {
            self.frame_losses[0] += losses.iter().map(|&loss| u64::from(loss)).sum::<u64>();
        } else {
            for (&loss, &tag) in losses.iter().zip(&self.tags[..]) {
                self.frame_losses[frame_of(tag)] += u64::from(loss);
            }
        }
        losses.fill(0);
    }

    /// Each frame's winning lane and units of beam loss.
    pub fn finish(&mut self) -> impl Iterator<Item = (usize, u64)> {
        self.flush_losses();
        let mut start = 0;
        let lists = self.tags[..self.count].chunk_by(|&a, &b| frame_of(a) == frame_of(b));
        let weights = &self.weights;
        let winners = lists.map(move |list| {
            let lanes = start..start + list.len();
            start = lanes.end;
            lanes
                .reduce(|best, lane| if weights[lane] > weights[best] { lane } else { best })
                .unwrap_or(0)
        });
        winners.zip(self.frame_losses)
    }
}

#[inline(always)]
fn frame_of(tag: u32) -> usize {
    (tag >> FRAME_SHIFT) as usize % BLOCK_WIDTH
}
