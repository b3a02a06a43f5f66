//! One value for each frame of a pool, whose paths lie in consecutive lanes.

use std::ops::Range;

use super::BLOCK_WIDTH;
use super::layout::{Layout, Row};
use super::tag::FRAME_SHIFT;
use crate::simd::{Gather, MAX_LANES, Vector};

const ROOM: usize = BLOCK_WIDTH + 2 * MAX_LANES;

#[derive(Clone, Copy)]
pub(super) enum Reduction {
    Max,
    Sum,
}

impl Reduction {
    /// Zero is neutral for both.
    #[inline(always)]
    fn apply<V: Vector>(self, a: V, b: V) -> V {
        match self {
            Self::Max => a.max(b),
            Self::Sum => a.int_add(b),
        }
    }
}

#[repr(C, align(64))]
pub(super) struct PerFrame {
    pub values: [u32; ROOM],
    pub frames: usize,
}

impl Default for PerFrame {
    fn default() -> Self {
        Self { values: [0; ROOM], frames: 0 }
    }
}

impl PerFrame {
    /// Reduces each frame's lanes to its value. Lanes past the last path must be zero.
    #[inline(always)]
    pub fn reduce<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        how: Reduction,
        lanes: &Row<u32>,
        tags: &Row<u32>,
        paths: usize,
    ) {
        if L::IS_FIXED || self.frames == 1 {
            let mut all = V::zero();
            for column in L::columns(paths) {
                all = how.apply(all, V::load(lanes, column));
            }
            for step in 0..V::LANES.ilog2() {
                all = how.apply(all, all.permute(V::lane_numbers() ^ V::splat(1_u32 << step)));
            }
            return all.store(&mut self.values, 0);
        }
        if paths == self.frames {
            for column in V::columns(BLOCK_WIDTH) {
                V::load(lanes, column).store(&mut self.values, column);
            }
            return;
        }

        let last = V::splat(V::LANES as u32 - 1);
        let (mut carried, mut carried_frame) = (V::zero(), V::zero());
        for column in L::columns(paths) {
            // A scan that restarts with each frame leaves its result in the frame's last lane.
            let frames = frames_at::<V, L>(tags, column);
            let mut scan = V::load(lanes, column);
            for step in 0..V::LANES.ilog2() {
                let earlier = V::lane_numbers().int_sub(V::splat(1_u32 << step));
                let is_outside = (earlier | frames.permute(earlier).int_sub(frames)).top_bit();
                scan = V::select(is_outside, scan, how.apply(scan, scan.permute(earlier)));
            }
            scan = V::select(carried_frame.less(frames), scan, how.apply(scan, carried));
            (carried, carried_frame) = (scan.permute(last), frames.permute(last));

            // A frame that goes on in the next column is overwritten from there.
            let next_frames = frames.permute(V::lane_numbers().int_add(V::splat(1_u32)));
            let ends = V::mask_bits(frames.less(next_frames)) | 1 << (V::LANES - 1);
            scan.compress(ends).store(&mut self.values, frames.first_lane() as usize % BLOCK_WIDTH);
        }
    }

    /// For each lane of a column, its frame's value.
    #[inline(always)]
    pub fn spread<V: Vector, L: Layout<Vector = V>>(&self, tags: &Row<u32>, column: usize) -> V {
        if L::IS_FIXED || self.frames == 1 {
            return V::splat(self.values[0]);
        }
        Gather::new(frames_at::<V, L>(tags, column), BLOCK_WIDTH).read(&self.values, 0)
    }
}

/// The lanes of the first frame from lane `from` on that has more than `paths` paths.
#[inline(always)]
pub(super) fn next_crowded_frame<V: Vector, L: Layout<Vector = V>>(
    tags: &Row<u32>,
    count: usize,
    from: usize,
    paths: usize,
) -> Option<Range<usize>> {
    if L::IS_FIXED {
        return Some(0..count);
    }
    let mut start = from;
    loop {
        if start + paths >= count {
            return None;
        }
        let same =
            frames_at::<V, L>(tags, start).at_least_bits(frames_at::<V, L>(tags, start + paths));
        start += (same | 1 << V::LANES).trailing_zeros() as usize;
        if same != 0 && start + paths < count {
            break;
        }
    }
    let (frame, mut end) = (V::splat(tags[start] >> FRAME_SHIFT), start + paths);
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
    V::load(tags, lane.min(L::MAX_WIDTH)).shift_right(FRAME_SHIFT)
}
