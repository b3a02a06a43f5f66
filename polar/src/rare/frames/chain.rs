//! The simulated chain: encoder, channel and metered decoder, for frames that the estimator makes.

use super::block::{Block, WIDTH};
use super::distribution::FromNormals;
use super::setting::Setting;
use crate::bits::BitRows;
use crate::chain::encoder::Encoder;
use crate::chain::plain::pick;
use crate::chain::rate_matching::{RateMatcher, Selection};
use crate::decoders::BlockDecoder;
use crate::decoding::list::{DropCause, Meter, Reading};
use crate::decoding::odds;
use crate::rare::replica::{Cause, Failure};
use crate::simd::{Buffer, Vector, dispatch};
use crate::{CERTAIN_LLR, Frame, IndexSet, InstructionSet, Outcome};

/// The rough clock's time for one path at one fork, or for one frame at one level. The pilot's
/// choices must be the same on every machine, so they cannot go by a real clock.
const SECONDS_PER_STEP: f64 = 2e-8;

/// One list search of a decoder. Most have one. `sep-scl` decodes the source in a second, and a 5G
/// frame of two codewords has one for each. A failure is put down to the first that goes wrong.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    /// It decodes the codeword that starts at this position of the frame, with the source for `j-scl`.
    Channel { start: usize },
    /// It runs the source code on the tree that is otherwise the channel's.
    Source,
}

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
    rate_matcher: RateMatcher,
    decoder: Box<dyn BlockDecoder>,
    pub messages: BitRows,
    /// `llrs[position * WIDTH + frame]`, signed so that a positive one favours the sent bit. With
    /// 5G's rate matching, they follow [`Self::sent_llrs`] only once they are decoded.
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
            (Encoder::message_positions(code).len(), code.encoded_length());
        let mut decoder = setting.decoder.build_for_meters(code, isa);
        decoder.meters().into_iter().for_each(|meter| meter.score = setting.score);
        Self {
            isa,
            from_normals: setting.channel.map_from_normals(),
            encoder: Encoder::new(code, WIDTH, isa),
            rate_matcher: RateMatcher::new(Selection::of(code), WIDTH),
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
        let (isa, from_normals, sent) = (self.isa, self.from_normals, self.setting.sent.clone());
        // A forced drop may have changed the sign of a shortened position.
        if self.rate_matcher.sent().is_none() {
            self.rate_matcher.recover(&mut self.llrs);
        }
        let llrs = self.sent_llrs();
        dispatch!(isa, V => {
            for bit in 0..sent.count {
                let symbol = bit - usize::from(sent.share_fades) * (bit % 2);
                for column in V::columns(WIDTH) {
                    let (at, symbol_at) = (bit * WIDTH + column, symbol * WIDTH + column);
                    let llr: V = from_normals.llr(&block.normals, at, symbol_at, sent.rows * WIDTH);
                    llr.store(llrs, at);
                }
            }
        });
    }

    /// `sent_llrs[bit * WIDTH + frame]`, signed as `llrs` are.
    pub fn sent_llrs(&mut self) -> &mut [f32] {
        self.rate_matcher.sent().map_or(&mut self.llrs, |(_, llrs)| llrs)
    }

    /// Those of these positions of the codeword.
    pub fn negate_llrs(&mut self, frame: usize, positions: &[usize]) {
        match self.rate_matcher.sent() {
            Some((_, llrs)) => {
                self.setting.sent.at(positions).for_each(|bit| llrs[bit * WIDTH + frame] *= -1.0)
            }
            None => {
                positions.iter().for_each(|position| self.llrs[position * WIDTH + frame] *= -1.0)
            }
        }
    }

    pub fn stage(&self, index: usize) -> Stage {
        let code = &self.setting.code;
        match index < code.blocks() {
            true => Stage::Channel { start: index * code.channel_length() },
            false => Stage::Source,
        }
    }

    /// Encodes the messages, and gives the decoder what the channel says of those codewords.
    fn send(&mut self) {
        if self.rate_matcher.sent().is_some() {
            self.rate_matcher.recover(&mut self.llrs);
        }
        let (length, scale) = (self.codewords.length(), self.setting.llr_scale as f32);
        dispatch!(self.isa, V => {
            self.encoder.encode(&self.messages, &mut self.codewords);
            for position in 0..length {
                for column in V::columns(WIDTH) {
                    let bits = V::load(self.codewords.row(position / 32), column);
                    let sign = bits.shift_right(position as u32 % 32).shift_left(31);
                    let at = position * WIDTH + column;
                    ((V::load(&self.llrs, at) * V::splat(scale)) ^ sign).store(&mut self.odds, at);
                }
            }
            odds::replace_llrs::<V>(&mut self.odds[..length * WIDTH]);
        });
    }

    /// Sends and decodes the first `count` frames, and reads the hazards of these causes.
    pub fn decode(&mut self, count: usize, causes: &'static [DropCause]) {
        self.send();
        for index in 0..self.readings.len() {
            let words = match self.stage(index) {
                Stage::Channel { start } => &self.codewords.words()[start / 32 * WIDTH..],
                Stage::Source => self.messages.words(),
            };
            let meter = self.decoder.meters().swap_remove(index);
            meter.causes = causes;
            let inputs = meter.sent_channel_inputs.words_mut();
            inputs.copy_from_slice(&words[..inputs.len()]);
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
            let path_forks = std::mem::take(&mut meter.path_forks);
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
        let mut codewords = BitRows::new(self.codewords.length(), WIDTH);
        self.encoder.encode(&self.decoded, &mut codewords);
        codewords.add(&self.codewords);
        let differences = codewords.frame(frame).into_iter().enumerate();
        let positions: Vec<usize> = differences.filter(|it| it.1 == 1).map(|it| it.0).collect();
        // Only repetition could take it past the limit that replicas are checked against.
        let distance = self.setting.sent.at(&positions).count().min(IndexSet::MAX_LENGTH);
        let cause = self.dropped_by(frame).map_or(Cause::Outranked, Cause::from);
        Failure {
            cause,
            weight,
            bit_errors: self.bit_errors[frame],
            channel_distance: distance as u32,
        }
    }

    /// A frame of the last block, as a receiver gets it.
    pub fn frame(&self, frame: usize) -> Frame {
        let codeword = self.codewords.frame(frame);
        let llrs = codeword.iter().zip(self.llrs[frame..].iter().step_by(WIDTH));
        Frame {
            message: pick(
                &self.messages.frame(frame),
                &Encoder::message_indices(&self.setting.code),
            ),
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
