//! What a kernel may do with vectors.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

pub(crate) const MIN_LANES: usize = 4;
pub(crate) const MAX_LANES: usize = 16;

/// Evaluates `$body` in a function of its own, which has the features of `$vector`. That function
/// is compiled once, however many places the code around it is inlined into.
macro_rules! kernel {
    ($vector:ident, $body:expr) => {
        <$vector as $crate::simd::Vector>::apart(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use kernel;

/// A lane whose slot `i`, of this many bits, holds 2^`i`.
#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
pub(super) const fn slot_places(bits: u32) -> u32 {
    match bits {
        8 => 0x0804_0201,
        16 => 0x0002_0001,
        _ => 1,
    }
}

/// What a lane holds: four bytes, of which every pattern is a value.
pub(crate) trait Lane: Copy + Default {
    fn to_lane(self) -> u32;
    fn from_lane(bits: u32) -> Self;
}

impl Lane for u32 {
    #[inline(always)]
    fn to_lane(self) -> u32 {
        self
    }
    #[inline(always)]
    fn from_lane(bits: u32) -> Self {
        bits
    }
}

impl Lane for f32 {
    #[inline(always)]
    fn to_lane(self) -> u32 {
        self.to_bits()
    }
    #[inline(always)]
    fn from_lane(bits: u32) -> Self {
        f32::from_bits(bits)
    }
}

/// The arithmetic operators read lanes as `f32`. Comparisons, `min` and `max` read them as `i32`,
/// which orders floats too as long as none is negative.
pub(crate) trait Vector:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
{
    const LANES: usize;
    type Mask: Copy;

    /// See [`kernel!`].
    fn apart<R>(kernel: impl FnOnce() -> R) -> R;

    fn splat<T: Lane>(value: T) -> Self;
    /// Reads `LANES` values from `start`.
    fn load<T: Lane>(values: &[T], start: usize) -> Self;
    fn store<T: Lane>(self, values: &mut [T], start: usize);

    fn sqrt(self) -> Self;
    fn int_to_float(self) -> Self;
    /// To the nearest integer, or the even one of two. The float must be below 2^31 in size.
    fn round_to_int(self) -> Self;
    fn int_add(self, other: Self) -> Self;
    fn int_sub(self, other: Self) -> Self;
    fn shift_left(self, bits: u32) -> Self;
    fn shift_right(self, bits: u32) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn reduce_min(self) -> u32;
    fn reduce_max(self) -> u32;
    fn first_lane(self) -> u32;

    // These cut each lane into *slots*: signed integers of 8, 16 or 32 `BITS`.
    fn slots_min<const BITS: u32>(self, other: Self) -> Self;
    fn slots_max<const BITS: u32>(self, other: Self) -> Self;
    /// It saturates, except that slots of 32 bits must not overflow.
    fn slots_add<const BITS: u32>(self, other: Self) -> Self;
    /// It must not overflow.
    fn slots_sub<const BITS: u32>(self, other: Self) -> Self;
    /// Negates slot `i` of each lane whose `flags` have bit `i` set.
    fn negate_slots<const BITS: u32>(self, flags: Self) -> Self;

    /// How many slots of 8 bits are less than those of `other`.
    fn count_less_bytes(self, other: Self) -> usize;

    fn less(self, other: Self) -> Self::Mask;
    fn top_bit(self) -> Self::Mask;
    fn select(mask: Self::Mask, if_set: Self, if_clear: Self) -> Self;
    /// Bit `i` of the result is lane `i` of the mask.
    fn mask_bits(mask: Self::Mask) -> u32;

    /// Picks lanes by `indices` modulo `LANES`.
    fn permute(self, indices: Self) -> Self;
    /// Picks from the lanes of `self` then `upper`, by `indices` modulo twice `LANES`.
    fn permute_pair(self, upper: Self, indices: Self) -> Self;
    /// Moves the lanes named in `keep` to the front, in order. The rest are unspecified.
    fn compress(self, keep: u32) -> Self;
    /// Lanes of `self` and `other` in turn.
    fn interleave(self, other: Self) -> [Self; 2];

    /// 0, 1, 2 and so on.
    #[inline(always)]
    fn lane_numbers() -> Self {
        Self::load(&[0_u32, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15], 0)
    }

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0_u32)
    }

    /// The float.
    #[inline(always)]
    fn one() -> Self {
        Self::splat(1.0)
    }

    #[inline(always)]
    fn load_first<T: Lane>(values: &[T]) -> Self {
        Self::load(values, 0)
    }

    /// Writes to the start of `values`.
    #[inline(always)]
    fn store_first<T: Lane>(self, values: &mut [T]) {
        self.store(values, 0);
    }

    #[inline(always)]
    fn load_pair<T: Lane>(values: &[T]) -> [Self; 2] {
        [Self::load_first(values), Self::load(values, Self::LANES)]
    }

    /// Picks from the first two vectors of `values`, by `indices` modulo twice `LANES`.
    #[inline(always)]
    fn pick_from_pair<T: Lane>(values: &[T], indices: Self) -> Self {
        let [lower, upper] = Self::load_pair(values);
        lower.permute_pair(upper, indices)
    }

    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        Self::mask_bits(mask) != 0
    }

    #[inline(always)]
    fn count(mask: Self::Mask) -> usize {
        Self::mask_bits(mask).count_ones() as usize
    }

    /// Adds the integer 1 to the lanes of `mask`.
    #[inline(always)]
    fn increment_where(self, mask: Self::Mask) -> Self {
        self.int_sub(Self::select(mask, Self::splat(u32::MAX), Self::zero()))
    }

    /// The lanes in which the bit of value 2^`place` is set.
    #[inline(always)]
    fn bit(self, place: u32) -> Self::Mask {
        self.shift_left(31 - place).top_bit()
    }

    #[inline(always)]
    fn lowest_bit(self) -> Self {
        self & Self::splat(1_u32)
    }

    /// Shifts the lowest bit out.
    #[inline(always)]
    fn pop_bit(&mut self) -> Self::Mask {
        std::mem::replace(self, self.shift_right(1)).bit(0)
    }

    /// Shifts the lowest bit out, and gives it the value 2^`place`.
    #[inline(always)]
    fn pop_bit_to(&mut self, place: u32) -> Self {
        std::mem::replace(self, self.shift_right(1)).lowest_bit().shift_left(place)
    }

    /// One bit for each lane that is not less than that of `other`.
    #[inline(always)]
    fn at_least_bits(self, other: Self) -> u32 {
        Self::mask_bits(self.less(other)) ^ ((1 << Self::LANES) - 1)
    }

    /// The lowest `count` of the bits that are set in `bits`. `count` is below 64.
    #[inline(always)]
    fn lowest_set_bits(bits: u64, count: usize) -> u64 {
        bits ^ (0..count).fold(bits, |rest, _| rest & rest.wrapping_sub(1))
    }

    /// `lanes` rounded up to whole vectors.
    #[inline(always)]
    fn padded(lanes: usize) -> usize {
        (lanes + Self::LANES - 1) & !(Self::LANES - 1)
    }

    /// The first lane of each vector that is needed to cover `lanes`.
    #[inline(always)]
    fn columns(lanes: usize) -> impl Iterator<Item = usize> {
        (0..lanes.div_ceil(Self::LANES)).map(|column| column * Self::LANES)
    }
}
