//! Plain double-precision versions of the encoder and the decoders. They are slow, follow the
//! paper line by line, and are the oracle that the fast ones are tested against.

mod bp;
mod list;

use crate::trellis::{low_entropy_trellis, plain_trellis};
use crate::{Code, DecoderKind, Experiment, trellis};
use list::list_decode;

/// A reference decoder's answer.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Decoded {
    pub message: Vec<u8>,
    /// The winning path's metric, of the last stage if there are two. Zero without a list.
    pub metric_nats: f64,
    /// The sum of `exp(best - metric)` over the paths that the beam dropped.
    pub beam_loss: f64,
    /// The least gap in metric by which a path was kept or chosen over another. Rounding or a tie
    /// can change the answer only where this is near zero.
    pub closest_call_nats: f64,
    pub iterations: u32,
}

/// `bits` times G, the Kronecker power of `[[1,0],[1,1]]`.
pub fn transform(bits: &[u8]) -> Vec<u8> {
    if bits.len() < 2 {
        return bits.to_vec();
    }
    let (left, right) = bits.split_at(bits.len() / 2);
    join(&transform(left), &transform(right))
}

/// The codeword for a source word, or for the K message bits of a plain code.
pub fn encode(code: &Code, message: &[u8]) -> Vec<u8> {
    let information = code.information_set.indices();
    let mut u = spread(&payload(code, message), information, code.channel_length());
    if code.systematic {
        // x[i] sums u over the positions whose bits include those of i, so solve from the last.
        for (rank, &i) in information.iter().enumerate().rev() {
            u[i] =
                information[rank..].iter().filter(|&&j| j & i == i).fold(0, |sum, &j| sum ^ u[j]);
        }
    }
    transform(&u)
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

/// Decodes one LLR for each channel bit with the experiment's decoder.
pub fn decode(experiment: &Experiment, llrs: &[f64]) -> Decoded {
    let (code, decoder) = (experiment.code(), experiment.decoder());
    let information = &code.information_set;
    let decode_channel = || {
        let (codeword, found) =
            list_decode(&plain_trellis(&information.membership()), llrs, None, decoder);
        let carrier = if code.systematic { codeword } else { transform(&codeword) };
        Decoded { message: pick(&carrier, information.indices()), ..found }
    };
    let Some(source) = &code.source else { return decode_channel() };
    let set = &source.high_entropy_set;
    let prior = vec![source.prior_llr(); set.length()];
    match decoder.kind {
        DecoderKind::JointScl => {
            let (message, found) =
                list_decode(&trellis(set, information), llrs, Some(&prior), decoder);
            Decoded { message, ..found }
        }
        DecoderKind::SeparateScl => {
            let first = decode_channel();
            let known = spread(&first.message, set.indices(), set.length());
            let (message, second) =
                list::list_decode_with_known(&low_entropy_trellis(set), &prior, &known, decoder);
            Decoded {
                message,
                beam_loss: first.beam_loss + second.beam_loss,
                closest_call_nats: first.closest_call_nats.min(second.closest_call_nats),
                ..second
            }
        }
        DecoderKind::TurboBp => bp::decode(code, set, llrs, &prior, decoder.max_iterations),
        DecoderKind::Scl => decode_channel(),
    }
}

/// The K bits that the channel code carries.
fn payload(code: &Code, message: &[u8]) -> Vec<u8> {
    code.high_entropy_set().map_or(message.to_vec(), |set| pick(&transform(message), set.indices()))
}

fn pick(bits: &[u8], positions: &[usize]) -> Vec<u8> {
    positions.iter().map(|&position| bits[position]).collect()
}

fn spread(bits: &[u8], positions: &[usize], length: usize) -> Vec<u8> {
    let mut word = vec![0; length];
    positions.iter().zip(bits).for_each(|(&position, &bit)| word[position] = bit);
    word
}

/// The codeword of a node from those of its halves.
fn join(left: &[u8], right: &[u8]) -> Vec<u8> {
    left.iter().zip(right).map(|(a, b)| a ^ b).chain(right.iter().copied()).collect()
}

/// The LLR of the sum of two bits, `2 atanh(tanh(a/2) tanh(b/2))`, in a form that cannot overflow.
fn f(a: f64, b: f64) -> f64 {
    let correction = |x: f64| (-x.abs()).exp().ln_1p();
    a.signum() * b.signum() * a.abs().min(b.abs()) + correction(a + b) - correction(a - b)
}

/// `-ln P(bit)`, which the paper writes `ln(1 + exp((2 bit - 1) llr))`.
fn penalty(llr: f64, bit: u8) -> f64 {
    let against = if bit == 0 { -llr } else { llr };
    against.max(0.0) + (-against.abs()).exp().ln_1p()
}
