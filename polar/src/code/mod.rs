//! What a code is: its sets of positions, its CRC, its precoding, and the order in which its bits are decided.

mod constraints;
mod crc;
mod index_set;
mod precoder;
pub(crate) mod trellis;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Error, require};
pub use constraints::{ConstraintError, MAX_CONSTRAINT_TERMS, MAX_CONSTRAINTS, check_constraints};
pub use crc::Crc;
pub use index_set::IndexSet;
pub use precoder::Precoder;
use trellis::{Level, plain_trellis, trellis};

/// A D-Polar code, or a plain polar code, which has no source code.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Code {
    pub(crate) source: Option<SourceCode>,
    pub(crate) information_set: IndexSet,
    pub(crate) systematic: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    crc: Option<Crc>,
    /// `None` unless it is below the channel's length, so that a code has one spelling.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sent_length: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    precoder: Option<Precoder>,
    /// Shared, since it can be large and each point of a curve has a copy of the code.
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    dynamic_frozen: Arc<[Vec<usize>]>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct SourceCode {
    pub p: f64,
    pub high_entropy_set: IndexSet,
}

impl SourceCode {
    pub fn prior_llr(&self) -> f64 {
        libm::log1p(-self.p) - libm::log(self.p)
    }

    /// The same for each source bit.
    pub fn prior_llrs(&self) -> Vec<f64> {
        vec![self.prior_llr(); self.high_entropy_set.length()]
    }
}

impl Code {
    /// Compresses bits that are 1 with probability `p`, then protects them.
    pub fn double(
        p: f64,
        high_entropy_set: IndexSet,
        information_set: IndexSet,
    ) -> Result<Self, Error> {
        Self::new(Some((p, high_entropy_set)), information_set, None)
    }

    /// Protects uniform message bits.
    pub fn plain(information_set: IndexSet) -> Self {
        Self {
            source: None,
            information_set,
            systematic: false,
            crc: None,
            sent_length: None,
            precoder: None,
            dynamic_frozen: Arc::default(),
        }
    }

    /// [`Self::double`] if there is a `source`, with its `p` and high-entropy set, or else
    /// [`Self::plain`]. A CRC covers the message, and takes the last information positions.
    pub fn new(
        source: Option<(f64, IndexSet)>,
        information_set: IndexSet,
        crc: Option<Crc>,
    ) -> Result<Self, Error> {
        let source = source.map(|(p, high_entropy_set)| SourceCode { p, high_entropy_set });
        let code = Self { source, crc, ..Self::plain(information_set) };
        code.check().map(|()| code)
    }

    /// Shortens the channel code to its first bits. The later positions must be frozen, which
    /// makes the codeword 0 there.
    pub fn with_sent_length(self, sent_length: usize) -> Result<Self, Error> {
        let sent_length = Some(sent_length).filter(|&length| length != self.channel_length());
        let code = Self { sent_length, ..self };
        code.check().map(|()| code)
    }

    /// A systematic channel code carries its K bits in the codeword itself.
    pub fn with_systematic(self, systematic: bool) -> Self {
        Self { systematic, ..self }
    }

    /// Masks the channel code's inputs `u` with a precoder, with dynamic frozen bits, or with both.
    ///
    /// Each constraint lists positions of `u` whose XOR is 0, of which the greatest must be frozen.
    /// At that position it takes the place of the precoder's mask.
    pub fn with_precoding(
        self,
        precoder: Option<Precoder>,
        constraints: &[Vec<usize>],
    ) -> Result<Self, Error> {
        self.check_constraints(constraints)?;
        // What changes no codeword is left out, so that a code has one spelling.
        let precoder = precoder.filter(|precoder| !precoder.is_identity());
        let mut constraints = constraints::canonical(constraints);
        constraints.retain(|positions| positions.len() > 1 || precoder.is_some());
        let code = Self { precoder, dynamic_frozen: constraints.into(), ..self };
        code.check().map(|()| code)
    }

    /// Refuses constraints that this code cannot have, and tells which one is at fault.
    pub fn check_constraints(&self, constraints: &[Vec<usize>]) -> Result<(), ConstraintError> {
        check_constraints(self.channel_length(), constraints)?;
        for (index, positions) in constraints.iter().enumerate() {
            let frozen = positions.iter().copied().max().unwrap_or_default();
            let reason = if self.information_set.indices().binary_search(&frozen).is_ok() {
                format!("it freezes position {frozen}, which is in the information set")
            } else if positions.len() > 1 && self.is_shortened_at(frozen) {
                let sent = self.sent_length();
                format!("position {frozen} must be 0, since sent_length is {sent}")
            } else {
                continue;
            };
            return Err(ConstraintError { index, reason });
        }
        Ok(())
    }

