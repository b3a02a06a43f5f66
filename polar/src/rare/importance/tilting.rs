//! Draws the LLRs at a competitor's positions so that its gap is at most some limit.
//!
//! They come from exponentially tilted distributions, under which the gap is near the limit.
//! Accepting a draw with the chance `exp(tilt (gap - limit))` undoes the tilt, and
//!
//! ```text
//! P(gap <= limit) = exp(tilt limit) E[exp(-tilt gap)]  x  the mean chance of acceptance
//!                   \______ Chernoff's bound _______/
//! ```

use super::competitor::Competitor;
use crate::rare::budget::Stopped;
use crate::rare::frames::{Chain, Distribution, Setting, Tilted, WIDTH};
use crate::rare::random::Random;
use crate::rare::run::Run;

/// The tilts that are tried, in even steps from 0 to 1/2. Any is unbiased, and a finer choice would
/// only have a few more draws accepted.
const TILTS: usize = 17;
/// A draw is usually accepted within tens of attempts. Each one beyond this many costs the budget a
/// frame, which bounds the loop where LLRs move in steps too large to come near a limit.
const FREE_ATTEMPTS: u64 = 10_000;
/// The draws for one weighted frame. At a tie only one in ten or twenty is accepted, so fewer would often
/// waste a decoding on a weight near 0.
const WEIGHTED_ATTEMPTS: u32 = 24;

pub(super) struct GapSampler {
    limit_nats: f64,
    tilts: [Tilt; TILTS],
    source_one_is_negative: bool,
}

struct Tilt {
    size: f64,
    source: TiltedBit,
    channel: TiltedBit,
}

struct TiltedBit {
    llr: Tilted,
    /// `ln E[exp(-tilt llr)]`, before the tilt.
    ln_moment: f64,
}

impl GapSampler {
    pub fn new(setting: &Setting, limit_nats: f64) -> Self {
        let tilts = std::array::from_fn(|index| {
            let size = 0.5 * index as f64 / (TILTS - 1) as f64;
            let bit = |llr: Distribution| TiltedBit {
                llr: llr.tilted(size),
                ln_moment: llr.ln_moment(size),
            };
            Tilt { size, source: bit(setting.source()), channel: bit(setting.channel) }
        });
        Self { limit_nats, tilts, source_one_is_negative: setting.p < 0.5 }
    }

    /// The tilt with the least Chernoff bound, and the log of that bound.
    fn best_tilt(&self, competitor: &Competitor) -> (&Tilt, f64) {
        let bounds = self.tilts.iter().map(|tilt| {
            let ln_bound = tilt.size * self.limit_nats
                + competitor.source.len() as f64 * tilt.source.ln_moment
                + competitor.channel.len() as f64 * tilt.channel.ln_moment;
            (tilt, ln_bound)
        });
        bounds.min_by(|a, b| a.1.total_cmp(&b.1)).expect("there are tilts")
    }

    pub fn ln_chernoff_bound(&self, competitor: &Competitor) -> f64 {
        self.best_tilt(competitor).1
    }

    /// Draws LLRs for the source's positions and then the channel's. Returns their chance of acceptance.
    fn attempt(
        &self,
        competitor: &Competitor,
        tilt: &Tilt,
        llrs: &mut Vec<f64>,
        random: &mut Random,
    ) -> f64 {
        llrs.clear();
        llrs.extend(competitor.source.iter().map(|_| tilt.source.llr.draw(random)));
        llrs.extend(competitor.channel.iter().map(|_| tilt.channel.llr.draw(random)));
        let excess = llrs.iter().sum::<f64>() - self.limit_nats;
        if excess <= 0.0 { libm::exp(tilt.size * excess) } else { 0.0 }
    }

    /// Rejection sampling: puts the first accepted draw in a frame. Returns the number of attempts.
    pub fn draw_exactly(
        &self,
        competitor: &Competitor,
        chain: &mut Chain,
        frame: usize,
        run: &mut Run,
    ) -> Result<u64, Stopped> {
        let (tilt, mut llrs, mut attempts) = (self.best_tilt(competitor).0, Vec::new(), 1);
        while self.attempt(competitor, tilt, &mut llrs, &mut run.random) < run.random.uniform() {
            attempts += 1;
            if attempts > FREE_ATTEMPTS {
                run.budget.spend(1)?;
            }
        }
        self.put(competitor, &llrs, chain, frame);
        Ok(attempts)
    }

    /// Resampling: puts one of several draws in a frame, in proportion to its chance of acceptance.
    /// Returns the mean chance.
    pub fn draw_weighted(
        &self,
        competitor: &Competitor,
        chain: &mut Chain,
        frame: usize,
        random: &mut Random,
    ) -> f64 {
        let (tilt, mut llrs, mut sum) = (self.best_tilt(competitor).0, Vec::new(), 0.0);
        for _ in 0..WEIGHTED_ATTEMPTS {
            let chance = self.attempt(competitor, tilt, &mut llrs, random);
            sum += chance;
            if random.uniform() * sum < chance {
                self.put(competitor, &llrs, chain, frame);
            }
        }
        sum / f64::from(WEIGHTED_ATTEMPTS)
    }

    fn put(&self, competitor: &Competitor, llrs: &[f64], chain: &mut Chain, frame: usize) {
        let (source, channel) = llrs.split_at(competitor.source.len());
        for (&position, &llr) in competitor.source.iter().zip(source) {
            // A fair source says nothing of its bits, which then stay as they were drawn.
            if llr != 0.0 {
                chain.set_message_bit(frame, position, (llr < 0.0) == self.source_one_is_negative);
            }
        }
        for (&position, &llr) in competitor.channel.iter().zip(channel) {
            chain.llrs[position * WIDTH + frame] = llr as f32;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rare::budget::Budget;
    use crate::{Channel, Code, Decoder, DecoderKind, Experiment, IndexSet, InstructionSet, Noise};

    #[test]
    fn a_draw_that_is_never_accepted_ends_with_the_budget() {
        // One LLR of 690 nats either way: it is never within 1 nat of the limit.
        let (code, decoder) =
            (Code::plain(IndexSet::new(8, 0..8).unwrap()), Decoder::new(DecoderKind::Scl));
        let noise = Noise::EventProbability(1e-300);
        let experiment = Experiment::on_channel(code, decoder, Channel::Bsc, noise, 0).unwrap();
        let mut chain = Chain::new(Setting::of(&experiment), InstructionSet::best());
        let mut run = Run::new(Random::for_pilot(&experiment), Budget::new(1000, &|| false));
        let competitor = Competitor { stage: 0, source: Vec::new(), channel: vec![0] };
        let sampler = GapSampler::new(&chain.setting, 1.0);
        assert!(sampler.draw_exactly(&competitor, &mut chain, 0, &mut run).is_err());
        assert_eq!((run.budget.spent_frames, run.decoded_frames), (1001, 0));
    }
}
