//! Eight lanes of AVX2.

use std::arch::x86_64::*;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

use super::macros::{intrinsics, operators, slot_operations};
use super::vector::{Lane, MAX_LANES, Vector, slot_places};

pub(super) fn is_supported() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("popcnt")
}

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
#[inline(never)]
fn enter<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

#[derive(Clone, Copy)]
pub(crate) struct Avx2(__m256i);

impl Avx2 {
    intrinsics! {
        fn floats(self) -> __m256 { _mm256_castsi256_ps(self.0) }
        fn from_floats(floats: __m256) -> Self { Self(_mm256_castps_si256(floats)) }
        // Three exchanges that between them bring every lane to the first.
        fn swap_halves(self) -> Self { Self(_mm256_permute2x128_si256::<1>(self.0, self.0)) }
        fn swap_pairs(self) -> Self { Self(_mm256_shuffle_epi32::<0b01_00_11_10>(self.0)) }
        fn swap_neighbours(self) -> Self { Self(_mm256_shuffle_epi32::<0b10_11_00_01>(self.0)) }
    }
}

operators! { Avx2:
    floats Add add _mm256_add_ps, Sub sub _mm256_sub_ps, Mul mul _mm256_mul_ps, Div div _mm256_div_ps;
    bits BitAnd bitand _mm256_and_si256, BitOr bitor _mm256_or_si256, BitXor bitxor _mm256_xor_si256
}

/// For each mask, the numbers of its set lanes, one a byte.
static SET_LANES: [u64; 256] = {
    let mut table = [0; 256];
    let mut mask = 1_usize;
    while mask < 256 {
        table[mask] = table[mask & (mask - 1)] << 8 | mask.trailing_zeros() as u64;
        mask += 1;
    }
    table
};

/// The shuffle that fills each lane with its lowest byte. It counts within each four lanes.
pub(super) const LOWEST_BYTES: [u32; MAX_LANES] = {
    let mut table = [0; MAX_LANES];
    let mut lane = 0;
    while lane < MAX_LANES {
        table[lane] = lane as u32 % 4 * 0x0404_0404;
        lane += 1;
    }
    table
};

impl Vector for Avx2 {
    const LANES: usize = 8;
    /// The top bit of each lane.
    type Mask = __m256;

    #[inline(always)]
    fn apart<R>(kernel: impl FnOnce() -> R) -> R {
        // SAFETY: the type is named only by `dispatch!`, once its features were detected.
        unsafe { enter(kernel) }
    }

    #[inline(always)]
    fn load<T: Lane>(values: &[T], start: usize) -> Self {
        // SAFETY: the slice is 32 bytes long, and the load needs no alignment.
        unsafe { Self(_mm256_loadu_si256(values[start..start + 8].as_ptr().cast())) }
    }

