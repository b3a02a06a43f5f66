//! Plain arrays, which any processor runs and the compiler vectorises as it can.

use std::array::from_fn;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Sub};

use super::{Lane, Vector};

const LANES: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Portable([u32; LANES]);

impl Portable {
    #[inline(always)]
    fn zip<T: Lane>(self, other: Self, operation: impl Fn(T, T) -> T) -> Self {
        Self(from_fn(|i| operation(T::from_lane(self.0[i]), T::from_lane(other.0[i])).to_lane()))
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $lane:ty;)*) => {$(
        impl $name for Portable {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, <$lane>::$method)
            }
        }
    )*};
}
operators! {
    Add add f32; Sub sub f32; Mul mul f32; Div div f32;
    BitAnd bitand u32; BitOr bitor u32; BitXor bitxor u32;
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
        Self(from_fn(|i| values[i].to_lane()))
    }
    #[inline(always)]
    fn store<T: Lane>(self, values: &mut [T], start: usize) {
        values[start..start + LANES].copy_from_slice(&self.0.map(T::from_lane));
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.map(|lane| f32::from_bits(lane).sqrt().to_bits()))
    }
    #[inline(always)]
    fn int_to_float(self) -> Self {
        Self(self.0.map(|lane| (lane as i32 as f32).to_bits()))
    }
    #[inline(always)]
    fn int_add(self, other: Self) -> Self {
        self.zip(other, u32::wrapping_add)
    }
    #[inline(always)]
    fn int_sub(self, other: Self) -> Self {
        self.zip(other, u32::wrapping_sub)
    }
    #[inline(always)]
    fn shift_left(self, bits: u32) -> Self {
        Self(self.0.map(|lane| lane << bits))
    }
    #[inline(always)]
    fn shift_right(self, bits: u32) -> Self {
        Self(self.0.map(|lane| lane >> bits))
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
        self.0.iter().fold(i32::MAX, |least, &lane| least.min(lane as i32)) as u32
    }
    #[inline(always)]
    fn reduce_max(self) -> u32 {
        self.0.iter().fold(i32::MIN, |most, &lane| most.max(lane as i32)) as u32
    }
    #[inline(always)]
    fn first_lane(self) -> u32 {
        self.0[0]
    }
    #[inline(always)]
    fn less(self, other: Self) -> Self {
        self.zip(other, |a: u32, b: u32| u32::from((a as i32) < b as i32).wrapping_neg())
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
        (0..LANES).fold(0, |bits, i| bits | mask.0[i] & 1 << i)
    }
    #[inline(always)]
    fn permute(self, indices: Self) -> Self {
        Self(indices.0.map(|index| self.0[index as usize % LANES]))
    }
    #[inline(always)]
    fn permute_pair(self, upper: Self, indices: Self) -> Self {
        let both = [self.0, upper.0];
        Self(indices.0.map(|index| both.as_flattened()[index as usize % (2 * LANES)]))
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
