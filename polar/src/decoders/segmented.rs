//! Frames of several codewords, which are decoded one after another.

use super::algorithm::BlockDecoder;
use crate::bits::{BitRows, pack};
use crate::chain::encoder::Encoder;
use crate::decoding::list::Meter;
use crate::decoding::plain::Decoded;
use crate::decoding::survivors::Survivors;
use crate::{Arithmetic, Code, Outcome};

pub(super) struct Segmented {
    /// Of [`Code::block`]: one for all codewords, or one for each.
    decoders: Vec<Box<dyn BlockDecoder>>,
    /// The rows of a block of soft bits that one codeword takes.
    rows: usize,
    /// What is found for one codeword of each frame.
    found: BitRows,
    outcomes: Vec<Outcome>,
    /// It leaves out the zeros that fill the first codeword.
    message_mask: Vec<u32>,
    survivors: Option<Vec<Survivors>>,
}

impl Segmented {
    pub fn new(code: &Code, arithmetic: Arithmetic, decoders: Vec<Box<dyn BlockDecoder>>) -> Self {
        let width = decoders[0].block_width();
        Self {
            decoders,
            rows: arithmetic.rows(code.channel_length()),
            found: BitRows::new(code.channel_length(), width),
            outcomes: vec![Outcome::default(); width],
            message_mask: pack(&Encoder::message_positions(code)),
            survivors: None,
        }
    }

    /// The plain version, given that of one codeword.
    pub fn plain(code: &Code, llrs: &[f64], decode: impl Fn(&[f64]) -> Decoded) -> Decoded {
        let mut all = Decoded { closest_call_nats: f64::INFINITY, ..Decoded::default() };
        for decoded in llrs.chunks(code.channel_length()).map(decode) {
            all.message.extend(decoded.message);
            all.metric_nats += decoded.metric_nats;
            all.beam_loss += decoded.beam_loss;
            all.closest_call_nats = all.closest_call_nats.min(decoded.closest_call_nats);
            all.iterations += decoded.iterations;
            all.failed_crc |= decoded.failed_crc;
        }
        all.message.drain(..code.filler_bits());
        all
    }
}

impl BlockDecoder for Segmented {
    fn block_width(&self) -> usize {
        self.outcomes.len()
    }

    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]) {
        let stride = self.rows * self.block_width();
        let parts = messages.words_mut().chunks_exact_mut(self.found.words().len());
        for (part, index) in parts.zip(0..) {
            let last = self.decoders.len() - 1;
            let decoder = &mut self.decoders[last.min(index)];
            let own = &mut self.outcomes[..outcomes.len()];
            own.fill(Outcome::default());
            decoder.decode(&odds[index * stride..], &mut self.found, own);
            part.copy_from_slice(self.found.words());
            for (outcome, own) in outcomes.iter_mut().zip(own) {
                outcome.beam_loss_units += own.beam_loss_units;
                outcome.iterations += own.iterations;
                outcome.failed_crc |= own.failed_crc;
            }
            if let Some(survivors) = &mut self.survivors {
                survivors.extend(decoder.survivors());
            }
        }
        messages.keep(&self.message_mask);
    }

    fn meters(&mut self) -> Vec<&mut Meter> {
        self.decoders.iter_mut().flat_map(|decoder| decoder.meters()).collect()
    }

    fn record_survivors(&mut self) {
        self.decoders.iter_mut().for_each(|decoder| decoder.record_survivors());
        self.survivors = Some(Vec::new());
    }

    fn survivors(&mut self) -> Vec<Survivors> {
        self.survivors.as_mut().map(std::mem::take).unwrap_or_default()
    }
}
