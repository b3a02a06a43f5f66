//! The D-Polar encoder, for a block of frames.

use super::precoding::BlockPrecoder;
use super::precoding::plain::terms_through_precoder;
use crate::bits::{BitMove, BitRows, Parity, pack};
use crate::{Code, InstructionSet};

/// A block's messages are its source words. For a plain code they have the channel's length, with
/// the message bits at their information positions and zeros elsewhere. A frame of several
/// codewords has such a message for each, one after another.
pub(crate) struct Encoder {
    /// From the high-entropy set to the information set, and scratch for the source's transform.
    compression: Option<(BitMove, BitRows)>,
    /// The CRC of a message, scratch for it, and its way to the last information positions.
    crc: Option<(Parity, BitRows, BitMove)>,
    crc_offset: u32,
    precoder: Option<BlockPrecoder>,
    information_mask: Vec<u32>,
    systematic: bool,
    payload: BitRows,
    residual: BitRows,
    /// If a frame has several codewords, scratch for one of them and for its message.
    segment: Option<[BitRows; 2]>,
}

impl Encoder {
    pub fn new(code: &Code, width: usize, isa: InstructionSet) -> Self {
        let rows = || BitRows::new(code.channel_length(), width);
        let segment = (code.blocks() > 1).then(|| [rows(), rows()]);
        let code = &code.block();
        let compression = code.high_entropy_set().map(|set| {
            let route = BitMove::new(set.indices(), code.information_set.indices());
            (route, BitRows::new(set.length(), width))
        });
        let crc = code.crc().map(|crc| {
            let route = BitMove::new(&Vec::from_iter(0..crc.length()), code.crc_positions());
            (Parity::new(&Self::crc_terms(code)), BitRows::new(crc.length(), width), route)
        });
        Self {
            compression,
            crc,
            crc_offset: code.crc_offset(),
            precoder: BlockPrecoder::new(code, width, isa),
            information_mask: pack(&code.information_set.membership()),
            systematic: code.systematic,
            payload: rows(),
            residual: rows(),
            segment,
        }
    }

    /// Which positions of a block's messages hold message bits.
    pub fn message_positions(code: &Code) -> Vec<bool> {
        let length = code.high_entropy_set().map_or(code.encoded_length(), |set| set.length());
        let mut is_used = vec![false; length];
        Self::message_indices(code).into_iter().for_each(|position| is_used[position] = true);
        is_used
    }

    /// The same positions, in the order of the message's bits.
    pub fn message_indices(code: &Code) -> Vec<usize> {
        match code.high_entropy_set() {
            Some(set) => (0..set.length()).collect(),
            None => code.in_each_block(code.payload_positions()).split_off(code.filler_bits()),
        }
    }

    /// What each position of a block's messages adds to the CRC.
    pub fn crc_terms(code: &Code) -> Vec<u32> {
        let mut terms = vec![0; Self::message_positions(code).len()];
        let by_bit = code.crc().map_or(Vec::new(), |crc| crc.terms(code.message_length()));
        for (position, term) in Self::message_indices(code).into_iter().zip(by_bit) {
            terms[position] = term;
        }
        terms
    }

    /// Adds to terms on the channel code's K bits those that read out the CRC that follows them.
    pub fn payload_terms(code: &Code, mut terms: Vec<u32>) -> Vec<u32> {
        for (bit, &position) in code.crc_positions().iter().enumerate() {
            terms[position] ^= 1 << bit;
        }
        terms
    }

    /// Parities that equal [`Code::crc_offset`] if the CRC holds, as terms on the codeword and on the source word.
    pub fn check_terms(code: &Code) -> [Vec<u32>; 2] {
        let (of_payload, of_source_word) = match code.high_entropy_set() {
            Some(_) => (vec![0; code.channel_length()], Self::crc_terms(code)),
            None => (Self::crc_terms(code), Vec::new()),
        };
        let of_payload = Self::payload_terms(code, of_payload);
        if code.systematic {
            return [of_payload, of_source_word];
        }
        let [of_codeword, through_masks] =
            terms_through_precoder(code, of_payload).map(terms_through_transform);
        [of_codeword, of_source_word.iter().zip(through_masks).map(|(a, b)| a ^ b).collect()]
    }

    pub fn encode(&mut self, messages: &BitRows, codewords: &mut BitRows) {
        let Some([mut message, mut codeword]) = self.segment.take() else {
            return self.encode_one(messages, codewords);
        };
        let words = message.words().len();
        for (from, to) in
            messages.words().chunks(words).zip(codewords.words_mut().chunks_mut(words))
        {
            message.words_mut().copy_from_slice(from);
            self.encode_one(&message, &mut codeword);
            to.copy_from_slice(codeword.words());
        }
        self.segment = Some([message, codeword]);
    }

    #[inline(never)]
    fn encode_one(&mut self, messages: &BitRows, codewords: &mut BitRows) {
        match &mut self.compression {
            Some((route, transformed)) => {
                transformed.copy_from(messages);
                transformed.transform();
                route.apply(transformed, &mut self.payload);
            }
            None => self.payload.copy_from(messages),
        }
        if let Some((parity, bits, route)) = &mut self.crc {
            bits.words_mut().fill(self.crc_offset);
            parity.add_to(bits.words_mut(), messages.words(), messages.width());
            route.insert(bits, &mut self.payload);
        }
        if let Some(precoder) = &mut self.precoder {
            let source = self.compression.as_ref().map(|(_, transformed)| transformed);
            precoder.mask(&mut self.payload, source);
        }
        codewords.copy_from(&self.payload);
        codewords.transform();
        // G restricted to the information set is the identity plus a nilpotent part, so encoding
        // what is still wrong ends: in one round for constructed sets, in log N for any set.
        while self.systematic && self.find_residual(codewords) {
            self.residual.transform();
            codewords.add(&self.residual);
        }
    }

    fn find_residual(&mut self, codewords: &BitRows) -> bool {
        self.residual.copy_from(codewords);
        self.residual.keep(&self.information_mask);
        self.residual.add(&self.payload);
        self.residual.words().iter().fold(0, |any, word| any | word) != 0
    }
}

/// Rewrites parities of `u = x G` as parities of `x`.
fn terms_through_transform(mut terms: Vec<u32>) -> Vec<u32> {
    // x[j] reaches each u[i] for which the binary digits of i are among those of j.
    for half in (0..terms.len().max(1).ilog2()).map(|stage| 1 << stage) {
        for j in (0..terms.len()).filter(|j| j & half != 0) {
            terms[j] ^= terms[j - half];
        }
    }
    terms
}
