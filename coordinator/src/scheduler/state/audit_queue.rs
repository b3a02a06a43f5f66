//! The open audits of running sweeps, indexed, since a large cluster has thousands while it starts.

use std::collections::{BTreeMap, BTreeSet};

use super::groups::remove_member;
use super::job_state::{Audit, AuditStage};
use crate::ids::{AuditKey, Identity};

#[derive(Debug, Default, PartialEq)]
pub struct AuditQueue {
    by_author: BTreeMap<Identity, BTreeSet<AuditKey>>,
    waiting: BTreeSet<AuditKey>,
    disputed: BTreeSet<AuditKey>,
}

impl AuditQueue {
    /// Call again whenever its stage changes.
    pub fn file(&mut self, key: AuditKey, audit: &Audit) {
        self.remove(key, audit);
        self.by_author.entry(audit.audited.author.identity).or_default().insert(key);
        self.waiting.extend((audit.stage == AuditStage::Waiting).then_some(key));
        self.disputed.extend(audit.is_disputed().then_some(key));
    }

    pub fn remove(&mut self, key: AuditKey, audit: &Audit) {
        remove_member(&mut self.by_author, &audit.audited.author.identity, &key);
        self.waiting.remove(&key);
        self.disputed.remove(&key);
    }

    pub fn count_of(&self, author: Identity) -> usize {
        self.by_author.get(&author).map_or(0, BTreeSet::len)
    }

    pub fn waiting(&self) -> &BTreeSet<AuditKey> {
        &self.waiting
    }

    pub fn has_dispute(&self) -> bool {
        !self.disputed.is_empty()
    }
}
