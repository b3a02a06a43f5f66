//! Computing a task's units on one thread, for workers and for the coordinator's own checks.

mod memory;

use std::sync::{Mutex, PoisonError};

use polar::{InstructionSet, Simulator, rare};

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

impl Runner for rare::Sampler {
    fn step(
        &mut self,
        result: &mut ChunkResult,
        _: u64,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<(), Fault> {
        if let Some(replica) = self.replica(result.frames.end, is_cancelled) {
            result.replicas.push(replica.to_bytes());
            result.frames.end += 1;
        }
        Ok(())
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
            let step_frames = match task.grain_units() {
                ..32 => task.grain_units(),
                _ => simulator.block_frames(),
            };
            Ok(Box::new(Counter { simulator, step_frames }))
        }
        Method::Rare { version: rare::VERSION } => {
            rare::check(&task.experiment).map_err(|error| error.to_string())?;
            Ok(Box::new(rare::Sampler::new(&task.experiment, isa)))
        }
        _ => Err(format!("this process lacks {:?}", task.needs()).into()),
    }
}
