//! The scheduler. Events and the time go in; actions and writes come out. It has no socket, clock
//! or disk, so tests can drive it through any order of faults.

// What it holds.
mod account;
mod action;
mod audit_queue;
mod groups;
mod pace;
mod state;
mod sweep;
mod worker;

// What it does: each of these adds a few methods to `Scheduler`.
mod auditors;
mod audits;
mod bars;
mod deleting;
mod editing;
mod leases;
mod loading;
mod membership;
mod merging;
mod points;
mod snapshot;
mod turns;

#[cfg(test)]
mod tests;

pub use action::Action;
pub use deleting::{Deleted, PossibleUse};
pub use editing::{RenameError, Replaced};
pub use snapshot::{PointSnapshot, SweepSnapshot};
pub use state::{Mode, Scheduler};
pub use worker::WorkerInfo;
