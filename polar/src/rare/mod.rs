//! Estimates error rates that are too low to count, for the very decoder that a count measures.
//!
//! A list decoder fails when the list or the beam *drops* the sent word, or when the word stays to
//! the end and is *outranked*. The rates add, and each has a method of its own: splitting on the
//! decoder's own probability of a drop, and sampling the rivals that a wider decoder sights. A
//! [`Replica`] is one independent, unbiased run of both, and a [`Summary`] averages replicas.
//!
//! ```
//! use polar::rare::{Sampler, Summary};
//! use polar::{Code, Decoder, DecoderKind, Experiment, InstructionSet, construction};
//!
//! let code = Code::plain(construction::information_set(128, 64, 0.0)?);
//! let decoder = Decoder::new(DecoderKind::Scl).with_list_size(8).with_beam(Some(40.0));
//! let experiment = Experiment::new(code, decoder, 8.0, 0)?;
//!
//! let mut sampler = Sampler::new(&experiment, InstructionSet::best());
//! let mut summary = Summary::default();
//! while !summary.is_precise(0.1) {
//!     summary.add(&sampler.replica(summary.replicas(), &|| false).unwrap());
//! }
//! assert!((1e-10..3e-10).contains(&summary.estimate(64).fer));
//! # Ok::<(), polar::Error>(())
//! ```

mod block;
mod budget;
mod dice;
mod ladder;
mod law;
mod pilot;
mod pilot_cache;
mod replica;
mod rig;
mod rival;
mod run;
mod scout;
mod setting;
mod summary;
mod swap;

use crate::{DecoderKind, Error, Experiment, Frame, InstructionSet};
use block::{Block, WIDTH};
use budget::Budget;
pub use budget::Spent;
use dice::Dice;
use pilot::Plan;
use pilot_cache::{PilotResult, run_pilot};
pub use replica::{Cause, Failure, Replica};
use rig::Rig;
use run::Run;
use scout::Lookout;
use setting::Setting;
pub use summary::{Causes, Estimate, Summary};

/// Rises with any change that can alter a replica. Replicas of different versions must not be mixed.
pub const VERSION: u32 = 1;

/// Below it, the source's errors take steps too large for a scout or a ladder to be led to them.
const LEAST_P: f64 = 1e-4;

/// Refuses an experiment that the estimator does not cover, with the reason.
pub fn check(experiment: &Experiment) -> Result<(), Error> {
    let (decoder, channel) = (experiment.decoder(), experiment.channel());
    let is_separate = decoder.kind == DecoderKind::SeparateScl;
    let reason = if !decoder.kind.has_list() {
        let name = decoder.kind.name();
        format!("works from the probabilities of a list's paths, and {name} has no list")
    } else if !matches!(decoder.kind, DecoderKind::JointScl | DecoderKind::Scl) && !is_separate {
        format!("cannot follow the paths of {}", decoder.kind.name())
    } else if law::Law::of(channel, 0.5).is_none() {
        format!("does not know the noise of the {} channel", channel.name())
    } else if !experiment.modulation().is_default() {
        format!("knows the LLRs of bpsk, and not of {}", experiment.modulation().name())
    } else if experiment.code().is_precoded() {
        "does not cover a precoder or dynamic_frozen".into()
    } else if decoder.adaptive {
        "does not cover adaptive, whose short lists can accept a wrong word that the full list \
         would beat"
            .into()
    } else if is_separate && experiment.code().crc().is_some() {
        "does not cover sep-scl with a CRC, which decodes the source of several channel words"
            .into()
    } else if is_separate && channel.has_event_probability() {
        format!(
            "does not cover sep-scl on the {}, where the source's bias decides how ties end",
            channel.name()
        )
    } else if experiment.code().source.as_ref().is_some_and(|it| it.p.min(1.0 - it.p) < LEAST_P) {
        format!("can miss the source's floor when p is within {LEAST_P:e} of 0 or 1")
    } else {
        return Ok(());
    };
    Err(Error { parameter: "estimator", reason: format!("rare {reason}, so use count") })
}

/// A rough time for one replica on one core, good for sizing work before any is measured.
pub fn rough_seconds_per_replica(experiment: &Experiment) -> f64 {
    (2000.0 * experiment.rough_seconds_per_frame()).max(0.01)
}

/// A bound on the memory of one [`Sampler`].
pub fn memory_bytes(experiment: &Experiment) -> usize {
    let (code, decoder) = (experiment.code(), experiment.decoder());
    let length = code.channel_length() + code.high_entropy_set().map_or(0, |set| set.length());
    let longest = decoder.with_list_size(decoder.list_size.max(scout::LEAST_LIST_SIZE));
    // Four decoders, five blocks of up to three normals a bit, and the lists of one swapped frame.
    4 * longest.memory_bytes(length) + length * (5 * 3 * 4 * WIDTH + 4 * decoder.list_size)
}

