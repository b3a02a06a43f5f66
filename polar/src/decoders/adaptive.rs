//! Adaptive SCL: ever longer lists, each tried on the frames that have not yet passed their CRC.

use super::algorithm::BlockDecoder;
use crate::bits::BitRows;
use crate::chain::encoder::Encoder;
use crate::decoding::survivors::Survivors;
use crate::simd::Buffer;
use crate::{Code, Outcome};

/// A frame's outcome is that of the last decoder that tried it. The beam loss of the earlier ones
/// is not counted, since the paths that they dropped were tried again.
pub(crate) struct Adaptive {
    /// From the cheapest on. All have one block width.
    decoders: Vec<Box<dyn BlockDecoder>>,
    last_used: usize,
    channel_length: usize,
    /// The frames that still fail, and a block in which they stand side by side.
    failing: Vec<usize>,
    odds: Buffer<f32>,
    messages: BitRows,
    outcomes: Vec<Outcome>,
}

impl Adaptive {
    pub fn new(code: &Code, decoders: Vec<Box<dyn BlockDecoder>>) -> Self {
        let width = decoders[0].block_width();
        assert!(decoders.iter().all(|decoder| decoder.block_width() == width), "unlike blocks");
        Self {
            decoders,
            last_used: 0,
            channel_length: code.channel_length(),
            failing: Vec::with_capacity(width),
            odds: Buffer::filled(code.channel_length() * width, 1.0),
            messages: BitRows::new(Encoder::message_positions(code).len(), width),
            outcomes: vec![Outcome::default(); width],
        }
    }
}

impl BlockDecoder for Adaptive {
    fn block_width(&self) -> usize {
        self.outcomes.len()
    }

    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]) {
        let width = self.block_width();
        self.decoders[0].decode(odds, messages, outcomes);
        self.last_used = 0;
        for decoder in &mut self.decoders[1..] {
            self.failing.clear();
            self.failing.extend((0..outcomes.len()).filter(|&frame| outcomes[frame].failed_crc));
            if self.failing.is_empty() {
                return;
            }
            let rows = odds.chunks_exact(width).zip(self.odds.chunks_exact_mut(width));
            for (all, failing) in rows.take(self.channel_length) {
                failing.iter_mut().zip(&self.failing).for_each(|(odds, &frame)| *odds = all[frame]);
            }
            self.outcomes.fill(Outcome::default());
            decoder.decode(
                &self.odds,
                &mut self.messages,
                &mut self.outcomes[..self.failing.len()],
            );
            for (column, &frame) in self.failing.iter().enumerate() {
                outcomes[frame] = self.outcomes[column];
                messages.copy_frame(frame, &self.messages, column);
            }
            self.last_used += 1;
        }
    }

    fn record_survivors(&mut self) {
        self.decoders.iter_mut().for_each(|decoder| decoder.record_survivors());
    }

    fn survivors(&mut self) -> Vec<Survivors> {
        self.decoders[self.last_used].survivors()
    }
}
