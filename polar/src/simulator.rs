//! The trial loop: transmit, decode, count.

use std::ops::Range;

use crate::bits::BitRows;
use crate::decoder::BlockDecoder;
use crate::encoder::Encoder;
use crate::frames::Transmitter;
use crate::replay::Replay;
use crate::simd::{Buffer, Vector, dispatch};
use crate::{Experiment, InstructionSet, odds};

/// What became of one frame.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// Wrong message bits.
    pub bit_errors: u32,
    /// The weight of the paths that the beam dropped, in [`crate::Decoder::beam_loss_unit`]s. An
    /// integer, so that sums do not depend on their order.
    pub beam_loss_units: u64,
    pub iterations: u32,
}

/// One transmitted frame.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    pub message: Vec<u8>,
    pub codeword: Vec<u8>,
    /// `ln P(0)/P(1)` of each channel bit.
    pub llrs: Vec<f64>,
}

/// Runs an experiment's frames with the fast decoder. It allocates only when it is made.
pub struct Simulator {
    experiment: Experiment,
    isa: InstructionSet,
    transmitter: Transmitter,
    decoder: Box<dyn BlockDecoder>,
    odds: Buffer<f32>,
    decoded: BitRows,
    bit_errors: Vec<u32>,
    outcomes: Vec<Outcome>,
}

impl Simulator {
    pub fn new(experiment: &Experiment, isa: InstructionSet) -> Self {
        let code = experiment.code();
        let decoder = experiment.decoder().build(code, isa);
        let width = decoder.block_width();
        Self {
            experiment: experiment.clone(),
            isa,
            transmitter: Transmitter::new(experiment, width),
            decoder,
            odds: Buffer::filled(code.channel_length() * width, 1.0),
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
                .take(self.experiment.code().channel_length())
                .map(|&llr| llr.into())
                .collect(),
        }
    }

    /// The message that the decoder finds in any LLRs.
    ///
    /// # Panics
    /// If there is not one LLR for each channel bit.
    pub fn decode(&mut self, llrs: &[f64]) -> Vec<u8> {
        assert_eq!(llrs.len(), self.experiment.code().channel_length(), "wrong number of LLRs");
        for (position, &llr) in llrs.iter().enumerate() {
            self.transmitter.llrs[position * self.outcomes.len()] = llr as f32;
        }
        self.decode_block(1);
        self.first_message(&self.decoded)
    }

    /// Decodes one frame exactly as [`Self::run`] does, and says why it went as it did.
    pub fn replay(mut self, number: u64) -> Replay {
        let frame = self.frame(number);
        self.decoder.record_survivors();
        let decoded = self.decode(&frame.llrs);
        let stages = self.decoder.survivors();
        Replay::new(&self.experiment, frame, decoded, self.outcomes[0], &stages)
    }

    fn first_message(&self, messages: &BitRows) -> Vec<u8> {
        let positions = Encoder::message_positions(self.experiment.code());
        messages
            .frame(0)
            .into_iter()
            .zip(positions)
            .filter_map(|(bit, used)| used.then_some(bit))
            .collect()
    }

    fn transmit(&mut self, first: u64, count: usize) {
        dispatch!(self.isa, V => self.transmitter.transmit::<V>(first, count));
    }

    fn decode_block(&mut self, count: usize) {
        let (width, length) = (self.outcomes.len(), self.experiment.code().channel_length());
        let (llrs, odds) = (&self.transmitter.llrs[..length * width], &mut self.odds[..]);
        dispatch!(self.isa, V => {
            for (llrs, odds) in llrs.chunks_exact(width).zip(odds.chunks_exact_mut(width)) {
                for column in V::columns(count) {
                    odds::from_llr(V::load(llrs, column)).store(odds, column);
                }
            }
        });
        self.outcomes.fill(Outcome::default());
        self.decoder.decode(&self.odds, &mut self.decoded, &mut self.outcomes[..count]);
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
