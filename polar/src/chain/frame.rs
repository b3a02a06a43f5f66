//! Frames, as they are sent and received.

/// One transmitted frame.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// The source word, or a plain code's K bits.
    pub message: Vec<u8>,
    /// All Nc bits of each of its codewords, the unsent ones included.
    pub codeword: Vec<u8>,
    /// `ln P(0)/P(1)` of each of those bits.
    pub llrs: Vec<f64>,
}

/// Consecutive frames, each field with one frame after another.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Frames {
    /// [`crate::Code::message_length`] bits a frame.
    pub messages: Vec<u8>,
    /// [`crate::Code::frame_length`] bits a frame.
    pub codewords: Vec<u8>,
    /// As many LLRs. Those of a shortened code's unsent bits are [`crate::CERTAIN_LLR`].
    pub llrs: Vec<f32>,
}
