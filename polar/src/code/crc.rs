//! Cyclic redundancy checks.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, require};

/// A CRC with a zero start and no final XOR. A message's first bit has the highest degree.
///
/// It is written as a name, `6`, `11`, `16`, `24A`, `24B` or `24C` from section 5.1 of 3GPP
/// TS 38.212 or `32` from IEEE 802.3, or as a polynomial with its leading term.
///
/// ```
/// let crc: polar::Crc = "0x11021".parse()?;
/// assert_eq!((crc.to_string(), crc.length()), ("16".into(), 16));
/// # Ok::<(), polar::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Crc {
    polynomial: u64,
}

/// A name is part of a stored experiment's identity, so a polynomial may never gain or lose one.
const NAMED: [(&str, u64); 7] = [
    ("6", 0x61),
    ("11", 0xE21),
    ("16", 0x1_1021),
    ("24A", 0x186_4CFB),
    ("24B", 0x180_0063),
    ("24C", 0x1B2_B117),
    ("32", 0x1_04C1_1DB7),
];

impl Crc {
    /// The most bits that a CRC can have.
    pub const MAX_LENGTH: usize = 32;

    /// Bit `i` of `polynomial` is the coefficient of `x^i`, the leading term included.
    pub fn new(polynomial: u64) -> Result<Self, Error> {
        require((2..2 << Self::MAX_LENGTH).contains(&polynomial), "crc", || {
            format!("the degree of {polynomial:#X} is not from 1 to {}", Self::MAX_LENGTH)
        })?;
        require(polynomial % 2 == 1, "crc", || {
            format!(
                "{polynomial:#X} has no constant term; write every term, as in 0x18005 for x^16 + x^15 + x^2 + 1"
            )
        })?;
        Ok(Self { polynomial })
    }

    /// As for [`Self::new`].
    pub fn polynomial(self) -> u64 {
        self.polynomial
    }

    /// The number of bits that it adds.
    pub fn length(self) -> usize {
        self.polynomial.ilog2() as usize
    }

    /// The bits that follow `message`, by long division.
    pub fn of(self, message: &[u8]) -> Vec<u8> {
        let mut rest = [message, &vec![0; self.length()]].concat();
        for first in 0..message.len() {
            if rest[first] == 1 {
                for (bit, degree) in rest[first..].iter_mut().zip((0..=self.length()).rev()) {
                    *bit ^= (self.polynomial >> degree & 1) as u8;
                }
            }
        }
        rest.split_off(message.len())
    }

    /// What each bit of a message adds to its CRC. Bit `j` of an entry is the CRC's `j`th bit.
    pub(crate) fn terms(self, message_length: usize) -> Vec<u32> {
        let leading = 1 << self.length();
        let mut remainder = leading >> 1;
        let mut terms = vec![0; message_length];
        for term in terms.iter_mut().rev() {
            remainder <<= 1;
            if remainder & leading != 0 {
                remainder ^= self.polynomial;
            }
            *term = (remainder.reverse_bits() >> (64 - self.length())) as u32;
        }
        terms
    }
}

impl fmt::Display for Crc {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match NAMED.iter().find(|(_, polynomial)| *polynomial == self.polynomial) {
            Some((name, _)) => formatter.write_str(name),
            None => write!(formatter, "{:#X}", self.polynomial),
        }
    }
}

impl FromStr for Crc {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let upper = text.to_uppercase();
        let named = NAMED.iter().find(|(name, _)| *name == upper).map(|&(_, bits)| bits);
        let written = || u64::from_str_radix(upper.strip_prefix("0X")?, 16).ok();
        Self::new(named.or_else(written).ok_or_else(|| Error {
            parameter: "crc",
            reason: format!(
                "{text:?} is not one of {}, or a polynomial with its leading term, such as \"0x18005\"",
                NAMED.map(|(name, _)| name).join(", ")
            ),
        })?)
    }
}

impl From<Crc> for String {
    fn from(crc: Crc) -> Self {
        crc.to_string()
    }
}

impl TryFrom<String> for Crc {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}