    fn check_precoding(&self) -> Result<(), Error> {
        let Some(key) = self.precoding_key() else { return Ok(()) };
        require(!self.systematic, "systematic", || {
            format!("a code with {key} cannot be systematic")
        })?;
        self.check_constraints(&self.dynamic_frozen)?;
        let is_sorted = self.dynamic_frozen.iter().all(|positions| positions.is_sorted())
            && self.dynamic_frozen.is_sorted_by_key(|positions| positions.last());
        require(is_sorted, "dynamic_frozen", || "its positions are not in rising order".into())
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let (indices, crc_length) = (self.information_set.indices(), self.crc_length());
        require(indices.len() > crc_length, "crc", || {
            format!("its {crc_length} bits leave none of {} information positions", indices.len())
        })?;
        if let Some(sent) = self.sent_length {
            let (last, length) = (indices[indices.len() - 1], self.channel_length());
            require(sent < length, "sent_length", || format!("{sent} is not below {length}"))?;
            require(last < sent, "sent_length", || {
                format!("positions from {sent} on must be frozen, but {last} is not")
            })?;
        }
        self.check_precoding()?;
        let Some(SourceCode { p, high_entropy_set }) = &self.source else { return Ok(()) };
        require(*p > 0.0 && *p < 1.0, "p", || format!("{p} is not between 0 and 1"))?;
        let size = high_entropy_set.indices().len();
        require(size == self.k(), "high_entropy_set", || {
            let besides = if self.crc.is_some() { " besides the CRC's" } else { "" };
            format!("it has {size} indices, but the information set has {}{besides}", self.k())
        })
    }

    /// The positions of the channel code that are not frozen: K, and then the CRC's.
    pub fn information_set(&self) -> &IndexSet {
        &self.information_set
    }

    /// The positions of the source's transform that are sent. `None` for a plain code.
    pub fn high_entropy_set(&self) -> Option<&IndexSet> {
        self.source.as_ref().map(|source| &source.high_entropy_set)
    }

    /// P(source bit = 1). `None` for a plain code.
    pub fn p(&self) -> Option<f64> {
        self.source.as_ref().map(|source| source.p)
    }

    /// Whether the codeword itself carries the K bits.
    pub fn is_systematic(&self) -> bool {
        self.systematic
    }

    /// The CRC on the message, if there is one.
    pub fn crc(&self) -> Option<Crc> {
        self.crc
    }

    /// What masks the channel code's inputs, if anything does.
    pub fn precoder(&self) -> Option<Precoder> {
        self.precoder
    }

    /// The constraints, in the order of their frozen positions. Each rises, so that one is its last.
    pub fn dynamic_frozen(&self) -> &[Vec<usize>] {
        &self.dynamic_frozen
    }

    /// Whether it has a precoder or a dynamic frozen bit, so that a frozen bit need not be 0.
    pub fn is_precoded(&self) -> bool {
        self.precoding_key().is_some()
    }

    /// Nc, the length of the channel code's transform, and of a codeword.
    pub fn channel_length(&self) -> usize {
        self.information_set.length()
    }

    /// The codeword's bits that are sent: Nc, unless the code is shortened.
    pub fn sent_length(&self) -> usize {
        self.sent_length.unwrap_or(self.channel_length())
    }

    /// The bits that the channel code carries, not counting the CRC's.
    pub fn k(&self) -> usize {
        self.information_set.indices().len().saturating_sub(self.crc_length())
    }

    /// The bits that a frame delivers, and over which BER is counted: Ns, or K for a plain code.
    pub fn message_length(&self) -> usize {
        self.high_entropy_set().map_or(self.k(), IndexSet::length)
    }

    /// Message bits for each bit that is sent.
    pub fn rate(&self) -> f64 {
        self.message_length() as f64 / self.sent_length() as f64
    }

    /// For a decoder of D-Polar codes, which is given no others.
    pub(crate) fn source_code(&self) -> &SourceCode {
        self.source.as_ref().expect("an experiment's decoder fits its code")
    }

    /// The key that makes it a precoded code.
    fn precoding_key(&self) -> Option<&'static str> {
        let of_constraints = (!self.dynamic_frozen.is_empty()).then_some("dynamic_frozen");
        self.precoder.map(|_| "a precoder").or(of_constraints)
    }

    /// If a constraint freezes this position, the earlier ones whose XOR it is.
    pub(crate) fn constraint_at(&self, position: usize) -> Option<&[usize]> {
        let constraints = &self.dynamic_frozen;
        let index = constraints.binary_search_by_key(&Some(&position), |list| list.last()).ok()?;
        constraints[index].split_last().map(|(_, earlier)| earlier)
    }

    /// Whether shortening fixes both the input and the codeword to 0 at this position.
    pub(crate) fn is_shortened_at(&self, position: usize) -> bool {
        position >= self.sent_length()
    }

    /// The compound trellis of a D-Polar code, or the levels of a plain one.
    pub(crate) fn levels(&self) -> Vec<Level> {
        match self.high_entropy_set() {
            Some(set) => trellis(set, &self.information_set),
            None => self.channel_levels(),
        }
    }

    /// The levels of the channel code alone.
    pub(crate) fn channel_levels(&self) -> Vec<Level> {
        plain_trellis(&self.information_set.membership())
    }

    fn crc_length(&self) -> usize {
        self.crc.map_or(0, Crc::length)
    }

    /// The information positions of the K bits.
    pub(crate) fn payload_positions(&self) -> &[usize] {
        &self.information_set.indices()[..self.k()]
    }

    pub(crate) fn crc_positions(&self) -> &[usize] {
        &self.information_set.indices()[self.k()..]
    }

    /// P(message bit = 1), in units of 2^-64.
    pub(crate) fn one_probability(&self) -> u64 {
        (self.p().unwrap_or(0.5) * libm::exp2(64.0)) as u64
    }
}
