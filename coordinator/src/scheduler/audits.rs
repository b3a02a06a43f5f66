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
    /// How long another worker may take: a little more than one thread of the coordinator would.
    patience: Seconds,
    #[serde(skip)]
    stage: Stage,
}

#[derive(Default)]
enum Stage {
    #[default]
    Waiting,
    Leased,
    /// With the second worker's result, if there is one.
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
        let Finished { result, author, core_seconds } = finished;
        // With one open audit for each author, a large worker cannot swamp small auditors.
        if self.workers[&author_id].chunks % CHUNKS_PER_AUDIT == 1
            && self.audits.values().all(|audit| audit.author != author)
        {
            let (id, patience) = (self.next_id(), LEASES_PER_WORKER as f64 + core_seconds);
            self.audits
                .insert(id, Audit { point, author, result, patience, stage: Stage::Waiting });
            self.dirty.insert(Key::Audit(id));
        }
    }

    pub(super) fn close_audit(&mut self, id: AuditId) -> Option<Audit> {
        self.dirty.insert(Key::Audit(id));
        self.audits.remove(&id)
    }

    /// An author checks itself only if it is alone. If the others are all late or too slow, the
    /// coordinator stands in for them, one chunk at a time.
    pub(super) fn lease_audits(&mut self, now: Seconds) {
        let waiting = self.audits.iter().filter(|(_, audit)| matches!(audit.stage, Stage::Waiting));
        for id in waiting.map(|(&id, _)| id).collect::<Vec<_>>() {
            let audit = &self.audits[&id];
            let is_alone = self.workers.values().all(|worker| worker.info.name == audit.author);
            let may_check = |&(&worker_id, worker): &(&WorkerId, &Worker)| {
                !worker.is_late()
                    && (is_alone
                        || worker.info.name != audit.author && self.is_fast(worker_id, audit))
            };
            let mut least_busy_first = (0..LEASES_PER_WORKER).flat_map(|held| {
                self.workers.iter().filter(move |(_, worker)| worker.leases.len() == held)
            });
            if let Some((&auditor, _)) = least_busy_first.find(may_check) {
                let (point, frames, patience) =
                    (audit.point, audit.result.frames.clone(), audit.patience);
                self.audits.entry(id).and_modify(|audit| audit.stage = Stage::Leased);
                self.lease(auditor, point, frames, Some(id), patience, now);
            } else if !is_alone
                && !self.workers.iter().any(|entry| may_check(&entry))
                && !self.audits.values().any(Audit::is_with_referee)
            {
                self.refer(id, None);
            }
        }
    }

    /// After a restart speeds are only guesses, and no worker is passed over for a guess.
    fn is_fast(&self, id: WorkerId, audit: &Audit) -> bool {
        let frames = (audit.result.frames.end - audit.result.frames.start) as f64;
        self.points[&audit.point].core_seconds_per_frame.is_none()
            || frames * self.seconds_per_frame(id, audit.point) <= audit.patience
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
