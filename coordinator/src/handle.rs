//! A coordinator as the command line holds it.

use std::convert::Infallible;
use std::path::{Path, PathBuf};

use proto::{Client, MergeRequest, Record, Transport};

use crate::engine::{Engine, EngineThread};
use crate::records::RECORD_FORMAT;
use crate::scheduler::Mode;
use crate::service;
use crate::store::{Store, StoreError, read_store};

const MERGE_MESSAGE_BYTES: usize = 1 << 20;

pub struct Coordinator {
    pub(crate) engine: Engine,
    /// `None` once it is being closed.
    thread: Option<EngineThread>,
    pub(crate) folder: PathBuf,
}

impl Coordinator {
    /// Fails with [`StoreError::Locked`] at once if another process holds the store.
    pub fn open(folder: &Path, mode: Mode) -> Result<Self, StoreError> {
        let (engine, thread) = Engine::start(Store::open(folder, mode != Mode::Inspect)?, mode)
            .map_err(|error| StoreError::new(folder, error))?;
        Ok(Self { engine, thread: Some(thread), folder: folder.to_owned() })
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
    pub async fn close(mut self) -> anyhow::Result<()> {
        self.engine.stop();
        let Some(thread) = self.thread.take() else { return Ok(()) };
        tokio::task::spawn_blocking(|| thread.join())
            .await?
            .map_err(|panic| anyhow::anyhow!(common::panic_message(&panic)))??;
        Ok(())
    }
}

/// A process that goes on after an error, as Python does, must not keep the store locked.
impl Drop for Coordinator {
    fn drop(&mut self) {
        self.engine.stop();
    }
}

/// What brings a store's contents to another. The store is not changed, and may be in use.
pub fn merge_requests(folder: &Path) -> Result<Vec<MergeRequest>, StoreError> {
    let empty = MergeRequest { format: RECORD_FORMAT, ..MergeRequest::default() };
    let (mut requests, mut records, mut bytes) = (Vec::new(), Vec::new(), 0);
    for (key, value) in read_store(folder)? {
        bytes += key.len() + value.len();
        records.push(Record { key, value });
        if bytes > MERGE_MESSAGE_BYTES {
            requests.push(MergeRequest { records: std::mem::take(&mut records), ..empty.clone() });
            bytes = 0;
        }
    }
    requests.push(MergeRequest { records, is_last: true, ..empty });
    Ok(requests)
}
