//! The simulated chain: encoder, channel and metered decoder, for frames that the estimator makes.
//!
//! `sep-scl` has two *stages*: it decodes the channel code, and then the source. Other decoders have one.

use super::block::{Block, WIDTH};
use super::distribution::FromNormals;
use super::setting::Setting;
use crate::bits::BitRows;
use crate::chain::encoder::Encoder;
use crate::decoders::BlockDecoder;
use crate::decoding::list::{DropCause, Meter, Reading};
use crate::decoding::odds;
use crate::rare::replica::{Cause, Failure};
use crate::simd::{Buffer, Vector, dispatch};
use crate::{CERTAIN_LLR, Frame, InstructionSet, Outcome};

/// The rough clock's time for one path at one fork, or for one frame at one level. The pilot's
/// choices must be the same on every machine, so they cannot go by a real clock.
const SECONDS_PER_STEP: f64 = 2e-8;

/// A frame's hazard of one [`DropCause`], in each stage.
#[derive(Clone, Copy, Default)]
pub(crate) struct StageHazards {
    pub first: f64,
    pub second: f64,
}

impl StageHazards {
    pub fn total(self) -> f64 {
        self.first + self.second
    }
}

pub(crate) struct Chain {
    pub setting: Setting,
    pub isa: InstructionSet,
    from_normals: FromNormals,
    encoder: Encoder,
    decoder: Box<dyn BlockDecoder>,
    pub messages: BitRows,
    /// `llrs[position * WIDTH + frame]`, signed so that a positive one favours the sent bit.
    pub llrs: Buffer<f32>,
    codewords: BitRows,
    odds: Buffer<f32>,
    decoded: BitRows,
    bit_errors: [u32; WIDTH],
    /// The last block's readings, for each stage of the decoder.
    readings: Vec<Vec<Reading>>,
    /// For all the frames so far.
    pub rough_seconds: f64,
}

impl Chain {
    pub fn new(setting: Setting, isa: InstructionSet) -> Self {
        let code = &setting.code;
        let (message_length, length) =
            (Encoder::message_positions(code).len(), code.channel_length());
        let mut decoder = setting.decoder.build(code, isa);
        Self {
            isa,
            from_normals: setting.channel.map_from_normals(),
            encoder: Encoder::new(code, WIDTH, isa),
            readings: vec![vec![Reading::default(); WIDTH]; decoder.meters().len()],
            decoder,
            messages: BitRows::new(message_length, WIDTH),
            llrs: Buffer::filled(length * WIDTH, CERTAIN_LLR as f32),
            codewords: BitRows::new(length, WIDTH),
            odds: Buffer::filled(length * WIDTH, 1.0),
            decoded: BitRows::new(message_length, WIDTH),
            bit_errors: [0; WIDTH],
            rough_seconds: 0.0,
            setting,
        }
    }

    /// Takes the block's messages, and the LLRs that its normals give.
    pub fn load(&mut self, block: &Block) {
        self.messages.copy_from(&block.messages);
        let stride = self.setting.code.channel_length() * WIDTH;
        let (llrs, from_normals) = (&mut self.llrs, self.from_normals);
        let sent = self.setting.code.sent_length() * WIDTH;
        dispatch!(self.isa, V => {
            for at in V::columns(sent) {
                from_normals.llr::<V>(&block.normals, at, stride).store(llrs, at);
            }
        });
        // A forced drop may have changed the sign of one of these.
        llrs[sent..stride].fill(CERTAIN_LLR as f32);
    }

