//! Segmented reductions: one value for each frame of a pool, whose paths lie in consecutive lanes.

use std::ops::Range;

use super::layout::{BLOCK_WIDTH, LIST_LANES, Layout, Row, own_lanes};
use super::tag;
use crate::simd::{MAX_LANES, Vector, kernel};

const ROOM: usize = BLOCK_WIDTH + MAX_LANES;

#[repr(C, align(64))]
pub(super) struct PerFrame {
    values: [u32; ROOM],
    pub frames: usize,
}

impl Default for PerFrame {
    fn default() -> Self {
        Self { values: [0; ROOM], frames: 0 }
    }
}

impl PerFrame {
    /// Sets the values of `frame` and of those after it. What falls past the block is ignored.
    #[inline(always)]
    pub fn set_from<V: Vector>(&mut self, frame: usize, values: V) {
        values.store(&mut self.values, frame.min(BLOCK_WIDTH));
    }

    /// Gives each frame the greatest of its `lanes`. Padding lanes must be zero there.
    #[inline(always)]
    pub fn find_greatest<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        lanes: &Row<u32>,
        tags: &Row<u32>,
        paths: usize,
    ) {
        if !L::IS_FIXED {
            return kernel!(V, self.scan::<V, L>(lanes, tags, paths));
        }
        for frame in 0..L::MAX_WIDTH / LIST_LANES {
            let mut greatest = V::zero();
            for offset in V::columns(LIST_LANES) {
                greatest = greatest.max(V::load(lanes, frame * LIST_LANES + offset));
            }
            self.values[frame] = greatest.reduce_max();
        }
    }

    /// A segmented scan: a running maximum that restarts with each frame, and so leaves its result in the frame's last lane.
    #[inline(always)]
    fn scan<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        lanes: &Row<u32>,
        tags: &Row<u32>,
        paths: usize,
    ) {
        let last = V::splat(V::LANES as u32 - 1);
        let following = V::lane_numbers().int_sub(V::splat(u32::MAX));
        let (mut carried, mut carried_frame) = (V::zero(), V::zero());
        for column in L::columns(paths) {
            let frames = frames_at::<V, L>(tags, column);
            let mut scan = V::load(lanes, column);
            for doublings in 0..V::LANES.ilog2() {
                let earlier = V::lane_numbers().int_sub(V::splat(1_u32 << doublings));
                let is_outside = (earlier | frames.permute(earlier).int_sub(frames)).top_bit();
                scan = V::select(is_outside, scan, scan.max(scan.permute(earlier)));
            }
            scan = V::select(carried_frame.less(frames), scan, scan.max(carried));
            (carried, carried_frame) = (scan.permute(last), frames.permute(last));

            // A frame that goes on in the next column is overwritten from there.
            let ends = V::mask_bits(frames.less(frames.permute(following))) | 1 << (V::LANES - 1);
            self.set_from(frames.first_lane() as usize, scan.compress(ends));
        }
    }

    /// For each lane of a column, its frame's value.
    #[inline(always)]
    pub fn spread<V: Vector, L: Layout<Vector = V>>(&self, tags: &Row<u32>, column: usize) -> V {
        if L::IS_FIXED {
            return V::splat(self.values[column / LIST_LANES]);
        }
        spread(&self.values, tags, column.min(L::MAX_WIDTH))
    }
}

/// For each lane of a pool's column, its frame's value. `values` needs a vector of room after the last.
#[inline(always)]
pub(super) fn spread<V: Vector>(values: &[u32], tags: &Row<u32>, column: usize) -> V {
    // Every frame has a path, so a column's frames fit one vector.
    let first = tag::frame(tags[column]) % BLOCK_WIDTH;
    let offsets = tag::frames(V::load(tags, column)).int_sub(V::splat(first as u32));
    V::load(values, first).permute(offsets)
}

/// The lane at which each frame of a pool starts, and then the end of the last.
pub(super) struct Bounds(Box<[u32; 1 + ROOM]>);

impl Default for Bounds {
    /// One lane for each frame.
    fn default() -> Self {
        Self(Box::new(std::array::from_fn(|frame| frame as u32)))
    }
}

impl Bounds {
    #[inline(always)]
    pub fn find<V: Vector>(&mut self, tags: &Row<u32>, paths: usize, frames: usize) {
        let mut next = 1;
        for column in V::columns(paths) {
            let later = tag::frames(V::load(tags, column + 1));
            let is_last = V::mask_bits(tag::frames(V::load(tags, column)).less(later));
            own_lanes::<V>(column + 1).compress(is_last).store(&mut *self.0, next.min(BLOCK_WIDTH));
            next += is_last.count_ones() as usize;
        }
        self.0[frames] = paths as u32;
    }

    #[inline(always)]
    pub fn lanes(&self, frame: usize) -> Range<usize> {
        self.0[frame] as usize..self.0[frame + 1] as usize
    }

    /// A bit for each frame that has `paths` paths or more. Those past the pool mean nothing.
    #[inline(always)]
    pub fn frames_with<V: Vector>(&self, paths: usize) -> u32 {
        let mut frames = 0;
        for first in V::columns(BLOCK_WIDTH) {
            let lengths = V::load(&*self.0, first + 1).int_sub(V::load(&*self.0, first));
            frames |= lengths.at_least_bits(V::splat(paths as u32)) << first;
        }
        frames
    }
}

/// The lanes of the first frame from lane `from` on that has more than `paths` paths.
#[inline(always)]
pub(super) fn next_long_list<V: Vector, L: Layout<Vector = V>>(
    tags: &Row<u32>,
    count: usize,
    from: usize,
    paths: usize,
) -> Option<Range<usize>> {
    let mut start = from;
    loop {
        if start + paths >= count {
            return None;
        }
        let same =
            frames_at::<V, L>(tags, start).at_least_bits(frames_at::<V, L>(tags, start + paths));
        if same == 0 {
            start += V::LANES;
            continue;
        }
        start += same.trailing_zeros() as usize;
        if start + paths < count {
            break;
        }
    }
    let (frame, mut end) = (V::splat(tag::frame(tags[start]) as u32), start + paths);
    loop {
        let later = V::mask_bits(frame.less(frames_at::<V, L>(tags, end)));
        end += (later | 1 << V::LANES).trailing_zeros() as usize;
        if later != 0 || end >= count {
            return Some(start..end.min(count));
        }
    }
}

#[inline(always)]
fn frames_at<V: Vector, L: Layout<Vector = V>>(tags: &Row<u32>, lane: usize) -> V {
    tag::frames(V::load(tags, lane.min(L::MAX_WIDTH)))
}
