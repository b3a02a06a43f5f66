//! Who computes an audit's chunk the second time.

use std::ops::Bound;

use crate::ids::{AuditKey, WorkerId};
use crate::records::{AuditedResult, Author};
use crate::scheduler::state::Scheduler;
use crate::scheduler::state::action::Offer;
use crate::scheduler::state::job_state::{AuditStage, JobState};
use crate::scheduler::state::worker::{LEASES_PER_WORKER, Purpose, Worker};

/// More would check a failure domain sooner, but make its points wait longer for a lone outsider.
const AUDITS_KEPT_FOR_OTHER_DOMAINS: usize = 8;
/// Thousands of audits may wait that a given worker cannot take. It goes through them again only
/// this often, which saves time and delays an audit by no more than this.
const SECONDS_BETWEEN_SEARCHES: f64 = 0.25;

/// How long an auditor may take: the time for the leases ahead of this one, about a second each,
/// plus what one thread of the coordinator would need. A slower auditor is not worth waiting for.
fn patience_seconds(audited: &AuditedResult) -> f64 {
    LEASES_PER_WORKER as f64 + audited.core_seconds
}

impl Scheduler {
    /// Whether a worker other than the author can run the job.
    pub(in crate::scheduler) fn has_other_worker(&self, author: &Author, state: &JobState) -> bool {
        let mut others = self.workers.values().filter(|other| other.identity() != author.identity);
        others.any(|other| state.can_be_served_by(other))
    }

    /// The same for a worker of another failure domain.
    fn has_auditor_in_other_domain(&self, author: &Author, state: &JobState) -> bool {
        self.queues.failure_domains.values().any(|ids| {
            let workers = ids.iter().map(|id| &self.workers[id]);
            let mut outsiders =
                workers.take_while(|other| !author.shares_failure_domain_with(&other.info.author));
            outsiders
                .any(|other| other.identity() != author.identity && state.can_be_served_by(other))
        })
    }

    /// Whether only a worker of another failure domain should take this audit. One such worker
    /// could not keep up with a domain of a hundred, so only the oldest audits are reserved for it.
    /// Once a worker of the author's domain has been barred, all are.
    fn is_kept_for_other_domains(&self, key: AuditKey, author: &Author) -> bool {
        let mut oldest = self.queues.audits.waiting().iter().take(AUDITS_KEPT_FOR_OTHER_DOMAINS);
        oldest.any(|&kept| kept == key)
            || self.bars.values().any(|bar| bar.author.shares_failure_domain_with(author))
    }

    /// An author checks itself only if it is alone.
    fn may_audit(&self, worker: &Worker, key @ (audit, ledger): AuditKey) -> bool {
        let state = &self.jobs[&ledger];
        let audited @ AuditedResult { author, .. } = &state.audits[&audit].audited;
        let is_author = worker.identity() == author.identity;
        let core_seconds = (audited.units.end - audited.units.start) as f64
            * self.core_seconds_per_unit(worker, ledger);
        // After a restart speeds are only guesses, and no worker is passed over for a guess.
        let is_fast = state.core_seconds_per_unit.is_none()
            || core_seconds / worker.threads() <= patience_seconds(audited);
        let is_well_placed = || match is_author {
            true => !self.has_other_worker(author, state),
            false => {
                !author.shares_failure_domain_with(&worker.info.author)
                    || !self.is_kept_for_other_domains(key, author)
                    || !self.has_auditor_in_other_domain(author, state)
            }
        };
        state.can_be_served_by(worker)
            && !worker.is_late_for(&state.job)
            && match state.job.is_plugin() {
                // The coordinator cannot run a plugin, so if a worker is late, any other will do.
                true => is_well_placed() || self.workers.values().any(Worker::is_late),
                false => (is_fast || is_author) && is_well_placed(),
            }
    }

    /// The oldest audit that the worker may take. Those that it has just passed over are skipped.
    fn find_audit(&mut self, id: WorkerId) -> Option<AuditKey> {
        let (&newest, worker) = (self.queues.audits.waiting().last()?, &self.workers[&id]);
        let (from, until) = match worker.audit_search {
            search @ (_, until) if self.now < until => search,
            _ => (Bound::Unbounded, self.now.plus_seconds(SECONDS_BETWEEN_SEARCHES)),
        };
        let mut waiting = self.queues.audits.waiting().range((from, Bound::Unbounded)).copied();
        let found = waiting.find(|&key @ (_, ledger)| {
            self.jobs[&ledger].is_open_to(id, &self.workers, self.now)
                && self.may_audit(worker, key)
        });
        let next = found.map_or(Bound::Excluded(newest), Bound::Included);
        self.workers.get_mut(&id)?.audit_search = (next, until);
        found
    }

    pub(in crate::scheduler) fn offer_audit(&mut self, id: WorkerId) -> Offer {
        let Some((audit, ledger)) = self.find_audit(id) else { return Offer::Nothing };
        let audited = &self.jobs[&ledger].audits[&audit].audited;
        let patience_seconds = if self.jobs[&ledger].job.is_plugin() {
            f64::INFINITY
        } else {
            patience_seconds(audited)
        };
        let offer =
            self.lease(id, ledger, audited.units.clone(), Purpose::Audit(audit), patience_seconds);
        if offer == Offer::Leased {
            self.set_stage(ledger, audit, AuditStage::Leased);
        }
        offer
    }

    /// If the other workers are all late or too slow, the coordinator does one audit at a time.
    pub(in crate::scheduler) fn referee_a_stuck_audit(&mut self) {
        let is_stuck = |&key @ (audit, ledger): &AuditKey| {
            let state = &self.jobs[&ledger];
            !state.job.is_plugin()
                && !state.is_quarantined()
                && self.has_other_worker(&state.audits[&audit].audited.author, state)
                && !self.workers.values().any(|worker| self.may_audit(worker, key))
        };
        if !self.queues.audits.has_dispute()
            && let Some((audit, ledger)) =
                self.queues.audits.waiting().iter().copied().find(is_stuck)
        {
            self.send_to_referee(ledger, audit, None);
        }
    }
}
