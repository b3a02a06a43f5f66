//! The fast list decoders: three thin front ends on one search.
//!
//! The search puts one path in each vector lane, and pools the paths of several frames. A full
//! list fills the lanes by itself; when the beam leaves a path or two, other frames fill them.
//! A path's arithmetic never depends on its lane, so neither do the results.

mod layout;
mod meter;
mod nodes;
mod paths;
mod search;
mod segments;
mod selection;
mod tag;
mod tree;

use crate::bits::{BitMove, BitRows, pack};
use crate::decoder::BlockDecoder;
use crate::replay::Survivors;
use crate::simd::Buffer;
use crate::trellis::{low_entropy_trellis, plain_trellis};
use crate::{Code, Decoder, InstructionSet, Outcome, odds, trellis};
pub(crate) use meter::{Cut, Meter, Reading};
pub(crate) use paths::LOSS_UNITS_AT_BEAM_EDGE;
use search::Search;

pub(crate) const BLOCK_WIDTH: usize = 32;

/// The paper's Algorithm 2.
pub(crate) struct JointScl(Search);

impl JointScl {
    pub fn new(code: &Code, decoder: &Decoder, isa: InstructionSet) -> Self {
        let source = code.source.as_ref().expect("an experiment's decoder fits its code");
        let levels = trellis(&source.high_entropy_set, &code.information_set);
        Self(Search::new(levels, code.channel_length(), Some(source), decoder, isa))
    }
}

impl BlockDecoder for JointScl {
    fn block_width(&self) -> usize {
        BLOCK_WIDTH
    }

    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]) {
        self.0.decode(odds, messages, outcomes);
    }

    fn record_survivors(&mut self) {
        self.0.record_survivors();
    }

    fn survivors(&mut self) -> Vec<Survivors> {
        vec![self.0.survivors()]
    }

    fn meters(&mut self) -> Vec<&mut Meter> {
        vec![self.0.meter()]
    }
}

/// The channel code alone.
pub(crate) struct PlainScl {
    search: Search,
    information_mask: Vec<u32>,
    systematic: bool,
}

impl PlainScl {
    pub fn new(code: &Code, decoder: &Decoder, isa: InstructionSet) -> Self {
        let free = code.information_set.membership();
        let search = Search::new(plain_trellis(&free), free.len(), None, decoder, isa);
        Self { search, information_mask: pack(&free), systematic: code.systematic }
    }
}

impl BlockDecoder for PlainScl {
    fn block_width(&self) -> usize {
        BLOCK_WIDTH
    }

    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]) {
        self.search.decode(odds, messages, outcomes);
        if !self.systematic {
            messages.transform();
        }
        messages.keep(&self.information_mask);
    }

    fn record_survivors(&mut self) {
        self.search.record_survivors();
    }

    fn survivors(&mut self) -> Vec<Survivors> {
        vec![self.search.survivors()]
    }

    fn meters(&mut self) -> Vec<&mut Meter> {
        vec![self.search.meter()]
    }
}

/// The channel code, then the source code.
///
/// The second stage looks for the source word's difference from one word that compresses to the
/// first stage's bits. That difference compresses to zeros, so it is a plain polar codeword, seen
/// through a prior that is reversed where the offset word has a one.
pub(crate) struct SeparateScl {
    channel: PlainScl,
    source: Search,
    to_high_entropy_set: BitMove,
    /// The odds of a difference where the offset has a zero, and a one.
    prior_odds: [f32; 2],
    source_length: usize,
    payload: BitRows,
    offset: BitRows,
    odds: Buffer<f32>,
}

impl SeparateScl {
    pub fn new(code: &Code, decoder: &Decoder, isa: InstructionSet) -> Self {
        let source = code.source.as_ref().expect("an experiment's decoder fits its code");
        let set = &source.high_entropy_set;
        Self {
            channel: PlainScl::new(code, decoder, isa),
            source: Search::new(low_entropy_trellis(set), set.length(), None, decoder, isa),
            to_high_entropy_set: BitMove::new(code.information_set.indices(), set.indices()),
            prior_odds: [source.prior_llr(), -source.prior_llr()].map(odds::from_exact_llr),
            source_length: set.length(),
            payload: BitRows::new(code.channel_length(), BLOCK_WIDTH),
            offset: BitRows::new(set.length(), BLOCK_WIDTH),
            odds: Buffer::filled(set.length() * BLOCK_WIDTH, 1.0),
        }
    }
}

impl BlockDecoder for SeparateScl {
    fn block_width(&self) -> usize {
        BLOCK_WIDTH
    }

    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]) {
        self.channel.decode(odds, &mut self.payload, outcomes);
        self.to_high_entropy_set.apply(&self.payload, &mut self.offset);
        self.offset.transform();
        let [at_zero, at_one] = self.prior_odds;
        for (position, row) in (0..self.source_length).zip(self.odds.chunks_exact_mut(BLOCK_WIDTH))
        {
            for (odds, word) in row.iter_mut().zip(self.offset.row(position / 32)) {
                *odds = if word & 1 << (position % 32) == 0 { at_zero } else { at_one };
            }
        }
        self.source.decode(&self.odds, messages, outcomes);
        messages.add(&self.offset);
    }

    fn record_survivors(&mut self) {
        self.channel.record_survivors();
        self.source.record_survivors();
    }

    fn survivors(&mut self) -> Vec<Survivors> {
        vec![self.channel.search.survivors(), self.source.survivors()]
    }

    fn meters(&mut self) -> Vec<&mut Meter> {
        vec![self.channel.search.meter(), self.source.meter()]
    }
}
