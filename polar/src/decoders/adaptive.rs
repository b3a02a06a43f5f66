//! Adaptive SCL: ever longer lists, each tried on the frames that have not yet passed their CRC.

use super::algorithm::BlockDecoder;
use crate::bits::BitRows;
use crate::chain::encoder::Encoder;
use crate::decoding::lists::Lists;
use crate::decoding::survivors::Survivors;
use crate::simd::Buffer;
use crate::{Arithmetic, Code, Outcome};

/// A frame's outcome is that of the last decoder that tried it. The beam loss of the earlier ones
/// is not counted, since the paths that they dropped were tried again.
pub(crate) struct Adaptive {
    /// From the cheapest on. All have one block width.
    decoders: Vec<Box<dyn BlockDecoder>>,
    last_used: usize,
    /// Those of a block of soft bits.
    rows: usize,
    /// The frames that still fail, and a block in which they stand side by side.
    failing: Vec<usize>,
    odds: Buffer<f32>,
    messages: BitRows,
    outcomes: Vec<Outcome>,
    priors: Option<Vec<f32>>,
}

impl Adaptive {
    pub fn new(code: &Code, arithmetic: Arithmetic, decoders: Vec<Box<dyn BlockDecoder>>) -> Self {
        let width = decoders[0].block_width();
        assert!(decoders.iter().all(|decoder| decoder.block_width() == width), "unlike blocks");
        let no_evidence = if arithmetic.is_exact() { 1.0 } else { 0.0 };
        Self {
            decoders,
            last_used: 0,
            rows: arithmetic.rows(code.channel_length()),
            failing: Vec::with_capacity(width),
            odds: Buffer::filled(code.channel_length() * width, no_evidence),
            messages: BitRows::new(Encoder::message_positions(code).len(), width),
            outcomes: vec![Outcome::default(); width],
            priors: None,
        }
    }
}

impl BlockDecoder for Adaptive {
    fn block_width(&self) -> usize {
        self.outcomes.len()
    }

    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]) {
        self.decode_lists(odds, messages, outcomes, None);
    }

    fn decode_lists(
        &mut self,
        odds: &[f32],
        messages: &mut BitRows,
        outcomes: &mut [Outcome],
        mut lists: Option<&mut Lists>,
    ) {
        let width = self.block_width();
        self.decoders[0].decode_lists(odds, messages, outcomes, lists.as_deref_mut());
        let mut own_lists = lists.is_some().then(|| Lists::like(messages, width));
        self.last_used = 0;
        for decoder in &mut self.decoders[1..] {
            self.failing.clear();
            self.failing.extend((0..outcomes.len()).filter(|&frame| outcomes[frame].failed_crc));
            if self.failing.is_empty() {
                return;
            }
            side_by_side(&odds[..self.rows * width], &mut self.odds, width, &self.failing);
            let priors = self.priors.as_ref().map(|priors| {
                let mut own = priors.clone();
                side_by_side(priors, &mut own, width, &self.failing);
                own
            });
            decoder.set_priors(priors.as_deref());
            self.outcomes.fill(Outcome::default());
            decoder.decode_lists(
                &self.odds,
                &mut self.messages,
                &mut self.outcomes[..self.failing.len()],
                own_lists.as_mut(),
            );
            for (column, &frame) in self.failing.iter().enumerate() {
                outcomes[frame] = self.outcomes[column];
                messages.copy_frame(frame, &self.messages, column);
                if let (Some(lists), Some(own)) = (&mut lists, &own_lists) {
                    lists.copy_frame(frame, own, column);
                }
            }
            self.last_used += 1;
        }
    }

    fn set_priors(&mut self, odds: Option<&[f32]>) {
        self.decoders[0].set_priors(odds);
        self.priors = odds.map(<[f32]>::to_vec);
    }

    fn record_survivors(&mut self) {
        self.decoders.iter_mut().for_each(|decoder| decoder.record_survivors());
    }

    fn survivors(&mut self) -> Vec<Survivors> {
        self.decoders[self.last_used].survivors()
    }
}

/// Copies some frames' columns of a block into the first columns of another.
fn side_by_side(block: &[f32], to: &mut [f32], width: usize, frames: &[usize]) {
    for (all, some) in block.chunks_exact(width).zip(to.chunks_exact_mut(width)) {
        some.iter_mut().zip(frames).for_each(|(odds, &frame)| *odds = all[frame]);
    }
}
