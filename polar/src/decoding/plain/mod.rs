//! Plain parts, of which the reference decoders are made. They are slow, follow
//! the paper line by line, and are the oracle that the fast ones are tested against.

pub(crate) mod bp;
pub(crate) mod list;
mod min_sum;
mod tree;

use crate::Code;
use crate::chain::plain::encode;
pub(crate) use crate::chain::plain::{carried, carried_beside, spread};

/// A reference decoder's answer.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Decoded {
    /// The source word, or a plain code's K bits.
    pub message: Vec<u8>,
    /// The winning path's metric, of the last stage if there are two. Zero without a list.
    pub metric_nats: f64,
    /// The sum of `exp(best - metric)` over the paths that the beam dropped.
    pub beam_loss: f64,
    /// The least gap in metric by which a path was kept or chosen over another. Rounding or a tie
    /// can change the answer only where this is near zero.
    pub closest_call_nats: f64,
    /// Those that an iterative decoder ran.
    pub iterations: u32,
    /// Whether the code has a CRC, and no path passed it.
    pub failed_crc: bool,
}

/// `-ln P(message) - ln P(codeword | llrs)`: what a MAP decoder minimises.
pub fn word_metric_nats(code: &Code, message: &[u8], llrs: &[f64]) -> f64 {
    let channel: f64 =
        encode(code, message).iter().zip(llrs).map(|(&bit, &llr)| penalty(llr, bit)).sum();
    let source = code
        .source
        .iter()
        .flat_map(|source| message.iter().map(|&bit| penalty(source.prior_llr(), bit)));
    channel + source.sum::<f64>()
}

/// A message, and whether `crc` is its CRC.
pub(crate) fn judge(code: &Code, message: Vec<u8>, crc: &[u8]) -> (Vec<u8>, bool) {
    let passes = code.crc_of(&message) == crc;
    (message, passes)
}

/// The LLR of the sum of two bits, `2 atanh(tanh(a/2) tanh(b/2))`, in a form that cannot overflow.
pub(crate) fn f(a: f64, b: f64) -> f64 {
    let correction = |x: f64| libm::log1p(libm::exp(-x.abs()));
    a.signum() * b.signum() * a.abs().min(b.abs()) + correction(a + b) - correction(a - b)
}

/// `-ln P(bit)`, which the paper writes `ln(1 + exp((2 bit - 1) llr))`.
pub(crate) fn penalty(llr: f64, bit: u8) -> f64 {
    let against = if bit == 0 { -llr } else { llr };
    against.max(0.0) + libm::log1p(libm::exp(-against.abs()))
}
