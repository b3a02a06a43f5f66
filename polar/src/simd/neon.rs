//! Four lanes of NEON, on 64-bit ARM.

use std::arch::aarch64::*;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

use super::macros::{intrinsics, operators, slot_operations};
use super::vector::{Lane, Vector, slot_places};

#[target_feature(enable = "neon")]
#[inline(never)]
fn enter<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

#[derive(Clone, Copy)]
pub(crate) struct Neon(uint32x4_t);

impl Neon {
    intrinsics! {
        fn floats(self) -> float32x4_t { vreinterpretq_f32_u32(self.0) }
        fn from_floats(floats: float32x4_t) -> Self { Self(vreinterpretq_u32_f32(floats)) }
        fn signed(self) -> int32x4_t { vreinterpretq_s32_u32(self.0) }
        fn from_signed(signed: int32x4_t) -> Self { Self(vreinterpretq_u32_s32(signed)) }
        fn bytes(self) -> uint8x16_t { vreinterpretq_u8_u32(self.0) }
        fn from_bytes(bytes: uint8x16_t) -> Self { Self(vreinterpretq_u32_u8(bytes)) }
        // NEON permutes bytes, so each index becomes the numbers of its lane's four.
        fn byte_indices(self, lanes: u32) -> uint8x16_t {
            let lanes = self & Self::splat(lanes - 1);
            Self(vmlaq_n_u32(vdupq_n_u32(FIRST_LANE_BYTES), lanes.0, NEXT_LANE_BYTES)).bytes()
        }
    }
}

operators! { Neon:
    floats Add add vaddq_f32, Sub sub vsubq_f32, Mul mul vmulq_f32, Div div vdivq_f32;
    bits BitAnd bitand vandq_u32, BitOr bitor vorrq_u32, BitXor bitxor veorq_u32
}

const FIRST_LANE_BYTES: u32 = 0x0302_0100;
const NEXT_LANE_BYTES: u32 = 0x0404_0404;

/// For each mask, the bytes of its set lanes.
static SET_LANES: [[u32; 4]; 16] = {
    let mut table = [[0; 4]; 16];
    let mut mask = 1_usize;
    while mask < 16 {
        let [a, b, c, _] = table[mask & (mask - 1)];
        table[mask] = [FIRST_LANE_BYTES + NEXT_LANE_BYTES * mask.trailing_zeros(), a, b, c];
        mask += 1;
    }
    table
};

impl Vector for Neon {
    const LANES: usize = 4;
    /// All ones or all zeros in each lane.
    type Mask = uint32x4_t;

    #[inline(always)]
    fn apart<R>(kernel: impl FnOnce() -> R) -> R {
        // SAFETY: the type is named only by `dispatch!`, once its features were detected.
        unsafe { enter(kernel) }
    }

    #[inline(always)]
    fn load<T: Lane>(values: &[T], start: usize) -> Self {
        // SAFETY: the slice is 16 bytes long, and aligned as its lanes need.
        unsafe { Self(vld1q_u32(values[start..start + 4].as_ptr().cast())) }
    }

    #[inline(always)]
    fn store<T: Lane>(self, values: &mut [T], start: usize) {
        // SAFETY: the slice is 16 bytes long, and any bits make a `Lane`.
        unsafe { vst1q_u32(values[start..start + 4].as_mut_ptr().cast(), self.0) }
    }

    slot_operations! {
        slots_min: vminq_s8, vminq_s16, vminq_s32;
        slots_max: vmaxq_s8, vmaxq_s16, vmaxq_s32;
        slots_add: vqaddq_s8, vqaddq_s16, vaddq_s32;
        slots_sub: vsubq_s8, vsubq_s16, vsubq_s32;
    }

