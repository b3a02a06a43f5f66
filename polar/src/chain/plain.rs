//! The chain for one frame, a bit at a time: the definition that the vector code is tested against.

use super::precoding::plain::State;
use crate::{Code, Level};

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
    if code.blocks() > 1 {
        let (block, filled) = (code.block(), [&vec![0; code.filler_bits()], message].concat());
        return filled.chunks(code.k()).flat_map(|part| encode(&block, part)).collect();
    }
    let information = code.information_set.indices();
    let mut u = spread(&payload(code, message), code.bit_positions(), code.channel_length());
    if code.is_precoded() {
        let (c, mut state) = (source_transform(code, message), State::new(code));
        for level in code.levels() {
            let v = match level {
                Level::LowEntropy { source } => c[source],
                _ => u[state.inputs.len()],
            };
            state.push(level, v);
        }
        u = state.inputs;
    }
    if code.systematic {
        // x[i] sums u over the positions whose bits include those of i, so solve from the last.
        for (rank, &i) in information.iter().enumerate().rev() {
            u[i] =
                information[rank..].iter().filter(|&&j| j & i == i).fold(0, |sum, &j| sum ^ u[j]);
        }
    }
    transform(&u)
}

/// The K bits that a codeword carries, and the CRC's. Not for a D-Polar code with a precoder.
pub(crate) fn carried(code: &Code, codeword: &[u8]) -> (Vec<u8>, Vec<u8>) {
    carried_beside(code, codeword, &[])
}

/// The same for any code: a D-Polar code's precoder can only be undone beside its source word.
pub(crate) fn carried_beside(
    code: &Code,
    codeword: &[u8],
    source_word: &[u8],
) -> (Vec<u8>, Vec<u8>) {
    let mut carrier = if code.systematic { codeword.to_vec() } else { transform(codeword) };
    if code.precoder().is_some() {
        let (c, mut state) = (source_transform(code, source_word), State::new(code));
        for level in code.levels() {
            let decision =
                level.source_position().map_or_else(|| carrier[state.inputs.len()], |i| c[i]);
            let v = state.bit_of_decision(level, decision);
            if let Some(position) = level.channel_position() {
                carrier[position] = v;
            }
            state.push(level, v);
        }
    }
    (pick(&carrier, code.payload_positions()), pick(&carrier, code.crc_positions()))
}

/// The channel code's inputs `u` along a path that made these decisions at the first `levels`.
pub(crate) fn channel_inputs(code: &Code, levels: &[Level], decisions: &[u8]) -> Vec<u8> {
    let mut state = State::new(code);
    for (&level, &decision) in levels.iter().zip(decisions) {
        state.push(level, state.bit_of_decision(level, decision));
    }
    state.inputs
}

/// `c`, which a plain code does not have.
fn source_transform(code: &Code, message: &[u8]) -> Vec<u8> {
    code.high_entropy_set().map_or(Vec::new(), |_| transform(message))
}

/// The K bits that the channel code carries, and then the CRC's.
fn payload(code: &Code, message: &[u8]) -> Vec<u8> {
    let set = code.high_entropy_set();
    let mut bits = set.map_or(message.to_vec(), |set| pick(&transform(message), set.indices()));
    bits.extend(code.crc_of(message));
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
pub(crate) fn join(left: &[u8], right: &[u8]) -> Vec<u8> {
    left.iter().zip(right).map(|(a, b)| a ^ b).chain(right.iter().copied()).collect()
}
