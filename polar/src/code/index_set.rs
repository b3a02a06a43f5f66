//! Sets of bit positions.

use serde::{Deserialize, Serialize};

use crate::{Error, require};

/// Some of the positions of a polar transform, in rising order. Never empty.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct IndexSet {
    length: usize,
    indices: Vec<usize>,
}

impl IndexSet {
    /// The longest transform.
    pub const MAX_LENGTH: usize = 65536;

    /// Refuses a length that is not a power of two from 2 to [`Self::MAX_LENGTH`].
    pub fn check_length(length: usize) -> Result<(), Error> {
        let fits = length.is_power_of_two() && (2..=Self::MAX_LENGTH).contains(&length);
        require(fits, "length", || {
            format!("{length} is not a power of two from 2 to {}", Self::MAX_LENGTH)
        })
    }

    /// Some positions of a transform of `length`, in any order and each once.
    pub fn new(length: usize, indices: impl IntoIterator<Item = usize>) -> Result<Self, Error> {
        Self::check_length(length)?;
        let mut indices: Vec<usize> = indices.into_iter().collect();
        indices.sort_unstable();
        require(!indices.is_empty(), "indices", || "the set is empty".into())?;
        for pair in indices.windows(2) {
            require(pair[0] != pair[1], "indices", || format!("index {} is repeated", pair[0]))?;
        }
        let last = indices[indices.len() - 1];
        require(last < length, "indices", || {
            format!("index {last} is outside 0 to {}", length - 1)
        })?;
        Ok(Self { length, indices })
    }

    /// The length of the transform, not the size of the set.
    pub fn length(&self) -> usize {
        self.length
    }

    /// The positions, rising.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    /// Whether each position is in the set.
    pub fn membership(&self) -> Vec<bool> {
        let mut members = vec![false; self.length];
        self.indices.iter().for_each(|&index| members[index] = true);
        members
    }

    /// The positions that are not in the set.
    pub fn complement(&self) -> Vec<usize> {
        let members = self.membership();
        (0..self.length).filter(|&index| !members[index]).collect()
    }
}

/// `length:digits`, where bit `b` of hexadecimal digit `d` stands for position `4 d + b`.
impl From<IndexSet> for String {
    fn from(set: IndexSet) -> String {
        let mut digits = vec![0_u32; set.length.div_ceil(4)];
        set.indices.iter().for_each(|index| digits[index / 4] |= 1 << (index % 4));
        let digits: String = digits.into_iter().filter_map(|d| char::from_digit(d, 16)).collect();
        format!("{}:{digits}", set.length)
    }
}

impl TryFrom<String> for IndexSet {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        let parse = || -> Option<(usize, Vec<u32>)> {
            let (length, digits) = text.split_once(':')?;
            let digits = digits.chars().map(|digit| digit.to_digit(16)).collect::<Option<_>>()?;
            Some((length.parse().ok()?, digits))
        };
        let (length, digits) = parse()
            .ok_or_else(|| Error { parameter: "indices", reason: "not a packed set".into() })?;
        Self::new(length, (0..4 * digits.len()).filter(|i| digits[i / 4] >> (i % 4) & 1 == 1))
    }
}
