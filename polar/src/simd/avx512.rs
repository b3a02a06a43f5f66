//! Sixteen lanes of AVX-512.

use std::arch::x86_64::*;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

use super::avx2::{self, LOWEST_BYTES};
use super::macros::{intrinsics, operators, slot_operations};
use super::vector::{Lane, Vector, slot_places};

pub(super) fn is_supported() -> bool {
    avx2::is_supported()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512bw")
}

#[target_feature(enable = "avx512f,avx512dq,avx512bw,bmi1,bmi2,popcnt")]
#[inline(never)]
fn enter<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

#[derive(Clone, Copy)]
pub(crate) struct Avx512(__m512i);

impl Avx512 {
    intrinsics! {
        fn floats(self) -> __m512 { _mm512_castsi512_ps(self.0) }
        fn from_floats(floats: __m512) -> Self { Self(_mm512_castps_si512(floats)) }
    }
}

operators! { Avx512:
    floats Add add _mm512_add_ps, Sub sub _mm512_sub_ps, Mul mul _mm512_mul_ps, Div div _mm512_div_ps;
    bits BitAnd bitand _mm512_and_si512, BitOr bitor _mm512_or_si512, BitXor bitxor _mm512_xor_si512
}

impl Vector for Avx512 {
    const LANES: usize = 16;
    type Mask = __mmask16;

    #[inline(always)]
    fn apart<R>(kernel: impl FnOnce() -> R) -> R {
        // SAFETY: the type is named only by `dispatch!`, once its features were detected.
        unsafe { enter(kernel) }
    }

    #[inline(always)]
    fn load<T: Lane>(values: &[T], start: usize) -> Self {
        // SAFETY: the slice is 64 bytes long, and the load needs no alignment.
        unsafe { Self(_mm512_loadu_si512(values[start..start + 16].as_ptr().cast())) }
    }

    #[inline(always)]
    fn store<T: Lane>(self, values: &mut [T], start: usize) {
        // SAFETY: the slice is 64 bytes long, and any bits make a `Lane`.
        unsafe { _mm512_storeu_si512(values[start..start + 16].as_mut_ptr().cast(), self.0) }
    }

    #[inline(always)]
    fn mask_bits(mask: __mmask16) -> u32 {
        mask.into()
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        let low = Self::load(&[0_u32, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23], 0);
        [self.permute_pair(other, low), self.permute_pair(other, low.int_add(Self::splat(8_u32)))]
    }

    slot_operations! {
        slots_min: _mm512_min_epi8, _mm512_min_epi16, _mm512_min_epi32;
        slots_max: _mm512_max_epi8, _mm512_max_epi16, _mm512_max_epi32;
        slots_add: _mm512_adds_epi8, _mm512_adds_epi16, _mm512_add_epi32;
        slots_sub: _mm512_sub_epi8, _mm512_sub_epi16, _mm512_sub_epi32;
    }

    #[inline(always)]
    fn negate_slots<const BITS: u32>(self, flags: Self) -> Self {
        let (zero, lowest_bytes) = (Self::zero().0, Self::load_first(&LOWEST_BYTES).0);
        let places = Self::splat(slot_places(BITS)).0;
        // SAFETY: the type is named only by `dispatch!`, once its features were detected.
        Self(unsafe {
            let (llrs, bytes) = (self.0, _mm512_shuffle_epi8(flags.0, lowest_bytes));
            match BITS {
                8 => _mm512_mask_sub_epi8(llrs, _mm512_test_epi8_mask(bytes, places), zero, llrs),
                16 => {
                    _mm512_mask_sub_epi16(llrs, _mm512_test_epi16_mask(bytes, places), zero, llrs)
                }
                _ => _mm512_mask_sub_epi32(llrs, flags.bit(0), zero, llrs),
            }
        })
    }

    intrinsics! {
        fn splat<T>(value: T) -> Self { Self(_mm512_set1_epi32(value.to_lane() as i32)) }
        fn sqrt(self) -> Self { Self::from_floats(_mm512_sqrt_ps(self.floats())) }
        fn int_to_float(self) -> Self { Self::from_floats(_mm512_cvtepi32_ps(self.0)) }
        fn round_to_int(self) -> Self { Self(_mm512_cvtps_epi32(self.floats())) }
        fn int_add(self, other: Self) -> Self { Self(_mm512_add_epi32(self.0, other.0)) }
        fn int_sub(self, other: Self) -> Self { Self(_mm512_sub_epi32(self.0, other.0)) }
        fn shift_left(self, bits: u32) -> Self { Self(_mm512_sllv_epi32(self.0, Self::splat(bits).0)) }
        fn shift_right(self, bits: u32) -> Self { Self(_mm512_srlv_epi32(self.0, Self::splat(bits).0)) }
        fn min(self, other: Self) -> Self { Self(_mm512_min_epi32(self.0, other.0)) }
        fn max(self, other: Self) -> Self { Self(_mm512_max_epi32(self.0, other.0)) }
        fn reduce_min(self) -> u32 { _mm512_reduce_min_epi32(self.0) as u32 }
        fn reduce_max(self) -> u32 { _mm512_reduce_max_epi32(self.0) as u32 }
        fn first_lane(self) -> u32 { _mm512_cvtsi512_si32(self.0) as u32 }
        fn lowest_set_bits(bits: u64, count: usize) -> u64 { _pdep_u64((1 << count) - 1, bits) }
        fn count_less_bytes(self, other: Self) -> usize {
            _mm512_cmplt_epi8_mask(self.0, other.0).count_ones() as usize
        }
        fn less(self, other: Self) -> __mmask16 { _mm512_cmplt_epi32_mask(self.0, other.0) }
        fn top_bit(self) -> __mmask16 { _mm512_movepi32_mask(self.0) }
        fn select(mask: __mmask16, if_set: Self, if_clear: Self) -> Self {
            Self(_mm512_mask_blend_epi32(mask, if_clear.0, if_set.0))
        }
        fn increment_where(self, mask: __mmask16) -> Self {
            Self(_mm512_mask_add_epi32(self.0, mask, self.0, Self::splat(1_u32).0))
        }
        fn bit(self, place: u32) -> __mmask16 { _mm512_test_epi32_mask(self.0, Self::splat(1_u32 << place).0) }
        fn permute(self, indices: Self) -> Self { Self(_mm512_permutexvar_epi32(indices.0, self.0)) }
        fn permute_pair(self, upper: Self, indices: Self) -> Self {
            Self(_mm512_permutex2var_epi32(self.0, indices.0, upper.0))
        }
        fn compress(self, keep: u32) -> Self { Self(_mm512_mask_compress_epi32(self.0, keep as u16, self.0)) }
    }
}
