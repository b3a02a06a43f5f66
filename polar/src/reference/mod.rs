//! Plain double-precision versions of the encoder and the decoders. They are slow, follow the
//! paper line by line, and are the oracle that the fast ones are tested against.

mod bp;
mod list;

use crate::encoder::Encoder;
use crate::random::{Stream, plain};
use crate::trellis::{low_entropy_trellis, plain_trellis};
use crate::{CERTAIN_LLR, Code, Decoder, DecoderKind, Experiment, Frame, trellis};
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
    /// Whether the code has a CRC, and no path passed it.
    pub failed_crc: bool,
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
    decode_with(experiment.code(), experiment.decoder(), llrs)
}

pub(crate) fn decode_with(code: &Code, decoder: &Decoder, llrs: &[f64]) -> Decoded {
    let (mut decoded, mut closest_call_nats) = (Decoded::default(), f64::INFINITY);
    for list_size in decoder.list_sizes() {
        decoded = decode_once(code, &decoder.with_list_size(list_size), llrs);
        closest_call_nats = closest_call_nats.min(decoded.closest_call_nats);
        if !decoded.failed_crc {
            break;
        }
    }
    Decoded { closest_call_nats, ..decoded }
}

fn decode_once(code: &Code, decoder: &Decoder, llrs: &[f64]) -> Decoded {
    let information = &code.information_set;
    let channel_list =
        || list_decode(&plain_trellis(&information.membership()), llrs, None, decoder);
    let Some(source) = &code.source else {
        return channel_list().choose(|path| {
            let (message, crc) = carried(code, &path.codeword);
            judge(code, message, &crc)
        });
    };
    let set = &source.high_entropy_set;
    let prior = vec![source.prior_llr(); set.length()];
    match decoder.kind {
        DecoderKind::SeparateScl => {
            let mut later = Decoded { closest_call_nats: f64::INFINITY, ..Decoded::default() };
            let mut metrics_nats = Vec::new();
            let first = channel_list().choose(|path| {
                let (compressed, crc) = carried(code, &path.codeword);
                let known = spread(&compressed, set.indices(), set.length());
                let second = list::list_decode_with_known(
                    &low_entropy_trellis(set),
                    &prior,
                    &known,
                    decoder,
                )
                .choose(|path| judge(code, path.codeword.clone(), &crc));
                later.beam_loss += second.beam_loss;
                later.closest_call_nats = later.closest_call_nats.min(second.closest_call_nats);
                metrics_nats.push(second.metric_nats);
                (second.message, !second.failed_crc)
            });
            Decoded {
                metric_nats: metrics_nats
                    [if first.failed_crc { 0 } else { metrics_nats.len() - 1 }],
                beam_loss: first.beam_loss + later.beam_loss,
                closest_call_nats: first.closest_call_nats.min(later.closest_call_nats),
                ..first
            }
        }
        DecoderKind::TurboBp => bp::decode(code, set, llrs, &prior, decoder.max_iterations),
        _ => list_decode(&trellis(set, information), llrs, Some(&prior), decoder)
            .choose(|path| judge(code, path.source_word.clone(), &carried(code, &path.codeword).1)),
    }
}

/// The K bits that a codeword carries, and the CRC's.
fn carried(code: &Code, codeword: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let carrier = if code.systematic { codeword.to_vec() } else { transform(codeword) };
    (pick(&carrier, code.payload_positions()), pick(&carrier, code.crc_positions()))
}

/// A message, and whether `crc` is its CRC.
fn judge(code: &Code, message: Vec<u8>, crc: &[u8]) -> (Vec<u8>, bool) {
    let passes = code.crc().is_none_or(|check| check.of(&message) == crc);
    (message, passes)
}

/// The K bits that the channel code carries, and then the CRC's.
fn payload(code: &Code, message: &[u8]) -> Vec<u8> {
    let set = code.high_entropy_set();
    let mut bits = set.map_or(message.to_vec(), |set| pick(&transform(message), set.indices()));
    bits.extend(code.crc().iter().flat_map(|crc| crc.of(message)));
    bits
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
    let correction = |x: f64| libm::log1p(libm::exp(-x.abs()));
    a.signum() * b.signum() * a.abs().min(b.abs()) + correction(a + b) - correction(a - b)
}

/// `-ln P(bit)`, which the paper writes `ln(1 + exp((2 bit - 1) llr))`.
fn penalty(llr: f64, bit: u8) -> f64 {
    let against = if bit == 0 { -llr } else { llr };
    against.max(0.0) + libm::log1p(libm::exp(-against.abs()))
}
