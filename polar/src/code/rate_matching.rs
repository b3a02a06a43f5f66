//! How a codeword is fitted to the number of bits that are sent.

use serde::{Deserialize, Serialize};

use crate::{Error, IndexSet, require};

/// A way to send another number of bits than a codeword has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum RateMatching {
    /// The first bits are sent, and the others are shortened.
    #[default]
    Shorten,
    /// Sections 5.4.1.1 and 5.4.1.2 of 3GPP TS 38.212: the codeword's 32 sub-blocks are put in
    /// another order, and it is then punctured at its start, shortened at its end, or repeated.
    #[serde(rename = "5g")]
    FiveG,
}

/// Table 5.4.1.1-1 of 3GPP TS 38.212: the sub-blocks, in the order in which they are sent.
const SUB_BLOCKS: [usize; 32] = [
    0, 1, 2, 4, 3, 5, 6, 7, 8, 16, 9, 17, 10, 18, 11, 19, 12, 20, 13, 21, 14, 22, 15, 23, 24, 25,
    26, 28, 27, 29, 30, 31,
];

/// The most bits that 5G sends of one codeword.
pub(crate) const MAX_5G_SENT_LENGTH: usize = 8192;

impl RateMatching {
    /// The most bits that it sends of a codeword of this length.
    pub fn max_sent_length(self, length: usize) -> usize {
        match self {
            Self::Shorten => length,
            Self::FiveG => MAX_5G_SENT_LENGTH.max(2 * length),
        }
    }

    /// What it does to a code of `length` with `size` information positions, a CRC's included.
    pub fn pattern(self, length: usize, sent_length: usize, size: usize) -> Result<Pattern, Error> {
        IndexSet::check_length(length)?;
        require(self != Self::FiveG || length >= SUB_BLOCKS.len(), "rate_matching", || {
            format!("5g needs a channel_length of {} or more, not {length}", SUB_BLOCKS.len())
        })?;
        let most = self.max_sent_length(length);
        require((size..=most).contains(&sent_length), "sent_length", || {
            format!("{sent_length} is not from {size} to {most}")
        })?;
        Ok(Pattern { scheme: self, length, sent_length, size })
    }

    /// The codeword's length that section 5.3.1 of TS 38.212 chooses, were there no upper limit.
    /// `size` counts a CRC's positions.
    pub fn five_g_length(sent_length: usize, size: usize) -> usize {
        let above = sent_length.next_power_of_two();
        // A few bits are better repeated than half the codeword left out.
        let is_halved = 16 * sent_length <= 9 * above && 16 * size < 9 * sent_length;
        let at_least_rate = (8 * size).next_power_of_two();
        (above >> u32::from(is_halved)).min(at_least_rate).max(SUB_BLOCKS.len())
    }

    pub(crate) fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

/// Which positions of one codeword are sent, and what becomes of the others.
///
/// Position `i` of the input `u` shares the fate of position `i` of the codeword. Where that is
/// shortened, the input must be 0. Where it is punctured, the channel tells nothing of the input.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub(crate) scheme: RateMatching,
    pub(crate) length: usize,
    pub(crate) sent_length: usize,
    pub(crate) size: usize,
}

impl Pattern {
    /// The codeword's position for each bit that is sent.
    pub fn sent_positions(self) -> Vec<usize> {
        let first = self.punctured_bits();
        (first..first + self.sent_length).map(|rank| self.position(rank % self.length)).collect()
    }

    /// Whether this position is not sent, since it is always 0.
    pub fn is_shortened(self, position: usize) -> bool {
        self.rank(position) >= self.punctured_bits() + self.sent_length
    }

    /// Whether this position is not sent, though it may be 1.
    pub fn is_punctured(self, position: usize) -> bool {
        self.rank(position) < self.punctured_bits()
    }

    /// Whether an order of reliabilities that was made for the whole codeword must pass over this
    /// input. Puncturing weakens the first inputs too, and the standard says how many.
    pub(crate) fn is_passed_over(self, position: usize) -> bool {
        let Self { length, sent_length, .. } = self;
        let weakened = match self.punctured_bits() {
            0 => 0,
            _ if 4 * sent_length >= 3 * length => (3 * length - 2 * sent_length).div_ceil(4),
            _ => (9 * length).saturating_sub(4 * sent_length).div_ceil(16),
        };
        position < weakened || self.is_shortened(position) || self.is_punctured(position)
    }

    /// 5G punctures up to a rate of 7/16, and shortens above it.
    fn punctured_bits(self) -> usize {
        let punctures =
            self.scheme == RateMatching::FiveG && 16 * self.size <= 7 * self.sent_length;
        if punctures { self.length.saturating_sub(self.sent_length) } else { 0 }
    }

    /// The position that has this rank once the sub-blocks are interleaved.
    fn position(self, rank: usize) -> usize {
        self.with_sub_block(rank, |sub_block| SUB_BLOCKS[sub_block])
    }

    fn rank(self, position: usize) -> usize {
        self.with_sub_block(position, |own| SUB_BLOCKS.iter().take_while(|&&it| it != own).count())
    }

    fn with_sub_block(self, index: usize, moved: impl Fn(usize) -> usize) -> usize {
        let width = self.length / SUB_BLOCKS.len();
        match self.scheme {
            RateMatching::Shorten => index,
            RateMatching::FiveG => moved(index / width) * width + index % width,
        }
    }
}
