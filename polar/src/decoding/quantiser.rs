//! From the channel's LLRs to the integers of a min-sum decoder.

use super::arithmetic::FixedPoint;
use super::list::BLOCK_WIDTH;
use super::min_sum::{MinSum, with_slots};
use crate::Code;
use crate::simd::{Vector, kernel};

pub(crate) struct Quantiser {
    widths: FixedPoint,
    codeword_length: usize,
    /// For each position, 1 if it is sent and 0 if not. Only the channel's LLRs count as saturated.
    is_sent: Vec<u32>,
    /// How many LLRs of each frame of the last block lay beyond the range.
    pub saturated: [u32; BLOCK_WIDTH],
}

impl Quantiser {
    pub fn new(code: &Code, widths: FixedPoint) -> Self {
        let mut is_sent = vec![0; code.encoded_length()];
        code.sent_positions().into_iter().for_each(|position| is_sent[position] = 1);
        Self { widths, codeword_length: code.channel_length(), is_sent, saturated: [0; _] }
    }

    /// Replaces a block of LLRs by its first rows, which hold the integers in [slots](MinSum).
    #[inline(always)]
    pub fn replace_llrs<V: Vector>(&mut self, block: &mut [f32]) {
        with_slots!(self.widths, BITS => kernel!(V, self.pack::<V, BITS>(block)));
    }

    #[inline(always)]
    fn pack<V: Vector, const BITS: u32>(&mut self, block: &mut [f32]) {
        let block = block.as_chunks_mut::<BLOCK_WIDTH>().0;
        let slots = MinSum::<V, BITS>::SLOTS.min(self.codeword_length);
        let (scale, most) = (V::splat(self.widths.units_per_nat() as f32), self.widths.max_llr());
        let (beyond, most) = (V::splat((most + 1) as f32), V::splat(most));
        for column in V::columns(BLOCK_WIDTH) {
            let mut saturated = V::zero();
            for (row, is_sent) in self.is_sent.chunks_exact(slots).enumerate() {
                let mut packed = V::zero();
                for (slot, &is_sent) in is_sent.iter().take(MinSum::<V, BITS>::SLOTS).enumerate() {
                    let llr = V::load(&block[row * slots + slot], column);
                    let size = ((llr & V::splat(u32::MAX >> 1)) * scale).min(beyond).round_to_int();
                    let held = size.min(most);
                    saturated = saturated.int_add(size.int_sub(held) & V::splat(is_sent));
                    let signed = V::select(llr.top_bit(), V::zero().int_sub(held), held);
                    packed = packed | MinSum::<V, BITS>::into_slot(signed, slot);
                }
                packed.store(&mut block[row], column);
            }
            saturated.store(&mut self.saturated, column);
        }
    }
}
