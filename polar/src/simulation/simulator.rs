//! The trial loop: transmit, decode, count.

use std::ops::Range;

use crate::bits::BitRows;
use crate::chain::encoder::Encoder;
use crate::chain::plain::pick;
use crate::chain::transmitter::Transmitter;
use crate::decoders::BlockDecoder;
use crate::decoding::odds;
use crate::simd::{MAX_LANES, dispatch};
use crate::simulation::replay::Replay;
use crate::{Experiment, Frame, Frames, InstructionSet, Outcome};

/// Runs an experiment's frames with the fast decoder. [`Self::run`] allocates nothing.
pub struct Simulator {
    experiment: Experiment,
    isa: InstructionSet,
    transmitter: Transmitter,
    decoder: Box<dyn BlockDecoder>,
    decoded: BitRows,
    bit_errors: Vec<u32>,
    outcomes: Vec<Outcome>,
}

impl Simulator {
    /// Plans the work and sets its memory aside.
    pub fn new(experiment: &Experiment, isa: InstructionSet) -> Self {
        let code = experiment.code();
        let decoder = experiment.decoder().build(code, isa);
        let width = decoder.block_width();
        Self {
            experiment: experiment.clone(),
            isa,
            transmitter: experiment.transmitter(width, isa),
            decoder,
            decoded: BitRows::new(Encoder::message_positions(code).len(), width),
            bit_errors: vec![0; width],
            outcomes: vec![Outcome::default(); width],
        }
    }

    /// [`Self::run`] is fastest on multiples of this many frames.
    pub fn block_frames(&self) -> u64 {
        self.outcomes.len() as u64
    }

    /// Reports each frame's number and outcome, in order.
    pub fn run(&mut self, frames: Range<u64>, mut report: impl FnMut(u64, Outcome)) {
        for first in frames.clone().step_by(self.outcomes.len()) {
            let count = (frames.end - first).min(self.block_frames()) as usize;
            self.run_block(first, count);
            self.outcomes[..count]
                .iter()
                .zip(first..)
                .for_each(|(&outcome, frame)| report(frame, outcome));
        }
    }

    /// The frame that has this number.
    pub fn frame(&mut self, number: u64) -> Frame {
        self.transmit(number, 1);
        let llrs = self.transmitter.llrs.iter().step_by(self.outcomes.len());
        Frame {
            message: self.first_message(&self.transmitter.messages),
            codeword: self.transmitter.codewords.frame(0),
            llrs: llrs
                .take(self.experiment.code().encoded_length())
                .map(|&llr| llr.into())
                .collect(),
        }
    }

    /// The message that the decoder finds in any LLRs.
    ///
    /// # Panics
    /// If there is not one LLR for each channel bit.
    pub fn decode(&mut self, llrs: &[f64]) -> Vec<u8> {
        assert_eq!(llrs.len(), self.experiment.code().encoded_length(), "wrong number of LLRs");
        for (position, &llr) in llrs.iter().enumerate() {
            self.transmitter.llrs[position * self.outcomes.len()] = llr as f32;
        }
        self.decode_block(1);
        self.first_message(&self.decoded)
    }

    /// The frames that have these numbers.
    pub fn frames(&mut self, numbers: Range<u64>) -> Frames {
        let (width, code) = (self.outcomes.len(), self.experiment.code());
        let (positions, length) = (Encoder::message_indices(code), code.frame_length());
        let (all, mut frames) = (Vec::from_iter(0..length), Frames::default());
        for first in numbers.clone().step_by(width) {
            let count = (numbers.end - first).min(self.block_frames()) as usize;
            self.transmit(first, count);
            for frame in 0..count {
                self.transmitter.messages.read_frame(frame, &positions, &mut frames.messages);
                let (bits, llrs) = self.transmitter.outer();
                bits.read_frame(frame, &all, &mut frames.codewords);
                frames.llrs.extend(llrs[frame..].iter().step_by(width).take(length));
            }
        }
        frames
    }

