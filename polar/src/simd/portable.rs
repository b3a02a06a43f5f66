//! Plain arrays, which any processor runs and the compiler vectorises as it can.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

use super::vector::{Lane, Vector};

const LANES: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Portable([u32; LANES]);

/// A vector from an expression for each lane. A closure would be far more for the compiler to undo.
macro_rules! lanes {
    ($i:ident => $lane:expr) => {
        Portable([lanes!(@ $i 0 $lane), lanes!(@ $i 1 $lane), lanes!(@ $i 2 $lane), lanes!(@ $i 3 $lane)])
    };
    (@ $i:ident $number:literal $lane:expr) => {{
        const $i: usize = $number;
        $lane
    }};
}

macro_rules! operators {
    ($($name:ident $method:ident $operator:tt $lane:ty;)*) => {$(
        impl $name for Portable {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                lanes!(I => (<$lane>::from_lane(self.0[I]) $operator <$lane>::from_lane(other.0[I])).to_lane())
            }
        }
    )*};
}
operators! {
    Add add + f32; Sub sub - f32; Mul mul * f32; Div div / f32;
    BitAnd bitand & u32; BitOr bitor | u32; BitXor bitxor ^ u32;
}

/// Implements operations on slots from a method of the integers of each width: 8, 16 and 32 bits.
macro_rules! slot_operations {
    ($($name:ident: $narrow:ident, $whole:ident;)*) => {$(
        #[inline(always)]
        fn $name<const BITS: u32>(self, other: Self) -> Self {
            match BITS {
                8 => slot_operations!(@ i8, $narrow, self, other),
                16 => slot_operations!(@ i16, $narrow, self, other),
                _ => lanes!(I => (self.0[I] as i32).$whole(other.0[I] as i32) as u32),
            }
        }
    )*};
    (@ $slot:ty, $method:ident, $a:expr, $b:expr) => {{
        const BYTES: usize = size_of::<$slot>();
        let (mut a, b) = ($a.bytes(), $b.bytes());
        let others = b.as_flattened().as_chunks::<BYTES>().0;
        for (a, &b) in a.as_flattened_mut().as_chunks_mut::<BYTES>().0.iter_mut().zip(others) {
            *a = <$slot>::from_le_bytes(*a).$method(<$slot>::from_le_bytes(b)).to_le_bytes();
        }
        lanes!(I => u32::from_le_bytes(a[I]))
    }};
}

impl Portable {
    #[inline(always)]
    fn bytes(self) -> [[u8; 4]; LANES] {
        let [a, b, c, d] = self.0;
        [a.to_le_bytes(), b.to_le_bytes(), c.to_le_bytes(), d.to_le_bytes()]
    }
}

impl Vector for Portable {
    const LANES: usize = LANES;
    /// All ones or all zeros in each lane.
    type Mask = Self;

