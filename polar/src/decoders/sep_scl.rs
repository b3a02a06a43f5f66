//! The channel code, then the source code.
//!
//! A CRC covers the source word, so only the second stage can check it. It takes the first stage's
//! paths in turn, from the best, until one leads to a word that passes.
//!
//! The fast second stage looks for the source word's difference from one word that compresses to
//! the first stage's bits. That difference compresses to zeros, so it is a plain polar codeword,
//! seen through a prior that is reversed where the offset word has a one.

use super::algorithm::{Algorithm, BlockDecoder};
use crate::bits::{BitMove, BitRows, Parity};
use crate::chain::encoder::Encoder;
use crate::decoding::list::{BLOCK_WIDTH, CrcCheck, Meter, Search};
use crate::decoding::lists::Lists;
use crate::decoding::odds;
use crate::decoding::plain::{self, Decoded, list};
use crate::decoding::settings::Settings;
use crate::decoding::survivors::Survivors;
use crate::simd::Buffer;
use crate::{Code, InstructionSet, Outcome};

pub(super) struct SeparateScl {
    channel: Search,
    source: SourceStage,
    codewords: BitRows,
    /// The frames that try their next channel path, and what the source stage finds for them.
    failing: Vec<usize>,
    source_words: BitRows,
}

struct SourceStage {
    search: Search,
    systematic: bool,
    to_high_entropy_set: BitMove,
    /// The CRC of a source word, and that which the channel code's input carries.
    crc: [Parity; 2],
    /// The odds of a difference where the offset has a zero, and a one.
    prior_odds: [f32; 2],
    /// The odds of each source bit of each frame of the block, if they have their own.
    priors: Option<Vec<f32>>,
    offset: BitRows,
    odds: Buffer<f32>,
}

impl Algorithm for SeparateScl {
    const NAME: &str = "sep-scl";
    const TITLE: &str = "Sep. SCL";
    const HAS_SOURCE_CODE: bool = true;
    const HAS_LIST: bool = true;
    // A precoder's masks depend on source bits that the first stage does not know.
    const TAKES_DYNAMIC_FROZEN: bool = true;
    const TAKES_MIN_SUM: bool = true;
    const TAKES_PRIORS: bool = true;

    fn plain(code: &Code, settings: Settings, llrs: &[f64]) -> Decoded {
        let set = &code.source_code().high_entropy_set;
        let mut tries: Vec<Decoded> = Vec::new();
        let first = list::decode_channel(code, llrs, settings).choose(|path| {
            let (compressed, crc) = plain::carried(code, &path.codeword);
            let known = plain::spread(&compressed, set.indices(), set.length());
            let second = list::decode_source(code, &known, settings)
                .choose(|path| plain::judge(code, path.codeword.clone(), &crc));
            tries.push(second.clone());
            (second.message, !second.failed_crc)
        });
        let closest_calls = tries.iter().map(|second| second.closest_call_nats);
        Decoded {
            metric_nats: tries[if first.failed_crc { 0 } else { tries.len() - 1 }].metric_nats,
            beam_loss: first.beam_loss + tries.iter().map(|second| second.beam_loss).sum::<f64>(),
            closest_call_nats: closest_calls.fold(first.closest_call_nats, f64::min),
            ..first
        }
    }

    fn fast(code: &Code, settings: Settings, isa: InstructionSet) -> Option<Box<dyn BlockDecoder>> {
        let mut channel = Search::of_channel_code(code, settings, isa);
        if code.crc().is_some() {
            channel.keep_finalists(code.channel_length());
        }
        Some(Box::new(Self {
            channel,
            source: SourceStage::new(code, settings, isa),
            codewords: BitRows::new(code.channel_length(), BLOCK_WIDTH),
            failing: Vec::with_capacity(BLOCK_WIDTH),
            source_words: BitRows::new(code.message_length(), BLOCK_WIDTH),
        }))
    }
}