    #[inline(always)]
    fn store<T: Lane>(self, values: &mut [T], start: usize) {
        // SAFETY: the slice is 32 bytes long, and any bits make a `Lane`.
        unsafe { _mm256_storeu_si256(values[start..start + 8].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn reduce_min(self) -> u32 {
        let four = self.min(self.swap_halves());
        let two = four.min(four.swap_pairs());
        two.min(two.swap_neighbours()).first_lane()
    }

    #[inline(always)]
    fn reduce_max(self) -> u32 {
        let four = self.max(self.swap_halves());
        let two = four.max(four.swap_pairs());
        two.max(two.swap_neighbours()).first_lane()
    }

    #[inline(always)]
    fn top_bit(self) -> __m256 {
        self.floats()
    }

    #[inline(always)]
    fn increment_where(self, mask: __m256) -> Self {
        self.int_sub(Self::from_floats(mask))
    }

    #[inline(always)]
    fn permute_pair(self, upper: Self, indices: Self) -> Self {
        Self::select(
            indices.shift_left(28).top_bit(),
            upper.permute(indices),
            self.permute(indices),
        )
    }

    slot_operations! {
        slots_min: _mm256_min_epi8, _mm256_min_epi16, _mm256_min_epi32;
        slots_max: _mm256_max_epi8, _mm256_max_epi16, _mm256_max_epi32;
        slots_add: _mm256_adds_epi8, _mm256_adds_epi16, _mm256_add_epi32;
        slots_sub: _mm256_sub_epi8, _mm256_sub_epi16, _mm256_sub_epi32;
    }

    #[inline(always)]
    fn negate_slots<const BITS: u32>(self, flags: Self) -> Self {
        let (places, lowest_bytes) =
            (Self::splat(slot_places(BITS)), Self::load_first(&LOWEST_BYTES));
        // SAFETY: the type is named only by `dispatch!`, once its features were detected.
        let ones = Self(unsafe {
            let own = Self(_mm256_shuffle_epi8(flags.0, lowest_bytes.0)) & places;
            match BITS {
                8 => _mm256_cmpeq_epi8(own.0, places.0),
                16 => _mm256_cmpeq_epi16(own.0, places.0),
                _ => _mm256_cmpeq_epi32((flags & places).0, places.0),
            }
        });
        (self ^ ones).slots_sub::<BITS>(ones)
    }

    intrinsics! {
        fn splat<T>(value: T) -> Self { Self(_mm256_set1_epi32(value.to_lane() as i32)) }
        fn sqrt(self) -> Self { Self::from_floats(_mm256_sqrt_ps(self.floats())) }
        fn int_to_float(self) -> Self { Self::from_floats(_mm256_cvtepi32_ps(self.0)) }
        fn round_to_int(self) -> Self { Self(_mm256_cvtps_epi32(self.floats())) }
        fn int_add(self, other: Self) -> Self { Self(_mm256_add_epi32(self.0, other.0)) }
        fn int_sub(self, other: Self) -> Self { Self(_mm256_sub_epi32(self.0, other.0)) }
        fn shift_left(self, bits: u32) -> Self { Self(_mm256_sllv_epi32(self.0, Self::splat(bits).0)) }
        fn shift_right(self, bits: u32) -> Self { Self(_mm256_srlv_epi32(self.0, Self::splat(bits).0)) }
        fn min(self, other: Self) -> Self { Self(_mm256_min_epi32(self.0, other.0)) }
        fn max(self, other: Self) -> Self { Self(_mm256_max_epi32(self.0, other.0)) }
        fn first_lane(self) -> u32 { _mm256_cvtsi256_si32(self.0) as u32 }
        fn lowest_set_bits(bits: u64, count: usize) -> u64 { _pdep_u64((1 << count) - 1, bits) }
        fn count_less_bytes(self, other: Self) -> usize {
            _mm256_movemask_epi8(_mm256_cmpgt_epi8(other.0, self.0)).count_ones() as usize
        }
        fn less(self, other: Self) -> __m256 { Self(_mm256_cmpgt_epi32(other.0, self.0)).floats() }
        fn select(mask: __m256, if_set: Self, if_clear: Self) -> Self {
            Self::from_floats(_mm256_blendv_ps(if_clear.floats(), if_set.floats(), mask))
        }
        fn mask_bits(mask: __m256) -> u32 { _mm256_movemask_ps(mask) as u32 }
        fn permute(self, indices: Self) -> Self { Self(_mm256_permutevar8x32_epi32(self.0, indices.0)) }
        fn compress(self, keep: u32) -> Self {
            let lanes = _mm_cvtsi64_si128(SET_LANES[keep as usize % 256] as i64);
            self.permute(Self(_mm256_cvtepu8_epi32(lanes)))
        }
        fn interleave(self, other: Self) -> [Self; 2] {
            let low = _mm256_unpacklo_epi32(self.0, other.0);
            let high = _mm256_unpackhi_epi32(self.0, other.0);
            [
                Self(_mm256_permute2x128_si256::<0x20>(low, high)),
                Self(_mm256_permute2x128_si256::<0x31>(low, high)),
            ]
        }
    }
}
