//! A coordinator with its sockets, for `run` and `coordinator`.

use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Args;
use coordinator::{Coordinator, Listen, Mode, Server, TlsIdentity};
use tokio::net::{TcpListener, TcpSocket};

use crate::connection::open_store;
use crate::exit::bad_input;
use crate::limits::{self, STORE_THREADS};
use crate::live;
use crate::options::{DEFAULT_STORE, TokenOptions, read_file};

/// A whole cluster calls at once when its coordinator starts. The usual 128 would have the system
/// delay or reset most of it. The system's own limit still holds.
const WAITING_CONNECTIONS: u32 = 65_535;

#[derive(Args, Default)]
pub struct HostOptions {
    /// The folder that keeps all progress
    #[arg(long, value_name = "DIR", default_value = DEFAULT_STORE)]
    pub store: PathBuf,
    /// Serve a read-only live page at host:port
    #[arg(long, value_name = "ADDR")]
    http: Option<String>,
    /// Write the address to this file, for workers' --coordinator-file
    #[arg(long, value_name = "FILE")]
    pub address_file: Option<PathBuf>,
    /// The host to put in that address [default: this machine's name]
    #[arg(long, value_name = "HOST")]
    advertise: Option<String>,
    #[command(flatten)]
    token: TokenOptions,
    /// Serve gRPC over TLS, with this PEM certificate chain
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The PEM key of --tls-cert
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
}

/// A coordinator that has its store and its sockets, but answers nobody yet.
pub struct Host {
    pub coordinator: Coordinator,
    listen: Option<Listen>,
    page: Option<TcpListener>,
    server: Option<Server>,
}

impl HostOptions {
    pub fn of_store(store: PathBuf) -> Self {
        Self { store, ..Self::default() }
    }

    pub async fn open(&self, address: &str, mode: Mode) -> anyhow::Result<Host> {
        let token = self.token.read()?;
        let identity = |certificate: &Path, key: &Path| {
            TlsIdentity::from_pem(&read_file(certificate)?, &read_file(key)?)
                .map_err(|reason| bad_input(format!("--tls-cert and --tls-key: {reason}")))
        };
        let tls = self
            .tls_cert
            .as_deref()
            .zip(self.tls_key.as_deref())
            .map(|(certificate, key)| identity(certificate, key))
            .transpose()?;
        if let Some(folder) = self.address_file.as_deref().and_then(Path::parent)
            && !Path::new(".").join(folder).is_dir()
            && folder != self.store
        {
            return Err(bad_input(format!(
                "--address-file: there is no folder {}",
                folder.display()
            )));
        }
        let address = resolve("--listen", address).await?;
        let page_address = match &self.http {
            Some(address) => Some(resolve("--http", address).await?),
            None => None,
        };

        limits::require_room_for_threads(STORE_THREADS)?;
        // The store comes first: a second coordinator should hear of the lock, not of the port.
        let coordinator =
            open_store(&self.store, mode).await.map_err(limits::explain_store_error)?;
        let listen = Listen {
            listener: bind(address)?,
            token,
            tls,
            advertise: self.advertise.clone(),
            address_file: self.address_file.clone(),
        };
        let page = match page_address {
            Some(address) => Some(bind(address)?),
            None => None,
        };
        Ok(Host { coordinator, listen: Some(listen), page, server: None })
    }
}

impl Host {
    /// Starts answering, and returns the URL.
    pub async fn serve(&mut self) -> anyhow::Result<&str> {
        let listen = self.listen.take().context("the coordinator is serving already")?;
        if let Some(listener) = self.page.take() {
            let address = listener.local_addr()?;
            let token = self.coordinator.token_for(address, listen.token.clone())?;
            tokio::spawn(live::serve(listener, self.coordinator.client(), token));
            tracing::info!("the live page is at http://{address}/");
        }
        Ok(&self.server.insert(self.coordinator.listen(listen).await?).url)
    }

    pub async fn close(self) -> anyhow::Result<()> {
        self.coordinator.close().await?;
        if let Some(server) = self.server {
            server.drain().await;
        }
        Ok(())
    }
}

async fn resolve(flag: &str, address: &str) -> anyhow::Result<std::net::SocketAddr> {
    let bare = address.split_once("://").map_or(address, |(_, rest)| rest.trim_end_matches('/'));
    let found = tokio::net::lookup_host(bare)
        .await
        .map(|found| found.min_by_key(std::net::SocketAddr::is_ipv6));
    found
        .ok()
        .flatten()
        .ok_or_else(|| bad_input(format!("{flag}: {address:?} is not a host:port that resolves")))
}

fn bind(address: std::net::SocketAddr) -> anyhow::Result<TcpListener> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // A coordinator that was killed can then start again on its port at once.
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(WAITING_CONNECTIONS)
    };
    listen().with_context(|| format!("cannot listen on {address}"))
}
