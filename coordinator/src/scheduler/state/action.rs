//! What the scheduler asks of whoever drives it.

use std::ops::Range;
use std::sync::Arc;

use crate::builder::PlannedPoint;
use crate::description::Description;
use crate::ids::{AuditId, LeaseId, LedgerId, SweepId, WorkerId};

/// What came of looking for work for a worker.
#[derive(PartialEq)]
pub enum Offer {
    Leased,
    /// It has work once it has answered what it holds.
    AfterItsLeases,
    Nothing,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    Lease {
        worker: WorkerId,
        lease: LeaseId,
        task: Arc<str>,
        units: Range<u64>,
        /// For an estimate's pilot run, and for each of its replicas.
        budget_frames: Option<u64>,
    },
    Cancel {
        worker: WorkerId,
        lease: LeaseId,
    },
    TellIdle {
        worker: WorkerId,
    },
    /// The worker is already forgotten; close its stream.
    Dismiss {
        worker: WorkerId,
        reason: String,
    },
    /// Compute these units on the coordinator, and answer with `Scheduler::on_referee_result`.
    Referee {
        ledger: LedgerId,
        audit: AuditId,
        task: Arc<str>,
        units: Range<u64>,
    },
    /// Make the jobs of the first few of these points, and answer with `Scheduler::on_jobs_built`.
    Build {
        sweep: SweepId,
        description: Arc<Description>,
        points: Vec<PlannedPoint>,
    },
}
