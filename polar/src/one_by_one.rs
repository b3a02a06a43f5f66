//! Runs a plain decoder on a block of frames, one at a time.

use crate::bits::BitRows;
use crate::decoder::BlockDecoder;
use crate::encoder::Encoder;
use crate::simd::MAX_LANES;
use crate::{Code, Decoder, Outcome, reference};

pub(crate) struct OneByOne {
    code: Code,
    decoder: Decoder,
}

impl OneByOne {
    pub fn new(code: &Code, decoder: &Decoder) -> Self {
        Self { code: code.clone(), decoder: *decoder }
    }
}

impl BlockDecoder for OneByOne {
    fn block_width(&self) -> usize {
        MAX_LANES
    }

    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]) {
        let positions = Encoder::message_indices(&self.code);
        for (frame, outcome) in outcomes.iter_mut().enumerate() {
            let llr = |position: usize| -libm::log(odds[position * MAX_LANES + frame].into());
            let llrs: Vec<f64> = (0..self.code.channel_length()).map(llr).collect();
            let decoded = reference::decode_with(&self.code, &self.decoder, &llrs);
            messages.set_frame(frame, &positions, &decoded.message);
            outcome.iterations = decoded.iterations;
            let units = self.decoder.beam_loss_unit().map_or(0.0, |unit| decoded.beam_loss / unit);
            outcome.beam_loss_units = units.round() as u64;
        }
    }
}