    /// Sends and decodes the first `count` frames.
    pub fn decode(&mut self, count: usize, reads_hazards: bool) {
        let length = self.setting.code.channel_length();
        let scale = self.setting.llr_scale as f32;
        dispatch!(self.isa, V => {
            self.encoder.encode(&self.messages, &mut self.codewords);
            for position in 0..length {
                for column in V::columns(count) {
                    let bits = V::load(self.codewords.row(position / 32), column);
                    let sign = bits.shift_right(position as u32 % 32).shift_left(31);
                    let at = position * WIDTH + column;
                    let llr = (V::load(&self.llrs, at) * V::splat(scale)) ^ sign;
                    odds::from_llr(llr).store(&mut self.odds, at);
                }
            }
        });
        for (stage, meter) in self.decoder.meters().into_iter().enumerate() {
            meter.reads_hazards = reads_hazards;
            // A second stage runs the source code on the tree that is otherwise the channel's.
            let first_words = if stage == 0 { &self.codewords } else { &self.messages };
            meter.sent_channel_inputs.copy_from(first_words);
            meter.sent_channel_inputs.transform();
            if meter.sent_source_inputs.row_count() > 0 {
                meter.sent_source_inputs.copy_from(&self.messages);
                meter.sent_source_inputs.transform();
            }
        }
        let outcomes = &mut [Outcome::default(); WIDTH][..count];
        self.decoder.decode(&self.odds, &mut self.decoded, outcomes);
        self.decoded.distances(&self.messages, &mut self.bit_errors);

        for (meter, readings) in self.decoder.meters().into_iter().zip(&mut self.readings) {
            std::mem::swap(&mut meter.readings, readings);
            let path_forks: u64 = readings[..count].iter().map(|reading| reading.path_forks).sum();
            self.rough_seconds +=
                SECONDS_PER_STEP * (path_forks as usize + count * meter.levels.len()) as f64;
        }
    }

    pub fn meter(&mut self, stage: usize) -> &mut Meter {
        self.decoder.meters().swap_remove(stage)
    }

    /// A frame's readings, up to the first stage that went wrong.
    pub fn readings(&self, frame: usize) -> impl Iterator<Item = &Reading> {
        let mut has_gone_wrong = false;
        self.readings.iter().map(move |stage| &stage[frame]).take_while(move |reading| {
            let is_wrong = reading.dropped_by.is_some() || reading.winner != reading.sent;
            !std::mem::replace(&mut has_gone_wrong, is_wrong)
        })
    }

    pub fn stage_hazards(&self, frame: usize, cause: DropCause) -> StageHazards {
        let mut stages = self.readings(frame).map(|reading| reading.hazards[cause]);
        StageHazards { first: stages.next().unwrap_or(0.0), second: stages.next().unwrap_or(0.0) }
    }

    pub fn hazard(&self, frame: usize, cause: DropCause) -> f64 {
        self.stage_hazards(frame, cause).total()
    }

    pub fn dropped_by(&self, frame: usize) -> Option<DropCause> {
        self.readings(frame).find_map(|reading| reading.dropped_by)
    }

    pub fn has_failed(&self, frame: usize) -> bool {
        self.bit_errors[frame] > 0
    }

    /// Describes a frame that failed.
    pub fn failure(&mut self, frame: usize, weight: f64) -> Failure {
        // The code is linear, so the difference of the messages encodes to that of the codewords.
        let mut differences = BitRows::new(32 * self.messages.row_count(), WIDTH);
        differences.copy_from(&self.messages);
        differences.add(&self.decoded);
        let mut codewords = BitRows::new(self.setting.code.channel_length(), WIDTH);
        self.encoder.encode(&differences, &mut codewords);
        let ones = (0..codewords.row_count()).map(|row| codewords.row(row)[frame].count_ones());
        let cause = self.dropped_by(frame).map_or(Cause::Outranked, Cause::from);
        Failure { cause, weight, bit_errors: self.bit_errors[frame], channel_distance: ones.sum() }
    }

    /// A frame of the last block, as a receiver gets it.
    pub fn frame(&self, frame: usize) -> Frame {
        let bits = self.messages.frame(frame).into_iter();
        let message = bits.zip(Encoder::message_positions(&self.setting.code));
        let codeword = self.codewords.frame(frame);
        let llrs = codeword.iter().zip(self.llrs[frame..].iter().step_by(WIDTH));
        Frame {
            message: message.filter_map(|(bit, is_used)| is_used.then_some(bit)).collect(),
            llrs: llrs.map(|(&bit, &llr)| f64::from(if bit == 0 { llr } else { -llr })).collect(),
            codeword,
        }
    }

    pub fn message_bit(&self, frame: usize, position: usize) -> bool {
        self.messages.row(position / 32)[frame] >> (position % 32) & 1 == 1
    }

    pub fn set_message_bit(&mut self, frame: usize, position: usize, bit: bool) {
        let flip = u32::from(self.message_bit(frame, position) != bit);
        self.messages.row_mut(position / 32)[frame] ^= flip << (position % 32);
    }
}
