//! The source: independent bits, which are uniform for a plain code.

use super::encoder::Encoder;
use super::plain::pick;
use crate::Code;
use crate::bits::{BitRows, pack};
use crate::random::{Xoshiro, plain};
use crate::simd::Vector;

/// It draws a bit for every position of the [`Encoder`]'s messages, and keeps those that are used.
pub(crate) struct Source {
    /// P(message bit = 1), in units of 2^-64.
    one_probability: u64,
    message_mask: Vec<u32>,
}

impl Source {
    pub fn new(code: &Code) -> Self {
        let message_mask = pack(&Encoder::message_positions(code));
        Self { one_probability: code.one_probability(), message_mask }
    }

    /// One frame's message.
    pub fn draw_plainly(code: &Code, random: &mut impl FnMut() -> u32) -> Vec<u8> {
        let rows = 0..Encoder::message_positions(code).len().div_ceil(32);
        let drawn: Vec<u8> =
            rows.flat_map(|_| plain::biased_bits(code.one_probability(), random)).collect();
        pick(&drawn, &Encoder::message_indices(code))
    }

    /// The messages of the vector of frames from `column` on.
    #[inline(always)]
    pub fn draw<V: Vector>(&self, messages: &mut BitRows, column: usize, random: &mut Xoshiro<V>) {
        for (row, &mask) in self.message_mask.iter().enumerate() {
            (random.biased_bits(self.one_probability) & V::splat(mask))
                .store(messages.row_mut(row), column);
        }
    }
}