impl BlockDecoder for SeparateScl {
    fn block_width(&self) -> usize {
        BLOCK_WIDTH
    }

    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]) {
        self.decode_lists(odds, messages, outcomes, None);
    }

    /// A frame's list is that of the source stage, on the channel path that gave its word.
    fn decode_lists(
        &mut self,
        odds: &[f32],
        messages: &mut BitRows,
        outcomes: &mut [Outcome],
        mut lists: Option<&mut Lists>,
    ) {
        self.channel.decode(odds, &mut self.codewords, outcomes);
        self.source.decode(&mut self.codewords, None, messages, outcomes, lists.as_deref_mut());
        let mut own_lists = lists.is_some().then(|| Lists::like(messages, BLOCK_WIDTH));
        let Some(finalists) = self.channel.finalists() else { return };
        for rank in 1.. {
            self.failing.clear();
            for frame in (0..outcomes.len()).filter(|&frame| outcomes[frame].failed_crc) {
                let Some(codeword) = finalists.word(frame, rank) else { continue };
                for (row, &word) in codeword.iter().enumerate() {
                    self.codewords.row_mut(row)[self.failing.len()] = word;
                }
                self.failing.push(frame);
            }
            if self.failing.is_empty() {
                return;
            }
            let tries = &mut [Outcome::default(); BLOCK_WIDTH][..self.failing.len()];
            let (frames, words) = (Some(&self.failing[..]), &mut self.source_words);
            self.source.decode(&mut self.codewords, frames, words, tries, own_lists.as_mut());
            for (column, &frame) in self.failing.iter().enumerate() {
                outcomes[frame].beam_loss_units += tries[column].beam_loss_units;
                if !tries[column].failed_crc {
                    outcomes[frame].failed_crc = false;
                    messages.copy_frame(frame, &self.source_words, column);
                    if let (Some(lists), Some(own)) = (&mut lists, &own_lists) {
                        lists.copy_frame(frame, own, column);
                    }
                }
            }
        }
    }

    fn set_priors(&mut self, odds: Option<&[f32]>) {
        self.source.priors = odds.map(<[f32]>::to_vec);
    }

    fn record_survivors(&mut self) {
        self.channel.record_survivors();
        self.source.search.record_survivors();
    }

    fn survivors(&mut self) -> Vec<Survivors> {
        self.channel.survivors().into_iter().chain(self.source.search.survivors()).collect()
    }

    fn meters(&mut self) -> Vec<&mut Meter> {
        vec![self.channel.meter(), self.source.search.meter()]
    }
}

impl SourceStage {
    fn new(code: &Code, settings: Settings, isa: InstructionSet) -> Self {
        let source = code.source_code();
        let (set, crc_terms) = (&source.high_entropy_set, Encoder::crc_terms(code));
        let mut search = Search::of_source_code(code, settings, isa);
        search.check = code.crc().map(|_| CrcCheck::new([crc_terms.clone(), Vec::new()]));
        let carried = Encoder::payload_terms(code, vec![0; code.channel_length()]);
        Self {
            search,
            systematic: code.is_systematic(),
            to_high_entropy_set: BitMove::new(code.payload_positions(), set.indices()),
            crc: [Parity::new(&crc_terms), Parity::new(&carried)],
            prior_odds: [source.prior_llr(), -source.prior_llr()].map(odds::from_exact_llr),
            priors: None,
            offset: BitRows::new(set.length(), BLOCK_WIDTH),
            odds: Buffer::filled(set.length() * BLOCK_WIDTH, 1.0),
        }
    }

    /// Finds the source words of some codewords, which it overwrites. They are those of `frames`,
    /// or else of the whole block.
    fn decode(
        &mut self,
        codewords: &mut BitRows,
        frames: Option<&[usize]>,
        source_words: &mut BitRows,
        outcomes: &mut [Outcome],
        lists: Option<&mut Lists>,
    ) {
        if !self.systematic {
            codewords.transform();
        }
        self.to_high_entropy_set.apply(codewords, &mut self.offset);
        self.offset.transform();
        if let Some(check) = &mut self.search.check {
            check.expected.fill(0);
            for (parity, words) in self.crc.iter().zip([&self.offset, codewords]) {
                parity.add_to(&mut check.expected, words.words(), BLOCK_WIDTH);
            }
        }
        self.weigh_differences(frames);
        let others = self.search.decode_lists(&self.odds, source_words, outcomes, lists);
        others.iter_mut().chain([source_words]).for_each(|words| words.add(&self.offset));
    }

    /// Sets the odds that each source bit differs from the offset's.
    fn weigh_differences(&mut self, frames: Option<&[usize]>) {
        let [at_zero, at_one] = self.prior_odds;
        let rows = self.odds.as_chunks_mut::<BLOCK_WIDTH>().0;
        for (position, row) in (0..self.offset.length()).zip(rows) {
            let is_zero = |word: &u32| word & 1 << (position % 32) == 0;
            let words = self.offset.row(position / 32);
            let Some(priors) = &self.priors else {
                for (odds, word) in row.iter_mut().zip(words) {
                    *odds = if is_zero(word) { at_zero } else { at_one };
                }
                continue;
            };
            let priors = &priors[position * BLOCK_WIDTH..][..BLOCK_WIDTH];
            row.copy_from_slice(priors);
            for (odds, &frame) in row.iter_mut().zip(frames.unwrap_or_default()) {
                *odds = priors[frame];
            }
            for (odds, word) in row.iter_mut().zip(words) {
                *odds = if is_zero(word) { *odds } else { odds.recip() };
            }
        }
    }
}
