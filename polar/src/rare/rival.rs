//! A rival word, known by where it differs from the sent one, and frames in which it comes close.
//!
//! The code is linear, so one difference is a rival of every word. Its *gap*, by which it trails
//! the sent word, is the sum of the LLRs at those places and depends on nothing else.

use super::block::WIDTH;
use super::dice::Dice;
use super::law::Tilted;
use super::rig::Rig;
use super::run::Run;
use super::setting::Setting;
use crate::decoding::list::Reading;

/// The tilts that are tried, in even steps from 0 to 1/2.
const TILTS: usize = 17;
/// A draw is usually kept within tens of attempts. Each one beyond this many costs the budget a
/// frame, which bounds the loop where LLRs move in steps too large to come near a limit.
const FREE_ATTEMPTS: u64 = 10_000;

#[derive(PartialEq)]
pub(super) struct Rival {
    /// The decoder's stage in which the two words compete.
    stage: usize,
    source: Vec<usize>,
    channel: Vec<usize>,
}

impl Rival {
    /// The rivals that end on the same list as a frame's sent word, whose places `keep` accepts.
    /// With each comes whether it passes the code's check.
    pub fn on_lists(
        rig: &Rig,
        frame: usize,
        keep: impl Fn(&Reading, usize) -> bool + Copy,
    ) -> impl Iterator<Item = (Self, bool)> {
        let lists = rig.readings(frame).enumerate().filter(|(_, list)| list.dropped_by.is_none());
        lists.flat_map(move |(stage, list)| {
            let places = (0..list.passes.len())
                .filter(move |&place| place != list.sent && keep(list, place));
            places.map(move |place| (Self::at(stage, list, place), list.passes[place]))
        })
    }

    fn at(stage: usize, list: &Reading, place: usize) -> Self {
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
        let (source, channel) = if stage == 0 { (second, first) } else { (first, second) };
        Self { stage, source, channel }
    }

    pub fn gap_nats(&self, rig: &Rig, frame: usize) -> f64 {
        let prior_llr = rig.setting.code.source.as_ref().map_or(0.0, |source| source.prior_llr());
        let ones = self.source.iter().filter(|&&position| rig.message_bit(frame, position)).count();
        let channel = self.channel.iter().map(|position| rig.llrs[position * WIDTH + frame]);
        prior_llr * (self.source.len() as f64 - 2.0 * ones as f64)
            + channel.map(f64::from).sum::<f64>()
    }
}

/// Draws the LLRs at a rival's places so that its gap is at most some limit.
///
/// They come from tilted laws, under which the gap is near the limit. Keeping a draw with the
/// chance `exp(tilt (gap - limit))` undoes the tilt. The probability of so small a gap is then
/// Chernoff's bound times the mean chance.
pub(super) struct Closeness {
    limit_nats: f64,
    /// For each tilt: its size, the laws of source and channel bits, and their log moments.
    tilts: [(f64, [Tilted; 2], [f64; 2]); TILTS],
    source_one_is_negative: bool,
}

/// LLRs for a rival's source bits, then for its channel bits.
pub(super) type Llrs = Vec<f64>;

impl Closeness {
    pub fn new(setting: &Setting, limit_nats: f64) -> Self {
        let laws = [setting.source(), setting.channel];
        let tilts = std::array::from_fn(|index| {
            let tilt = 0.5 * index as f64 / (TILTS - 1) as f64;
            (tilt, laws.map(|law| law.tilted(tilt)), laws.map(|law| law.ln_moment(tilt)))
        });
        Self { limit_nats, tilts, source_one_is_negative: setting.p < 0.5 }
    }

    /// The best tilt, and the log of the bound that it gives.
    fn best(&self, rival: &Rival) -> (usize, f64) {
        let bounds = self.tilts.iter().map(|(tilt, _, [source, channel])| {
            tilt * self.limit_nats
                + rival.source.len() as f64 * source
                + rival.channel.len() as f64 * channel
        });
        bounds.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    pub fn ln_bound(&self, rival: &Rival) -> f64 {
        self.best(rival).1
    }

    /// Draws tilted LLRs, and returns the chance with which to keep them.
    fn attempt(&self, rival: &Rival, tilt: usize, llrs: &mut Llrs, dice: &mut Dice) -> f64 {
        let (tilt, [source, channel], _) = self.tilts[tilt];
        llrs.clear();
        llrs.extend(rival.source.iter().map(|_| source.draw(dice)));
        llrs.extend(rival.channel.iter().map(|_| channel.draw(dice)));
        let excess = llrs.iter().sum::<f64>() - self.limit_nats;
        if excess <= 0.0 { libm::exp(tilt * excess) } else { 0.0 }
    }

    /// Draws until a draw is kept, and puts it in a frame. Returns the number of attempts.
    pub fn plant_exactly(
        &self,
        rival: &Rival,
        rig: &mut Rig,
        frame: usize,
        run: &mut Run,
    ) -> Option<u64> {
        let (tilt, mut llrs, mut attempts) = (self.best(rival).0, Llrs::new(), 1);
        while self.attempt(rival, tilt, &mut llrs, &mut run.dice) < run.dice.uniform() {
            attempts += 1;
            if attempts > FREE_ATTEMPTS {
                run.budget.spend(1)?;
            }
        }
        self.plant(rival, &llrs, rig, frame);
        Some(attempts)
    }

    /// Puts one of several draws in a frame, in proportion to its chance. Returns the mean chance.
    pub fn plant_weighted(
        &self,
        rival: &Rival,
        rig: &mut Rig,
        frame: usize,
        dice: &mut Dice,
    ) -> f64 {
        const ATTEMPTS: u32 = 24;
        let (tilt, mut llrs, mut sum) = (self.best(rival).0, Llrs::new(), 0.0);
        for _ in 0..ATTEMPTS {
            let chance = self.attempt(rival, tilt, &mut llrs, dice);
            sum += chance;
            if dice.uniform() * sum < chance {
                self.plant(rival, &llrs, rig, frame);
            }
        }
        sum / f64::from(ATTEMPTS)
    }

    fn plant(&self, rival: &Rival, llrs: &[f64], rig: &mut Rig, frame: usize) {
        let (source, channel) = llrs.split_at(rival.source.len());
        for (&position, &llr) in rival.source.iter().zip(source) {
            // A fair source says nothing of its bits, which then stay as they were drawn.
            if llr != 0.0 {
                rig.set_message_bit(frame, position, (llr < 0.0) == self.source_one_is_negative);
            }
        }
        for (&position, &llr) in rival.channel.iter().zip(channel) {
            rig.llrs[position * WIDTH + frame] = llr as f32;
        }
    }
}
