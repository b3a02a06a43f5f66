//! What a decoder reports of a frame.

/// What became of one frame.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// Wrong message bits.
    pub bit_errors: u32,
    /// The weight of the paths that the beam dropped, in [`crate::Decoder::beam_loss_unit`]s. An
    /// integer, so that sums do not depend on their order.
    pub beam_loss_units: u64,
    /// Those that an iterative decoder ran.
    pub iterations: u32,
    /// Whether the code has a CRC, and no path passed it.
    pub failed_crc: bool,
    /// The channel's LLRs that lay beyond the range of a [`crate::FixedPoint`] decoder.
    pub saturated_llrs: u32,
}
