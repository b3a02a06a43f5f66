//! The transmitter and the channel, with one frame in each vector lane.

use crate::bits::{BitRows, pack};
use crate::chain::encoder::Encoder;
use crate::random::{Stream, Xoshiro};
use crate::simd::{Buffer, Vector};
use crate::{CERTAIN_LLR, Channel, Code, InstructionSet};

/// Makes blocks of frames. A frame draws its message first, then its noise.
pub(crate) struct Transmitter {
    stream: Stream,
    /// P(message bit = 1), in units of 2^-64.
    one_probability: u64,
    message_mask: Vec<u32>,
    encoder: Encoder,
    channel: Channel,
    noise_level: f64,
    sent_length: usize,
    width: usize,
    /// The four words of each frame's generator, one row each.
    states: Buffer<u32>,
    pub messages: BitRows,
    pub codewords: BitRows,
    /// `llrs[position * width + frame]`.
    pub llrs: Buffer<f32>,
}

impl Transmitter {
    pub fn new(
        code: &Code,
        channel: Channel,
        noise_level: f64,
        stream: Stream,
        width: usize,
        isa: InstructionSet,
    ) -> Self {
        let positions = Encoder::message_positions(code);
        Self {
            stream,
            one_probability: code.one_probability(),
            message_mask: pack(&positions),
            encoder: Encoder::new(code, width, isa),
            channel,
            noise_level,
            sent_length: code.sent_length(),
            width,
            states: Buffer::new(4 * width),
            messages: BitRows::new(positions.len(), width),
            codewords: BitRows::new(code.channel_length(), width),
            llrs: Buffer::new(code.channel_length() * width),
        }
    }

    /// Fills the first `count` columns with the frames from `first_frame` on.
    #[inline(always)]
    pub fn transmit<V: Vector>(&mut self, first_frame: u64, count: usize) {
        for column in 0..V::padded(count) {
            let state = self.stream.state(first_frame.wrapping_add(column as u64));
            for (row, word) in state.into_iter().enumerate() {
                self.states[row * self.width + column] = word;
            }
        }
        for column in V::columns(count) {
            let mut random = Xoshiro::<V>::load(&self.states[column..], self.width);
            for row in 0..self.messages.row_count() {
                random.biased_bits(self.one_probability).store(self.messages.row_mut(row), column);
            }
            random.store(&mut self.states[column..], self.width);
        }
        self.messages.keep(&self.message_mask);
        self.encoder.encode(&self.messages, &mut self.codewords);
        for column in V::columns(count) {
            let random = Xoshiro::<V>::load(&self.states[column..], self.width);
            self.channel.receive(self.noise_level, &self.codewords, column, random, &mut self.llrs);
        }
        self.llrs[self.sent_length * self.width..].fill(CERTAIN_LLR as f32);
    }
}
