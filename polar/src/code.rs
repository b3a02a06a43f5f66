//! The transmitter's two codes.

use serde::{Deserialize, Serialize};

use crate::{Error, IndexSet, require};

/// A D-Polar code, or a plain polar code, which has no source code.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Code {
    pub(crate) source: Option<SourceCode>,
    pub(crate) information_set: IndexSet,
    pub(crate) systematic: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct SourceCode {
    pub p: f64,
    pub high_entropy_set: IndexSet,
}

impl SourceCode {
    pub fn prior_llr(&self) -> f64 {
        libm::log1p(-self.p) - libm::log(self.p)
    }
}

impl Code {
    /// Compresses bits that are 1 with probability `p`, then protects them.
    pub fn double(
        p: f64,
        high_entropy_set: IndexSet,
        information_set: IndexSet,
    ) -> Result<Self, Error> {
        let source = Some(SourceCode { p, high_entropy_set });
        let code = Self { source, information_set, systematic: false };
        code.check().map(|()| code)
    }

    /// Protects uniform message bits.
    pub fn plain(information_set: IndexSet) -> Self {
        Self { source: None, information_set, systematic: false }
    }

    /// A systematic channel code carries its K bits in the codeword itself.
    pub fn with_systematic(self, systematic: bool) -> Self {
        Self { systematic, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let Some(SourceCode { p, high_entropy_set }) = &self.source else { return Ok(()) };
        require(*p > 0.0 && *p < 1.0, "p", || format!("{p} is not between 0 and 1"))?;
        let size = high_entropy_set.indices().len();
        require(size == self.k(), "high_entropy_set", || {
            format!("it has {size} indices, but the information set has {}", self.k())
        })
    }

    pub fn information_set(&self) -> &IndexSet {
        &self.information_set
    }

    pub fn high_entropy_set(&self) -> Option<&IndexSet> {
        self.source.as_ref().map(|source| &source.high_entropy_set)
    }

    pub fn channel_length(&self) -> usize {
        self.information_set.length()
    }

    pub fn k(&self) -> usize {
        self.information_set.indices().len()
    }

    /// The bits that a frame delivers, and over which BER is counted: Ns, or K for a plain code.
    pub fn message_length(&self) -> usize {
        self.high_entropy_set().map_or(self.k(), IndexSet::length)
    }

    /// Message bits for each channel bit.
    pub fn rate(&self) -> f64 {
        self.message_length() as f64 / self.channel_length() as f64
    }
}
