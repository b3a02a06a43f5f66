//! Makes replicas by the pilot's plan.

use super::budget::{Budget, Spent, Stopped};
use super::frames::{Block, Chain, Setting, WIDTH};
use super::importance::{LEAST_LIST_SIZE, Proposal};
use super::pilot::{PilotResult, Plan, run_pilot};
use super::random::Random;
use super::replica::{Causes, EventWeights, Replica, pick_evidence};
use super::run::Run;
use super::scope::check;
use super::version::{NEWEST_VERSION, VERSION, oldest_version_like};
use crate::decoding::list::ByDropCause;
use crate::{Experiment, Frame, InstructionSet};

/// A rough time for one replica on one core, good for sizing work before any is measured.
pub fn rough_seconds_per_replica(experiment: &Experiment) -> f64 {
    /// Replicas take from hundreds to tens of thousands. An error sizes only a point's first chunks.
    const TYPICAL_FRAMES: f64 = 2000.0;
    const LEAST_SECONDS: f64 = 0.01;
    (TYPICAL_FRAMES * experiment.rough_seconds_per_frame()).max(LEAST_SECONDS)
}

/// A bound on the memory of one [`Sampler`].
pub fn memory_bytes(experiment: &Experiment) -> usize {
    let (code, decoder) = (experiment.code(), experiment.decoder());
    let length = code.channel_length() + code.high_entropy_set().map_or(0, |set| set.length());
    let longest = decoder.with_list_size(decoder.list_size.max(LEAST_LIST_SIZE));
    // Four chains with a decoder for each codeword, five blocks of up to three normals a bit, and the lists of one traced frame.
    4 * code.blocks() * longest.memory_bytes(length)
        + length.max(code.frame_length()) * (5 * 3 * 4 * WIDTH + 4 * decoder.list_size)
}

/// Makes an experiment's replicas. Its first one also pays for a short pilot run, which the
/// samplers of a process share.
pub struct Sampler {
    experiment: Experiment,
    version: u32,
    pilot: PilotResult,
    /// The experiment's own chain. The others are built when the plan first needs them.
    real: Chain,
    surrogates: ByDropCause<Option<Chain>>,
    proposal: Option<Proposal>,
}

/// Shows what the pilot chose.
impl std::fmt::Debug for Sampler {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Sampler").field("plan", &self.pilot.plan).finish_non_exhaustive()
    }
}

impl Sampler {
    /// By the first [`VERSION`] of the method, which can miss a list's drops on the BEC. New programs
    /// should use [`Self::newest`].
    ///
    /// # Panics
    /// If [`check`] refuses the experiment.
    pub fn new(experiment: &Experiment, isa: InstructionSet) -> Self {
        Self::of_version(VERSION, experiment, isa)
    }

    /// As [`Self::new`], by the [`NEWEST_VERSION`].
    pub fn newest(experiment: &Experiment, isa: InstructionSet) -> Self {
        Self::of_version(NEWEST_VERSION, experiment, isa)
    }

    /// As [`Self::new`], by any version.
    ///
    /// # Panics
    /// Also if the version is not from 1 to [`NEWEST_VERSION`].
    pub fn of_version(version: u32, experiment: &Experiment, isa: InstructionSet) -> Self {
        assert!((1..=NEWEST_VERSION).contains(&version), "the estimator has no version {version}");
        check(experiment).expect("the estimator covers the experiment");
        let version = oldest_version_like(version, experiment);
        Self {
            experiment: experiment.clone(),
            version,
            pilot: PilotResult::default(),
            real: Chain::new(Setting::of(experiment, version), isa),
            surrogates: ByDropCause::default(),
            proposal: None,
        }
    }

    /// The replica that has this number, or `None` once `is_cancelled`. Its work has no limit.
    pub fn replica(&mut self, number: u64, is_cancelled: &dyn Fn() -> bool) -> Option<Replica> {
        self.replica_within(number, u64::MAX, is_cancelled).0
    }

