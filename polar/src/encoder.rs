//! The D-Polar encoder, for a block of frames.

use crate::Code;
use crate::bits::{BitMove, BitRows, pack};

/// A block's messages are its source words. For a plain code they have the channel's length, with
/// the message bits at the information set and zeros elsewhere.
pub(crate) struct Encoder {
    /// From the high-entropy set to the information set, and scratch for the source's transform.
    compression: Option<(BitMove, BitRows)>,
    information_mask: Vec<u32>,
    systematic: bool,
    payload: BitRows,
    residual: BitRows,
}

impl Encoder {
    pub fn new(code: &Code, width: usize) -> Self {
        let compression = code.high_entropy_set().map(|set| {
            let route = BitMove::new(set.indices(), code.information_set.indices());
            (route, BitRows::new(set.length(), width))
        });
        Self {
            compression,
            information_mask: pack(&code.information_set.membership()),
            systematic: code.systematic,
            payload: BitRows::new(code.channel_length(), width),
            residual: BitRows::new(code.channel_length(), width),
        }
    }

    /// Which positions of a block's messages hold message bits.
    pub fn message_positions(code: &Code) -> Vec<bool> {
        match code.high_entropy_set() {
            Some(set) => vec![true; set.length()],
            None => code.information_set.membership(),
        }
    }

    #[inline(always)]
    pub fn encode(&mut self, messages: &BitRows, codewords: &mut BitRows) {
        match &mut self.compression {
            Some((route, transformed)) => {
                transformed.copy_from(messages);
                transformed.transform();
                route.apply(transformed, &mut self.payload);
            }
            None => self.payload.copy_from(messages),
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

    #[inline(always)]
    fn find_residual(&mut self, codewords: &BitRows) -> bool {
        self.residual.copy_from(codewords);
        self.residual.keep(&self.information_mask);
        self.residual.add(&self.payload);
        self.residual.words().iter().fold(0, |any, word| any | word) != 0
    }
}
