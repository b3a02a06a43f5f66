//! The transmitter and the channel, with one frame in each vector lane.

mod normal;
mod random;

use crate::Experiment;
use crate::bits::{BitRows, pack};
use crate::encoder::Encoder;
use crate::simd::{Buffer, Vector};
use random::{Stream, Xoshiro};

/// Makes blocks of frames. A frame draws its message first, then its noise.
pub(crate) struct Transmitter {
    stream: Stream,
    /// P(message bit = 1), in units of 2^-64.
    one_probability: u64,
    message_mask: Vec<u32>,
    encoder: Encoder,
    llr_mean: f32,
    llr_deviation: f32,
    channel_length: usize,
    width: usize,
    /// The four words of each frame's generator, one row each.
    states: Buffer<u32>,
    pub messages: BitRows,
    pub codewords: BitRows,
    /// `llrs[position * width + frame]`.
    pub llrs: Buffer<f32>,
}

impl Transmitter {
    pub fn new(experiment: &Experiment, width: usize) -> Self {
        let code = experiment.code();
        let p = code.source.as_ref().map_or(0.5, |source| source.p);
        let positions = Encoder::message_positions(code);
        let variance = experiment.noise_variance();
        Self {
            stream: Stream::new(experiment.stream_identity()),
            one_probability: (p * libm::exp2(64.0)) as u64,
            message_mask: pack(&positions),
            encoder: Encoder::new(code, width),
            llr_mean: (2.0 / variance) as f32,
            llr_deviation: (2.0 / variance.sqrt()) as f32,
            channel_length: code.channel_length(),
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
            self.add_noise::<V>(column);
        }
    }

    #[inline(always)]
    fn add_noise<V: Vector>(&mut self, column: usize) {
        let mut random = Xoshiro::<V>::load(&self.states[column..], self.width);
        let (mean, deviation) = (V::splat(self.llr_mean), V::splat(self.llr_deviation));
        let llrs = &mut self.llrs[column..];
        for row in 0..self.codewords.row_count() {
            let mut bits = V::load(self.codewords.row(row), column);
            for pair in 16 * row..(16 * row + 16).min(self.channel_length / 2) {
                let normals = normal::pair([random.next(), random.next(), random.next()]);
                for (position, normal) in (2 * pair..).zip(normals) {
                    let sent = mean ^ bits.shift_left(31);
                    (sent + deviation * normal).store(llrs, position * self.width);
                    bits = bits.shift_right(1);
                }
            }
        }
    }
}
