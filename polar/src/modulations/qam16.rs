//! Quadrature amplitude modulation with 16 points.

pub(crate) struct Qam16;

impl super::square::Square for Qam16 {
    const NAME: &str = "16qam";
    const TITLE: &str = "16-QAM";
    const BITS_PER_AXIS: usize = 2;
}
