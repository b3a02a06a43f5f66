//! The scheduler. Events and the time go in; actions and writes come out. It has no socket, clock
//! or disk, so tests can drive it through any order of faults.

mod audits;
mod leases;
mod point;
mod records;
mod sweeps;
#[cfg(test)]
mod tests;
mod workers;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Arc;

use crate::ledger::WorkerName;
use crate::plan::PointKey;
pub use audits::AuditId;
pub use leases::LeaseId;
pub use records::Write;
pub use sweeps::{Control, SweepSnapshot};
pub use workers::{WorkerId, WorkerInfo};

/// Seconds since any fixed moment.
pub type Seconds = f64;

#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    Lease {
        worker: WorkerId,
        lease: LeaseId,
        experiment: Arc<str>,
        frames: Range<u64>,
    },
    Cancel {
        worker: WorkerId,
        lease: LeaseId,
    },
    TellIdle {
        worker: WorkerId,
    },
    /// The worker is already forgotten; close its stream.
    Dismiss {
        worker: WorkerId,
        reason: String,
    },
    /// Compute these frames on the coordinator, and answer with [`Scheduler::rule`].
    Referee {
        audit: AuditId,
        experiment: Arc<str>,
        frames: Range<u64>,
    },
}

#[derive(Default)]
pub struct Scheduler {
    sweeps: BTreeMap<String, sweeps::SweepEntry>,
    points: BTreeMap<PointKey, point::Point>,
    /// For each running sweep, the points that may be worked on, in order.
    queues: Vec<Vec<PointKey>>,
    has_paused_work: bool,
    queues_are_stale: bool,
    /// Sweeps take turns, one chunk each.
    turn: usize,
    workers: BTreeMap<WorkerId, workers::Worker>,
    /// With the reason.
    barred: BTreeMap<WorkerName, String>,
    audits: BTreeMap<AuditId, audits::Audit>,
    last_id: u64,
    actions: Vec<Action>,
    /// The records that differ from the store's.
    dirty: BTreeSet<records::Key>,
}

impl Scheduler {
    pub fn take_actions(&mut self) -> Vec<Action> {
        std::mem::take(&mut self.actions)
    }

    fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }
}
