//! Reaching a coordinator, or opening its store when none is running.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;
use common::report::{ListReport, Report, SweepReport, WorkersReport};
use common::sweep::Sweep;
use coordinator::{Coordinator, Mode, StoreError};
use proto::{Client, ConnectError, Location, Remote, StatusRequest, SubmitRequest, WorkersRequest};
use tonic::{Code, Status};

use crate::limits::{self, STORE_THREADS};
use crate::options::{DEFAULT_ADDRESS, DEFAULT_STORE, TokenOptions, read_file};

/// A lock outlives a killed process for a moment, and `status --store` holds it for one.
const LOCK_PATIENCE: Duration = Duration::from_secs(3);
const LOCK_RETRY: Duration = Duration::from_millis(25);

#[derive(Args, Clone, Default)]
pub struct RemoteOptions {
    /// The coordinator, as host:port or a URL
    #[arg(long, env = "DPOLAR_COORDINATOR", value_name = "ADDR")]
    coordinator: Option<String>,
    /// A file in which the coordinator has written its address (see its --address-file)
    #[arg(long, env = "DPOLAR_COORDINATOR_FILE", value_name = "FILE")]
    coordinator_file: Option<PathBuf>,
    #[command(flatten)]
    token: TokenOptions,
    /// Use TLS, and trust this PEM certificate
    #[arg(long, env = "DPOLAR_TLS_CA", value_name = "FILE")]
    tls_ca: Option<PathBuf>,
}

impl RemoteOptions {
    pub fn remote(&self) -> anyhow::Result<Remote> {
        let address =
            || Location::Address(self.coordinator.as_deref().unwrap_or(DEFAULT_ADDRESS).into());
        Ok(Remote {
            location: self.coordinator_file.clone().map_or_else(address, Location::File),
            token: self.token.variable()?,
            token_file: self.token.token_file.clone(),
            tls_ca: self.tls_ca.as_deref().map(read_file).transpose()?,
        })
    }

    pub fn is_given(&self) -> bool {
        self.coordinator.is_some() || self.coordinator_file.is_some()
    }
}

#[derive(Args)]
pub struct Target {
    /// A store, whether or not a coordinator holds it [default: dpolar-store, if it exists]
    #[arg(long, value_name = "DIR")]
    store: Option<PathBuf>,
    #[command(flatten)]
    remote: RemoteOptions,
}

/// How much of a report to fetch. Given sets can take megabytes, and only files show them.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    Whole,
    WithoutSets,
}

impl Detail {
    pub fn for_output(is_json: bool) -> Self {
        if is_json { Self::Whole } else { Self::WithoutSets }
    }
}

pub struct Connection {
    pub client: Client,
    /// Set if no coordinator was running, so that this process holds the store.
    own: Option<Coordinator>,
}

impl Target {
    pub fn new(store: Option<PathBuf>, remote: RemoteOptions) -> Self {
        Self { store, remote }
    }

    /// Connects, does something, and lets go of the store if it had to be opened.
    pub async fn with<T>(
        &self,
        mode: Mode,
        mut action: impl AsyncFnMut(&mut Connection) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let mut connection = self.connect(mode).await?;
        let mut outcome = action(&mut connection).await;
        // A store whose holder left just now can be opened instead.
        if connection.is_live() && self.store().is_some() && outcome.as_ref().is_err_and(is_outage)
        {
            connection = self.connect(mode).await?;
            outcome = action(&mut connection).await;
        }
        if let Some(own) = connection.own {
            own.close().await?;
        }
        outcome
    }

    /// The named sweeps, or all of them.
    pub async fn report(&self, names: &[String], detail: Detail) -> anyhow::Result<Report> {
        self.with(Mode::Inspect, async |connection| {
            let mut report =
                status(&mut connection.client, names.first().map(String::as_str), detail).await?;
            for name in names.iter().skip(1) {
                report.sweeps.push(sweep(&mut connection.client, name, detail).await?);
            }
            Ok(report)
        })
        .await
    }

    /// The store that is meant, unless an address is.
    pub fn store(&self) -> Option<&Path> {
        let default = Some(Path::new(DEFAULT_STORE))
            .filter(|store| !self.remote.is_given() && store.exists());
        self.store.as_deref().or(default)
    }

