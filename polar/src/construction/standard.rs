//! The codes of 5G NR. Sections and tables are those of 3GPP TS 38.212, in whose terms the payload
//! has A bits, a block has K with its CRC, its codeword has N, and E are sent.

use std::ops::RangeInclusive;

use super::five_g::ORDER;
use crate::code::{Framing, MAX_5G_SENT_LENGTH};
use crate::{Code, Crc, Error, IndexSet, RateMatching, Standard, require};

/// Table 5.3.1.1-1, for the longest block. It puts each bit of the CRC right after those it covers.
const INPUT_ORDER: [u8; 164] = [
    0, 2, 4, 7, 9, 14, 19, 20, 24, 25, 26, 28, 31, 34, 42, 45, 49, 50, 51, 53, 54, 56, 58, 59, 61,
    62, 65, 66, 67, 69, 70, 71, 72, 76, 77, 81, 82, 83, 87, 88, 89, 91, 93, 95, 98, 101, 104, 106,
    108, 110, 111, 113, 115, 118, 119, 120, 122, 123, 126, 127, 129, 132, 134, 138, 139, 140, 1, 3,
    5, 8, 10, 15, 21, 27, 29, 32, 35, 43, 46, 52, 55, 57, 60, 63, 68, 73, 78, 84, 90, 92, 94, 96,
    99, 102, 105, 107, 109, 112, 114, 116, 121, 124, 128, 130, 133, 135, 141, 6, 11, 16, 22, 30,
    33, 36, 44, 47, 64, 74, 79, 85, 97, 100, 103, 117, 125, 131, 136, 142, 12, 17, 23, 37, 48, 75,
    80, 86, 137, 143, 13, 18, 38, 144, 39, 145, 40, 146, 41, 147, 148, 149, 150, 151, 152, 153,
    154, 155, 156, 157, 158, 159, 160, 161, 162, 163,
];

/// An uplink payload of up to this many bits has CRC 6, and parity-check bits.
const MAX_SHORT_PAYLOAD: usize = 19;
const PARITY_CHECK_BITS: usize = 3;
/// Those come from a cyclic register of this length, so each sums every fifth position before it.
const PARITY_CHECK_PERIOD: usize = 5;

impl Standard {
    /// The values of A for which it has a polar code.
    pub fn payload_lengths(self) -> RangeInclusive<usize> {
        match self {
            Self::Uplink => 12..=1706,
            Self::Downlink => 12..=140,
            Self::Broadcast => 32..=32,
        }
    }

    /// The values of E for one of those payloads.
    pub fn sent_lengths(self, payload_length: usize) -> RangeInclusive<usize> {
        if self == Self::Broadcast {
            return 864..=864;
        }
        let payload_length = payload_length.min(*self.payload_lengths().end());
        let [fewest, most] = [0, usize::MAX].map(|sent| self.blocks(payload_length, sent));
        let added = self.crc(payload_length).length() + self.parity_check_bits(payload_length);
        // What is left over when E is shared out is padding.
        fewest * (payload_length.div_ceil(fewest) + added)..=most * (MAX_5G_SENT_LENGTH + 1) - 1
    }

