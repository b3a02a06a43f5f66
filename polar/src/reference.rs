//! Plain double-precision versions of the transmitter and the decoders. They are slow, and are the
//! oracle that the fast ones are tested against.

use crate::chain::encoder::Encoder;
use crate::chain::plain::pick;
pub use crate::chain::plain::{encode, transform};
pub use crate::decoding::plain::{Decoded, word_metric_nats};
use crate::random::{Stream, plain};
use crate::{CERTAIN_LLR, Experiment, Frame};

/// The frame that has this number: the one that [`crate::Simulator::frame`] gives, but for rounding.
pub fn frame(experiment: &Experiment, number: u64) -> Frame {
    let code = experiment.code();
    let random = &mut Stream::new(experiment.stream_identity()).words(number);
    let rows = 0..Encoder::message_positions(code).len().div_ceil(32);
    let drawn: Vec<u8> =
        rows.flat_map(|_| plain::biased_bits(code.one_probability(), random)).collect();
    let message = pick(&drawn, &Encoder::message_indices(code));
    let codeword = encode(code, &message);
    let mut llrs =
        experiment.channel().receive_plainly(experiment.noise_level(), &codeword, random);
    llrs[code.sent_length()..].fill(CERTAIN_LLR);
    Frame { message, codeword, llrs }
}

/// Decodes one LLR for each channel bit with the experiment's decoder.
pub fn decode(experiment: &Experiment, llrs: &[f64]) -> Decoded {
    experiment.decoder().decode_plainly(experiment.code(), llrs)
}