    #[inline(never)]
    fn apart<R>(kernel: impl FnOnce() -> R) -> R {
        kernel()
    }
    #[inline(always)]
    fn splat<T: Lane>(value: T) -> Self {
        Self([value.to_lane(); LANES])
    }
    #[inline(always)]
    fn load<T: Lane>(values: &[T], start: usize) -> Self {
        let values = &values[start..start + LANES];
        lanes!(I => values[I].to_lane())
    }
    #[inline(always)]
    fn store<T: Lane>(self, values: &mut [T], start: usize) {
        let [a, b, c, d] = self.0;
        let lanes = [T::from_lane(a), T::from_lane(b), T::from_lane(c), T::from_lane(d)];
        values[start..start + LANES].copy_from_slice(&lanes);
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        lanes!(I => f32::from_bits(self.0[I]).sqrt().to_bits())
    }
    #[inline(always)]
    fn int_to_float(self) -> Self {
        lanes!(I => (self.0[I] as i32 as f32).to_bits())
    }
    #[inline(always)]
    fn round_to_int(self) -> Self {
        // Adding it leaves the nearest integer in the low bits, where rounding would be a call.
        const ROUNDER: f64 = (3_u64 << 51) as f64;
        lanes!(I => (f64::from(f32::from_bits(self.0[I])) + ROUNDER).to_bits() as u32)
    }
    #[inline(always)]
    fn int_add(self, other: Self) -> Self {
        lanes!(I => self.0[I].wrapping_add(other.0[I]))
    }
    #[inline(always)]
    fn int_sub(self, other: Self) -> Self {
        lanes!(I => self.0[I].wrapping_sub(other.0[I]))
    }
    #[inline(always)]
    fn shift_left(self, bits: u32) -> Self {
        lanes!(I => self.0[I] << bits)
    }
    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        lanes!(I => self.0[I] >> bits)
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::select(self.less(other), self, other)
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::select(self.less(other), other, self)
    }
    #[inline(always)]
    fn reduce_min(self) -> u32 {
        let [a, b, c, d] = self.0;
        (a as i32).min(b as i32).min(c as i32).min(d as i32) as u32
    }
    #[inline(always)]
    fn reduce_max(self) -> u32 {
        let [a, b, c, d] = self.0;
        (a as i32).max(b as i32).max(c as i32).max(d as i32) as u32
    }
    #[inline(always)]
    fn first_lane(self) -> u32 {
        self.0[0]
    }
    slot_operations! {
        slots_min: min, min;
        slots_max: max, max;
        slots_add: saturating_add, wrapping_add;
        slots_sub: wrapping_sub, wrapping_sub;
    }
    #[inline(always)]
    fn negate_slots<const BITS: u32>(self, flags: Self) -> Self {
        let mut ones = Self::zero();
        for slot in 0..u32::BITS / BITS {
            let filled = Self::splat(u32::MAX >> (u32::BITS - BITS) << (slot * BITS));
            ones = ones | (flags.bit(slot) & filled);
        }
        (self ^ ones).slots_sub::<BITS>(ones)
    }
    #[inline(always)]
    fn count_less_bytes(self, other: Self) -> usize {
        let (own, others) = (self.bytes(), other.bytes());
        let pairs = own.as_flattened().iter().zip(others.as_flattened());
        pairs.map(|(&a, &b)| u8::from((a as i8) < b as i8)).sum::<u8>().into()
    }
    #[inline(always)]
    fn less(self, other: Self) -> Self {
        lanes!(I => -(((self.0[I] as i32) < other.0[I] as i32) as i32) as u32)
    }
    #[inline(always)]
    fn top_bit(self) -> Self {
        self.less(Self::zero())
    }
    #[inline(always)]
    fn select(mask: Self, if_set: Self, if_clear: Self) -> Self {
        if_clear ^ (mask & (if_set ^ if_clear))
    }
    #[inline(always)]
    fn mask_bits(mask: Self) -> u32 {
        let [a, b, c, d] = mask.0;
        a & 1 | b & 2 | c & 4 | d & 8
    }
    #[inline(always)]
    fn permute(self, indices: Self) -> Self {
        lanes!(I => self.0[indices.0[I] as usize % LANES])
    }
    #[inline(always)]
    fn permute_pair(self, upper: Self, indices: Self) -> Self {
        let both = [self.0, upper.0];
        lanes!(I => both.as_flattened()[indices.0[I] as usize % (2 * LANES)])
    }
    #[inline(always)]
    fn pick_from_pair<T: Lane>(values: &[T], indices: Self) -> Self {
        let values = &values[..2 * LANES];
        lanes!(I => values[indices.0[I] as usize % (2 * LANES)].to_lane())
    }
    #[inline(always)]
    fn compress(self, keep: u32) -> Self {
        let (mut packed, mut next) = (self, 0);
        for i in 0..LANES {
            packed.0[next % LANES] = self.0[i];
            next += (keep >> i & 1) as usize;
        }
        packed
    }
    #[inline(always)]
    fn interleave(self, other: Self) -> [Self; 2] {
        let ([a, b, c, d], [e, f, g, h]) = (self.0, other.0);
        [Self([a, e, b, f]), Self([c, g, d, h])]
    }
}