    #[inline(always)]
    fn negate_slots<const BITS: u32>(self, flags: Self) -> Self {
        let places = Self::splat(slot_places(BITS));
        // SAFETY: the type is named only by `dispatch!`, once its features were detected.
        let ones = unsafe {
            let bytes = Self(vmulq_n_u32((flags & Self::splat(0xFF_u32)).0, 0x0101_0101));
            match BITS {
                8 => Self::from_bytes(vtstq_u8(bytes.bytes(), places.bytes())),
                16 => Self(vreinterpretq_u32_u16(vtstq_u16(
                    vreinterpretq_u16_u32(bytes.0),
                    vreinterpretq_u16_u32(places.0),
                ))),
                _ => Self(vtstq_u32(flags.0, places.0)),
            }
        };
        (self ^ ones).slots_sub::<BITS>(ones)
    }

    intrinsics! {
        fn splat<T>(value: T) -> Self { Self(vdupq_n_u32(value.to_lane())) }
        fn sqrt(self) -> Self { Self::from_floats(vsqrtq_f32(self.floats())) }
        fn int_to_float(self) -> Self { Self::from_floats(vcvtq_f32_s32(self.signed())) }
        fn round_to_int(self) -> Self { Self::from_signed(vcvtnq_s32_f32(self.floats())) }
        fn int_add(self, other: Self) -> Self { Self(vaddq_u32(self.0, other.0)) }
        fn int_sub(self, other: Self) -> Self { Self(vsubq_u32(self.0, other.0)) }
        fn shift_left(self, bits: u32) -> Self { Self(vshlq_u32(self.0, vdupq_n_s32(bits as i32))) }
        fn shift_right(self, bits: u32) -> Self { Self(vshlq_u32(self.0, vdupq_n_s32(-(bits as i32)))) }
        fn min(self, other: Self) -> Self { Self::from_signed(vminq_s32(self.signed(), other.signed())) }
        fn max(self, other: Self) -> Self { Self::from_signed(vmaxq_s32(self.signed(), other.signed())) }
        fn reduce_min(self) -> u32 { vminvq_s32(self.signed()) as u32 }
        fn reduce_max(self) -> u32 { vmaxvq_s32(self.signed()) as u32 }
        fn first_lane(self) -> u32 { vgetq_lane_u32::<0>(self.0) }
        fn count_less_bytes(self, other: Self) -> usize {
            let is_less = vcltq_s8(vreinterpretq_s8_u32(self.0), vreinterpretq_s8_u32(other.0));
            vaddvq_u8(is_less).wrapping_neg().into()
        }
        fn less(self, other: Self) -> uint32x4_t { vcltq_s32(self.signed(), other.signed()) }
        fn top_bit(self) -> uint32x4_t { vcltzq_s32(self.signed()) }
        fn select(mask: uint32x4_t, if_set: Self, if_clear: Self) -> Self {
            Self(vbslq_u32(mask, if_set.0, if_clear.0))
        }
        fn mask_bits(mask: uint32x4_t) -> u32 {
            vaddvq_u32(vandq_u32(mask, Self::load_first(&[1_u32, 2, 4, 8]).0))
        }
        fn any(mask: uint32x4_t) -> bool { vmaxvq_u32(mask) != 0 }
        fn count(mask: uint32x4_t) -> usize { vaddvq_u32(mask).wrapping_neg() as usize }
        fn permute(self, indices: Self) -> Self {
            Self::from_bytes(vqtbl1q_u8(self.bytes(), indices.byte_indices(Self::LANES as u32)))
        }
        fn permute_pair(self, upper: Self, indices: Self) -> Self {
            let both = uint8x16x2_t(self.bytes(), upper.bytes());
            Self::from_bytes(vqtbl2q_u8(both, indices.byte_indices(2 * Self::LANES as u32)))
        }
        fn compress(self, keep: u32) -> Self {
            let bytes = Self::load_first(&SET_LANES[keep as usize % 16]).bytes();
            Self::from_bytes(vqtbl1q_u8(self.bytes(), bytes))
        }
        fn interleave(self, other: Self) -> [Self; 2] {
            [Self(vzip1q_u32(self.0, other.0)), Self(vzip2q_u32(self.0, other.0))]
        }
    }
}
