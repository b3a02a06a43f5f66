//! Runs a plain decoder on a block of frames, one at a time.

use super::algorithm::BlockDecoder;
use crate::bits::BitRows;
use crate::chain::encoder::Encoder;
use crate::decoding::plain::Decoded;
use crate::decoding::settings::Settings;
use crate::simd::MAX_LANES;
use crate::{Code, Outcome};

pub(super) type Plain = fn(&Code, Settings, &[f64]) -> Decoded;

pub(super) struct OneByOne {
    plain: Plain,
    code: Code,
    settings: Settings,
}

impl OneByOne {
    pub fn new(plain: Plain, code: &Code, settings: Settings) -> Self {
        Self { plain, code: code.clone(), settings }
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
            let decoded = (self.plain)(&self.code, self.settings, &llrs);
            assert_eq!(decoded.message.len(), positions.len(), "wrong number of decoded bits");
            messages.set_frame(frame, &positions, &decoded.message);
            let loss_units = self.settings.beam_loss_unit().map(|unit| decoded.beam_loss / unit);
            outcome.beam_loss_units += loss_units.unwrap_or(0.0).round() as u64;
            (outcome.iterations, outcome.failed_crc) = (decoded.iterations, decoded.failed_crc);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::algorithm::Algorithm;
    use super::super::scl::Scl;
    use super::*;
    use crate::IndexSet;
    use crate::decoding::odds;

    #[test]
    fn a_plain_decoder_decodes_a_block() {
        let code =
            Code::new(None, IndexSet::new(8, [3, 5, 6, 7]).unwrap(), "0x3".parse().ok()).unwrap();
        let arithmetic = crate::Arithmetic::Exact;
        let settings = Settings { list_size: 1, beam_nats: None, max_iterations: 1, arithmetic };
        // The second frame is row 3 of G, whose parity bit is wrong.
        let codewords = [[0, 0, 0, 0, 1, 1, 1, 1], [1, 1, 1, 1, 0, 0, 0, 0], [0; 8]];
        let mut block = vec![1.0; 8 * MAX_LANES];
        for (frame, codeword) in codewords.iter().enumerate() {
            for (position, &bit) in codeword.iter().enumerate() {
                block[position * MAX_LANES + frame] =
                    odds::from_exact_llr(2.0 - 4.0 * f64::from(bit));
            }
        }
        let (mut messages, mut outcomes) = (BitRows::new(8, MAX_LANES), [Outcome::default(); 3]);
        OneByOne::new(Scl::plain, &code, settings).decode(&block, &mut messages, &mut outcomes);
        assert_eq!(messages.row(0)[..3], [1 << 3, 1 << 3, 0]);
        assert_eq!(outcomes.map(|outcome| outcome.failed_crc), [false, true, false]);
    }
}
