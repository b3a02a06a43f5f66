//! The parts of the chain in their row.

use super::encoder::Encoder;
use super::link::Link;
use super::plain::encode;
use super::rate_matching::{RateMatcher, Selection};
use super::source::Source;
use crate::bits::BitRows;
use crate::random::{Stream, Xoshiro};
use crate::simd::{Buffer, Vector};
use crate::{Code, Frame, InstructionSet};

/// One frame, from its random words. It draws its message first, and then its noise.
pub(crate) fn transmit_plainly(
    code: &Code,
    link: &Link,
    random: &mut impl FnMut() -> u32,
) -> Frame {
    let selection = Selection::of(code);
    let message = Source::draw_plainly(code, random);
    let codeword = encode(code, &message);
    let sent_llrs = link.carry_plainly(&selection.select_plainly(&codeword), random);
    Frame { message, codeword, llrs: selection.recover_plainly(&sent_llrs) }
}

/// Makes the same frames in blocks, with one in each vector lane.
pub(crate) struct Transmitter {
    stream: Stream,
    /// The four words of each frame's generator, one row each.
    generators: Buffer<u32>,
    source: Source,
    encoder: Encoder,
    rate_matcher: RateMatcher,
    link: Link,
    pub messages: BitRows,
    pub codewords: BitRows,
    /// `llrs[position * width + frame]`.
    pub llrs: Buffer<f32>,
}

impl Transmitter {
    pub fn new(code: &Code, link: Link, stream: Stream, width: usize, isa: InstructionSet) -> Self {
        Self {
            stream,
            generators: Buffer::new(4 * width),
            source: Source::new(code),
            encoder: Encoder::new(code, width, isa),
            rate_matcher: RateMatcher::new(Selection::of(code), width),
            link,
            messages: BitRows::new(Encoder::message_positions(code).len(), width),
            codewords: BitRows::new(code.encoded_length(), width),
            llrs: Buffer::new(code.encoded_length() * width),
        }
    }

    /// The block's bits and LLRs as [`Code::frame_length`] counts them, laid out as `llrs` is.
    pub fn outer(&mut self) -> (&BitRows, &mut [f32]) {
        self.rate_matcher.sent().unwrap_or((&self.codewords, &mut self.llrs))
    }

    /// Brings the bits of [`Self::outer`] up to date with `messages`.
    pub fn encode(&mut self) {
        self.encoder.encode(&self.messages, &mut self.codewords);
        self.rate_matcher.select(&self.codewords, &mut self.llrs);
    }

    /// Brings `llrs` up to date with the LLRs of [`Self::outer`]. Shortened bits become certain.
    pub fn recover(&mut self) {
        self.rate_matcher.recover(&mut self.llrs);
    }

    /// Fills the first `count` columns with the frames from `first_frame` on.
    #[inline(always)]
    pub fn transmit<V: Vector>(&mut self, first_frame: u64, count: usize) {
        let width = self.messages.width();
        for column in 0..V::padded(count) {
            let state = self.stream.state(first_frame.wrapping_add(column as u64));
            for (row, word) in state.into_iter().enumerate() {
                self.generators[row * width + column] = word;
            }
        }
        for column in V::columns(count) {
            let mut random = Xoshiro::<V>::load(&self.generators[column..], width);
            self.source.draw(&mut self.messages, column, &mut random);
            random.store(&mut self.generators[column..], width);
        }
        self.encoder.encode(&self.messages, &mut self.codewords);
        let mut sent = self.rate_matcher.select(&self.codewords, &mut self.llrs);
        for column in V::columns(count) {
            self.link.carry(
                &mut sent,
                column,
                Xoshiro::<V>::load(&self.generators[column..], width),
            );
        }
        self.rate_matcher.recover(&mut self.llrs);
    }
}
