//! Splits sweeps into chunks, leases them to workers, and keeps the counts.
//!
//! Internal to `dpolar`. The scheduler is a plain state machine; one thread, the engine, drives it
//! and writes the store; and the gRPC service only passes messages to that thread.

mod engine;
mod exam;
mod ledger;
mod plan;
mod report;
mod scheduler;
mod server;
mod service;
mod session;
mod store;
mod token;

use std::convert::Infallible;
use std::path::{Path, PathBuf};

use proto::{Client, Transport};

use engine::{Engine, EngineThread};
pub use server::{Listen, Server, TlsIdentity};
pub use store::{StoreError, address_file, token_file};
use token::stored_token;

/// What to do with a store's unfinished sweeps, and with a store that does not exist.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Resume them all.
    Serve,
    /// Run only sweeps that are submitted or resumed from now on.
    RunSubmitted,
    /// Refuse to create a store.
    Inspect,
}

pub struct Coordinator {
    engine: Engine,
    thread: EngineThread,
    folder: PathBuf,
}

impl Coordinator {
    /// Fails with [`StoreError::Locked`] at once if another process holds the store.
    pub fn open(folder: &Path, mode: Mode) -> Result<Self, StoreError> {
        let (store, records) = store::Store::open(folder, mode != Mode::Inspect)?;
        let mut scheduler = scheduler::Scheduler::restore(records)
            .map_err(|reason| StoreError::damaged(folder, reason))?;
        if mode == Mode::RunSubmitted {
            scheduler.hold_back_stored_sweeps();
        }
        let (engine, thread) = Engine::start(scheduler, store);
        Ok(Self { engine, thread, folder: folder.to_owned() })
    }

    /// A client in this process, which needs no socket and no token.
    pub fn client(&self) -> Client {
        let service =
            tower::util::MapErr::new(service::server(self.engine.clone()), |never: Infallible| {
                match never {}
            });
        proto::client(Transport::new(service))
    }

    /// Completes if the coordinator stops by itself. [`Self::close`] then says why.
    pub async fn failed(&self) {
        self.engine.stopped().await;
    }

    /// Saves what is not yet saved, and releases the store.
    pub async fn close(self) -> anyhow::Result<()> {
        self.engine.stop();
        tokio::task::spawn_blocking(|| self.thread.join())
            .await?
            .map_err(|panic| anyhow::anyhow!(common::panic_message(&panic)))??;
        Ok(())
    }
}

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
