//! Plain double-precision versions of the transmitter and the decoders. They are slow, and are the
//! oracle that the fast ones are tested against.

pub use crate::chain::plain::{encode, transform};
use crate::chain::transmitter::transmit_plainly;
pub use crate::decoding::plain::{Decoded, word_metric_nats};
use crate::random::Stream;
use crate::{Experiment, Frame};

/// The frame that has this number: the one that [`crate::Simulator::frame`] gives, but for rounding.
pub fn frame(experiment: &Experiment, number: u64) -> Frame {
    let random = &mut Stream::new(experiment.stream_identity()).words(number);
    transmit_plainly(experiment.code(), &experiment.link(), random)
}

/// Decodes one LLR for each channel bit with the experiment's decoder.
pub fn decode(experiment: &Experiment, llrs: &[f64]) -> Decoded {
    experiment.decoder().decode_plainly(experiment.code(), llrs)
}
