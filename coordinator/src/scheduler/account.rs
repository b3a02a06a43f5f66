//! One experiment: its ledger, and all that is under way for it.

use std::collections::{BTreeMap, BTreeSet};

use super::pace::Pace;
use super::sweep::Place;
use super::worker::Worker;
use crate::ids::{AuditId, Identity, LeaseId, Moment, WorkerId};
use crate::job::Job;
use crate::ledger::Ledger;
use crate::records::{Author, Claim, Entry};

/// A worker that fails this many chunks of a job gets no more of it.
pub const MAX_REFUSALS: u32 = 3;
/// Once this many workers in a row have vanished with a job, it is tried on one at a time, alone.
const LOSSES_BEFORE_TRIALS: u32 = 2;
/// A cluster that is shutting down passes a chunk from victim to victim faster than this.
const SECONDS_BETWEEN_TRIALS: f64 = 1.0;

#[derive(Debug, Default, PartialEq)]
pub enum AuditStage {
    #[default]
    Waiting,
    Leased,
    /// With the second worker and the digest of its result, if there is one.
    WithReferee(Option<(Author, u128)>),
}

pub struct Audit {
    pub claim: Claim,
    pub stage: AuditStage,
}

/// Workers that vanished while they held a job, since its last result.
#[derive(Default)]
pub struct Losses {
    pub count: u32,
    /// When the last one did, and the newest id that had been given out then.
    pub last: Option<(Moment, u64)>,
}

pub struct Account {
    pub job: Job,
    pub ledger: Ledger,
    pub failure: Option<String>,
    pub audits: BTreeMap<AuditId, Audit>,
    /// The points that are views of it, in the sweeps that have been read.
    pub places: BTreeSet<Place>,
    /// Whether any of them wants work on it now.
    pub is_wanted: bool,
    /// Those that are neither answered nor cancelled.
    pub leases: BTreeSet<(WorkerId, LeaseId)>,
    /// How often each worker failed a chunk of it, and the last reason.
    pub refusals: BTreeMap<Identity, (u32, String)>,
    pub losses: Losses,
    /// The latest measurement, from any worker.
    pub core_seconds_per_unit: Option<f64>,
    pub pace: Pace,
    /// Its records that differ from the store's, beside the ledger's own.
    pub changed: BTreeSet<Entry>,
}

impl Account {
    pub fn new(job: Job) -> Self {
        Self {
            job,
            ledger: Ledger::restore(Vec::new(), Vec::new()),
            failure: None,
            audits: BTreeMap::new(),
            places: BTreeSet::new(),
            is_wanted: false,
            leases: BTreeSet::new(),
            refusals: BTreeMap::new(),
            losses: Losses::default(),
            core_seconds_per_unit: None,
            pace: Pace::default(),
            changed: BTreeSet::new(),
        }
    }

    pub fn has_given_up(&self, worker: &Worker) -> bool {
        self.refusals.get(&worker.identity()).is_some_and(|&(count, _)| count >= MAX_REFUSALS)
    }

    pub fn can_be_served_by(&self, worker: &Worker) -> bool {
        worker.has(&self.job.needs) && !self.has_given_up(worker)
    }

    pub fn is_on_trial(&self) -> bool {
        self.losses.count >= LOSSES_BEFORE_TRIALS
    }

    /// Whether the worker may be given it now, at least once it holds nothing else.
    pub fn is_open_to(
        &self,
        id: WorkerId,
        workers: &BTreeMap<WorkerId, Worker>,
        now: Moment,
    ) -> bool {
        let is_due = |(time, newest_id): (Moment, u64)| {
            id.0 > newest_id || now.seconds_since(time) >= SECONDS_BETWEEN_TRIALS
        };
        let is_late = |(holder, lease): &(WorkerId, LeaseId)| workers[holder].leases[lease].is_late;
        self.can_be_served_by(&workers[&id])
            && !workers[&id].is_late_for(&self.job)
            && (!self.is_on_trial()
                || self.leases.iter().all(is_late) && self.losses.last.is_none_or(is_due))
    }

    /// Whether a result that ends at this unit may yet prove wrong.
    pub fn is_in_doubt_at(&self, end: u64) -> bool {
        self.ledger.is_suspect_before(end)
            || self.audits.values().any(|audit| audit.claim.blocked_ends.contains(&end))
    }

    pub fn set_failure(&mut self, failure: Option<String>) {
        if self.failure != failure {
            self.failure = failure;
            self.changed.insert(Entry::Failure);
        }
    }

    pub fn open_audit(&mut self, id: AuditId, claim: Claim) {
        self.changed.insert(Entry::Audit(id));
        self.audits.insert(id, Audit { claim, stage: AuditStage::Waiting });
    }

    pub fn close_audit(&mut self, id: AuditId) -> Option<Audit> {
        self.changed.insert(Entry::Audit(id));
        self.audits.remove(&id)
    }
}

impl Audit {
    pub fn is_disputed(&self) -> bool {
        matches!(self.stage, AuditStage::WithReferee(_))
    }
}
