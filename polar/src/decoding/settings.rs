//! What a decoder's algorithm is told besides the code.

use super::arithmetic::Arithmetic;

/// A path dropped just outside the beam counts this many units of loss. More would count paths that
/// are further out: these reach 14 nats past it. Two children's units must fit 22 bits of a note.
pub(crate) const LOSS_UNITS_AT_BEAM_CUTOFF: f32 = (1 << 19) as f32;

/// An algorithm ignores those that it does not take.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Settings {
    pub list_size: usize,
    /// Paths further than this behind the best are dropped.
    pub beam_nats: Option<f64>,
    pub max_iterations: u32,
    pub arithmetic: Arithmetic,
}

impl Settings {
    /// The added frame errors that one unit of beam loss stands for.
    pub fn beam_loss_unit(&self) -> Option<f64> {
        Some(libm::exp(-self.beam_nats?) / f64::from(LOSS_UNITS_AT_BEAM_CUTOFF))
    }
}
