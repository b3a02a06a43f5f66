//! The one word that a path takes along when it moves to another lane.
//!
//! From the lowest bit: for each of the two trees, the lane that the path had when that tree last
//! stepped (10 bits) and the bit that it then decided; and the number of its frame.

use crate::simd::Vector;

/// The most paths in a pool, since a lane's number must fit a tag.
pub(super) const MAX_PATHS: usize = 1 << LANE_BITS;
const LANE_BITS: u32 = 10;
const LANE_MASK: u32 = MAX_PATHS as u32 - 1;
pub(super) const FRAME_SHIFT: u32 = 22;

/// One tree's part of a tag.
#[derive(Clone, Copy)]
pub(super) struct Field {
    shift: u32,
}

impl Field {
    pub const CHANNEL: Self = Self { shift: 0 };
    pub const SOURCE: Self = Self { shift: LANE_BITS + 1 };

    /// What a decision for 1 adds to a tag.
    pub const fn one(self) -> u32 {
        1 << (self.shift + LANE_BITS)
    }

    #[inline(always)]
    pub fn lane<V: Vector>(self, tags: V) -> V {
        tags.shift_right(self.shift) & V::splat(LANE_MASK)
    }

    #[inline(always)]
    pub fn bit<V: Vector>(self, tags: V) -> V {
        tags.shift_right(self.shift + LANE_BITS) & V::splat(1_u32)
    }

    /// Starts the field afresh from `lanes`.
    #[inline(always)]
    pub fn restart<V: Vector>(self, tags: V, lanes: V) -> V {
        (tags & V::splat(!(LANE_MASK << self.shift | self.one()))) | lanes.shift_left(self.shift)
    }

    /// The parent's lane, plus [`MAX_PATHS`] for a decision for 1.
    #[inline(always)]
    pub fn child(self, tag: u32) -> usize {
        (tag >> self.shift) as usize % (2 * MAX_PATHS)
    }

    pub fn parent_and_bit(self, tag: u32) -> (usize, u8) {
        ((tag >> self.shift & LANE_MASK) as usize, u8::from(tag & self.one() != 0))
    }
}
