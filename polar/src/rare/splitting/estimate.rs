//! One replica's way up the levels. They are fixed beforehand, so its sum is unbiased.

use super::drops::force_drop;
use super::markov::{Level, MarkovChains, MeasuredBlock};
use crate::decoding::list::DropCause;
use crate::rare::budget::Stopped;
use crate::rare::frames::{Block, Chain, Surrogate, WIDTH};
use crate::rare::run::Run;

/// The frames of a replica that are turned into real drops, for their bit errors. More would make
/// the BER as precise as the FER, but each is decoded alone and twice. A round figure.
const SAMPLED_DROPS: usize = 10;

#[derive(Debug, Clone)]
pub(crate) struct Splitting {
    pub cause: DropCause,
    /// Without one, a frame's score is its real hazard.
    pub surrogate: Option<Surrogate>,
    /// In rising order.
    pub levels: Vec<Level>,
    /// The blocks of frames for each unit of a level's effort.
    pub blocks: usize,
    /// What one frame of the top level can add to a replica's FER.
    pub event_weight: f64,
}

impl Splitting {
    /// One replica's rate of failures by this cause. It records real ones in `run`.
    pub fn estimate(
        &self,
        real: &mut Chain,
        surrogate: Option<&mut Chain>,
        run: &mut Run,
    ) -> Result<f64, Stopped> {
        let mut samples = MeasuredBlock::new(real);
        let mut chains = MarkovChains::new(self.cause, real, surrogate);
        let (mut rate, mut level_probability) = (0.0, 1.0);
        for (index, &level) in self.levels.iter().enumerate() {
            let (blocks, next) = (self.blocks * level.effort, self.levels.get(index + 1));
            let (weight, mut risen) = (level_probability / (blocks * WIDTH) as f64, 0);
            for _ in 0..blocks {
                chains.advance(level, run)?;
                for (frame, measured) in chains.current.measurements.into_iter().enumerate() {
                    if next.is_some_and(|next| measured.score >= next.threshold) {
                        risen += 1;
                        chains.offer_as_seed(frame, run.random.uniform());
                        continue;
                    }
                    let added = weight * measured.hazards.total();
                    rate += added;
                    // Reservoir sampling: each sample ends as a frame in proportion to what it added.
                    for sample in (0..SAMPLED_DROPS).filter(|_| run.random.uniform() < added / rate)
                    {
                        samples.copy_frame(sample, &chains.current, frame);
                    }
                }
            }
            let Some(next) = next.filter(|_| risen > 0) else { break };
            chains.restart(next.threshold, &mut run.random);
            level_probability = weight * f64::from(risen);
        }
        if rate == 0.0 {
            return Ok(rate);
        }
        Ok(rate * self.record_drops(&samples, rate, real, run)?)
    }

    /// Turns the samples into real drops, which together weigh `rate`. Returns the share of them that
    /// fail: all, unless a path that is wrong only in its check bits wins.
    fn record_drops(
        &self,
        samples: &MeasuredBlock,
        rate: f64,
        real: &mut Chain,
        run: &mut Run,
    ) -> Result<f64, Stopped> {
        let (first_failure, mut drops) = (run.failures.len(), 0);
        let mut block = Block::new(&real.setting, real.isa);
        for sample in 0..SAMPLED_DROPS {
            block.copy_frame(0, &samples.block, sample);
            real.load(&block);
            force_drop(real, self.cause, samples.measurements[sample].hazards, run)?;
            // Where rounding settled a tie, it may settle it the other way for the new sent word.
            if real.dropped_by(0).is_some() {
                drops += 1;
                if real.has_failed(0) {
                    run.record(real, 0, rate);
                }
            }
        }
        let failures = &mut run.failures[first_failure..];
        failures.iter_mut().for_each(|failure| failure.weight /= f64::from(drops));
        Ok(if drops == 0 { 1.0 } else { failures.len() as f64 / f64::from(drops) })
    }
}
