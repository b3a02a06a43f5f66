//! Splits sweeps into chunks, leases them to workers, and keeps the counts.
//!
//! Internal to `dpolar`. The scheduler is a plain state machine; one thread, the engine, drives it
//! and writes the store; and the gRPC service only passes messages to that thread.

mod builder;
mod costs;
mod description;
mod engine;
mod exam;
#[cfg(test)]
mod fake;
mod handle;
mod ids;
mod job;
mod ledger;
mod records;
mod report;
mod scheduler;
mod server;
mod service;
mod session;
mod store;
mod token;
mod write_buffer;

pub use handle::{Coordinator, merge_requests};
pub use proto::TlsIdentity;
pub use scheduler::Mode;
pub use server::{Listen, Server};
pub use store::{StoreError, address_file, token_file};

#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Default::default()
    }
}