    /// The code that sends `payload_length` bits as `sent_length`. Only the downlink has an `rnti`.
    ///
    /// ```
    /// let code = polar::Standard::Uplink.code(57, 100, 0)?;
    /// assert_eq!((code.channel_length(), code.crc()), (128, Some("11".parse()?)));
    /// # Ok::<(), polar::Error>(())
    /// ```
    pub fn code(self, payload_length: usize, sent_length: usize, rnti: u16) -> Result<Code, Error> {
        self.check(payload_length, sent_length, rnti)?;
        let (blocks, crc) = (self.blocks(payload_length, sent_length), self.crc(payload_length));
        let (size, block_sent) =
            (payload_length.div_ceil(blocks) + crc.length(), sent_length / blocks);
        let max_length = if self == Self::Uplink { 1024 } else { 512 };
        let length = RateMatching::five_g_length(block_sent, size).min(max_length);
        let pattern = RateMatching::FiveG.pattern(length, block_sent, size)?;

        let best_first = ORDER.iter().rev().map(|&position| usize::from(position));
        let mut chosen: Vec<usize> = best_first
            .filter(|&position| position < length && !pattern.is_passed_over(position))
            .take(size + self.parity_check_bits(payload_length))
            .collect();
        let checks = take_parity_checks(&mut chosen, size, block_sent);
        let set = IndexSet::new(length, chosen)?;
        let constraint = |&check: &usize| {
            let is_summed =
                |i: &usize| *i < check && (check - i).is_multiple_of(PARITY_CHECK_PERIOD);
            set.indices().iter().copied().filter(is_summed).chain([check]).collect()
        };
        let constraints: Vec<Vec<usize>> = checks.iter().map(constraint).collect();
        let positions = self.place_bits(&set);
        let framing = Framing { standard: self, rnti, payload_length, blocks, positions };
        let code = Code::new(None, set, Some(crc))?.with_precoding(None, &constraints)?;
        code.with_framing(framing, sent_length)
    }

    fn check(self, payload_length: usize, sent_length: usize, rnti: u16) -> Result<(), Error> {
        let name = self.name();
        let allowed = |range: RangeInclusive<usize>| match range.into_inner() {
            (least, most) if least == most => format!("only {least}"),
            (least, most) => format!("from {least} to {most}"),
        };
        require(self.payload_lengths().contains(&payload_length), "k", || {
            format!("{name} takes {}, not {payload_length}", allowed(self.payload_lengths()))
        })?;
        let range = self.sent_lengths(payload_length);
        require(range.contains(&sent_length), "sent_length", || {
            format!("with k = {payload_length}, {name} takes {}, not {sent_length}", allowed(range))
        })?;
        require(rnti == 0 || self == Self::Downlink, "rnti", || {
            format!("the standard {name} has none; it is for 5g-downlink")
        })
    }

    /// Section 6.3.1.2.1.
    fn blocks(self, payload_length: usize, sent_length: usize) -> usize {
        let is_long = payload_length >= 1013 || payload_length >= 360 && sent_length >= 1088;
        1 + usize::from(self == Self::Uplink && is_long)
    }

    fn crc(self, payload_length: usize) -> Crc {
        let name = match self {
            Self::Uplink if payload_length <= MAX_SHORT_PAYLOAD => "6",
            Self::Uplink => "11",
            Self::Downlink | Self::Broadcast => "24C",
        };
        name.parse().expect("these CRCs have names")
    }

    fn parity_check_bits(self, payload_length: usize) -> usize {
        let has_some = self == Self::Uplink && payload_length <= MAX_SHORT_PAYLOAD;
        if has_some { PARITY_CHECK_BITS } else { 0 }
    }

    /// The position of each bit of a block. All but the uplink interleave them (section 5.3.1.1).
    fn place_bits(self, set: &IndexSet) -> Vec<usize> {
        let mut positions = set.indices().to_vec();
        if self != Self::Uplink {
            let unused = INPUT_ORDER.len() - positions.len();
            let bits = INPUT_ORDER.iter().filter_map(|&bit| usize::from(bit).checked_sub(unused));
            bits.zip(set.indices()).for_each(|(bit, &position)| positions[bit] = position);
        }
        positions
    }
}

/// Leaves `size` of the positions, which start with the most reliable, and returns the others
/// (section 5.3.1.2). They are the least reliable, but at a low rate one is the best lightest row.
fn take_parity_checks(positions: &mut Vec<usize>, size: usize, sent_length: usize) -> Vec<usize> {
    let mut checks = positions.split_off(size);
    if !checks.is_empty() && sent_length - size + 3 > 192 {
        let lightest = positions.iter_mut().min_by_key(|row| row.count_ones());
        std::mem::swap(lightest.expect("a block has bits"), &mut checks[0]);
    }
    checks
}