    /// As [`Self::replica`], but the pilot and the replica may each take only `max_frames`. If one
    /// needs more there is no replica, and its figure in [`Spent`] is above the limit.
    pub fn replica_within(
        &mut self,
        number: u64,
        max_frames: u64,
        is_cancelled: &dyn Fn() -> bool,
    ) -> (Option<Replica>, Spent) {
        let budget = || Budget::new(max_frames, is_cancelled);
        let has_plan = self.make_plan(budget());
        let pilot_frames = self.pilot.frames;
        if !has_plan || pilot_frames > max_frames {
            return (None, Spent { pilot_frames, replica_frames: 0 });
        }
        let mut run = Run::new(Random::for_replica(&self.experiment, number), budget());
        let replica = self.run(&mut run).ok().map(|(replica, _)| replica);
        (replica, Spent { pilot_frames, replica_frames: run.budget.spent_frames })
    }

    /// The frame that a replica's [`Replica::evidence`] describes at `index`, if there is one.
    /// It takes the time of two replicas.
    pub fn failing_frame(&mut self, number: u64, index: usize) -> Option<Frame> {
        self.make_plan(Budget::unlimited());
        let [mut first, mut second] = [(); 2]
            .map(|()| Run::new(Random::for_replica(&self.experiment, number), Budget::unlimited()));
        let (_, places) = self.run(&mut first).ok()?;
        second.wanted = Some(*places.get(index)?);
        self.run(&mut second).ok()?;
        second.kept
    }

    /// Returns whether there is one.
    fn make_plan(&mut self, budget: Budget) -> bool {
        if self.pilot.plan.is_none() {
            self.pilot = run_pilot(&self.experiment, self.version, &mut self.real, budget);
        }
        self.pilot.plan.is_some()
    }

    /// A replica, and the places of its evidence among the run's failures.
    fn run(&mut self, run: &mut Run) -> Result<(Replica, Vec<usize>), Stopped> {
        let (rates, event_weights) = self.follow_plan(run)?;
        let failures = &run.failures;
        let (places, evidence) = pick_evidence(failures, run.random.uniform()).into_iter().unzip();
        let replica = Replica {
            frames: run.decoded_frames,
            failures: failures.len() as u64,
            bit_errors: failures.iter().map(|failure| u64::from(failure.bit_errors)).sum(),
            rates,
            bit_errors_per_frame: failures
                .iter()
                .fold(0.0, |sum, failure| sum + failure.weight * f64::from(failure.bit_errors)),
            event_weights,
            least_fer: self.real.setting.least_fer(),
            evidence,
        };
        Ok((replica, places))
    }

    fn follow_plan(&mut self, run: &mut Run) -> Result<(Causes, EventWeights), Stopped> {
        let (mut rates, mut weights) = (Causes::default(), EventWeights::default());
        let real = &mut self.real;
        match self.pilot.plan.as_ref().ok_or(Stopped)? {
            &Plan::Count { blocks } => {
                let weight = 1.0 / (blocks * WIDTH) as f64;
                weights = EventWeights { drop: weight, competitor: weight };
                count(blocks, weight, real, run)?;
                run.failures.iter().for_each(|it| *rates.of(it.cause) += it.weight);
            }
            Plan::Estimate { splittings, importance } => {
                for splitting in splittings {
                    let surrogate = splitting.surrogate.map(|surrogate| {
                        let build = || Chain::new(real.setting.for_surrogate(surrogate), real.isa);
                        self.surrogates[splitting.cause].get_or_insert_with(build)
                    });
                    *rates.of(splitting.cause.into()) = splitting.estimate(real, surrogate, run)?;
                    weights.drop = splitting.event_weight.max(weights.drop);
                }
                if let Some(importance) = importance {
                    let build = || Proposal::new(real, importance.proposal);
                    let proposal = self.proposal.get_or_insert_with(build);
                    rates.outranked = importance.estimate(proposal, real, run)?;
                    weights.competitor = importance.event_weight;
                }
            }
        }
        Ok((rates, weights))
    }
}

/// Records the failures among ordinary frames, each with this weight.
fn count(blocks: usize, weight: f64, real: &mut Chain, run: &mut Run) -> Result<(), Stopped> {
    let mut block = Block::new(&real.setting, real.isa);
    for _ in 0..blocks {
        block.draw(&mut run.random);
        real.load(&block);
        run.decode(real, WIDTH)?;
        for frame in 0..WIDTH {
            if real.has_failed(frame) {
                run.record(real, frame, weight);
            }
        }
    }
    Ok(())
}
