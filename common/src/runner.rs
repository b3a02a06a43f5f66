//! Computing a task's units on one thread, for workers and for the coordinator's own checks.

mod memory;

use std::sync::{Mutex, PoisonError};

use polar::{InstructionSet, Simulator, rare};

use crate::reading::LEAST_BUDGET_FRAMES;
use crate::tally::ChunkResult;
use crate::task::{Method, Task};

/// Less than this is not worth asking about.
const TRIFLING_BYTES: usize = 32 << 20;

/// Why a chunk has no result.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fault {
    pub reason: String,
    /// Whether the task itself is at fault, so that no other worker need try.
    pub is_fatal: bool,
}

impl From<String> for Fault {
    fn from(reason: String) -> Self {
        Self { reason, is_fatal: false }
    }
}

/// That a unit of an estimate takes at least so many frames. The pilot run's cost is given as that
/// of unit 0, since no unit can be had without it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cost {
    pub unit: u64,
    pub frames: u64,
}

/// A task that is ready to run. It owns its scratch.
pub trait Runner {
    /// Adds the next few units to `result`, but none from `end` on. It may add none if
    /// `is_cancelled` says so.
    fn step(
        &mut self,
        result: &mut ChunkResult,
        end: u64,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<(), Fault>;

    /// Makes a step fail once its [`Cost`] is above this.
    fn set_budget(&mut self, _frames: u64) {}

    /// The costs of the last step, unless every budget allows them.
    fn costs(&self) -> Vec<Cost> {
        Vec::new()
    }
}

struct Counter {
    simulator: Simulator,
    step_frames: u64,
}

impl Runner for Counter {
    fn step(
        &mut self,
        result: &mut ChunkResult,
        end: u64,
        _: &dyn Fn() -> bool,
    ) -> Result<(), Fault> {
        result.run_to(end.min(result.frames.end + self.step_frames), &mut self.simulator);
        Ok(())
    }
}

struct Estimator {
    sampler: rare::Sampler,
    budget_frames: u64,
    costs: Vec<Cost>,
}

impl Runner for Estimator {
    fn step(
        &mut self,
        result: &mut ChunkResult,
        _: u64,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<(), Fault> {
        let unit = result.frames.end;
        let (replica, spent) = self.sampler.replica_within(unit, self.budget_frames, is_cancelled);
        self.costs = vec![
            Cost { unit: 0, frames: spent.pilot_frames },
            Cost { unit, frames: spent.replica_frames },
        ];
        self.costs.retain(|cost| cost.frames > LEAST_BUDGET_FRAMES);
        if let Some(replica) = replica {
            result.replicas.push(replica.to_bytes());
            result.frames.end += 1;
        } else if !is_cancelled() {
            return Err(format!("it needs more than {} frames", self.budget_frames).into());
        }
        Ok(())
    }

    fn set_budget(&mut self, frames: u64) {
        self.budget_frames = frames;
    }

    fn costs(&self) -> Vec<Cost> {
        self.costs.clone()
    }
}

/// Prepares a task that is not a plugin's, for one of `threads` threads. Running out of memory
/// would end the whole process, so a task that does not fit is refused.
pub fn built_in(
    task: &Task,
    isa: InstructionSet,
    threads: usize,
) -> Result<Box<dyn Runner>, Fault> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let bytes = task.memory_bytes();
    // Otherwise two threads could each be promised the last of the memory.
    let turn = (bytes > TRIFLING_BYTES)
        .then(|| ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner));
    if turn.is_some() && !memory::has_room(bytes, threads) {
        return Err(format!(
            "it needs {} MiB of memory for each thread, which is more than the process may use",
            bytes >> 20
        )
        .into());
    }
    match &task.method {
        Method::Count => {
            let simulator = Simulator::new(&task.experiment, isa);
            let step_frames = match task.batch_units() {
                ..32 => task.batch_units(),
                _ => simulator.block_frames(),
            };
            Ok(Box::new(Counter { simulator, step_frames }))
        }
        &Method::Rare { version: version @ 1..=rare::NEWEST_VERSION } => {
            rare::check(&task.experiment).map_err(|error| error.to_string())?;
            let sampler = rare::Sampler::of_version(version, &task.experiment, isa);
            Ok(Box::new(Estimator { sampler, budget_frames: u64::MAX, costs: Vec::new() }))
        }
        _ => Err(format!("this process lacks {:?}", task.needs()).into()),
    }
}
