//! Lets the threads of a process run an experiment's pilot once between them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Duration;

use super::plan::Plan;
use crate::Experiment;
use crate::rare::budget::{Budget, Stopped};
use crate::rare::frames::Chain;
use crate::rare::random::Random;
use crate::rare::run::Run;

/// A plan takes about a kilobyte, and its experiment a few. Few sweeps have more points under way.
const REMEMBERED_EXPERIMENTS: usize = 64;
/// How soon a thread that waits for another's pilot sees that it has ended, or is not wanted.
const POLL_INTERVAL: Duration = Duration::from_millis(1);

#[derive(Debug, Clone, Default)]
pub(crate) struct PilotResult {
    pub plan: Option<Plan>,
    /// What the pilot took. Without a plan, it takes at least this many.
    pub frames: u64,
}

/// The pilot is run only if no thread has yet finished it, or seen it pass this budget.
pub(crate) fn run_pilot(
    experiment: &Experiment,
    version: u32,
    real: &mut Chain,
    mut budget: Budget,
) -> PilotResult {
    let slot = slot_of((experiment.clone(), version));
    let Ok(mut known) = lock(&slot, &mut budget) else { return PilotResult::default() };
    if known.plan.is_none() && budget.allows(known.frames) {
        let mut run = Run::new(Random::for_pilot(experiment), budget);
        let plan = Plan::new(real, &mut run).ok();
        *known = PilotResult { plan, frames: known.frames.max(run.budget.spent_frames) };
    }
    known.clone()
}

/// An experiment, and the version of the method.
type Key = (Experiment, u32);

fn slot_of(key: Key) -> Arc<Mutex<PilotResult>> {
    /// The newest is first.
    static RECENT: Mutex<Vec<(Key, Arc<Mutex<PilotResult>>)>> = Mutex::new(Vec::new());

    let mut recent = RECENT.lock().unwrap_or_else(PoisonError::into_inner);
    let place = recent.iter().position(|(known, _)| *known == key);
    let slot = place.map_or_else(Arc::default, |place| recent.remove(place).1);
    recent.insert(0, (key, Arc::clone(&slot)));
    recent.truncate(REMEMBERED_EXPERIMENTS);
    slot
}

fn lock<'a, T>(slot: &'a Mutex<T>, budget: &mut Budget) -> Result<MutexGuard<'a, T>, Stopped> {
    loop {
        match slot.try_lock() {
            Ok(guard) => return Ok(guard),
            Err(TryLockError::Poisoned(poisoned)) => return Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => budget.spend(0)?,
        }
        std::thread::sleep(POLL_INTERVAL);
    }
}
