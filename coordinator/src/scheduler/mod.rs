//! The scheduler: lease-based work distribution, with fair queuing between sweeps and spot checks
//! of workers' results.
//!
//! It is a state machine with no socket, clock or disk, so tests can drive it through any order of
//! faults. Events (the `on_...` methods, and users' commands) change its state. Then
//! [`Scheduler::dispatch`] acts on them, and leaves [`Action`]s and writes for the *engine*, the
//! thread that owns it and the store.
//!
//! # From a sweep to a chunk
//!
//! ```text
//! sweep -> curves -> point --(point hash)--> job --> ledger of results, in units 0, 1, 2, ...
//!                      |                      ^         |
//!                      |     other sweeps' points       +-- chunk: the next few units, leased
//!                      +-- view: reads the ledger from unit 0 until the point's stop rule is met
//! ```
//!
//! A *task* is an experiment, and what to do with its frames. A *job* is a task, and the versions of
//! the methods that compute it.
//! A ledger is a row of *segments*, each with its failures and its workers. A *unit* is a frame or, for an
//! estimate, a replica. Its result depends on the job and its own number alone, and a view reads
//! units in order. So nothing that the scheduler decides can change a count.
//!
//! A job is named by its content, which is known only once its code is constructed. Until then a
//! point is known by its *point hash*, a hash of its keys. The store maps one to the other.
//!
//! With a target, or with `estimator = "auto"`, some points are *probes*, whose results choose other
//! points. Each time that one ends, `common::plan` plans the curve again, and its points follow.
//!
//! # Fair queuing
//!
//! Each sweep is charged the core time of its chunks, and a worker with room serves the sweep that
//! has been charged least. A new sweep starts level with the others. A chunk takes about a second.
//!
//! # A lease
//!
//! ```text
//!            +--> finished: its result joins the ledger, unless those units have one already
//! live ------+--> failed: its units are freed. If every worker fails a job three times, it fails.
//!   |  |     +--> its worker leaves or vanishes: its units are freed
//!   |  +--> late, after twice its expected time and 2 s: its units are freed, but its result may still count
//!   +--> cancelled, since no sweep wants it: its units are freed
//! ```
//!
//! A job may be what kills its workers, by taking too much memory. Once two workers in a row have
//! vanished while they held it, it is *quarantined*: it runs on one worker at a time, which holds
//! nothing else. After twelve have vanished, it fails.
//!
//! # An audit
//!
//! ```text
//! waiting --> leased to another worker --> they agree: closed
//!    |                                +--> they differ --> the coordinator, as *referee*, computes it
//!    +--> no worker can take it ----------------------------^      and *bars* whoever is wrong
//! ```
//!
//! A new worker's chunks are audited, up to eight at a time, until it is *proven*: until enough of its
//! errors or of its time have been confirmed. After that one in a hundred is. A worker that is alone
//! audits itself. The referee cannot run a plugin, so there a disagreement fails the job.
//! A point is not done while an audit that it rests on is open. A barred worker's segments become
//! *suspect*: they are still shown, and are computed again. Workers with one name and host are a
//! *failure domain*. They may share a fault, so a worker of another domain is preferred as auditor.
//!
//! # Where to start
//!
//! `state` has the data. `sweeps` turns users' commands into points, `dispatch` leases their chunks,
//! and `audits` checks the results.

mod audits;
mod dispatch;
mod state;
mod sweeps;
#[cfg(test)]
mod tests;

pub use state::action::Action;
pub use state::worker::WorkerInfo;
pub use state::{Mode, Scheduler};
pub use sweeps::deleting::{Deleted, PossibleUse};
pub use sweeps::editing::{RenameError, Replaced};
pub use sweeps::snapshot::{PointSnapshot, SweepSnapshot};
