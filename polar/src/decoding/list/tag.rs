//! A path's *tag*: the one word that it takes along when it moves to another lane.
//!
//! From the lowest bit: for each of the two trees, the lane that the path had when that tree last
//! stepped (10 bits) and the bit that it then decided; the meter's mark of the sent path; and the
//! number of its frame.

use crate::simd::Vector;

/// The most paths in a pool, since a lane's number must fit a tag.
pub(super) const MAX_PATHS: usize = 1 << LANE_BITS;
const LANE_BITS: u32 = 10;
const LANE_MASK: u32 = MAX_PATHS as u32 - 1;
pub(super) const SENT_PLACE: u32 = 2 * (LANE_BITS + 1);
pub(super) const SENT: u32 = 1 << SENT_PLACE;
pub(super) const FRAME_SHIFT: u32 = SENT_PLACE + 1;

#[inline(always)]
pub(super) fn frame(tag: u32) -> usize {
    (tag >> FRAME_SHIFT) as usize
}

#[inline(always)]
pub(super) fn frames<V: Vector>(tags: V) -> V {
    tags.shift_right(FRAME_SHIFT)
}

/// One tree's part of a tag.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Field {
    is_source: bool,
}

impl Field {
    pub const CHANNEL: Self = Self { is_source: false };
    pub const SOURCE: Self = Self { is_source: true };

    #[inline(always)]
    const fn shift(self) -> u32 {
        self.is_source as u32 * (LANE_BITS + 1)
    }

    /// What a decision for 1 adds to a tag.
    #[inline(always)]
    pub const fn one(self) -> u32 {
        1 << (self.shift() + LANE_BITS)
    }

    #[inline(always)]
    pub fn lanes_and_bits<V: Vector>(self, tags: V) -> (V, V) {
        let field = tags.shift_right(self.shift());
        (field & V::splat(LANE_MASK), field.shift_right(LANE_BITS).lowest_bit())
    }

    /// Records that the paths are now in `lanes`, and have made no decision since.
    #[inline(always)]
    pub fn restart<V: Vector>(self, tags: V, lanes: V) -> V {
        (tags & V::splat(!(LANE_MASK << self.shift() | self.one())))
            | lanes.shift_left(self.shift())
    }

    /// Replaces the decisions by `bits`, each 0 or 1.
    #[inline(always)]
    pub fn with_bits<V: Vector>(self, tags: V, bits: V) -> V {
        (tags & V::splat(!self.one())) | bits.shift_left(self.shift() + LANE_BITS)
    }

    pub fn parent_and_bit(self, tag: u32) -> (usize, u8) {
        ((tag >> self.shift() & LANE_MASK) as usize, u8::from(tag & self.one() != 0))
    }
}
