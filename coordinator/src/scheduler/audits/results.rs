//! Computing some chunks twice. When two results differ, the coordinator computes a third.

use std::ops::Range;

use common::tally::ChunkResult;

use crate::ids::{AuditId, Identity, LedgerId, WorkerId};
use crate::records::{AuditedResult, Author};
use crate::scheduler::state::Scheduler;
use crate::scheduler::state::action::Action;
use crate::scheduler::state::job_state::{Audit, AuditStage};

/// A worker's first chunk is audited, and one in this many after it. Auditing then costs 1 % of
/// the work, and a worker that turns faulty is caught within a few minutes.
const CHUNKS_PER_AUDIT: u64 = 100;
/// While this many of a worker's audits are open, its further chunks get none, so that a large
/// worker cannot swamp small auditors.
const OPEN_AUDITS_PER_AUTHOR: usize = 8;

impl Scheduler {
    /// Call once the worker's count of chunks includes this one.
    pub(in crate::scheduler) fn maybe_audit(
        &mut self,
        id: WorkerId,
        ledger: LedgerId,
        result: &ChunkResult,
        core_seconds: f64,
        blocked_ends: Range<u64>,
    ) {
        let (worker, state) = (&self.workers[&id], &self.jobs[&ledger]);
        let author = &worker.info.author;
        let is_due = worker.chunks % CHUNKS_PER_AUDIT == 1
            || !worker.is_proven() && self.has_other_worker(author, state)
            // A plugin may differ from run to run, however sound its worker is.
            || state.job.is_plugin() && result.frames.start == 0;
        let has_room = self.queues.audits.count_of(author.identity) < OPEN_AUDITS_PER_AUTHOR;
        if is_due && (result.frames.start == 0 || has_room) {
            let (units, digest) = (result.frames.clone(), AuditedResult::digest_of(result));
            let audited =
                AuditedResult { author: author.clone(), units, digest, core_seconds, blocked_ends };
            let audit = AuditId(self.next_id());
            self.jobs.entry(ledger).and_modify(|state| state.open_audit(audit, audited));
            if self.jobs[&ledger].is_wanted {
                self.file_audit(ledger, audit);
            } else {
                self.queues.to_review.insert(ledger);
            }
        }
    }

    /// Puts an audit in the queue as it now stands, if a running sweep wants its ledger.
    pub(in crate::scheduler) fn file_audit(&mut self, ledger: LedgerId, id: AuditId) {
        let state = &self.jobs[&ledger];
        match state.is_wanted {
            true => self.queues.audits.file((id, ledger), &state.audits[&id]),
            false => self.queues.audits.remove((id, ledger), &state.audits[&id]),
        }
    }

    /// Changes nothing, and returns `None`, if the audit is closed or with the referee.
    pub(in crate::scheduler) fn set_stage(
        &mut self,
        ledger: LedgerId,
        id: AuditId,
        stage: AuditStage,
    ) -> Option<&AuditedResult> {
        let audit =
            self.jobs.get_mut(&ledger)?.audits.get_mut(&id).filter(|audit| !audit.is_disputed())?;
        audit.stage = stage;
        self.file_audit(ledger, id);
        Some(&self.jobs[&ledger].audits[&id].audited)
    }

    pub(in crate::scheduler) fn requeue_audit(&mut self, ledger: LedgerId, id: AuditId) {
        self.set_stage(ledger, id, AuditStage::Waiting);
    }

    pub(in crate::scheduler) fn close_audit(&mut self, ledger: LedgerId, id: AuditId) {
        if let Some(Some(audit)) = self.update(ledger, |state| state.close_audit(id)) {
            self.queues.audits.remove((id, ledger), &audit);
        }
    }

    pub(in crate::scheduler) fn audit_finished(
        &mut self,
        ledger: LedgerId,
        id: AuditId,
        auditor: WorkerId,
        result: &ChunkResult,
    ) {
        let Some(audited) = self.set_stage(ledger, id, AuditStage::Leased).cloned() else { return };
        let (auditor, digest) =
            (self.workers[&auditor].info.author.clone(), AuditedResult::digest_of(result));
        if digest == audited.digest {
            if auditor.identity != audited.author.identity {
                self.credit(
                    &[auditor.identity, audited.author.identity],
                    result,
                    audited.core_seconds,
                );
            }
            self.close_audit(ledger, id);
        } else if self.jobs[&ledger].job.is_plugin() {
            let reason = format!(
                "the plugin gave two different results for frames {:?}, on {} and on {}; a frame's result must depend on its LLRs alone",
                audited.units, audited.author.name, auditor.name
            );
            self.give_up_audit(ledger, id, reason);
        } else {
            self.send_to_referee(ledger, id, Some((auditor, digest)));
        }
    }

    /// Counts a result that two have agreed on toward their being proven.
    fn credit(&mut self, identities: &[Identity], result: &ChunkResult, core_seconds: f64) {
        for worker in
            self.workers.values_mut().filter(|worker| identities.contains(&worker.identity()))
        {
            worker.note_agreement(result.failures.len() as u64, core_seconds);
        }
    }

    pub(in crate::scheduler) fn send_to_referee(
        &mut self,
        ledger: LedgerId,
        audit: AuditId,
        second: Option<(Author, u128)>,
    ) {
        if let Some(units) = self
            .set_stage(ledger, audit, AuditStage::WithReferee(second))
            .map(|audited| audited.units.clone())
        {
            let task = self.jobs[&ledger].job.task.clone();
            self.actions.push(Action::Referee { ledger, audit, task, units });
        }
    }

    /// For an audit that cannot tell who is wrong. The job fails, and if it is resumed, the work in
    /// doubt is computed again.
    fn give_up_audit(&mut self, ledger: LedgerId, id: AuditId, reason: String) {
        let Some(state) = self.jobs.get(&ledger) else { return };
        let Some(audit) = state.audits.get(&id) else { return };
        let (is_plugin, may_be_its_work) =
            (state.job.is_plugin(), audit.audited.author.work_matcher());
        self.update(ledger, |state| {
            state.ledger.suspect(|segment| is_plugin || may_be_its_work(segment))
        });
        self.fail(ledger, reason);
        self.close_audit(ledger, id);
    }

    /// Takes the coordinator's own result, and bars whoever disagrees with it.
    pub fn on_referee_result(
        &mut self,
        ledger: LedgerId,
        id: AuditId,
        truth: Result<ChunkResult, String>,
    ) {
        let audit = self.jobs.get(&ledger).and_then(|state| state.audits.get(&id));
        let Some(Audit { audited, stage: AuditStage::WithReferee(second) }) = audit else { return };
        let (units, core_seconds, results) = (
            audited.units.clone(),
            audited.core_seconds,
            second.clone().into_iter().chain([(audited.author.clone(), audited.digest)]),
        );
        let truth = match truth {
            Ok(truth) => truth,
            Err(reason) => {
                return self.give_up_audit(
                    ledger,
                    id,
                    format!("frames {units:?} could not be checked: {reason}"),
                );
            }
        };
        let right_digest = AuditedResult::digest_of(&truth);
        for (author, digest) in results {
            match digest == right_digest {
                true => self.credit(&[author.identity], &truth, core_seconds),
                false => self.bar(author, format!("its result for frames {units:?} was wrong")),
            }
        }
        self.close_audit(ledger, id);
        self.referee_a_stuck_audit();
    }
}
