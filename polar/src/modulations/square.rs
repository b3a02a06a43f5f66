//! Square QAM, with the Gray maps of section 5.1 of 3GPP TS 38.211.
//!
//! A symbol's even bits choose the in-phase amplitude, and its odd bits the quadrature one. On each
//! axis the first bit is the sign, and each later one picks the inner or the outer half of what is
//! left. The axes have independent noise, so an exact LLR needs only the amplitudes of its own.

use super::constellation::{Constellation, MAX_BITS, MAX_GAP_NATS, Points};
use crate::channels::Observation;
use crate::simd::{Vector, math};

/// A square QAM, which its bits on each axis define.
pub(crate) trait Square {
    const NAME: &str;
    const TITLE: &str;
    const BITS_PER_AXIS: usize;
}

/// The likelihoods of this many amplitudes are found together, which hides their latency.
const AT_ONCE: usize = 4;

impl<S: Square> Constellation for S {
    const NAME: &str = <S as Square>::NAME;
    const TITLE: &str = <S as Square>::TITLE;
    const BITS: usize = 2 * S::BITS_PER_AXIS;

    fn point(label: usize) -> [f64; 2] {
        let mean_energy = 2.0 * f64::from((1 << Self::BITS) - 1) / 3.0;
        [label, label >> 1].map(|label| {
            let amplitude = (0..S::BITS_PER_AXIS).rev().fold(0.0, |finer, bit| {
                let sign = 1.0 - 2.0 * (label >> (2 * bit) & 1) as f64;
                sign * (f64::from(1 << (S::BITS_PER_AXIS - 1 - bit)) - finer)
            });
            amplitude / mean_energy.sqrt()
        })
    }

    #[inline(always)]
    fn demap<V: Vector>(points: &Points, received: &[Observation<V>]) -> [V; MAX_BITS] {
        let mut llrs = [V::zero(); MAX_BITS];
        for (axis, seen) in received.iter().enumerate() {
            if S::BITS_PER_AXIS == 1 {
                llrs[axis] = seen.correlation * V::splat(points[0][0]);
                continue;
            }
            let likelihoods = likelihoods(points, seen, 1 << S::BITS_PER_AXIS);
            for bit in 0..S::BITS_PER_AXIS {
                let mut sums = [V::zero(); 2];
                for (choice, &likelihood) in likelihoods[..1 << S::BITS_PER_AXIS].iter().enumerate()
                {
                    sums[choice >> bit & 1] = sums[choice >> bit & 1] + likelihood;
                }
                llrs[2 * bit + axis] = math::ln(sums[0] / sums[1]);
            }
        }
        llrs
    }
}

/// The likelihood of each of an axis's `count` amplitudes over the greatest, indexed by the axis's bits.
#[inline(always)]
fn likelihoods<V: Vector>(
    points: &Points,
    seen: &Observation<V>,
    count: usize,
) -> [V; 1 << (MAX_BITS / 2)] {
    let mut values = [V::zero(); _];
    for (choice, log) in values[..count].iter_mut().enumerate() {
        let label = choice & 1 | (choice & 2) << 1 | (choice & 4) << 2 | (choice & 8) << 3;
        *log = seen.log_likelihoods(points[0][label]);
    }
    let mut greatest = values[0];
    for &log in &values[1..count] {
        greatest = V::select((greatest - log).top_bit(), log, greatest);
    }
    for group in values[..count].as_chunks_mut::<AT_ONCE>().0 {
        for log in group.iter_mut() {
            *log = greatest - *log;
        }
        *group = math::exp_of_negative(*group, MAX_GAP_NATS);
    }
    values
}