    /// The codewords of messages that lie one after another, each of [`crate::Code::frame_length`]
    /// bits. Any byte but 0 is a 1.
    ///
    /// # Panics
    /// If the bits are not a whole number of messages.
    pub fn encode_batch(&mut self, messages: &[u8]) -> Vec<u8> {
        let (width, code) = (self.outcomes.len(), self.experiment.code());
        let (positions, length) = (Encoder::message_indices(code), code.frame_length());
        assert!(messages.len().is_multiple_of(positions.len()), "wrong number of bits");
        let (all, transmitter) = (Vec::from_iter(0..length), &mut self.transmitter);
        let mut codewords = Vec::with_capacity(messages.len() / positions.len() * length);
        for messages in messages.chunks(width * positions.len()) {
            let messages = messages.chunks_exact(positions.len()).enumerate();
            let block = &mut transmitter.messages;
            messages.clone().for_each(|(frame, bits)| block.set_frame(frame, &positions, bits));
            transmitter.encode();
            let (encoded, _) = transmitter.outer();
            messages.for_each(|(frame, _)| encoded.read_frame(frame, &all, &mut codewords));
        }
        codewords
    }

    /// The messages that the decoder finds in frames of LLRs that lie one after another.
    ///
    /// # Panics
    /// If there are not [`crate::Code::frame_length`] LLRs for each of a whole number of frames.
    pub fn decode_batch(&mut self, llrs: &[f32]) -> Vec<u8> {
        // A round figure: 8 kB for a block of 32 frames, which fits any first-level cache.
        const STRIP_ROWS: usize = 64;
        let (width, code) = (self.outcomes.len(), self.experiment.code());
        let (positions, length) = (Encoder::message_indices(code), code.frame_length());
        assert!(llrs.len().is_multiple_of(length), "wrong number of LLRs");
        let mut messages = Vec::with_capacity(llrs.len() / length * positions.len());
        for block in llrs.chunks(width * length) {
            // A strip of positions at a time, so that the rows being filled stay in the cache.
            let strips =
                self.transmitter.outer().1[..length * width].chunks_mut(STRIP_ROWS * width);
            for (strip, first) in strips.zip((0..).step_by(STRIP_ROWS)) {
                for (frame, llrs) in block.chunks_exact(length).enumerate() {
                    let rows = strip.chunks_exact_mut(width);
                    rows.zip(&llrs[first..]).for_each(|(row, &llr)| row[frame] = llr);
                }
            }
            let count = block.len() / length;
            self.transmitter.recover();
            self.decode_block(count);
            (0..count).for_each(|frame| self.decoded.read_frame(frame, &positions, &mut messages));
        }
        messages
    }

    /// Decodes one frame exactly as [`Self::run`] does, and says why it went as it did.
    pub fn replay(mut self, number: u64) -> Replay {
        let frame = self.frame(number);
        self.replay_frame(frame)
    }

    /// As [`Self::replay`], for any frame of this code, such as one that an estimate found.
    pub fn replay_frame(mut self, frame: Frame) -> Replay {
        self.decoder.record_survivors();
        let decoded = self.decode(&frame.llrs);
        let stages = self.decoder.survivors();
        Replay::new(&self.experiment, frame, decoded, self.outcomes[0], &stages)
    }

    fn first_message(&self, messages: &BitRows) -> Vec<u8> {
        pick(&messages.frame(0), &Encoder::message_indices(self.experiment.code()))
    }

    fn transmit(&mut self, first: u64, count: usize) {
        dispatch!(self.isa, V => self.transmitter.transmit::<V>(first, count));
    }

    fn decode_block(&mut self, count: usize) {
        let (width, length) = (self.outcomes.len(), self.experiment.code().encoded_length());
        // The odds replace the LLRs, which leaves more of the cache to the decoder.
        let block = &mut self.transmitter.llrs;
        let len = (length * width).next_multiple_of(odds::VECTORS_AT_ONCE * MAX_LANES);
        dispatch!(self.isa, V => odds::replace_llrs::<V>(&mut block[..len]));
        self.outcomes.fill(Outcome::default());
        self.decoder.decode(block, &mut self.decoded, &mut self.outcomes[..count]);
    }

    fn run_block(&mut self, first: u64, count: usize) {
        self.transmit(first, count);
        self.decode_block(count);
        self.decoded.distances(&self.transmitter.messages, &mut self.bit_errors);
        for (outcome, &bit_errors) in self.outcomes.iter_mut().zip(&self.bit_errors) {
            outcome.bit_errors = bit_errors;
        }
    }
}
