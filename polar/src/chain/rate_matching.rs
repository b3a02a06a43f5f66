//! Rate matching: which bits of a codeword are sent, and in what order.
//!
//! | a position that is | is sent | and its LLR is |
//! | --- | --- | --- |
//! | shortened | never | [`CERTAIN_LLR`], since the codeword is 0 there |
//! | punctured | never | 0 |
//! | repeated | several times | the sum of those of its copies |
//!
//! Any such scheme, with any interleaver, is a list of the positions that are sent.

use super::link::Sent;
use crate::bits::{BitMove, BitRows};
use crate::simd::Buffer;
use crate::{CERTAIN_LLR, Code};

pub(crate) struct Selection {
    /// The codeword's position for each bit that is sent.
    sent_positions: Vec<usize>,
    is_shortened: Vec<bool>,
    /// Any bits beyond those positions are zeros.
    sent_length: usize,
    /// Whether the first bits are sent as they stand, and all others are shortened.
    is_in_place: bool,
}

impl Selection {
    pub fn of(code: &Code) -> Self {
        let of_block = Vec::from_iter((0..code.channel_length()).map(|i| code.is_shortened_at(i)));
        Self {
            sent_positions: code.sent_positions(),
            is_shortened: of_block.repeat(code.blocks()),
            sent_length: code.sent_length(),
            is_in_place: code.rate_matching().is_default(),
        }
    }

    /// The sent bits of one codeword.
    pub fn select_plainly(&self, codeword: &[u8]) -> Vec<u8> {
        let bits = self.sent_positions.iter().map(|&position| codeword[position]);
        bits.chain(std::iter::repeat(0)).take(self.sent_length).collect()
    }

    /// The LLRs of one codeword, from those of its sent bits.
    pub fn recover_plainly(&self, sent_llrs: &[f64]) -> Vec<f64> {
        let mut llrs: Vec<f64> = self.unsent_llrs().collect();
        self.sent_positions.iter().zip(sent_llrs).for_each(|(&i, llr)| llrs[i] += llr);
        llrs
    }

    /// What is known of each position before anything is received.
    fn unsent_llrs(&self) -> impl Iterator<Item = f64> {
        self.is_shortened.iter().map(|&is_shortened| if is_shortened { CERTAIN_LLR } else { 0.0 })
    }
}

/// A rate matching for blocks of frames.
pub(crate) struct RateMatcher {
    selection: Selection,
    width: usize,
    /// The way to the sent bits, and room for them and their LLRs. `None` if they stay in place.
    copies: Option<(BitMove, BitRows, Buffer<f32>)>,
}

impl RateMatcher {
    pub fn new(selection: Selection, width: usize) -> Self {
        let length = selection.sent_length;
        let copies = (!selection.is_in_place).then(|| {
            let route = BitMove::new(&selection.sent_positions, &Vec::from_iter(0..length));
            (route, BitRows::new(length, width), Buffer::new(length * width))
        });
        Self { selection, width, copies }
    }

    /// The bits to send. Once their LLRs are filled in, [`Self::recover`] finishes `llrs`.
    pub fn select<'a>(&'a mut self, codewords: &'a BitRows, llrs: &'a mut [f32]) -> Sent<'a> {
        let length = self.selection.sent_length;
        let Some((route, bits, llrs)) = &mut self.copies else {
            return Sent { bits: codewords, length, llrs };
        };
        route.apply(codewords, bits);
        Sent { bits, length, llrs }
    }

    /// The sent bits and their LLRs, unless they stay in place.
    pub fn sent(&mut self) -> Option<(&BitRows, &mut [f32])> {
        self.copies.as_mut().map(|(_, bits, llrs)| (&*bits, &mut llrs[..]))
    }

    pub fn recover(&self, llrs: &mut [f32]) {
        let (positions, width) = (&self.selection.sent_positions, self.width);
        let Some((.., sent_llrs)) = &self.copies else {
            return llrs[positions.len() * width..].fill(CERTAIN_LLR as f32);
        };
        for (row, llr) in llrs.chunks_exact_mut(width).zip(self.selection.unsent_llrs()) {
            row.fill(llr as f32);
        }
        for (position, sent) in positions.iter().zip(sent_llrs.chunks_exact(width)) {
            llrs[position * width..].iter_mut().zip(sent).for_each(|(llr, sent)| *llr += sent);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_are_punctured_repeated_interleaved_and_shortened() {
        let is_shortened = (0..8).map(|position| position == 5).collect();
        let sent_positions = vec![7, 2, 3, 4, 6, 1, 7, 2];
        let selection =
            Selection { sent_positions, is_shortened, sent_length: 8, is_in_place: false };
        let (codeword, bits) = ([1, 0, 1, 1, 0, 0, 0, 1], [1, 1, 1, 0, 0, 0, 1, 1]);
        let sent_llrs = [1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0];
        let expected = [0.0, 32.0, 130.0, 4.0, 8.0, CERTAIN_LLR, 16.0, 65.0];
        assert_eq!(selection.select_plainly(&codeword), bits);
        assert_eq!(selection.recover_plainly(&sent_llrs), expected);

        let (mut matcher, mut codewords) = (RateMatcher::new(selection, 1), BitRows::new(8, 1));
        codewords.set_frame(0, &Vec::from_iter(0..8), &codeword);
        let mut llrs = [f32::NAN; 8];
        let sent = matcher.select(&codewords, &mut llrs);
        assert_eq!(sent.bits.frame(0), bits);
        sent.llrs[..8].copy_from_slice(&sent_llrs.map(|llr| llr as f32));
        matcher.recover(&mut llrs);
        assert_eq!(llrs.map(f64::from), expected);
    }
}
