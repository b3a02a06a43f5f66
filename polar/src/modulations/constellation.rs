//! What a modulation must provide, and a mapper and an exact demapper for any constellation.

use crate::channels::Observation;
use crate::simd::{Vector, math};

/// The most bits in a symbol.
pub(crate) const MAX_BITS: usize = 8;

/// A point that is further than this behind the likeliest counts as if it were this far. That keeps
/// its likelihood a normal `f32`, and only changes LLRs at which the decoders have long saturated.
pub(super) const MAX_GAP_NATS: f32 = 80.0;

/// The coordinates of a constellation: `points[dimension][label]`.
pub(crate) type Points = [[f32; 1 << MAX_BITS]; 2];

/// A modulation is its points. The other methods serve any points, at a cost that grows with their
/// number, and may be replaced by faster ones that give the same LLRs.
pub(crate) trait Constellation {
    /// The name in sweep files.
    const NAME: &str;
    /// The name in a legend.
    const TITLE: &str;
    /// The bits in a symbol, up to [`MAX_BITS`].
    const BITS: usize;
    /// 2 for complex symbols, and 1 for real ones.
    const DIMENSIONS: usize = 2;

    /// The in-phase and quadrature parts of a symbol, whose first bit is the lowest of its `label`.
    /// The mean energy of the points must be 1.
    fn point(label: usize) -> [f64; 2];

    /// The table that the vector methods are given.
    fn points() -> Points {
        let mut points = [[0.0; _]; 2];
        for label in 0..1 << Self::BITS {
            for (coordinates, x) in points.iter_mut().zip(Self::point(label)) {
                coordinates[label] = x as f32;
            }
        }
        points
    }

    /// The point of each lane's label.
    #[inline(always)]
    fn map<V: Vector>(points: &Points, labels: V) -> [V; 2] {
        let mut symbol = [V::zero(); 2];
        for first in V::columns(1 << Self::BITS) {
            let is_earlier = labels.less(V::splat(first as u32));
            for (x, coordinates) in symbol.iter_mut().zip(points) {
                *x = V::select(is_earlier, *x, V::load(coordinates, first).permute(labels));
            }
        }
        symbol
    }

    /// The LLR of each bit of a symbol: the log of the likelihoods summed over the points where it
    /// is 0, less that over the points where it is 1. There is an observation for each dimension.
    fn demap_plainly(received: &[Observation<f64>]) -> Vec<f64> {
        let log_likelihood = |label: usize| -> f64 {
            received.iter().zip(Self::point(label)).map(|(seen, x)| seen.log_likelihood(x)).sum()
        };
        let log_sum = |bit: usize, value: usize| {
            let labels = (0..1 << Self::BITS).filter(|label| label >> bit & 1 == value);
            let logs: Vec<f64> = labels.map(log_likelihood).collect();
            let greatest = logs.iter().copied().fold(f64::MIN, f64::max);
            greatest + libm::log(logs.iter().map(|log| libm::exp(log - greatest)).sum())
        };
        (0..Self::BITS).map(|bit| log_sum(bit, 0) - log_sum(bit, 1)).collect()
    }

    /// The same for a frame in each lane. Only the first [`Self::BITS`] LLRs are read.
    #[inline(always)]
    fn demap<V: Vector>(points: &Points, received: &[Observation<V>]) -> [V; MAX_BITS] {
        let mut greatest = log_likelihoods(points, received, 0);
        for label in 1..1 << Self::BITS {
            let logs = log_likelihoods(points, received, label);
            greatest = V::select((greatest - logs).top_bit(), logs, greatest);
        }
        let mut sums = [[V::zero(); 2]; MAX_BITS];
        for label in 0..1 << Self::BITS {
            let gap = greatest - log_likelihoods(points, received, label);
            let [likelihood] = math::exp_of_negative([gap], MAX_GAP_NATS);
            for (bit, sums) in sums[..Self::BITS].iter_mut().enumerate() {
                sums[label >> bit & 1] = sums[label >> bit & 1] + likelihood;
            }
        }
        let mut llrs = [V::zero(); MAX_BITS];
        for (llr, [if_zero, if_one]) in llrs[..Self::BITS].iter_mut().zip(sums) {
            *llr = math::ln(if_zero) - math::ln(if_one);
        }
        llrs
    }
}

/// That of one point, in each lane.
#[inline(always)]
fn log_likelihoods<V: Vector>(points: &Points, received: &[Observation<V>], label: usize) -> V {
    let mut sum = V::zero();
    for (seen, coordinates) in received.iter().zip(points) {
        sum = sum + seen.log_likelihoods(coordinates[label]);
    }
    sum
}