/// Makes an experiment's replicas. Its first one also pays for a short pilot run, which the
/// samplers of a process share.
pub struct Sampler {
    experiment: Experiment,
    real: Rig,
    pilot: PilotResult,
    /// For each cut.
    guides: [Option<Rig>; 2],
    lookout: Option<Lookout>,
}

/// Shows what the pilot chose.
impl std::fmt::Debug for Sampler {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Sampler").field("plan", &self.pilot.plan).finish_non_exhaustive()
    }
}

impl Sampler {
    /// # Panics
    /// If [`check`] refuses the experiment.
    pub fn new(experiment: &Experiment, isa: InstructionSet) -> Self {
        check(experiment).expect("the estimator covers the experiment");
        let real = Rig::new(Setting::of(experiment), isa);
        Self {
            experiment: experiment.clone(),
            real,
            pilot: PilotResult::default(),
            guides: [None, None],
            lookout: None,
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
        let mut run = Run::new(Dice::for_replica(&self.experiment, number), budget());
        let replica = self.run(&mut run).map(|(replica, _)| replica);
        (replica, Spent { pilot_frames, replica_frames: run.budget.spent_frames })
    }

    /// The frame that a replica's [`Replica::evidence`] describes at `index`, if there is one.
    /// It takes the time of two replicas.
    pub fn failing_frame(&mut self, number: u64, index: usize) -> Option<Frame> {
        self.make_plan(Budget::unlimited());
        let [mut first, mut second] = [(); 2]
            .map(|()| Run::new(Dice::for_replica(&self.experiment, number), Budget::unlimited()));
        let (_, places) = self.run(&mut first)?;
        second.wanted = Some(*places.get(index)?);
        self.run(&mut second)?;
        second.kept
    }

    /// Returns whether there is one.
    fn make_plan(&mut self, budget: Budget) -> bool {
        if self.pilot.plan.is_none() {
            self.pilot = run_pilot(&self.experiment, &mut self.real, budget);
        }
        self.pilot.plan.is_some()
    }

    /// A replica, and the places of its evidence among the run's failures.
    fn run(&mut self, run: &mut Run) -> Option<(Replica, Vec<usize>)> {
        let frames_before = self.frames();
        let (mut rates, mut grains, real) = ([0.0; 3], [0.0; 2], &mut self.real);
        match self.pilot.plan.as_ref()? {
            &Plan::Count { blocks } => {
                grains = [1.0 / (blocks * WIDTH) as f64; 2];
                count(blocks, real, run)?;
                run.failures.iter().for_each(|it| rates[it.cause as usize] += it.weight);
            }
            Plan::Search { ladders, scout } => {
                for ladder in ladders {
                    let guide = ladder.guide.map(|guide| {
                        let build = || Rig::new(real.setting.guided(guide), real.isa);
                        self.guides[ladder.cut as usize].get_or_insert_with(build)
                    });
                    rates[Cause::from(ladder.cut) as usize] = ladder.climb(real, guide, run)?;
                    grains[0] = ladder.grain.max(grains[0]);
                }
                if let Some(scout) = scout {
                    let post = || Lookout::new(real, scout.power, scout.gap_nats);
                    rates[2] = scout.survey(self.lookout.get_or_insert_with(post), real, run)?;
                    grains[1] = scout.grain;
                }
            }
        }

        let failures = &run.failures;
        let (places, evidence) =
            replica::pick_evidence(failures, run.dice.uniform()).into_iter().unzip();
        let replica = Replica {
            frames: self.frames() - frames_before,
            failures: failures.len() as u64,
            bit_errors: failures.iter().map(|failure| u64::from(failure.bit_errors)).sum(),
            rates,
            bit_errors_per_frame: failures
                .iter()
                .fold(0.0, |sum, failure| sum + failure.weight * f64::from(failure.bit_errors)),
            grains,
            reach: self.real.setting.reach(),
            evidence,
        };
        Some((replica, places))
    }

    fn frames(&self) -> u64 {
        let others =
            self.guides.iter().flatten().chain(self.lookout.iter().map(|lookout| &lookout.rig));
        self.real.frames + others.map(|rig| rig.frames).sum::<u64>()
    }
}

/// Records the failures among ordinary frames.
fn count(blocks: usize, real: &mut Rig, run: &mut Run) -> Option<()> {
    let mut block = Block::new(&real.setting, real.isa);
    for _ in 0..blocks {
        block.draw(&mut run.dice);
        real.load(&block);
        run.decode(real, WIDTH)?;
        for frame in 0..WIDTH {
            if real.has_failed(frame) {
                run.record(real, frame, 1.0 / (blocks * WIDTH) as f64);
            }
        }
    }
    Some(())
}
