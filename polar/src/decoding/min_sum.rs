//! Soft bits as saturating integer LLRs, with the min-sum rules.
//!
//! A lane is cut into *slots* of `BITS` bits, which hold consecutive LLRs of one node from the
//! lowest slot up. So a vector is full at any width, and one permute of lanes moves up to four LLRs
//! of each path. The slots that a small node leaves empty are zero.

use super::arithmetic::FixedPoint;
use crate::simd::Vector;

/// A path's metric saturates this many units behind the best, and so does what one step adds to it.
pub(crate) const MAX_METRIC: u32 = 1 << 29;
/// Beside a source, whose side is exact, a metric's unit is 2 to the minus this many nats.
pub(crate) const JOINT_FRACTION_BITS: u32 = FixedPoint::UNQUANTISED.fraction_bits;

/// Evaluates `$body` with the constant `$bits` as the [`FixedPoint::slot_bits`] of `$widths`.
macro_rules! with_slots {
    (@ $bits:ident = $value:literal, $body:expr) => {{
        const $bits: u32 = $value;
        $body
    }};
    ($widths:expr, $bits:ident => $body:expr) => {
        match $widths.sum_bits {
            ..=8 => with_slots!(@ $bits = 8, $body),
            9..=16 => with_slots!(@ $bits = 16, $body),
            _ => with_slots!(@ $bits = 32, $body),
        }
    };
}
pub(crate) use with_slots;

/// The rules on slots of `BITS` bits.
#[derive(Clone, Copy)]
pub(crate) struct MinSum<V, const BITS: u32> {
    /// The ends of a sum's range, in every slot.
    least: V,
    most: V,
}

impl<V: Vector, const BITS: u32> MinSum<V, BITS> {
    /// The slots of a lane.
    pub const SLOTS: usize = (u32::BITS / BITS) as usize;
    const SLOT_MASK: u32 = u32::MAX >> (u32::BITS - BITS);
    /// The integer 1 in every slot.
    const ONES: u32 = u32::MAX / Self::SLOT_MASK;

    #[inline(always)]
    pub fn new(widths: FixedPoint) -> Self {
        let most = V::splat(widths.max_sum() * Self::ONES);
        Self { least: Self::negate(most), most }
    }

    /// `sign(a) sign(b) min(|a|, |b|)`.
    #[inline(always)]
    pub fn f(a: V, b: V) -> V {
        a.slots_min::<BITS>(b).slots_max::<BITS>(Self::negate(a.slots_max::<BITS>(b)))
    }

    /// `b + a`, or `b - a` where the partial sum is 1. Those are the lowest bits of `sums`.
    #[inline(always)]
    pub fn g(self, a: V, b: V, sums: V) -> V {
        self.add(a.negate_slots::<BITS>(sums), b)
    }

    /// [`Self::g`] for partial sums of 0.
    #[inline(always)]
    pub fn add(self, a: V, b: V) -> V {
        a.slots_add::<BITS>(b).slots_max::<BITS>(self.least).slots_min::<BITS>(self.most)
    }

    /// The two halves of a node that fits one lane, each of `length` bits.
    #[inline(always)]
    pub fn halves(node: V, length: usize) -> [V; 2] {
        let bits = BITS * length as u32;
        [node & V::splat((1_u32 << bits) - 1), node.shift_right(bits)]
    }

    /// A node of one bit, as an integer of the whole lane.
    #[inline(always)]
    pub fn widen(leaf: V) -> V {
        let sign = V::splat(1_u32 << (BITS - 1));
        if BITS == u32::BITS { leaf } else { (leaf ^ sign).int_sub(sign) }
    }

    #[inline(always)]
    pub fn magnitudes(llrs: V) -> V {
        llrs.slots_max::<BITS>(Self::negate(llrs))
    }

    /// The least of each lane's magnitudes in a node of `length` bits.
    #[inline(always)]
    pub fn least(mut magnitudes: V, length: usize) -> V {
        if Self::SLOTS > 2 && length > 2 {
            magnitudes = magnitudes.slots_min::<BITS>(magnitudes.shift_right(2 * BITS));
        }
        if Self::SLOTS > 1 && length > 1 {
            magnitudes = magnitudes.slots_min::<BITS>(magnitudes.shift_right(BITS));
        }
        magnitudes & V::splat(Self::SLOT_MASK)
    }

    /// What it costs to decide that these bits are 0: the sum of the negative LLRs' magnitudes.
    #[inline(always)]
    pub fn penalty(llrs: V) -> V {
        let mut sum = Self::negate(llrs).slots_max::<BITS>(V::zero());
        if BITS == 8 {
            // Two magnitudes of 7 bits cannot carry into the next slot.
            sum = sum.int_add(sum.shift_right(8)) & V::splat(0x00FF_00FF_u32);
        }
        if BITS <= 16 {
            sum = sum.int_add(sum.shift_right(16)) & V::splat(0xFFFF_u32);
        }
        sum
    }

    /// The hard decisions, which are 1 for a negative LLR, as the lowest bits of each lane.
    #[inline(always)]
    pub fn hard_decisions(llrs: V) -> V {
        let mut bits = llrs.shift_right(BITS - 1) & V::splat(Self::ONES);
        for doublings in 0..Self::SLOTS.ilog2() {
            bits = bits | bits.shift_right((BITS - 1) << doublings);
        }
        bits & V::splat((1_u32 << Self::SLOTS) - 1)
    }

    /// Puts an integer of the whole lane into a slot, and zeros into the others.
    #[inline(always)]
    pub fn into_slot(llr: V, slot: usize) -> V {
        (llr & V::splat(Self::SLOT_MASK)).shift_left(BITS * slot as u32)
    }

    #[inline(always)]
    fn negate(llrs: V) -> V {
        V::zero().slots_sub::<BITS>(llrs)
    }
}
