//! Vectors of 32-bit lanes, with one implementation for each instruction set.
//!
//! Kernels are written once against [`Vector`] and entered through [`dispatch!`]. Every operation
//! is exact or a correctly rounded IEEE one, so all implementations give the same bits. The trait
//! is our own because the portable layers of the SIMD crates lack lane permutes by a vector of
//! indices, on which the list decoder rests.
//!
//! Whatever a kernel calls must be `#[inline(always)]`, or it is compiled without the features.

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2;
#[cfg(target_arch = "x86_64")]
pub(crate) mod avx512;
mod buffer;
mod gather;
pub(crate) mod portable;
mod windows;

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

pub(crate) use buffer::Buffer;
pub(crate) use gather::Gather;
pub(crate) use windows::Spacing;

pub(crate) const MAX_LANES: usize = 16;

/// An instruction set that this processor has. All of them give identical results.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct InstructionSet(Backend);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Backend {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl InstructionSet {
    /// From the slowest to the fastest.
    pub fn available() -> Vec<Self> {
        let backends = [
            (Backend::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Backend::Avx2, avx2::is_supported()),
            #[cfg(target_arch = "x86_64")]
            (Backend::Avx512, avx512::is_supported()),
        ];
        backends.into_iter().filter_map(|(backend, here)| here.then_some(Self(backend))).collect()
    }

    /// The fastest.
    pub fn best() -> Self {
        Self::available().pop().unwrap_or(Self(Backend::Portable))
    }

    /// `portable`, `avx2` or `avx512`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Backend::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512 => "avx512",
        }
    }

    pub(crate) fn backend(self) -> Backend {
        self.0
    }
}

/// Evaluates `$kernel` with `$vector` standing for the vector type of `$isa`. This is the only
/// place that may name those types, which is what makes their methods safe.
macro_rules! dispatch {
    (@ $module:ident::$name:ident, $vector:ident => $kernel:expr) => {{
        type $vector = $crate::simd::$module::$name;
        <$vector as $crate::simd::Vector>::apart(#[inline(always)] || $kernel)
    }};
    ($isa:expr, $vector:ident => $kernel:expr) => {
        match $isa.backend() {
            $crate::simd::Backend::Portable => dispatch!(@ portable::Portable, $vector => $kernel),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Backend::Avx2 => dispatch!(@ avx2::Avx2, $vector => $kernel),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Backend::Avx512 => dispatch!(@ avx512::Avx512, $vector => $kernel),
        }
    };
}
pub(crate) use dispatch;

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

    /// Runs a kernel as a function of its own, so that it does not crowd its caller's registers.
    /// The closure must be `#[inline(always)]`.
    fn apart<R>(kernel: impl FnOnce() -> R) -> R;

    fn splat<T: Lane>(value: T) -> Self;
    /// Reads `LANES` values from `start`.
    fn load<T: Lane>(values: &[T], start: usize) -> Self;
    fn store<T: Lane>(self, values: &mut [T], start: usize);

    fn sqrt(self) -> Self;
    fn int_to_float(self) -> Self;
    fn int_add(self, other: Self) -> Self;
    fn int_sub(self, other: Self) -> Self;
    fn shift_left(self, bits: u32) -> Self;
    fn shift_right(self, bits: u32) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn reduce_min(self) -> u32;
    fn reduce_max(self) -> u32;
    fn first_lane(self) -> u32;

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

    /// One bit for each lane that is not less than that of `other`.
    #[inline(always)]
    fn at_least_bits(self, other: Self) -> u32 {
        Self::mask_bits(self.less(other)) ^ ((1 << Self::LANES) - 1)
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
