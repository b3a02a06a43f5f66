//! A connected worker, and the leases that it holds.

use std::collections::BTreeMap;
use std::ops::{Bound, Range};

use crate::ids::{AuditId, AuditKey, Identity, LeaseId, LedgerId, Moment, SweepId};
use crate::job::{Features, Job};
use crate::records::Author;

/// A worker holds chunks in reserve, so that no core waits for the network or the disk.
pub const LEASES_PER_WORKER: usize = 3;
/// A worker is proven once it has agreed with another on this many errors, or on this much work.
/// One chunk is not enough: a worker that hides errors is right about a chunk that has none.
const PROOF_ERRORS: u64 = 12;
const PROOF_SECONDS: f64 = 3.0;

#[derive(Debug, Clone)]
pub struct WorkerInfo {
    pub author: Author,
    pub threads: u32,
    pub instruction_set: String,
    pub features: Features,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The sweep that is charged for it.
    Work(SweepId),
    Audit(AuditId),
}

/// It stays with its worker until it is answered, even when it is late or cancelled. So a worker
/// that has stopped answering gets no more work.
#[derive(Clone)]
pub struct Lease {
    pub ledger: LedgerId,
    pub units: Range<u64>,
    pub purpose: Purpose,
    pub expected_core_seconds: f64,
    pub deadline: Moment,
    /// Its units have been offered to others. Whichever result comes first counts.
    pub is_late: bool,
    pub is_cancelled: bool,
    /// Its job may be what kills workers, so it runs alone.
    pub is_quarantined: bool,
    pub plugin: Option<String>,
}

impl Lease {
    pub fn is_live(&self) -> bool {
        !self.is_late && !self.is_cancelled
    }

    /// Whether later leases must wait for it. Each plugin has processes of its own, so one that hangs
    /// blocks no other work.
    fn is_in_the_way(&self) -> bool {
        !(self.is_late && self.plugin.is_some())
    }
}

pub struct Worker {
    pub info: WorkerInfo,
    pub fingerprint: u32,
    /// In the order that it runs them.
    pub leases: BTreeMap<LeaseId, Lease>,
    /// Measured, for the jobs that it has lately worked on.
    pub core_seconds_per_unit: BTreeMap<LedgerId, f64>,
    pub frames: u64,
    pub chunks: u64,
    /// Where its last search of the waiting audits ended, and until when it may go on from there.
    pub audit_search: (Bound<AuditKey>, Moment),
    agreed_errors: u64,
    agreed_seconds: f64,
}

impl Worker {
    pub fn new(info: WorkerInfo) -> Self {
        Self {
            fingerprint: info.author.fingerprint(),
            info,
            leases: BTreeMap::new(),
            core_seconds_per_unit: BTreeMap::new(),
            frames: 0,
            chunks: 0,
            audit_search: (Bound::Unbounded, Moment::default()),
            agreed_errors: 0,
            agreed_seconds: 0.0,
        }
    }

    pub fn identity(&self) -> Identity {
        self.info.author.identity
    }

    pub fn threads(&self) -> f64 {
        self.info.threads.into()
    }

    pub fn has(&self, needs: &Features) -> bool {
        needs.is_subset(&self.info.features)
    }

    pub fn is_late(&self) -> bool {
        self.leases.values().any(|lease| lease.is_late)
    }

    /// Whether a late lease of its own would hold up this job.
    pub fn is_late_for(&self, job: &Job) -> bool {
        let is_ahead =
            |lease: &Lease| lease.is_in_the_way() || lease.plugin.as_deref() == job.plugin();
        self.leases.values().any(|lease| lease.is_late && is_ahead(lease))
    }

    /// How many of its leases a new one would queue behind.
    pub fn held(&self) -> usize {
        self.leases.values().filter(|lease| lease.is_in_the_way()).count()
    }

    pub fn has_room(&self) -> bool {
        let is_sound =
            |lease: &Lease| !(lease.is_quarantined || lease.is_late && lease.is_in_the_way());
        self.held() < LEASES_PER_WORKER && self.leases.values().all(is_sound)
    }

    pub fn queued_seconds(&self) -> f64 {
        let live = self.leases.values().filter(|lease| lease.is_live());
        live.map(|lease| lease.expected_core_seconds).sum::<f64>() / self.threads()
    }

    pub fn note_agreement(&mut self, errors: u64, core_seconds: f64) {
        self.agreed_errors += errors;
        self.agreed_seconds += core_seconds / self.threads();
    }

    pub fn forget_agreements(&mut self) {
        (self.agreed_errors, self.agreed_seconds) = (0, 0.0);
    }

    pub fn is_proven(&self) -> bool {
        self.agreed_errors >= PROOF_ERRORS || self.agreed_seconds >= PROOF_SECONDS
    }
}