    async fn connect(&self, mode: Mode) -> anyhow::Result<Connection> {
        let mut remote = self.remote.remote()?;
        let Some(folder) = self.store() else {
            return Ok(Connection { client: remote.connect().await?, own: None });
        };
        remote.location = Location::File(coordinator::address_file(folder));
        limits::require_room_for_threads(STORE_THREADS)?;
        let began = Instant::now();
        loop {
            let locked = match Coordinator::open(folder, mode) {
                Err(error @ StoreError::Locked(_)) => error,
                own => {
                    let own = own.map_err(limits::explain_store_error)?;
                    return Ok(Connection { client: own.client(), own: Some(own) });
                }
            };
            remote.token_file = remote
                .token_file
                .or(Some(coordinator::token_file(folder)).filter(|path| path.exists()));
            match remote.connect().await {
                Ok(client) => return Ok(Connection { client, own: None }),
                Err(error) if began.elapsed() > 3 * LOCK_PATIENCE => {
                    return Err(anyhow::Error::from(error).context(locked));
                }
                Err(error @ ConnectError::Invalid(_)) => return Err(error.into()),
                Err(_) => tokio::time::sleep(LOCK_RETRY).await,
            }
        }
    }
}

impl Connection {
    pub fn is_live(&self) -> bool {
        self.own.is_none()
    }
}

/// Opens a store to work on it, waiting a moment for its lock.
pub async fn open_store(folder: &Path, mode: Mode) -> Result<Coordinator, StoreError> {
    let began = Instant::now();
    loop {
        match Coordinator::open(folder, mode) {
            Err(StoreError::Locked(_)) if began.elapsed() < LOCK_PATIENCE => {
                tokio::time::sleep(LOCK_RETRY).await
            }
            opened => return opened,
        }
    }
}

fn request(name: Option<&str>, detail: Detail) -> StatusRequest {
    StatusRequest {
        name: name.unwrap_or_default().into(),
        without_sets: detail == Detail::WithoutSets,
    }
}

pub async fn status(
    client: &mut Client,
    name: Option<&str>,
    detail: Detail,
) -> anyhow::Result<Report> {
    let reply = client.status(request(name, detail)).await?;
    Ok(serde_json::from_str(&reply.get_ref().json)?)
}

pub async fn sweep(client: &mut Client, name: &str, detail: Detail) -> anyhow::Result<SweepReport> {
    let sweeps = status(client, Some(name), detail).await?.sweeps;
    sweeps
        .into_iter()
        .find(|sweep| sweep.name == name)
        .ok_or_else(|| crate::exit::bad_input("a sweep's name cannot be empty"))
}

pub async fn list(client: &mut Client, name: Option<&str>) -> anyhow::Result<ListReport> {
    let reply = client.list(request(name, Detail::WithoutSets)).await?;
    Ok(serde_json::from_str(&reply.get_ref().json)?)
}

/// Queues a sweep, and passes on what the coordinator has to say about that.
pub async fn submit(
    client: &mut Client,
    sweep: &Sweep,
    plugin_versions: HashMap<String, String>,
) -> anyhow::Result<()> {
    let reply =
        client.submit(SubmitRequest { sweep_file: sweep.to_file(), plugin_versions }).await?;
    if !reply.get_ref().notice.is_empty() {
        crate::output::note(&format!("note: {}", reply.get_ref().notice));
    }
    Ok(())
}

pub async fn workers(client: &mut Client) -> anyhow::Result<WorkersReport> {
    Ok(serde_json::from_str(&client.workers(WorkersRequest {}).await?.get_ref().json)?)
}

/// Whether the coordinator has gone, rather than said no.
pub fn is_outage(error: &anyhow::Error) -> bool {
    let is_refusal = |status: &Status| {
        matches!(
            status.code(),
            Code::Unauthenticated
                | Code::NotFound
                | Code::InvalidArgument
                | Code::Unimplemented
                | Code::OutOfRange
        )
    };
    matches!(error.downcast_ref(), Some(ConnectError::Unreachable(_)))
        || error.downcast_ref().is_some_and(|status| !is_refusal(status))
}
