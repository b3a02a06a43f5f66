//! Plain double-precision parts, of which the reference decoders are made. They are slow, follow
//! the paper line by line, and are the oracle that the fast ones are tested against.

pub(crate) mod bp;
pub(crate) mod list;

use crate::Code;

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

/// The K bits that a codeword carries, and the CRC's.
pub(crate) fn carried(code: &Code, codeword: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let carrier = if code.systematic { codeword.to_vec() } else { transform(codeword) };
    (pick(&carrier, code.payload_positions()), pick(&carrier, code.crc_positions()))
}

/// A message, and whether `crc` is its CRC.
pub(crate) fn judge(code: &Code, message: Vec<u8>, crc: &[u8]) -> (Vec<u8>, bool) {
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

pub(crate) fn pick(bits: &[u8], positions: &[usize]) -> Vec<u8> {
    positions.iter().map(|&position| bits[position]).collect()
}

pub(crate) fn spread(bits: &[u8], positions: &[usize], length: usize) -> Vec<u8> {
    let mut word = vec![0; length];
    positions.iter().zip(bits).for_each(|(&position, &bit)| word[position] = bit);
    word
}

/// The codeword of a node from those of its halves.
fn join(left: &[u8], right: &[u8]) -> Vec<u8> {
    left.iter().zip(right).map(|(a, b)| a ^ b).chain(right.iter().copied()).collect()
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
