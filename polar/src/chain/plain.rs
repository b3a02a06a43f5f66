//! The chain for one frame, a bit at a time: the definition that the vector code is tested against.

use crate::Code;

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

/// The K bits that a codeword carries, and the CRC's.
pub(crate) fn carried(code: &Code, codeword: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let carrier = if code.systematic { codeword.to_vec() } else { transform(codeword) };
    (pick(&carrier, code.payload_positions()), pick(&carrier, code.crc_positions()))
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
pub(crate) fn join(left: &[u8], right: &[u8]) -> Vec<u8> {
    left.iter().zip(right).map(|(a, b)| a ^ b).chain(right.iter().copied()).collect()
}
