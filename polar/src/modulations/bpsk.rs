//! Binary phase-shift keying: a 0 is sent as +1, and a 1 as -1.

use super::constellation::{Constellation, MAX_BITS, Points};
use crate::channels::Observation;
use crate::simd::Vector;

pub(crate) struct Bpsk;

impl Constellation for Bpsk {
    const NAME: &str = "bpsk";
    const TITLE: &str = "BPSK";
    const BITS: usize = 1;
    const DIMENSIONS: usize = 1;

    fn point(label: usize) -> [f64; 2] {
        [1.0 - 2.0 * label as f64, 0.0]
    }

    #[inline(always)]
    fn map<V: Vector>(_: &Points, labels: V) -> [V; 2] {
        [V::one() | labels.shift_left(31), V::zero()]
    }

    /// For the points +1 and -1, the correlation is the LLR.
    fn demap_plainly(received: &[Observation<f64>]) -> Vec<f64> {
        vec![received[0].correlation]
    }

    #[inline(always)]
    fn demap<V: Vector>(_: &Points, received: &[Observation<V>]) -> [V; MAX_BITS] {
        [received[0].correlation; MAX_BITS]
    }
}
