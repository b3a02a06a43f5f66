//! Who computes an audit's chunk the second time.

use std::ops::Bound;

use super::account::{Account, AuditStage};
use super::action::Offer;
use super::audit_queue::Ticket;
use super::state::Scheduler;
use super::worker::{LEASES_PER_WORKER, Purpose, Worker};
use crate::ids::WorkerId;
use crate::records::{Author, Claim};

const AUDITS_KEPT_FOR_STRANGERS: usize = 8;
/// Thousands may wait that a worker cannot take, so it looks at each only this often.
const SECONDS_BETWEEN_SEARCHES: f64 = 0.25;

/// How long another worker may take: a little more than one thread of the coordinator would.
fn patience_seconds(claim: &Claim) -> f64 {
    LEASES_PER_WORKER as f64 + claim.core_seconds
}

impl Scheduler {
    /// Whether a worker other than the author can serve the account.
    pub(super) fn has_company(&self, author: &Author, account: &Account) -> bool {
        let mut others = self.workers.values().filter(|other| other.identity() != author.identity);
        others.any(|other| account.can_be_served_by(other))
    }

    /// The same for one of another name or host.
    fn has_stranger(&self, author: &Author, account: &Account) -> bool {
        self.queues.namesakes.values().any(|ids| {
            let workers = ids.iter().map(|id| &self.workers[id]);
            let mut strangers =
                workers.take_while(|other| !author.is_namesake_of(&other.info.author));
            strangers
                .any(|other| other.identity() != author.identity && account.can_be_served_by(other))
        })
    }

    /// A namesake may be the author started again, or share its faults. But one stranger cannot
    /// check a hundred namesakes, so it gets only the oldest audits, until one of them proves wrong.
    fn is_kept_for_strangers(&self, ticket: Ticket, author: &Author) -> bool {
        let mut oldest = self.queues.audits.waiting().iter().take(AUDITS_KEPT_FOR_STRANGERS);
        oldest.any(|&kept| kept == ticket)
            || self.bars.values().any(|bar| bar.author.is_namesake_of(author))
    }

    /// An author checks itself only if it is alone.
    fn may_audit(&self, worker: &Worker, ticket @ (audit, ledger): Ticket) -> bool {
        let account = &self.accounts[&ledger];
        let claim @ Claim { author, .. } = &account.audits[&audit].claim;
        let is_author = worker.identity() == author.identity;
        let core_seconds = (claim.units.end - claim.units.start) as f64
            * self.core_seconds_per_unit(worker, ledger);
        // After a restart speeds are only guesses, and no worker is passed over for a guess.
        let is_fast = account.core_seconds_per_unit.is_none()
            || core_seconds / worker.threads() <= patience_seconds(claim);
        let is_well_placed = || match is_author {
            true => !self.has_company(author, account),
            false => {
                !author.is_namesake_of(&worker.info.author)
                    || !self.is_kept_for_strangers(ticket, author)
                    || !self.has_stranger(author, account)
            }
        };
        account.can_be_served_by(worker)
            && !worker.is_late_for(&account.job)
            && match account.job.is_plugin() {
                // The coordinator cannot stand in, so whoever is not late must do.
                true => is_well_placed() || self.workers.values().any(Worker::is_late),
                false => (is_fast || is_author) && is_well_placed(),
            }
    }

    /// The oldest that the worker may take, but for those that it has lately passed over.
    fn find_audit(&mut self, id: WorkerId) -> Option<Ticket> {
        let (&newest, worker) = (self.queues.audits.waiting().last()?, &self.workers[&id]);
        let (from, until) = match worker.audit_search {
            search @ (_, until) if self.now < until => search,
            _ => (Bound::Unbounded, self.now.plus_seconds(SECONDS_BETWEEN_SEARCHES)),
        };
        let mut waiting = self.queues.audits.waiting().range((from, Bound::Unbounded)).copied();
        let found = waiting.find(|&ticket @ (_, ledger)| {
            self.accounts[&ledger].is_open_to(id, &self.workers, self.now)
                && self.may_audit(worker, ticket)
        });
        let next = found.map_or(Bound::Excluded(newest), Bound::Included);
        self.workers.get_mut(&id)?.audit_search = (next, until);
        found
    }

    pub(super) fn offer_audit(&mut self, id: WorkerId) -> Offer {
        let Some((audit, ledger)) = self.find_audit(id) else { return Offer::Nothing };
        let claim = &self.accounts[&ledger].audits[&audit].claim;
        let patience_seconds = if self.accounts[&ledger].job.is_plugin() {
            f64::INFINITY
        } else {
            patience_seconds(claim)
        };
        let offer =
            self.lease(id, ledger, claim.units.clone(), Purpose::Audit(audit), patience_seconds);
        if offer == Offer::Leased {
            self.set_stage(ledger, audit, AuditStage::Leased);
        }
        offer
    }

    /// If the other workers are all late or too slow, the coordinator does one audit at a time.
    pub(super) fn stand_in_for_auditors(&mut self) {
        let is_stuck = |&ticket @ (audit, ledger): &Ticket| {
            let account = &self.accounts[&ledger];
            !account.job.is_plugin()
                && !account.is_on_trial()
                && self.has_company(&account.audits[&audit].claim.author, account)
                && !self.workers.values().any(|worker| self.may_audit(worker, ticket))
        };
        if !self.queues.audits.has_dispute()
            && let Some((audit, ledger)) =
                self.queues.audits.waiting().iter().copied().find(is_stuck)
        {
            self.refer(ledger, audit, None);
        }
    }
}
