//! Workers that have proved wrong.

use crate::ids::Identity;
use crate::records::{Author, Bar, Key, to_json};
use crate::scheduler::state::Scheduler;
use crate::scheduler::state::action::Action;
use crate::scheduler::state::worker::Worker;

fn refusal(Bar { author, reason, .. }: &Bar) -> String {
    format!(
        "{} is barred: {reason}. Once it is repaired, `dpolar unbar {}` lets it back",
        author.name, author.identity
    )
}

impl Scheduler {
    /// A bar holds for one process, and for a later one that has its name and its host.
    pub(in crate::scheduler) fn refusal_of(&self, author: &Author) -> Option<String> {
        let holds = |bar: &&Bar| {
            bar.author.identity == author.identity
                || bar.author.shares_failure_domain_with(author)
                    && !bar.spared.contains(&author.identity)
        };
        self.bars.values().find(holds).map(refusal)
    }

    /// Dismisses a worker. Its results stand, marked, until they have been computed again.
    pub(in crate::scheduler) fn bar(&mut self, author: Author, reason: String) {
        let identity = author.identity;
        if !self.bars.contains_key(&identity) {
            tracing::error!(
                "worker {} is barred, and its work will be checked again: {reason}",
                author.name
            );
            let others = self.workers.values().map(|worker| &worker.info.author);
            let spared = others.filter(|other| {
                other.identity != identity && author.shares_failure_domain_with(other)
            });
            let spared = spared.map(|other| other.identity).collect();
            self.add_bar(Bar { author: author.clone(), reason, spared });
        }
        self.load_everything();
        self.mark_suspect_work_of(&author);
    }

    pub(in crate::scheduler) fn add_bar(&mut self, bar: Bar) {
        let identity = bar.author.identity;
        let sessions = self.workers.iter().filter(|(_, worker)| worker.identity() == identity);
        for worker in sessions.map(|(&id, _)| id).collect::<Vec<_>>() {
            self.remove_worker(worker);
            self.actions.push(Action::Dismiss { worker, reason: refusal(&bar) });
        }
        // Others in its failure domain may share its fault, and so have agreed with it in error.
        let same_domain = self
            .workers
            .values_mut()
            .filter(|other| bar.author.shares_failure_domain_with(&other.info.author));
        same_domain.for_each(Worker::forget_agreements);
        self.records.write(&Key::Bar(identity), Some(to_json(&bar)));
        self.bars.insert(identity, bar);
    }

    /// Marks all that a worker may have computed. Every ledger must have been loaded.
    pub(in crate::scheduler) fn mark_suspect_work_of(&mut self, author: &Author) {
        let (identity, mut touched, mut needless) = (author.identity, Vec::new(), Vec::new());
        let may_be_its_work = author.work_matcher();
        for (&id, state) in &self.jobs {
            let mut parts = state.ledger.parts().filter_map(|part| state.ledger.part(part));
            touched.extend(parts.any(&may_be_its_work).then_some(id));
            // A dispute goes on, since the other worker may be wrong too.
            let own = state.audits.iter().filter(|(_, audit)| {
                audit.audited.author.identity == identity && !audit.is_disputed()
            });
            needless.extend(own.map(|(&audit, _)| (id, audit)));
        }
        for id in touched {
            self.update(id, |state| state.ledger.suspect(&may_be_its_work));
        }
        needless.into_iter().for_each(|(ledger, audit)| self.close_audit(ledger, audit));
    }

    /// Lifts the bars that have this name or id, and returns how many there were. Work that is
    /// suspect stays so.
    pub fn unbar(&mut self, worker: &str) -> usize {
        let named = self
            .bars
            .values()
            .filter(|bar| bar.author.name == worker || bar.author.identity.to_string() == worker);
        let identities: Vec<Identity> = named.map(|bar| bar.author.identity).collect();
        for identity in &identities {
            self.bars.remove(identity);
            self.records.write(&Key::Bar(*identity), None);
        }
        identities.len()
    }
}
