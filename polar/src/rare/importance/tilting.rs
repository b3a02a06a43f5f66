//! Draws the LLRs at a competitor's positions so that its gap is at most some limit.
//!
//! They come from exponentially tilted distributions, under which the gap is near the limit.
//! Accepting a draw with the chance `exp(tilt (gap - limit))` undoes the tilt, and
//!
//! ```text
//! P(gap <= limit) = exp(tilt limit) E[exp(-tilt gap)]  x  the mean chance of acceptance
//!                   \______ Chernoff's bound _______/
//! ```

use std::sync::Arc;

use super::competitor::Competitor;
use crate::rare::budget::Stopped;
use crate::rare::frames::{Chain, Distribution, SentBits, Setting, Tilted, TiltedSymbol, WIDTH};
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
    sent: Arc<SentBits>,
}

struct Tilt {
    size: f64,
    source: TiltedBit,
    channel: TiltedBit,
    /// On a fading channel: a symbol in which one bit differs, and one in which both do.
    half_symbol: Option<TiltedSymbol>,
    whole_symbol: Option<TiltedSymbol>,
}

struct TiltedBit {
    llr: Tilted,
    /// `ln E[exp(-tilt llr)]`, before the tilt.
    ln_moment: f64,
}

/// Where a competitor differs, in groups of bits whose LLRs are independent of the others'.
#[derive(Default)]
struct Support {
    source_bits: usize,
    /// Sent bits that share nothing with any other.
    bits: Vec<usize>,
    /// Sent bits whose fade is also that of a bit that does not differ.
    half_symbols: Vec<usize>,
    /// The first bits of symbols in which both differ.
    whole_symbols: Vec<usize>,
}

/// LLRs for a competitor's source bits, and for sent bits by their numbers.
#[derive(Default)]
struct Draw {
    source: Vec<f64>,
    channel: Vec<(usize, f64)>,
}

impl Support {
    fn of(competitor: &Competitor, sent: &SentBits) -> Self {
        let mut support = Self { source_bits: competitor.source.len(), ..Self::default() };
        let mut bits: Vec<usize> = sent.at(&competitor.channel).collect();
        if !sent.share_fades {
            return Self { bits, ..support };
        }
        bits.sort_unstable();
        for symbol in bits.chunk_by(|a, b| a / 2 == b / 2) {
            match symbol.len() {
                1 => support.half_symbols.push(symbol[0]),
                _ => support.whole_symbols.push(symbol[0]),
            }
        }
        support
    }
}

impl GapSampler {
    pub fn new(setting: &Setting, limit_nats: f64) -> Self {
        let tilts = std::array::from_fn(|index| {
            let size = 0.5 * index as f64 / (TILTS - 1) as f64;
            let bit = |llr: Distribution| TiltedBit {
                llr: llr.tilted(size),
                ln_moment: llr.ln_moment(size),
            };
            Tilt {
                size,
                source: bit(setting.source()),
                channel: bit(setting.channel),
                half_symbol: setting.channel.tilted_symbol(size, 1),
                whole_symbol: setting.channel.tilted_symbol(size, 2),
            }
        });
        Self {
            limit_nats,
            tilts,
            source_one_is_negative: setting.p < 0.5,
            sent: setting.sent.clone(),
        }
    }

    /// The tilt with the least Chernoff bound, and the log of that bound.
    fn best_tilt(&self, support: &Support) -> (&Tilt, f64) {
        let of_symbols = |symbols: &[usize], tilted: Option<TiltedSymbol>| {
            tilted.map_or(0.0, |tilted| symbols.len() as f64 * tilted.ln_moment)
        };
        let bounds = self.tilts.iter().map(|tilt| {
            let ln_bound = tilt.size * self.limit_nats
                + support.source_bits as f64 * tilt.source.ln_moment
                + support.bits.len() as f64 * tilt.channel.ln_moment
                + of_symbols(&support.half_symbols, tilt.half_symbol)
                + of_symbols(&support.whole_symbols, tilt.whole_symbol);
            (tilt, ln_bound)
        });
        bounds.min_by(|a, b| a.1.total_cmp(&b.1)).expect("there are tilts")
    }

    pub fn ln_chernoff_bound(&self, competitor: &Competitor) -> f64 {
        self.best_tilt(&Support::of(competitor, &self.sent)).1
    }

    /// Makes a tilted draw. Returns its chance of acceptance.
    fn attempt(&self, support: &Support, tilt: &Tilt, draw: &mut Draw, random: &mut Random) -> f64 {
        draw.source.clear();
        draw.source.extend((0..support.source_bits).map(|_| tilt.source.llr.draw(random)));
        draw.channel.clear();
        draw.channel.extend(support.bits.iter().map(|&bit| (bit, tilt.channel.llr.draw(random))));
        let mut gap: f64 = draw.source.iter().chain(draw.channel.iter().map(|(_, llr)| llr)).sum();
        if let (Some(half), Some(whole)) = (tilt.half_symbol, tilt.whole_symbol) {
            // The other bit of a symbol adds nothing to the gap, but must get the same new fade.
            for &bit in &support.half_symbols {
                let [own, other] = half.draw(random);
                draw.channel.extend([(bit, own), (bit ^ 1, other)]);
                gap += own;
            }
            for &bit in &support.whole_symbols {
                let [first, second] = whole.draw(random);
                draw.channel.extend([(bit, first), (bit + 1, second)]);
                gap += first + second;
            }
        }
        let excess = gap - self.limit_nats;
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
        let support = Support::of(competitor, &self.sent);
        let (tilt, mut draw, mut attempts) = (self.best_tilt(&support).0, Draw::default(), 1);
        while self.attempt(&support, tilt, &mut draw, &mut run.random) < run.random.uniform() {
            attempts += 1;
            if attempts > FREE_ATTEMPTS {
                run.budget.spend(1)?;
            }
        }
        self.put(competitor, &draw, chain, frame);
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
        let support = Support::of(competitor, &self.sent);
        let (tilt, mut draw, mut sum) = (self.best_tilt(&support).0, Draw::default(), 0.0);
        for _ in 0..WEIGHTED_ATTEMPTS {
            let chance = self.attempt(&support, tilt, &mut draw, random);
            sum += chance;
            if random.uniform() * sum < chance {
                self.put(competitor, &draw, chain, frame);
            }
        }
        sum / f64::from(WEIGHTED_ATTEMPTS)
    }

    fn put(&self, competitor: &Competitor, draw: &Draw, chain: &mut Chain, frame: usize) {
        for (&position, &llr) in competitor.source.iter().zip(&draw.source) {
            // A fair source says nothing of its bits, which then stay as they were drawn.
            if llr != 0.0 {
                chain.set_message_bit(frame, position, (llr < 0.0) == self.source_one_is_negative);
            }
        }
        let llrs = chain.sent_llrs();
        // The last symbol may hold only one bit.
        for &(bit, llr) in draw.channel.iter().filter(|(bit, _)| *bit < self.sent.count) {
            llrs[bit * WIDTH + frame] = llr as f32;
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
        let mut chain = Chain::new(
            Setting::of(&experiment, crate::rare::NEWEST_VERSION),
            InstructionSet::best(),
        );
        let mut run = Run::new(Random::for_pilot(&experiment), Budget::new(1000, &|| false));
        let competitor = Competitor { stage: chain.stage(0), source: Vec::new(), channel: vec![0] };
        let sampler = GapSampler::new(&chain.setting, 1.0);
        assert!(sampler.draw_exactly(&competitor, &mut chain, 0, &mut run).is_err());
        assert_eq!((run.budget.spent_frames, run.decoded_frames), (1001, 0));
    }
}
