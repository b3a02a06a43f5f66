//! Chooses how to estimate an experiment, from a short run that the estimate does not use.
//!
//! A poor choice makes the replicas vary more, but biases them only where a proposal meets its
//! `MAX_TRIALS`. Unless its comment says otherwise, a constant of the pilot is a round figure that served the cases of
//! `cargo bench --bench rare`, and not a measured optimum.

mod cache;
mod plan;

pub(crate) use cache::{PilotResult, run_pilot};
pub(crate) use plan::Plan;
