//! A word that competes with the sent one, known by where the two differ.
//!
//! The code is linear, with or without a precoder, so one difference is a competitor of every word.
//! It is read from the finished words, so nothing is assumed of where two paths part or meet.

use crate::decoding::list::Reading;
use crate::rare::frames::{Chain, Stage, WIDTH};

#[derive(PartialEq)]
pub(crate) struct Competitor {
    /// The decoder's stage in which the two words compete.
    pub stage: Stage,
    /// The positions at which the source words differ, and those at which the codewords do.
    pub source: Vec<usize>,
    pub channel: Vec<usize>,
}

impl Competitor {
    /// Those that end on the same list as a frame's sent word, whose places on it `keep` accepts.
    /// With each comes whether it passes the CRC.
    pub fn on_final_lists(
        chain: &Chain,
        frame: usize,
        keep: impl Fn(&Reading, usize) -> bool + Copy,
    ) -> impl Iterator<Item = (Self, bool)> {
        let lists = chain.readings(frame).enumerate().filter(|(_, list)| list.dropped_by.is_none());
        lists.flat_map(move |(stage, list)| {
            let places = (0..list.passes.len())
                .filter(move |&place| place != list.sent && keep(list, place));
            places.map(move |place| (Self::at(chain.stage(stage), list, place), list.passes[place]))
        })
    }

    fn at(stage: Stage, list: &Reading, place: usize) -> Self {
        let differences = |words: &[u32]| {
            let rows = words.len() / list.passes.len();
            let mut positions = Vec::new();
            for row in 0..rows {
                let mut bits = words[place * rows + row] ^ words[list.sent * rows + row];
                while bits != 0 {
                    positions.push(32 * row + bits.trailing_zeros() as usize);
                    bits &= bits - 1;
                }
            }
            positions
        };
        let (first, second) = (differences(&list.codewords), differences(&list.source_words));
        let (source, channel) = match stage {
            Stage::Channel { start } => (second, first.into_iter().map(|it| start + it).collect()),
            Stage::Source => (first, second),
        };
        Self { stage, source, channel }
    }

    /// By how much it trails the sent word: the sum of the LLRs where they differ.
    pub fn gap_nats(&self, chain: &Chain, frame: usize) -> f64 {
        let prior_llr = chain.setting.code.source.as_ref().map_or(0.0, |source| source.prior_llr());
        let ones =
            self.source.iter().filter(|&&position| chain.message_bit(frame, position)).count();
        let channel = self.channel.iter().map(|position| chain.llrs[position * WIDTH + frame]);
        prior_llr * (self.source.len() as f64 - 2.0 * ones as f64)
            + channel.map(f64::from).sum::<f64>()
    }
}
