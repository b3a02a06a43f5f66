//! Quadrature phase-shift keying, which is BPSK on each of two axes.

pub(crate) struct Qpsk;

impl super::square::Square for Qpsk {
    const NAME: &str = "qpsk";
    const TITLE: &str = "QPSK";
    const BITS_PER_AXIS: usize = 1;
}
