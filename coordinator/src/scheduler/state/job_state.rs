//! One job: its ledger, and all that is under way for it.

use std::collections::{BTreeMap, BTreeSet};

use common::runner::Cost;

use super::sweep::PointId;
use super::throughput::Throughput;
use super::worker::Worker;
use crate::costs::Costs;
use crate::ids::{AuditId, Identity, LeaseId, Moment, WorkerId};
use crate::job::Job;
use crate::ledger::Ledger;
use crate::records::{AuditedResult, Author, Entry};

/// A worker that fails this many chunks of a job gets no more of it. A passing fault gets two more tries.
pub const MAX_REFUSALS: u32 = 3;
/// Once this many workers in a row have vanished with a job, it is quarantined. One alone is too
/// common, on a cluster that pre-empts its jobs, to slow a point down for.
const VANISHED_BEFORE_QUARANTINE: u32 = 2;
/// A quarantined job waits this long after a worker vanishes, unless a new worker has joined. When
/// a whole cluster is killed, it is thus not blamed for each worker in turn.
const QUARANTINE_DELAY_SECONDS: f64 = 1.0;

#[derive(Debug, Default, PartialEq)]
pub enum AuditStage {
    #[default]
    Waiting,
    Leased,
    /// With the second worker and the digest of its result, if there is one.
    WithReferee(Option<(Author, u128)>),
}

pub struct Audit {
    pub audited: AuditedResult,
    pub stage: AuditStage,
}

/// Workers that vanished while they held a job, since its last result.
#[derive(Default)]
pub struct VanishedWorkers {
    pub count: u32,
    /// When the last one vanished, and the newest id at that time. Workers that joined later have higher ones.
    pub last: Option<(Moment, u64)>,
}

pub struct JobState {
    pub job: Job,
    pub ledger: Ledger,
    pub failure: Option<String>,
    pub costs: Costs,
    pub audits: BTreeMap<AuditId, Audit>,
    /// The points that are views of it, in the sweeps that have been read.
    pub points: BTreeSet<PointId>,
    /// Whether any of them wants work on it now.
    pub is_wanted: bool,
    /// Those that are neither answered nor cancelled.
    pub leases: BTreeSet<(WorkerId, LeaseId)>,
    /// How often each worker failed a chunk of it, and the last reason.
    pub refusals: BTreeMap<Identity, (u32, String)>,
    pub vanished: VanishedWorkers,
    /// The latest measurement, from any worker.
    pub core_seconds_per_unit: Option<f64>,
    pub throughput: Throughput,
    /// Its records that are still to be saved. The ledger keeps its own list.
    pub changed: BTreeSet<Entry>,
}

impl JobState {
    pub fn new(job: Job) -> Self {
        Self {
            job,
            ledger: Ledger::restore(Vec::new(), Vec::new()),
            failure: None,
            costs: Costs::default(),
            audits: BTreeMap::new(),
            points: BTreeSet::new(),
            is_wanted: false,
            leases: BTreeSet::new(),
            refusals: BTreeMap::new(),
            vanished: VanishedWorkers::default(),
            core_seconds_per_unit: None,
            throughput: Throughput::default(),
            changed: BTreeSet::new(),
        }
    }

    pub fn has_given_up(&self, worker: &Worker) -> bool {
        self.refusals.get(&worker.identity()).is_some_and(|&(count, _)| count >= MAX_REFUSALS)
    }

    pub fn can_be_served_by(&self, worker: &Worker) -> bool {
        worker.has(&self.job.needs) && !self.has_given_up(worker)
    }

    pub fn is_quarantined(&self) -> bool {
        self.vanished.count >= VANISHED_BEFORE_QUARANTINE
    }

    /// Whether the worker may be given it now, at least once it holds nothing else.
    pub fn is_open_to(
        &self,
        id: WorkerId,
        workers: &BTreeMap<WorkerId, Worker>,
        now: Moment,
    ) -> bool {
        let is_due = |(time, newest_id): (Moment, u64)| {
            id.0 > newest_id || now.seconds_since(time) >= QUARANTINE_DELAY_SECONDS
        };
        let is_late = |(holder, lease): &(WorkerId, LeaseId)| workers[holder].leases[lease].is_late;
        self.can_be_served_by(&workers[&id])
            && !workers[&id].is_late_for(&self.job)
            && (!self.is_quarantined()
                || self.leases.iter().all(is_late) && self.vanished.last.is_none_or(is_due))
    }

    /// Whether a result that ends at this unit may yet prove wrong.
    pub fn is_in_doubt_at(&self, end: u64) -> bool {
        self.ledger.is_suspect_before(end)
            || self.audits.values().any(|audit| audit.audited.blocked_ends.contains(&end))
    }

    pub fn set_failure(&mut self, failure: Option<String>) {
        if self.failure != failure {
            self.failure = failure;
            self.changed.insert(Entry::Failure);
        }
    }

    pub fn add_cost(&mut self, cost: Cost) {
        if self.costs.add(cost) {
            self.changed.insert(Entry::Costs);
        }
    }

    /// Lets the units that have no result be tried again. No audit checks a worker's word on their cost.
    pub fn forget_unconfirmed_costs(&mut self) -> bool {
        let has_changed = self.costs.forget_from(self.ledger.end());
        self.changed.extend(has_changed.then_some(Entry::Costs));
        has_changed
    }

    pub fn open_audit(&mut self, id: AuditId, audited: AuditedResult) {
        self.changed.insert(Entry::Audit(id));
        self.audits.insert(id, Audit { audited, stage: AuditStage::Waiting });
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
