//! What the scheduler holds. The other folders add methods to [`Scheduler`].

pub mod action;
pub mod audit_queue;
pub mod groups;
pub mod job_state;
mod scheduler;
pub mod sweep;
mod throughput;
pub mod worker;

pub use scheduler::{Mode, Queues, Scheduler};
