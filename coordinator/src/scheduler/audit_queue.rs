//! The audits of wanted ledgers. A large cluster has thousands open while it starts.

use std::collections::{BTreeMap, BTreeSet};

use super::account::{Audit, AuditStage};
use super::groups::remove_member;
use crate::ids::{AuditId, Identity, LedgerId};

/// Older audits sort first.
pub type Ticket = (AuditId, LedgerId);

#[derive(Debug, Default, PartialEq)]
pub struct AuditQueue {
    by_author: BTreeMap<Identity, BTreeSet<Ticket>>,
    waiting: BTreeSet<Ticket>,
    disputed: BTreeSet<Ticket>,
}

impl AuditQueue {
    /// Call again whenever its stage changes.
    pub fn file(&mut self, ticket: Ticket, audit: &Audit) {
        self.remove(ticket, audit);
        self.by_author.entry(audit.claim.author.identity).or_default().insert(ticket);
        self.waiting.extend((audit.stage == AuditStage::Waiting).then_some(ticket));
        self.disputed.extend(audit.is_disputed().then_some(ticket));
    }

    pub fn remove(&mut self, ticket: Ticket, audit: &Audit) {
        remove_member(&mut self.by_author, &audit.claim.author.identity, &ticket);
        self.waiting.remove(&ticket);
        self.disputed.remove(&ticket);
    }

    pub fn count_of(&self, author: Identity) -> usize {
        self.by_author.get(&author).map_or(0, BTreeSet::len)
    }

    pub fn waiting(&self) -> &BTreeSet<Ticket> {
        &self.waiting
    }

    pub fn has_dispute(&self) -> bool {
        !self.disputed.is_empty()
    }
}
