//! Precoders, which mask each input of the channel code with a function of the earlier bits.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;

/// A convolutional precoder with a register `r` of 32 bits, which starts at 0.
///
/// It walks the levels of the [trellis](crate::trellis). `v` is a level's bit: the source's, the
/// message's or the CRC's, or 0 at a frozen level.
///
/// ```text
/// mask = r >> 31
/// u[position] = v ^ mask                                  at every level but a low-entropy one
/// r = (r << 1) ^ (feedback if mask) ^ (taps if v)         at every level
/// ```
///
/// With no feedback and a plain code, this is Arikan's polarization-adjusted convolutional (PAC)
/// code. A precoder is written as `recursive`, or as the taps of a convolution in binary or in
/// octal. The first tap is that of `v` itself, so it is 1.
///
/// ```
/// let precoder: polar::Precoder = "0o133".parse()?;
/// assert_eq!(precoder.to_string(), "1011011");
/// # Ok::<(), polar::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Precoder {
    feedback: u32,
    taps: u32,
}

impl Precoder {
    /// Feeds its masks back, so a bit goes on affecting them however long ago it was decided. The
    /// two constants define the key's value `recursive`, and may never change.
    pub const RECURSIVE: Self = Self { feedback: 0x1EDC_6F41, taps: 0xB5A3_96C7 };

    /// The most taps of a convolution: one for each bit of the register, and the leading 1.
    pub const MAX_TAPS: usize = 1 + u32::BITS as usize;

    /// What a mask of 1 adds to the register. It is 0 for a convolution.
    pub fn feedback(self) -> u32 {
        self.feedback
    }

    /// What a bit of 1 adds to the register: the taps after the leading 1, from the top bit down.
    pub fn taps(self) -> u32 {
        self.taps
    }

    /// Whether all its masks are 0, as those of the single tap `1` are.
    pub(crate) fn is_identity(self) -> bool {
        self.taps == 0
    }

    /// The register after a level whose bit is `v`.
    pub(crate) fn advance(self, register: u32, v: u8) -> u32 {
        (register << 1) ^ ((register >> 31) * self.feedback) ^ (u32::from(v) * self.taps)
    }
}

impl fmt::Display for Precoder {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::RECURSIVE => formatter.write_str("recursive"),
            _ => formatter.write_str(format!("1{:032b}", self.taps).trim_end_matches('0')),
        }
    }
}

impl FromStr for Precoder {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let refusal = |reason| Error { parameter: "precoder", reason };
        let lower = text.trim().to_lowercase();
        if lower == "recursive" {
            return Ok(Self::RECURSIVE);
        }
        let binary = match lower.strip_prefix("0o") {
            Some(octal) => octal_as_binary(octal),
            None => lower.chars().all(|digit| digit.is_digit(2)).then(|| lower.clone()),
        };
        let binary = binary.filter(|digits| !digits.is_empty()).ok_or_else(|| {
            refusal(format!(
                "{text:?} is not \"recursive\", or the taps of a convolution in binary or in \
                 octal, such as \"1011011\" or \"0o133\""
            ))
        })?;
        let Some(later_taps) = binary.trim_end_matches('0').strip_prefix('1') else {
            return Err(refusal(format!("the first tap of {text:?} must be 1")));
        };
        let (count, most) = (later_taps.len() + 1, Self::MAX_TAPS);
        if count > most {
            return Err(refusal(format!("{text:?} has {count} taps, and the limit is {most}")));
        }
        let places = later_taps.chars().zip((0..u32::BITS).rev());
        let taps = places.map(|(tap, place)| u32::from(tap == '1') << place).sum();
        Ok(Self { feedback: 0, taps })
    }
}

/// The binary digits of an octal number, without leading zeros.
fn octal_as_binary(octal: &str) -> Option<String> {
    let triples = octal.chars().map(|digit| Some(format!("{:03b}", digit.to_digit(8)?)));
    Some(triples.collect::<Option<String>>()?.trim_start_matches('0').into())
}

impl From<Precoder> for String {
    fn from(precoder: Precoder) -> Self {
        precoder.to_string()
    }
}

impl TryFrom<String> for Precoder {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}
