//! The trial loop: transmit, decode, count.

use std::ops::Range;

use crate::bits::BitRows;
use crate::chain::encoder::Encoder;
use crate::chain::plain::pick;
use crate::chain::transmitter::Transmitter;
use crate::decoders::BlockDecoder;
use crate::decoding::lists::Lists;
use crate::decoding::odds;
use crate::decoding::quantiser::Quantiser;
use crate::simd::{Buffer, MAX_LANES, dispatch};
use crate::simulation::replay::Replay;
use crate::{Decodings, Experiment, Frame, Frames, InstructionSet, Outcome};

/// Runs an experiment's frames with the fast decoder. [`Self::run`] allocates nothing.
pub struct Simulator {
    experiment: Experiment,
    isa: InstructionSet,
    transmitter: Transmitter,
    /// For min-sum, whose decoder takes integers and not odds.
    quantiser: Option<Quantiser>,
    decoder: Box<dyn BlockDecoder>,
    decoded: BitRows,
    bit_errors: Vec<u32>,
    outcomes: Vec<Outcome>,
    /// A block of them, once any are given.
    priors: Option<Buffer<f32>>,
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
            quantiser: experiment
                .decoder()
                .arithmetic
                .integers()
                .map(|it| Quantiser::new(code, it)),
            decoder,
            decoded: BitRows::new(Encoder::message_positions(code).len(), width),
            bit_errors: vec![0; width],
            outcomes: vec![Outcome::default(); width],
            priors: None,
        }
    }

    /// [`Self::run`] is fastest on multiples of this many frames.
    pub fn block_frames(&self) -> u64 {
        self.outcomes.len() as u64
    }

    /// Reports each frame's number and outcome, in order.
    pub fn run(&mut self, frames: Range<u64>, mut report: impl FnMut(u64, Outcome)) {
        self.decoder.set_priors(None);
        for first in frames.clone().step_by(self.outcomes.len()) {
            let count = (frames.end - first).min(self.block_frames()) as usize;
            self.run_block(first, count);
            self.outcomes[..count]
                .iter()
                .zip(first..)
                .for_each(|(&outcome, frame)| report(frame, outcome));
        }
    }

    /// All that [`Self::run`] does for a block before it decodes, so that a benchmark can take it off.
    #[doc(hidden)]
    pub fn prepare_block(&mut self, first: u64) {
        self.transmit(first, self.outcomes.len());
        self.replace_llrs();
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
        self.decoder.set_priors(None);
        self.decode_block(1, None);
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
        self.decode_frames(llrs, None, None).messages
    }

    /// As [`Self::decode_batch`], with an LLR for each source bit in place of the source's `p`: those
    /// of each frame in turn, or one frame's for all.
    ///
    /// # Panics
    /// Also if there are neither, or the decoder [takes no priors](crate::DecoderKind::takes_priors).
    pub fn decode_with_priors(&mut self, llrs: &[f32], prior_llrs: &[f32]) -> Vec<u8> {
        self.decode_frames(llrs, Some(prior_llrs), None).messages
    }

    /// As one of those two, with each frame's final list.
    pub fn decode_lists(&mut self, llrs: &[f32], prior_llrs: Option<&[f32]>) -> Decodings {
        let mut lists = Lists::like(&self.decoded, self.outcomes.len());
        self.decode_frames(llrs, prior_llrs, Some(&mut lists))
    }

    fn decode_frames(
        &mut self,
        llrs: &[f32],
        priors: Option<&[f32]>,
        mut lists: Option<&mut Lists>,
    ) -> Decodings {
        let (width, code) = (self.outcomes.len(), self.experiment.code());
        let (positions, length) = (Encoder::message_indices(code), code.frame_length());
        assert!(llrs.len().is_multiple_of(length), "wrong number of LLRs");
        let (bits, frames) = (positions.len(), llrs.len() / length);
        if let Some(priors) = priors {
            assert!(self.experiment.decoder().kind.takes_priors(), "this decoder takes no priors");
            assert!([bits, frames * bits].contains(&priors.len()), "wrong number of priors");
        }
        let mut found =
            Decodings { messages: Vec::with_capacity(frames * bits), ..Decodings::default() };
        for (block, first) in llrs.chunks(width * length).zip((0..).step_by(width)) {
            let count = block.len() / length;
            match priors {
                Some(shared) if shared.len() == bits => self.set_priors(shared, true),
                Some(own) => self.set_priors(&own[first * bits..][..count * bits], false),
                None => self.decoder.set_priors(None),
            }
            into_lanes(block, length, self.transmitter.outer().1, width);
            self.transmitter.recover();
            self.decode_block(count, lists.as_deref_mut());
            (0..count)
                .for_each(|frame| self.decoded.read_frame(frame, &positions, &mut found.messages));
            if let Some(lists) = &lists {
                found.add(lists, &self.outcomes[..count], &positions);
            }
        }
        found
    }

    /// Gives the decoder the priors of one block, or those that its frames share.
    fn set_priors(&mut self, llrs: &[f32], are_shared: bool) {
        let (width, bits) = (self.outcomes.len(), self.experiment.code().message_length());
        let odds = self.priors.get_or_insert_with(|| Buffer::new(in_whole_groups(bits * width)));
        match are_shared {
            true => odds.chunks_exact_mut(width).zip(llrs).for_each(|(row, &llr)| row.fill(llr)),
            false => into_lanes(llrs, bits, odds, width),
        }
        dispatch!(self.isa, V => odds::replace_llrs::<V>(&mut odds[..in_whole_groups(bits * width)]));
        self.decoder.set_priors(Some(&odds[..bits * width]));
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

    /// The decoder's soft bits replace the LLRs, which leaves more of the cache to it.
    fn replace_llrs(&mut self) {
        let (width, length) = (self.outcomes.len(), self.experiment.code().encoded_length());
        let block = &mut self.transmitter.llrs;
        let len = in_whole_groups(length * width);
        dispatch!(self.isa, V => match &mut self.quantiser {
            Some(quantiser) => quantiser.replace_llrs::<V>(block),
            None => odds::replace_llrs::<V>(&mut block[..len]),
        });
    }

    fn decode_block(&mut self, count: usize, lists: Option<&mut Lists>) {
        self.replace_llrs();
        self.outcomes.fill(Outcome::default());
        let block = &self.transmitter.llrs;
        self.decoder.decode_lists(block, &mut self.decoded, &mut self.outcomes[..count], lists);
        if let Some(quantiser) = &self.quantiser {
            let counts = self.outcomes.iter_mut().zip(quantiser.saturated);
            counts.for_each(|(outcome, count)| outcome.saturated_llrs = count);
        }
    }

    fn run_block(&mut self, first: u64, count: usize) {
        self.transmit(first, count);
        self.decode_block(count, None);
        self.decoded.distances(&self.transmitter.messages, &mut self.bit_errors);
        for (outcome, &bit_errors) in self.outcomes.iter_mut().zip(&self.bit_errors) {
            outcome.bit_errors = bit_errors;
        }
    }
}

/// As [`odds::replace_llrs`] takes them.
fn in_whole_groups(values: usize) -> usize {
    values.next_multiple_of(odds::VECTORS_AT_ONCE * MAX_LANES)
}

/// Lays frames of `length` values out as a block, which has a row for each position.
fn into_lanes(frames: &[f32], length: usize, block: &mut [f32], width: usize) {
    // A round figure: 8 kB for a block of 32 frames, which fits any first-level cache.
    const STRIP_ROWS: usize = 64;
    // A strip of positions at a time, so that the rows being filled stay in the cache.
    let strips = block[..length * width].chunks_mut(STRIP_ROWS * width);
    for (strip, first) in strips.zip((0..).step_by(STRIP_ROWS)) {
        for (frame, values) in frames.chunks_exact(length).enumerate() {
            let rows = strip.chunks_exact_mut(width);
            rows.zip(&values[first..]).for_each(|(row, &value)| row[frame] = value);
        }
    }
}
