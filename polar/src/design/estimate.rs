//! A round's samples, and the FER that the real decoder has on them.

use super::cost::Cost;
use super::ensemble::{Ensemble, Row};
use super::jobs::{Host, Stopped, map};
use super::lattice::Path;
use super::problem::Problem;
use super::sampler::Batch;
use crate::random::Stream;
use crate::simd::{InstructionSet, MAX_LANES, Vector, dispatch, math};
use crate::{CERTAIN_LLR, Experiment, Simulator};

/// Enough to fill the decoder's own blocks.
const BLOCKS_AT_ONCE: usize = 4;
/// Where few samples fail, as at very low rates, the FER for each unit of mean cost leans on this
/// figure, as if so many errors had shown it. At a FER of 1e-3 it is about 0.3, and at 1e-8 0.03.
const PRIOR_FER_PER_COST: f64 = 0.05;
const PRIOR_ERRORS: f64 = 2.0;

#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub fer: f64,
    /// Those of a count that is as precise.
    pub errors: f64,
}

/// Batches from one ensemble, which are hard for one code.
pub(super) struct Samples {
    batches: Vec<Batch>,
    mean_cost: f64,
    /// Of each code that was decoded.
    pub estimates: Vec<Estimate>,
}

impl Samples {
    /// Each batch, with the factor that makes the costs of all sum to `total`.
    pub fn weighted(&self, total: f64) -> impl Iterator<Item = (&Batch, f64)> {
        let factor = total / (self.mean_cost * self.batches.len() as f64);
        self.batches.iter().map(move |batch| (batch, factor))
    }
}

/// Draws samples, each time from new streams.
pub(super) struct Estimator<'a, C> {
    pub problem: &'a Problem,
    pub cost: &'a C,
    pub isa: InstructionSet,
    pub host: &'a dyn Host,
    pub draws: u64,
}

impl<C: Cost> Estimator<'_, C> {
    /// Draws `count` batches for the first path, and decodes `decoded` of them with each path's code.
    pub fn sample(
        &mut self,
        ensemble: &Ensemble,
        paths: &[Path],
        [count, decoded]: [usize; 2],
    ) -> Result<Samples, Stopped> {
        self.draws += 1;
        let Self { problem, cost, isa, host, draws } = *self;
        let experiment =
            |path| problem.experiment_with(problem.code(path), problem.experiment.noise());
        let experiments = Vec::from_iter(paths.iter().map(experiment));
        let drawn = map(host, count, |number| {
            // No experiment's stream has a channel length of 0.
            let stream = Stream::new([problem.experiment.seed(), draws, 0, number as u64, 0, 0]);
            let (batch, blocks) = Batch::draw(ensemble, cost, &paths[0], &stream, isa);
            let failing_weights = |experiment| -> Vec<f64> {
                let failures = failures(ensemble, &blocks, experiment, &stream, isa);
                batch.weights.iter().zip(failures).filter(|it| it.1).map(|it| *it.0).collect()
            };
            let wanted = experiments.iter().filter(|_| number < decoded && !host.is_stopped());
            let failing = Vec::from_iter(wanted.map(failing_weights));
            (batch, failing)
        })?;
        if host.is_stopped() {
            return Err(Stopped);
        }
        let (batches, failing): (Vec<Batch>, Vec<Vec<Vec<f64>>>) = drawn.into_iter().unzip();
        let sum = |batches: &[Batch]| batches.iter().map(|batch| batch.mean_cost).sum::<f64>();
        let mean_cost = sum(&batches) / count as f64;
        // The batches that were not decoded still sharpen the estimate, through their costs.
        let estimate = |code: usize| {
            let weights = failing[..decoded].iter().flat_map(|of_batch| &of_batch[code]);
            let [total, squares] = weights.fold([0.0; 2], |[a, b], w| [a + w, b + w * w]);
            let errors = if squares > 0.0 { total * total / squares } else { 0.0 };
            let fer_per_cost = (errors * total / sum(&batches[..decoded])
                + PRIOR_ERRORS * PRIOR_FER_PER_COST)
                / (errors + PRIOR_ERRORS);
            Estimate { fer: (mean_cost * fer_per_cost).min(1.0), errors }
        };
        let estimates = (0..paths.len()).map(estimate).collect();
        Ok(Samples { batches, mean_cost, estimates })
    }
}

/// Whether the experiment's decoder fails on each sample. The experiment's noise plays no part.
/// `stream` gives the message where a sample does not.
fn failures(
    ensemble: &Ensemble,
    blocks: &[Vec<Row>],
    experiment: &Experiment,
    stream: &Stream,
    isa: InstructionSet,
) -> Vec<bool> {
    let (mut simulator, mut words) = (Simulator::new(experiment, isa), stream.words(u64::MAX));
    let (code, [if_zero, if_one]) = (experiment.code(), ensemble.source_odds());
    let mut failures = Vec::new();
    for blocks in blocks.chunks(BLOCKS_AT_ONCE) {
        let (mut messages, mut llrs) = (Vec::new(), Vec::new());
        for block in blocks {
            let (source, sent) = block.split_at(ensemble.source_length);
            let mut log_odds = sent[..code.sent_length()].to_vec();
            dispatch!(isa, V => for Row(odds) in &mut log_odds {
                for column in V::columns(MAX_LANES) {
                    math::ln(V::load(odds, column)).store(odds, column);
                }
            });
            log_odds.resize(code.frame_length(), Row([-CERTAIN_LLR as f32; MAX_LANES]));
            for lane in 0..MAX_LANES {
                match if_zero != if_one {
                    true => {
                        messages.extend(source.iter().map(|row| u8::from(row.0[lane] == if_one)))
                    }
                    false => {
                        messages.extend((0..code.message_length()).map(|_| (words() >> 31) as u8))
                    }
                }
                llrs.extend(log_odds.iter().map(|row| -row.0[lane]));
            }
        }
        for (llr, bit) in llrs.iter_mut().zip(simulator.encode_batch(&messages)) {
            *llr = if bit == 0 { *llr } else { -*llr };
        }
        let decoded = simulator.decode_batch(&llrs);
        let [decoded, sent] = [&decoded, &messages].map(|bits| bits.chunks(code.message_length()));
        failures.extend(decoded.zip(sent).map(|(decoded, sent)| decoded != sent));
    }
    failures
}
