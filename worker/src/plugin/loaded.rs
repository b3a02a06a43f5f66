//! A plugin that has been loaded: its version, and the processes that are free to run it.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use common::runner::Fault;
use common::task::plugin_version;
use serde::Deserialize;
use serde_json::{Value, json};

use super::offer::Offer;
use super::process::{CallError, IsCancelled, Process, Python, Request};
use super::snapshot::Snapshot;
use super::transcript::Printer;

/// Rises when the messages change. The binary and the package may be of different releases.
const PROTOCOL_VERSION: u32 = 2;
/// A large library can take minutes to import from a cluster's disks.
const TIMEOUTS_PER_IMPORT: u32 = 5;

/// What a process says of the class that it has loaded.
#[derive(Deserialize)]
struct Loaded {
    version: String,
    batch_frames: u64,
    /// The text of its files. Later processes run that, so the files may be edited meanwhile.
    sources: Value,
}

pub struct Plugin {
    offer: Offer,
    python: Python,
    printer: Arc<Printer>,
    loaded: Loaded,
    /// `None` once it is closed.
    idle: Mutex<Option<Vec<Process>>>,
}

impl Plugin {
    /// Imports the class in a process of its own. An error has the traceback.
    pub fn load(offer: Offer, python: Python, is_cancelled: IsCancelled) -> Result<Self, String> {
        let printer = Arc::new(Printer::new(&offer.name, python.print.clone()));
        let snapshot = python.snapshot_folder.as_ref().map(|folder| Snapshot::new(folder, &offer));
        let sources = snapshot.as_ref().map_or(Ok(json!({})), Snapshot::read)?;
        let (process, loaded) = start(&offer, &python, &printer, &sources, is_cancelled)
            .map_err(|call_error| call_error.into_fault(&offer.name, "to load").reason)?;
        snapshot.map_or(Ok(()), |snapshot| snapshot.write_if_absent(&loaded.sources))?;
        Ok(Self { offer, python, printer, loaded, idle: Mutex::new(Some(vec![process])) })
    }

    pub fn name(&self) -> &str {
        &self.offer.name
    }

    /// Counts from different versions are never added up.
    pub fn version(&self) -> String {
        plugin_version(&self.loaded.version, self.loaded.batch_frames)
    }

    pub(super) fn batch_frames(&self) -> u64 {
        self.loaded.batch_frames
    }

    pub(super) fn timeout(&self) -> Duration {
        self.python.timeout
    }

    /// Ends its idle processes. One that is busy ends with its chunk.
    pub(crate) fn close(&self) {
        let mut processes = self.idle().take().unwrap_or_default();
        // So that they all tidy up at once.
        processes.iter_mut().for_each(Process::dismiss);
    }

    fn idle(&self) -> std::sync::MutexGuard<'_, Option<Vec<Process>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A process that nothing else is using, with an object made from `setup`.
    pub(super) fn borrow(
        &self,
        setup: &Arc<str>,
        is_cancelled: IsCancelled,
    ) -> Result<Process, Fault> {
        let known = self.idle().as_mut().and_then(|idle| {
            idle.retain_mut(Process::is_alive);
            let ready = idle.iter().rposition(|process| process.setup.as_ref() == Some(setup));
            Some(idle.remove(ready.or(idle.len().checked_sub(1))?))
        });
        let mut process = known.map_or_else(|| self.start_another(is_cancelled), Ok)?;
        if process.setup.as_ref() != Some(setup) {
            process
                .ask(Request::Construct, setup.as_bytes(), self.python.timeout, is_cancelled)
                .map_err(|call_error| call_error.into_fault(self.name(), "in __init__"))?;
            (process.setup, process.history) = (Some(setup.clone()), None);
        }
        Ok(process)
    }

    pub(super) fn give_back(&self, process: Process) {
        if let Some(idle) = self.idle().as_mut() {
            idle.push(process);
        }
    }

    /// It has loaded before, so a failure now is this machine's, and others may go on.
    fn start_another(&self, is_cancelled: IsCancelled) -> Result<Process, String> {
        let Self { offer, python, printer, loaded: first, .. } = self;
        let (process, loaded) = start(offer, python, printer, &first.sources, is_cancelled)
            .map_err(|call_error| call_error.into_fault(&offer.name, "to load again").reason)?;
        match (&loaded.version, loaded.batch_frames) == (&first.version, first.batch_frames) {
            true => Ok(process),
            false => Err(format!(
                "the plugin {} has changed from version {} to {} since this worker started; start it again",
                offer.name, first.version, loaded.version
            )),
        }
    }
}

fn start(
    offer: &Offer,
    python: &Python,
    printer: &Arc<Printer>,
    sources: &Value,
    is_cancelled: IsCancelled,
) -> Result<(Process, Loaded), CallError> {
    let request = json!({
        "protocol": PROTOCOL_VERSION, "module": offer.module, "class": offer.class, "sources": sources,
    });
    let mut process = Process::start(python, printer.clone())?;
    let timeout = python.timeout.saturating_mul(TIMEOUTS_PER_IMPORT);
    let reply =
        process.ask(Request::Load, request.to_string().as_bytes(), timeout, is_cancelled)?;
    Ok((process, serde_json::from_slice(&reply).map_err(|_| CallError::garbled())?))
}
