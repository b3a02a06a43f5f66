//! What a standard adds around its polar code. Sections and tables are those of 3GPP TS 38.212.

use serde::{Deserialize, Serialize};

use super::Crc;

/// One of 5G NR's polar codes. [`Self::code`] makes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Standard {
    /// Uplink control information, of section 6.3.
    #[serde(rename = "5g-uplink")]
    Uplink,
    /// Downlink control information, of section 7.3.
    #[serde(rename = "5g-downlink")]
    Downlink,
    /// The broadcast channel of section 7.1, from the 32 bits that enter its CRC.
    #[serde(rename = "5g-broadcast")]
    Broadcast,
}

impl Standard {
    /// Every standard.
    pub const ALL: &[Self] = &[Self::Uplink, Self::Downlink, Self::Broadcast];

    /// The name in sweep files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Uplink => "5g-uplink",
            Self::Downlink => "5g-downlink",
            Self::Broadcast => "5g-broadcast",
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Framing {
    pub standard: Standard,
    pub rnti: u16,
    /// A, the bits of a message. Zeros go before it, to fill the blocks.
    pub payload_length: usize,
    /// The codewords of a frame, each with its share of the message and its own CRC.
    pub blocks: usize,
    /// The information position of each bit of a block, and then of each of its CRC's.
    pub positions: Vec<usize>,
}

impl Framing {
    /// The bits that follow a block's. The downlink's cover 24 ones before it, and their last 16
    /// are masked by the RNTI (section 7.3.2).
    pub fn crc_of(&self, crc: Crc, block: &[u8]) -> Vec<u8> {
        if self.standard != Standard::Downlink {
            return crc.of(block);
        }
        let mut bits = crc.of(&[&[1; 24], block].concat());
        for (bit, place) in bits.iter_mut().rev().zip(0..u16::BITS) {
            *bit ^= (self.rnti >> place & 1) as u8;
        }
        bits
    }

    /// Puts a block's bits in the order in which they are sent. The uplink writes them into the
    /// rows of a triangle, and reads its columns (section 5.4.1.3).
    pub fn interleave(&self, bits: Vec<usize>) -> Vec<usize> {
        if self.standard != Standard::Uplink {
            return bits;
        }
        let side = (0..).find(|side| side * (side + 1) / 2 >= bits.len()).unwrap_or_default();
        let row_start = |row: usize| row * (2 * side + 1 - row) / 2;
        let cells = (0..side).flat_map(|column| (0..side - column).map(move |row| (row, column)));
        cells.filter_map(|(row, column)| bits.get(row_start(row) + column).copied()).collect()
    }
}
