//! Quadrature amplitude modulation with 64 points.

pub(crate) struct Qam64;

impl super::square::Square for Qam64 {
    const NAME: &str = "64qam";
    const TITLE: &str = "64-QAM";
    const BITS_PER_AXIS: usize = 3;
}
