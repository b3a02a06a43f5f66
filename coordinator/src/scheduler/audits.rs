//! Computing some chunks twice. When two results differ, the coordinator computes a third.

use common::tally::ChunkResult;
use serde::{Deserialize, Serialize};

use super::leases::LEASES_PER_WORKER;
use super::point::Finished;
use super::records::Key;
use super::workers::Worker;
use super::{Action, Scheduler, Seconds, WorkerId};
use crate::ledger::WorkerName;
use crate::plan::PointKey;

/// Each worker's first chunk is audited, and one in this many after it.
const CHUNKS_PER_AUDIT: u64 = 100;

pub type AuditId = u64;

/// It is stored with the result that it checks, so no crash lets that result pass unchecked.
#[derive(Serialize, Deserialize)]
pub(super) struct Audit {
    pub point: PointKey,
    pub author: WorkerName,
    result: ChunkResult,
    /// How long a point's end may wait for another worker's answer.
    patience: Seconds,
    #[serde(skip)]
    stage: Stage,
}

#[derive(Default)]
enum Stage {
    #[default]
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
    /// Call once the author's count of chunks includes this one.
    pub(super) fn maybe_audit(&mut self, author_id: WorkerId, point: PointKey, finished: Finished) {
        let (worker, Finished { result, author, core_seconds }) =
            (&self.workers[&author_id], finished);
        if worker.chunks % CHUNKS_PER_AUDIT == 1 {
            let patience = LEASES_PER_WORKER as f64 + core_seconds / f64::from(worker.info.threads);
            let id = self.next_id();
            self.audits
                .insert(id, Audit { point, author, result, patience, stage: Stage::Waiting });
            self.dirty.insert(Key::Audit(id));
        }
    }

    pub(super) fn close_audit(&mut self, id: AuditId) -> Option<Audit> {
        self.dirty.insert(Key::Audit(id));
        self.audits.remove(&id)
    }

    pub(super) fn lease_audits(&mut self, now: Seconds) {
        let waiting = self.audits.iter().filter(|(_, audit)| matches!(audit.stage, Stage::Waiting));
        for id in waiting.map(|(&id, _)| id).collect::<Vec<_>>() {
            if let Some(worker) = self.auditor(&self.audits[&id])
                && let Some(audit) = self.audits.get_mut(&id)
            {
                audit.stage = Stage::Leased;
                let (point, frames, patience) =
                    (audit.point, audit.result.frames.clone(), audit.patience);
                self.lease(worker, point, frames, Some(id), patience, now);
            }
        }
    }

    /// Another worker that is fast enough, or else the author, or else anyone. If all of the best
    /// kind are busy, the audit waits for them.
    fn auditor(&self, audit: &Audit) -> Option<WorkerId> {
        let frames = (audit.result.frames.end - audit.result.frames.start) as f64;
        let rank = |(&id, worker): (&WorkerId, &Worker)| {
            let is_author = worker.info.name == audit.author;
            let is_slow =
                !is_author && frames * self.seconds_per_frame(id, audit.point) > audit.patience;
            (is_slow, is_author, worker.leases.len(), id)
        };
        let (.., held, id) =
            self.workers.iter().filter(|(_, worker)| !worker.is_late()).map(rank).min()?;
        (held < LEASES_PER_WORKER).then_some(id)
    }

    pub(super) fn requeue_audit(&mut self, id: AuditId) {
        if let Some(audit) = self.audits.get_mut(&id).filter(|audit| !audit.is_with_referee()) {
            audit.stage = Stage::Waiting;
        }
    }

    pub(super) fn audit_finished(&mut self, id: AuditId, auditor: WorkerName, result: ChunkResult) {
        match self.audits.get(&id) {
            Some(audit) if audit.result == result && !audit.is_with_referee() => {
                drop(self.close_audit(id))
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
            self.close_audit(id)
        else {
            return;
        };
        let truth = match truth {
            Ok(truth) => truth,
            Err(reason) => {
                self.undo(point, &author);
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
