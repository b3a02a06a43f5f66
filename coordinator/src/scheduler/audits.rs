//! Computing some chunks twice. When two results differ, the coordinator computes a third.

use std::ops::Range;

use common::tally::ChunkResult;

use super::account::{Audit, AuditStage};
use super::action::Action;
use super::state::Scheduler;
use crate::ids::{AuditId, Identity, LedgerId, WorkerId};
use crate::records::{Author, Claim};

/// A worker's first chunk is audited, and one in this many after it.
const CHUNKS_PER_AUDIT: u64 = 100;
/// Until a worker is proven all its chunks are, but so that a large worker cannot swamp small
/// auditors, no more than this many at a time.
const OPEN_AUDITS_PER_AUTHOR: usize = 8;

impl Scheduler {
    /// Call once the worker's count of chunks includes this one.
    pub(super) fn maybe_audit(
        &mut self,
        id: WorkerId,
        ledger: LedgerId,
        result: &ChunkResult,
        core_seconds: f64,
        blocked_ends: Range<u64>,
    ) {
        let (worker, account) = (&self.workers[&id], &self.accounts[&ledger]);
        let author = &worker.info.author;
        let is_due = worker.chunks % CHUNKS_PER_AUDIT == 1
            || !worker.is_proven() && self.has_company(author, account)
            // A plugin may differ from run to run, however sound its worker is.
            || account.job.is_plugin() && result.frames.start == 0;
        let has_room = self.queues.audits.count_of(author.identity) < OPEN_AUDITS_PER_AUTHOR;
        if is_due && (result.frames.start == 0 || has_room) {
            let (units, digest) = (result.frames.clone(), Claim::digest_of(result));
            let claim = Claim { author: author.clone(), units, digest, core_seconds, blocked_ends };
            let audit = AuditId(self.next_id());
            self.accounts.entry(ledger).and_modify(|account| account.open_audit(audit, claim));
            if self.accounts[&ledger].is_wanted {
                self.file_audit(ledger, audit);
            } else {
                self.queues.to_review.insert(ledger);
            }
        }
    }

    /// Puts an audit in the queue as it now stands, if a running sweep wants its ledger.
    pub(super) fn file_audit(&mut self, ledger: LedgerId, id: AuditId) {
        let account = &self.accounts[&ledger];
        match account.is_wanted {
            true => self.queues.audits.file((id, ledger), &account.audits[&id]),
            false => self.queues.audits.remove((id, ledger), &account.audits[&id]),
        }
    }

    /// Changes nothing, and returns `None`, if the audit is closed or with the referee.
    pub(super) fn set_stage(
        &mut self,
        ledger: LedgerId,
        id: AuditId,
        stage: AuditStage,
    ) -> Option<&Claim> {
        let audit = self
            .accounts
            .get_mut(&ledger)?
            .audits
            .get_mut(&id)
            .filter(|audit| !audit.is_disputed())?;
        audit.stage = stage;
        self.file_audit(ledger, id);
        Some(&self.accounts[&ledger].audits[&id].claim)
    }

    pub(super) fn requeue_audit(&mut self, ledger: LedgerId, id: AuditId) {
        self.set_stage(ledger, id, AuditStage::Waiting);
    }

    pub(super) fn close_audit(&mut self, ledger: LedgerId, id: AuditId) {
        if let Some(Some(audit)) = self.update(ledger, |account| account.close_audit(id)) {
            self.queues.audits.remove((id, ledger), &audit);
        }
    }

    pub(super) fn audit_finished(
        &mut self,
        ledger: LedgerId,
        id: AuditId,
        auditor: WorkerId,
        result: &ChunkResult,
    ) {
        let Some(claim) = self.set_stage(ledger, id, AuditStage::Leased).cloned() else { return };
        let (auditor, digest) =
            (self.workers[&auditor].info.author.clone(), Claim::digest_of(result));
        if digest == claim.digest {
            if auditor.identity != claim.author.identity {
                self.credit(&[auditor.identity, claim.author.identity], result, claim.core_seconds);
            }
            self.close_audit(ledger, id);
        } else if self.accounts[&ledger].job.is_plugin() {
            let reason = format!(
                "the plugin gave two different results for frames {:?}, on {} and on {}; a frame's result must depend on its LLRs alone",
                claim.units, claim.author.name, auditor.name
            );
            self.give_up_audit(ledger, id, reason);
        } else {
            self.refer(ledger, id, Some((auditor, digest)));
        }
    }

    /// Brings workers nearer to being proven, since another has got this result too.
    fn credit(&mut self, identities: &[Identity], result: &ChunkResult, core_seconds: f64) {
        for worker in
            self.workers.values_mut().filter(|worker| identities.contains(&worker.identity()))
        {
            worker.note_agreement(result.failures.len() as u64, core_seconds);
        }
    }

    pub(super) fn refer(
        &mut self,
        ledger: LedgerId,
        audit: AuditId,
        second: Option<(Author, u128)>,
    ) {
        if let Some(units) = self
            .set_stage(ledger, audit, AuditStage::WithReferee(second))
            .map(|claim| claim.units.clone())
        {
            let task = self.accounts[&ledger].job.task.clone();
            self.actions.push(Action::Referee { ledger, audit, task, units });
        }
    }

    /// Nobody can be blamed, so the job fails, and what is in doubt is redone if it is resumed.
    fn give_up_audit(&mut self, ledger: LedgerId, id: AuditId, reason: String) {
        let Some(account) = self.accounts.get(&ledger) else { return };
        let Some(audit) = account.audits.get(&id) else { return };
        let (is_plugin, may_be_its_work) =
            (account.job.is_plugin(), audit.claim.author.recogniser());
        self.update(ledger, |account| {
            account.ledger.suspect(|segment| is_plugin || may_be_its_work(segment))
        });
        self.fail(ledger, reason);
        self.close_audit(ledger, id);
    }

    /// Takes the coordinator's own result, and bars whoever disagrees with it.
    pub fn rule(&mut self, ledger: LedgerId, id: AuditId, truth: Result<ChunkResult, String>) {
        let audit = self.accounts.get(&ledger).and_then(|account| account.audits.get(&id));
        let Some(Audit { claim, stage: AuditStage::WithReferee(second) }) = audit else { return };
        let (units, core_seconds, results) = (
            claim.units.clone(),
            claim.core_seconds,
            second.clone().into_iter().chain([(claim.author.clone(), claim.digest)]),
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
        let right_digest = Claim::digest_of(&truth);
        for (author, digest) in results {
            match digest == right_digest {
                true => self.credit(&[author.identity], &truth, core_seconds),
                false => self.bar(author, format!("its result for frames {units:?} was wrong")),
            }
        }
        self.close_audit(ledger, id);
        self.stand_in_for_auditors();
    }
}
