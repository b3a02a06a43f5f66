//! What a code is: its sets of positions, its CRC, its precoding, its rate matching, and the order in which its bits are decided.

mod constraints;
mod crc;
mod framing;
mod index_set;
mod precoder;
mod rate_matching;
pub(crate) mod trellis;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Error, require};
pub use constraints::{ConstraintError, MAX_CONSTRAINT_TERMS, MAX_CONSTRAINTS, check_constraints};
pub use crc::Crc;
pub(crate) use framing::Framing;
pub use framing::Standard;
pub use index_set::IndexSet;
pub use precoder::Precoder;
pub(crate) use rate_matching::MAX_5G_SENT_LENGTH;
pub use rate_matching::{Pattern, RateMatching};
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
    /// `None` if it is the channel's length, so that a code has one spelling.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sent_length: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    precoder: Option<Precoder>,
    /// Shared, since it can be large and each point of a curve has a copy of the code.
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    dynamic_frozen: Arc<[Vec<usize>]>,
    #[serde(default, skip_serializing_if = "RateMatching::is_default")]
    rate_matching: RateMatching,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    framing: Option<Framing>,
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
            rate_matching: RateMatching::default(),
            framing: None,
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
        self.with_rate_matching(RateMatching::Shorten, sent_length)
    }

    /// Sends this many bits of the channel code. The positions that are shortened must be frozen.
    pub fn with_rate_matching(
        self,
        rate_matching: RateMatching,
        sent_length: usize,
    ) -> Result<Self, Error> {
        let sent_length = Some(sent_length).filter(|&length| length != self.channel_length());
        let code = Self { rate_matching, sent_length, ..self };
        code.check().map(|()| code)
    }

    /// Makes it a standard's code, which sends `sent_length` bits over all its blocks.
    pub(crate) fn with_framing(self, framing: Framing, sent_length: usize) -> Result<Self, Error> {
        Self { framing: Some(framing), ..self }.with_rate_matching(RateMatching::FiveG, sent_length)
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

    fn check_framing(&self) -> Result<(), Error> {
        let Some(Framing { blocks, payload_length, positions, .. }) = &self.framing else {
            return Ok(());
        };
        let fits = (1..=2).contains(blocks)
            && payload_length.div_ceil(*blocks) == self.k()
            && IndexSet::new(self.channel_length(), positions.iter().copied())?
                == self.information_set
            && self.rate_matching == RateMatching::FiveG
            && (self.source.is_none() && self.precoder.is_none() && !self.systematic);
        require(fits, "standard", || "its code cannot be changed".into())
    }

    fn check_rate_matching(&self) -> Result<(), Error> {
        let Pattern { scheme, length, sent_length: sent, size } = self.pattern();
        if scheme == RateMatching::Shorten && self.sent_length.is_some() {
            let last = self.information_set.indices()[size - 1];
            require(sent < length, "sent_length", || format!("{sent} is not below {length}"))?;
            return require(last < sent, "sent_length", || {
                format!("positions from {sent} on must be frozen, but {last} is not")
            });
        }
        let pattern = scheme.pattern(length, sent, size)?;
        let shortened = self.information_set.indices().iter().find(|&&i| pattern.is_shortened(i));
        shortened.map_or(Ok(()), |position| {
            let reason = format!("it shortens position {position}, which must then be frozen");
            Err(Error { parameter: "rate_matching", reason })
        })
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let (indices, crc_length) = (self.information_set.indices(), self.crc_length());
        require(indices.len() > crc_length, "crc", || {
            format!("its {crc_length} bits leave none of {} information positions", indices.len())
        })?;
        self.check_framing()?;
        self.check_rate_matching()?;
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

    /// The bits that a frame sends: Nc, unless the code is shortened, punctured or repeated.
    pub fn sent_length(&self) -> usize {
        self.sent_length.unwrap_or(self.channel_length())
    }

    /// How the codeword is fitted to [`Self::sent_length`].
    pub fn rate_matching(&self) -> RateMatching {
        self.rate_matching
    }

    /// What that does to each codeword.
    pub fn pattern(&self) -> Pattern {
        Pattern {
            scheme: self.rate_matching,
            length: self.channel_length(),
            sent_length: self.sent_length() / self.blocks(),
            size: self.information_set.indices().len(),
        }
    }

    /// For each bit that is sent, its position among the frame's [`Self::encoded_length`] bits.
    /// Where two blocks share an odd length, one more bit is sent, which is 0.
    pub fn sent_positions(&self) -> Vec<usize> {
        let positions = self.pattern().sent_positions();
        let Some(framing) = &self.framing else { return positions };
        self.in_each_block(&framing.interleave(positions))
    }

    /// The standard whose code it is, if any.
    pub fn standard(&self) -> Option<Standard> {
        self.framing.as_ref().map(|framing| framing.standard)
    }

    /// What masks the CRC of 5G's downlink. It is 0 for any other code.
    pub fn rnti(&self) -> u16 {
        self.framing.as_ref().map_or(0, |framing| framing.rnti)
    }

    /// The codewords of a frame: 1, or 2 for a long message of 5G's uplink.
    pub fn blocks(&self) -> usize {
        self.framing.as_ref().map_or(1, |framing| framing.blocks)
    }

    /// The bits of all those codewords, which stand one after another.
    pub fn encoded_length(&self) -> usize {
        self.blocks() * self.channel_length()
    }

    /// The bits, or the LLRs, of a frame in [`crate::Frames`] and in the batches of a
    /// [`crate::Simulator`]. With 5G's rate matching they are those that are sent, in their order.
    /// Otherwise they are the codeword's.
    pub fn frame_length(&self) -> usize {
        match self.rate_matching {
            RateMatching::Shorten => self.channel_length(),
            RateMatching::FiveG => self.sent_length(),
        }
    }

    /// The bits that a codeword of the channel code carries, not counting the CRC's.
    pub fn k(&self) -> usize {
        self.information_set.indices().len().saturating_sub(self.crc_length())
    }

    /// The bits that a frame delivers, and over which BER is counted: Ns, K for a plain code, or
    /// a standard's payload.
    pub fn message_length(&self) -> usize {
        let of_plain_code = self.framing.as_ref().map_or(self.k(), |it| it.payload_length);
        self.high_entropy_set().map_or(of_plain_code, IndexSet::length)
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
        self.pattern().is_shortened(position)
    }

    /// The code of each of its blocks, as if that were sent alone.
    pub(crate) fn block(&self) -> Self {
        let alone = |framing| Framing { payload_length: self.k(), blocks: 1, ..framing };
        let sent_length =
            Some(self.pattern().sent_length).filter(|&it| it != self.channel_length());
        Self { framing: self.framing.clone().map(alone), sent_length, ..self.clone() }
    }

    /// The zeros that go before a message, so that its blocks are of one length.
    pub(crate) fn filler_bits(&self) -> usize {
        self.framing.as_ref().map_or(0, |it| it.blocks * self.k() - it.payload_length)
    }

    /// Some positions of a codeword, in each of the frame's codewords in turn.
    pub(crate) fn in_each_block(&self, positions: &[usize]) -> Vec<usize> {
        let starts = (0..self.encoded_length()).step_by(self.channel_length());
        starts.flat_map(|start| positions.iter().map(move |position| start + position)).collect()
    }

    /// The bits of the CRC that follow a block's message. Empty if the code has no CRC.
    pub(crate) fn crc_of(&self, message: &[u8]) -> Vec<u8> {
        match (self.crc, &self.framing) {
            (Some(crc), Some(framing)) => framing.crc_of(crc, message),
            (Some(crc), None) => crc.of(message),
            (None, _) => Vec::new(),
        }
    }

    /// The CRC of a message of zeros, from bit 0 up. Only 5G's downlink has another than 0.
    pub(crate) fn crc_offset(&self) -> u32 {
        self.crc_of(&vec![0; self.k()])
            .iter()
            .rev()
            .fold(0, |word, &bit| word << 1 | u32::from(bit))
    }

    /// How many positions of a frame's codewords are sent at least once.
    pub fn received_llrs(&self) -> usize {
        std::collections::BTreeSet::from_iter(self.sent_positions()).len()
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

    /// The information position of each of the K bits, and then of each of the CRC's. They rise,
    /// unless a standard interleaves the bits.
    pub fn bit_positions(&self) -> &[usize] {
        self.framing.as_ref().map_or(self.information_set.indices(), |framing| &framing.positions)
    }

    /// The information positions of the K bits.
    pub(crate) fn payload_positions(&self) -> &[usize] {
        &self.bit_positions()[..self.k()]
    }

    pub(crate) fn crc_positions(&self) -> &[usize] {
        &self.bit_positions()[self.k()..]
    }

    /// P(message bit = 1), in units of 2^-64.
    pub(crate) fn one_probability(&self) -> u64 {
        (self.p().unwrap_or(0.5) * libm::exp2(64.0)) as u64
    }
}
