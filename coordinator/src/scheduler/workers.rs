//! Workers that join, leave, fail and are barred.

use std::collections::BTreeMap;

use common::report::WorkerReport;
use tracing::{error, info, warn};

use super::leases::{Lease, LeaseId};
use super::records::Key;
use super::{Action, Scheduler, Seconds};
use crate::ledger::WorkerName;
use crate::plan::PointKey;

/// A worker that fails this many chunks of a point gets no more of it.
const MAX_REFUSALS: u32 = 3;
/// A chunk that outlives this many workers is taken to be what kills them.
const MAX_LOSSES: u32 = 32;

/// One connection. A worker that comes back has a new one, and the same name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WorkerId(u64);

#[derive(Debug, Clone)]
pub struct WorkerInfo {
    pub name: WorkerName,
    pub threads: u32,
    pub instruction_set: String,
}

pub(super) struct Worker {
    pub info: WorkerInfo,
    /// In the order that it runs them.
    pub leases: BTreeMap<LeaseId, Lease>,
    /// Measured, for the points that it has lately worked on.
    pub core_seconds_per_frame: BTreeMap<PointKey, f64>,
    pub frames: u64,
    pub chunks: u64,
    pub was_told_idle: bool,
}

impl Worker {
    pub fn is_late(&self) -> bool {
        self.leases.values().any(|lease| lease.is_late)
    }

    pub fn queued_seconds(&self) -> Seconds {
        self.leases
            .values()
            .filter(|lease| !lease.is_cancelled)
            .map(|lease| lease.expected_seconds)
            .sum()
    }
}

impl Scheduler {
    /// Refuses a worker that is barred, with the reason.
    pub fn join(&mut self, info: WorkerInfo) -> Result<WorkerId, String> {
        if let Some(reason) = self.barred.get(&info.name) {
            return Err(format!("{} is barred: {reason}", info.name));
        }
        info!(
            "worker {} joined, with {} threads of {}",
            info.name, info.threads, info.instruction_set
        );
        let id = WorkerId(self.next_id());
        let worker = Worker {
            info,
            leases: BTreeMap::new(),
            core_seconds_per_frame: BTreeMap::new(),
            frames: 0,
            chunks: 0,
            was_told_idle: false,
        };
        self.workers.insert(id, worker);
        Ok(id)
    }

    pub fn leave(&mut self, id: WorkerId) {
        let Some(worker) = self.workers.remove(&id) else { return };
        info!("worker {} left", worker.info.name);
        worker.leases.values().for_each(|lease| self.release(lease));
        if let Some(lease) =
            worker.leases.values().find(|lease| !lease.is_cancelled && lease.audit.is_none())
            && self.points.get_mut(&lease.point).is_some_and(|point| {
                point.count_loss(&lease.frames, id.0, self.last_id) >= MAX_LOSSES
            })
        {
            let reason = format!(
                "{MAX_LOSSES} workers in turn vanished while running frames {:?}; they may lack the memory",
                lease.frames
            );
            self.fail_point(lease.point, reason);
        }
    }

    pub fn chunk_failed(&mut self, id: WorkerId, lease: LeaseId, reason: &str) {
        let Some((name, lease)) = self.take_lease(id, lease) else { return };
        warn!("worker {name} failed frames {:?}: {reason}", lease.frames);
        match lease.audit {
            _ if lease.is_cancelled => {}
            Some(audit) => self.refer(audit, None),
            None => {
                self.release(&lease);
                if let Some(point) = self.points.get_mut(&lease.point) {
                    let (count, last_reason) = point.refusals.entry(name).or_default();
                    (*count, *last_reason) = (*count + 1, reason.to_owned());
                }
            }
        }
    }

    pub(super) fn has_given_up(&self, worker: &Worker, key: PointKey) -> bool {
        self.points[&key]
            .refusals
            .get(&worker.info.name)
            .is_some_and(|&(count, _)| count >= MAX_REFUSALS)
    }

    /// Fails the points that every worker has given up on.
    pub(super) fn fail_hopeless_points(&mut self) {
        let hopeless = self.queues.iter().flatten().filter_map(|&key| {
            let (_, reason) = self.points[&key].refusals.values().max()?;
            let by_all = !self.workers.is_empty()
                && self.workers.values().all(|worker| self.has_given_up(worker, key));
            by_all.then(|| (key, format!("every worker failed it {MAX_REFUSALS} times: {reason}")))
        });
        for (key, reason) in hopeless.collect::<Vec<_>>() {
            self.fail_point(key, reason);
        }
    }

    pub(super) fn fail_point(&mut self, key: PointKey, reason: String) {
        error!("a point failed: {reason}");
        self.points.entry(key).and_modify(|point| point.failure = Some(reason));
        self.dirty.insert(Key::Head(key));
        self.withdraw(key);
    }

    /// Dismisses a worker for good, and undoes its work.
    pub(super) fn bar(&mut self, name: &WorkerName, reason: String) {
        error!("worker {name} is barred, and its work will be done again: {reason}");
        let sessions: Vec<WorkerId> = self
            .workers
            .iter()
            .filter(|(_, worker)| worker.info.name == *name)
            .map(|(&id, _)| id)
            .collect();
        for worker in sessions {
            self.leave(worker);
            self.actions
                .push(Action::Dismiss { worker, reason: format!("{name} is barred: {reason}") });
        }
        self.barred.insert(name.clone(), reason);
        self.dirty.insert(Key::Barred(name.clone()));
        let moot = self
            .audits
            .iter()
            .filter(|(_, audit)| audit.author == *name && !audit.is_with_referee());
        for id in moot.map(|(&id, _)| id).collect::<Vec<_>>() {
            self.close_audit(id);
        }
        for key in self.points.keys().copied().collect::<Vec<_>>() {
            self.undo(key, name);
        }
    }

    /// Rolls a point back to before a worker's first chunk.
    pub(super) fn undo(&mut self, key: PointKey, name: &WorkerName) {
        let point = &self.points[&key];
        let before = point.ledger.first_chunks.get(name);
        if before.is_some() || point.ahead.values().any(|finished| finished.author == *name) {
            let ledger = point.ledger.up_to(*before.unwrap_or(&point.ledger.tally));
            self.replace_ledger(key, ledger, |author| author != &**name);
        }
    }

    pub fn worker_reports(&self) -> Vec<WorkerReport> {
        let connected = self.workers.values().map(|worker| WorkerReport {
            name: worker.info.name.to_string(),
            state: match worker.leases.is_empty() {
                _ if worker.is_late() => "late",
                true => "idle",
                false => "working",
            }
            .into(),
            threads: worker.info.threads,
            instruction_set: worker.info.instruction_set.clone(),
            frames: worker.frames,
            chunks: worker.chunks,
            reason: None,
        });
        let barred = self.barred.iter().map(|(name, reason)| WorkerReport {
            name: name.to_string(),
            state: "barred".into(),
            reason: Some(reason.clone()),
            ..WorkerReport::default()
        });
        connected.chain(barred).collect()
    }
}
