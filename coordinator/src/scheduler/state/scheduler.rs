//! All that the scheduler holds.

use std::collections::{BTreeMap, BTreeSet};

use super::action::Action;
use super::audit_queue::AuditQueue;
use super::job_state::JobState;
use super::sweep::{PointId, Sweep};
use super::worker::Worker;
use crate::ids::{Identity, LedgerId, Moment, PointHash, SweepId, WorkerId};
use crate::job::Versions;
use crate::records::{Bar, Head};
use crate::write_buffer::WriteBuffer;

/// What to do with a store's unfinished sweeps, and with a store that does not exist.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Resume them all.
    Serve,
    /// Run only sweeps that are submitted or resumed from now on.
    RunSubmitted,
    /// No worker can join.
    Edit,
    /// As `Edit`, but refuse to create a store.
    Inspect,
}

/// Sweeps and ledgers are read from the store when they are first needed.
pub struct Scheduler {
    pub(in crate::scheduler) mode: Mode,
    pub(in crate::scheduler) versions: Versions,
    pub(in crate::scheduler) records: WriteBuffer,
    pub(in crate::scheduler) heads: BTreeMap<String, Head>,
    pub(in crate::scheduler) sweep_ids: BTreeMap<String, SweepId>,
    pub(in crate::scheduler) sweeps: BTreeMap<SweepId, Sweep>,
    pub(in crate::scheduler) jobs: BTreeMap<LedgerId, JobState>,
    /// The points whose code is still to be constructed.
    pub(in crate::scheduler) unbuilt: BTreeMap<PointHash, BTreeSet<PointId>>,
    pub(in crate::scheduler) workers: BTreeMap<WorkerId, Worker>,
    pub(in crate::scheduler) threads: u64,
    pub(in crate::scheduler) bars: BTreeMap<Identity, Bar>,
    pub(in crate::scheduler) queues: Queues,
    /// The time that was last given.
    pub(in crate::scheduler) now: Moment,
    pub(in crate::scheduler) last_id: u64,
    pub(in crate::scheduler) actions: Vec<Action>,
}

/// Indexes that each event keeps up to date, so that none has to scan all workers or all points.
#[derive(Default)]
pub struct Queues {
    /// Workers that have room for a lease, by how many they hold.
    pub workers_with_room: BTreeSet<(usize, WorkerId)>,
    /// The workers of each failure domain, by its name and host.
    pub failure_domains: BTreeMap<(String, Option<String>), BTreeSet<WorkerId>>,
    /// While there is no work, all workers up to this one have been told so.
    pub last_told_idle: Option<WorkerId>,
    /// Sweeps that have something to hand out, by the microseconds of core time that they have had.
    pub by_core_time: BTreeSet<(u64, SweepId)>,
    /// Fair queuing's virtual time: the core time of a sweep that has always had its share.
    pub fair_core_seconds: f64,
    /// Sweeps that are running and unfinished, and when the last one became so.
    pub running: BTreeSet<SweepId>,
    pub last_start: Moment,
    /// Whether one has started since the last dispatch.
    pub has_new_sweep: bool,
    /// Sweeps that are running or paused. Workers are not idle while there is one.
    pub pending: BTreeSet<String>,
    /// Sweeps that wait for a worker to offer a plugin.
    pub unbound: BTreeSet<SweepId>,
    pub audits: AuditQueue,
    /// Jobs that a worker has failed, or has vanished with.
    pub failing: BTreeSet<LedgerId>,
    /// Jobs whose points now want more or fewer units, so that their leases must be reviewed.
    pub to_review: BTreeSet<LedgerId>,
    pub to_save: BTreeSet<LedgerId>,
    /// When to look for late leases and stuck audits.
    pub next_deadline_check: Moment,
}

impl Scheduler {
    pub fn take_actions(&mut self) -> Vec<Action> {
        std::mem::take(&mut self.actions)
    }

    pub(in crate::scheduler) fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }
}
