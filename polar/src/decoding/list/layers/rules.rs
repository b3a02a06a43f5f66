//! What `f` and `g` do to one row, in each arithmetic.

use crate::decoding::min_sum::MinSum;
use crate::decoding::odds;
use crate::simd::Vector;

pub(super) trait Rules<V: Vector>: Copy {
    /// How many consecutive soft bits of a node a row has.
    const SLOTS: usize;

    fn f(a: V, b: V) -> V;

    /// It shifts the partial sums that it uses out of `sums`.
    fn g(self, a: V, b: V, sums: &mut V) -> V;

    /// The two halves of a node that has only one row, each of `length` bits.
    fn halves(node: V, length: usize) -> [V; 2];

    /// A node of one bit, as the paths are weighed by it.
    fn leaf(node: V) -> V;

    #[inline(always)]
    fn rows(layer: usize) -> usize {
        (1_usize << layer).div_ceil(Self::SLOTS)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Odds;

impl<V: Vector> Rules<V> for Odds {
    const SLOTS: usize = 1;

    #[inline(always)]
    fn f(a: V, b: V) -> V {
        odds::of_sum(a, b)
    }

    #[inline(always)]
    fn g(self, a: V, b: V, sums: &mut V) -> V {
        odds::combine_flipped(a, b, sums.pop_bit())
    }

    fn halves(_: V, _: usize) -> [V; 2] {
        unreachable!("a row of odds has only one bit")
    }

    #[inline(always)]
    fn leaf(node: V) -> V {
        node
    }
}

impl<V: Vector, const BITS: u32> Rules<V> for MinSum<V, BITS> {
    const SLOTS: usize = Self::SLOTS;

    #[inline(always)]
    fn f(a: V, b: V) -> V {
        Self::f(a, b)
    }

    #[inline(always)]
    fn g(self, a: V, b: V, sums: &mut V) -> V {
        Self::g(self, a, b, std::mem::replace(sums, sums.shift_right(Self::SLOTS as u32)))
    }

    #[inline(always)]
    fn halves(node: V, length: usize) -> [V; 2] {
        Self::halves(node, length)
    }

    #[inline(always)]
    fn leaf(node: V) -> V {
        Self::widen(node)
    }
}
