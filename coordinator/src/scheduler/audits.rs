//! Computing some chunks twice. When two results differ, the coordinator computes a third.

use common::tally::ChunkResult;

use super::leases::LEASES_PER_WORKER;
use super::point::Finished;
use super::workers::Worker;
use super::{Action, Scheduler, Seconds};
use crate::ledger::WorkerName;
use crate::plan::PointKey;

/// Each worker's first chunk is audited, and one in this many after it.
const CHUNKS_PER_AUDIT: u64 = 100;

pub type AuditId = u64;

pub(super) struct Audit {
    pub point: PointKey,
    pub author: WorkerName,
    result: ChunkResult,
    core_seconds: f64,
    stage: Stage,
}

enum Stage {
    Waiting,
    Leased,
    /// With the second worker's result, unless it failed.
    WithReferee(Option<(WorkerName, ChunkResult)>),
}

impl Audit {
    pub fn is_with_referee(&self) -> bool {
        matches!(self.stage, Stage::WithReferee(_))
    }
}

impl Scheduler {
    /// `chunks` counts the author's chunks since it joined, this one included.
    pub(super) fn maybe_audit(&mut self, point: PointKey, finished: Finished, chunks: u64) {
        if chunks % CHUNKS_PER_AUDIT == 1 {
            let (Finished { result, author, core_seconds }, id) = (finished, self.next_id());
            self.audits
                .insert(id, Audit { point, author, result, core_seconds, stage: Stage::Waiting });
        }
    }

    pub(super) fn lease_audits(&mut self, now: Seconds) {
        let waiting = self.audits.iter().filter(|(_, audit)| matches!(audit.stage, Stage::Waiting));
        for id in waiting.map(|(&id, _)| id).collect::<Vec<_>>() {
            let Some(audit) = self.audits.get_mut(&id) else { continue };
            let is_other = |worker: &Worker| worker.info.name != audit.author;
            let sound = || self.workers.iter().filter(|(_, worker)| !worker.is_late());
            let has_other = sound().any(|(_, worker)| is_other(worker));
            let free = sound().filter(|(_, worker)| {
                is_other(worker) == has_other && worker.leases.len() < LEASES_PER_WORKER
            });
            if let Some((&worker, _)) = free.min_by_key(|(_, worker)| worker.leases.len()) {
                audit.stage = Stage::Leased;
                // A point's end waits for its audits, so a slow worker must not sit on one.
                let patience = LEASES_PER_WORKER as f64 + audit.core_seconds;
                let (point, frames) = (audit.point, audit.result.frames.clone());
                self.lease(worker, point, frames, Some(id), patience, now);
            }
        }
    }

    pub(super) fn requeue_audit(&mut self, id: AuditId) {
        if let Some(audit) = self.audits.get_mut(&id).filter(|audit| !audit.is_with_referee()) {
            audit.stage = Stage::Waiting;
        }
    }

    pub(super) fn audit_finished(&mut self, id: AuditId, auditor: WorkerName, result: ChunkResult) {
        match self.audits.get(&id) {
            Some(audit) if audit.result == result && !audit.is_with_referee() => {
                drop(self.audits.remove(&id))
            }
            _ => self.refer(id, Some((auditor, result))),
        }
    }

    pub(super) fn refer(&mut self, id: AuditId, second: Option<(WorkerName, ChunkResult)>) {
        if let Some(audit) = self.audits.get_mut(&id).filter(|audit| !audit.is_with_referee()) {
            audit.stage = Stage::WithReferee(second);
            let experiment = self.points[&audit.point].job.experiment.clone();
            self.actions.push(Action::Referee {
                audit: id,
                experiment,
                frames: audit.result.frames.clone(),
            });
        }
    }

    /// Takes the coordinator's own result, and bars whoever disagrees with it.
    pub fn rule(&mut self, id: AuditId, truth: Result<ChunkResult, String>) {
        let Some(Audit { point, author, result, stage: Stage::WithReferee(second), .. }) =
            self.audits.remove(&id)
        else {
            return;
        };
        let truth = match truth {
            Ok(truth) => truth,
            Err(reason) => {
                return self.fail_point(
                    point,
                    format!("frames {:?} could not be checked: {reason}", result.frames),
                );
            }
        };
        for (name, claim) in second.into_iter().chain([(author, result)]) {
            if claim != truth {
                self.bar(&name, format!("its result for frames {:?} was wrong", claim.frames));
            }
        }
    }
}
