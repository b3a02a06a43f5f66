//! All that the scheduler holds.

use std::collections::{BTreeMap, BTreeSet};

use super::account::Account;
use super::action::Action;
use super::audit_queue::AuditQueue;
use super::sweep::{Place, Sweep};
use super::worker::Worker;
use crate::ids::{Identity, LedgerId, Moment, RecipeId, SweepId, WorkerId};
use crate::job::Versions;
use crate::records::{Bar, Head};
use crate::shelf::Shelf;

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
    pub(super) mode: Mode,
    pub(super) versions: Versions,
    pub(super) shelf: Shelf,
    pub(super) heads: BTreeMap<String, Head>,
    pub(super) sweep_ids: BTreeMap<String, SweepId>,
    pub(super) sweeps: BTreeMap<SweepId, Sweep>,
    pub(super) accounts: BTreeMap<LedgerId, Account>,
    /// The points that wait for a recipe's code.
    pub(super) unbuilt: BTreeMap<RecipeId, BTreeSet<Place>>,
    pub(super) workers: BTreeMap<WorkerId, Worker>,
    pub(super) threads: u64,
    pub(super) bars: BTreeMap<Identity, Bar>,
    pub(super) queues: Queues,
    /// The time that was last given.
    pub(super) now: Moment,
    pub(super) last_id: u64,
    pub(super) actions: Vec<Action>,
}

/// What spares the scheduler from going through all that it holds. Each changes by increments.
#[derive(Default)]
pub struct Queues {
    /// Workers that have room for a lease, by how many they hold.
    pub hungry: BTreeSet<(usize, WorkerId)>,
    /// The workers of each name and host.
    pub namesakes: BTreeMap<(String, Option<String>), BTreeSet<WorkerId>>,
    /// The newest worker that has been told that there is no work, since there last was some.
    pub last_told_idle: Option<WorkerId>,
    /// Sweeps that have something to hand out, by the microseconds of core time that they have had.
    pub turns: BTreeSet<(u64, SweepId)>,
    /// The core time that a sweep would have had, if it had always had its share.
    pub fair_core_seconds: f64,
    /// Sweeps that are running and unfinished, and when the last one became so.
    pub running: BTreeSet<SweepId>,
    pub last_start: Moment,
    /// Whether one has started since the last dispatch.
    pub has_newcomer: bool,
    /// Sweeps that are running or paused. Workers are not idle while there is one.
    pub pending: BTreeSet<String>,
    /// Sweeps that wait for a worker to offer a plugin.
    pub unbound: BTreeSet<SweepId>,
    pub audits: AuditQueue,
    /// Ledgers that a worker has failed.
    pub troubled: BTreeSet<LedgerId>,
    /// Ledgers that are wanted more or less than they were.
    pub to_review: BTreeSet<LedgerId>,
    pub to_save: BTreeSet<LedgerId>,
    /// When to look for what is late.
    pub next_patrol: Moment,
}

impl Scheduler {
    pub fn take_actions(&mut self) -> Vec<Action> {
        std::mem::take(&mut self.actions)
    }

    pub(super) fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }
}
