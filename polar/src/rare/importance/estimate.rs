//! One replica's sum over sampled competitors.

use super::competitor::Competitor;
use super::proposal::{Proposal, ProposalParameters, SampledCompetitor};
use crate::rare::budget::Stopped;
use crate::rare::frames::{Block, Chain, WIDTH};
use crate::rare::run::Run;

/// The frames in which the real decoder meets each competitor. More would pin down its chance to
/// win, but the same time is better spent on other competitors.
const FRAMES_PER_COMPETITOR: usize = 2;
/// Samples are weighed once there are this many, which fills blocks and bounds the memory.
const BATCH_SAMPLES: usize = 8 * WIDTH;

#[derive(Debug, Clone, Copy)]
pub(crate) struct ImportanceSampling {
    pub proposal: ProposalParameters,
    /// Russian roulette: a sample of rough weight `w` below this is kept with the chance `w` over
    /// this, and then weighs this.
    pub least_weight: f64,
    /// The blocks of ordinary frames in a replica.
    pub blocks: usize,
    /// What the samples of one typical frame add to a replica's FER.
    pub event_weight: f64,
}

impl ImportanceSampling {
    /// One replica's rate of being outranked. It records real failures in `run`.
    pub fn estimate(
        &self,
        proposal: &mut Proposal,
        real: &mut Chain,
        run: &mut Run,
    ) -> Result<f64, Stopped> {
        let (mut rate, mut samples) = (0.0, Vec::new());
        for block in 1..=self.blocks {
            samples.extend(proposal.sample(false, run)?);
            if samples.len() >= BATCH_SAMPLES || block == self.blocks {
                rate += self.weigh(std::mem::take(&mut samples), proposal, real, run)?;
            }
        }
        Ok(rate)
    }

    /// Finds the importance weights of some of the samples of all its blocks, and records the
    /// failures that they lead to in `run`. Returns the rate that those stand for.
    pub(super) fn weigh(
        &self,
        mut samples: Vec<SampledCompetitor>,
        proposal: &mut Proposal,
        real: &mut Chain,
        run: &mut Run,
    ) -> Result<f64, Stopped> {
        samples.retain(|sample| run.random.uniform() * self.least_weight < sample.rough_weight);
        let first_failure = run.failures.len();
        let winners = self.record_wins(&samples, proposal, real, run)?;

        let wins: Vec<&[&Competitor]> = winners.chunk_by(|a, b| std::ptr::eq(*a, *b)).collect();
        let competitors: Vec<&Competitor> = wins.iter().map(|wins| wins[0]).collect();
        let draws = proposal.draws_per_success(&competitors, run)?;
        let factors = wins.iter().zip(draws).flat_map(|(wins, n)| wins.iter().map(move |_| n));
        let failures = &mut run.failures[first_failure..];
        failures.iter_mut().zip(factors).for_each(|(failure, factor)| failure.weight *= factor);
        Ok(failures.iter().fold(0.0, |sum, failure| sum + failure.weight))
    }

    /// Has the real decoder meet each competitor at a tie or better, and records the frames that it
    /// wins. Returns the winner of each. Their weights still lack [`Proposal::draws_per_success`].
    fn record_wins<'a>(
        &self,
        samples: &'a [SampledCompetitor],
        proposal: &Proposal,
        real: &mut Chain,
        run: &mut Run,
    ) -> Result<Vec<&'a Competitor>, Stopped> {
        let (mut block, mut winners) = (Block::new(&real.setting, real.isa), Vec::new());
        let trials = (FRAMES_PER_COMPETITOR * self.blocks * WIDTH) as f64;
        for samples in samples.chunks(WIDTH / FRAMES_PER_COMPETITOR) {
            let frames = || samples.iter().flat_map(|it| [it; FRAMES_PER_COMPETITOR]).enumerate();
            block.draw(&mut run.random);
            real.load(&block);
            let draw = |(frame, sample): (usize, &SampledCompetitor)| {
                proposal.tied.draw_weighted(&sample.competitor, real, frame, &mut run.random)
            };
            let chances: Vec<f64> = frames().map(draw).collect();
            run.decode(real, chances.len())?;
            for (frame, sample) in frames() {
                let has_won = Competitor::on_final_lists(real, frame, |list, at| at == list.winner)
                    .any(|(winner, _)| winner == sample.competitor);
                if has_won && real.has_failed(frame) && chances[frame] > 0.0 {
                    let weight = sample.rough_weight.max(self.least_weight) * chances[frame];
                    run.record(real, frame, weight / trials);
                    winners.push(&sample.competitor);
                }
            }
        }
        Ok(winners)
    }
}
