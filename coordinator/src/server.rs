//! The socket: who may call, and how the coordinator is found.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use proto::coordinator_server::SERVICE_NAME;
use proto::{Announcement, TlsIdentity, Token};
use tokio::net::TcpListener;
use tokio::task::JoinHandle;
use tonic::service::Routes;
use tonic::service::interceptor::InterceptedService;
use tonic::{Request, Status};
use tonic_health::ServingStatus;

use crate::engine::Engine;
use crate::handle::Coordinator;
use crate::service;
use crate::store::address_file;
use crate::token::stored_token;

/// How long last messages get to leave. tonic's own graceful shutdown has no deadline.
const DRAIN_TIME: Duration = Duration::from_millis(500);

pub struct Listen {
    pub listener: TcpListener,
    /// Enforced if given. Beyond loopback, the store's own is used otherwise.
    pub token: Option<Token>,
    pub tls: Option<TlsIdentity>,
    /// The host that clients should call, if it is not the one listened on.
    pub advertise: Option<String>,
    /// A file for the URL, besides the one in the store.
    pub address_file: Option<PathBuf>,
}

pub struct Server {
    pub url: String,
    task: JoinHandle<Result<(), tonic::transport::Error>>,
}

impl Server {
    /// Call after [`Coordinator::close`].
    pub async fn drain(self) {
        let _ = tokio::time::timeout(DRAIN_TIME, self.task).await;
    }
}

impl Coordinator {
    /// Serves until the coordinator is closed.
    pub async fn listen(&self, listen: Listen) -> anyhow::Result<Server> {
        let address = listen.listener.local_addr()?;
        let token = self.token_for(address, listen.token)?;
        let (reporter, health) = tonic_health::server::health_reporter();
        reporter.set_service_status(SERVICE_NAME, ServingStatus::Serving).await;
        let routes = add_guarded(Routes::new(health), self.engine.clone(), token)?;
        let (scheme, engine) =
            (if listen.tls.is_some() { "https" } else { "http" }, self.engine.clone());
        let stopped = Box::pin(async move { engine.stopped().await });
        let task = proto::serve(routes, listen.listener, listen.tls, stopped);

        let url = format!("{scheme}://{}", authority(address, listen.advertise).await);
        for path in listen.address_file.into_iter().chain([address_file(&self.folder)]) {
            Announcement::At(url.clone())
                .write(&path)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(Server { url, task })
    }

    /// The token that guards a socket, if any does.
    pub fn token_for(
        &self,
        address: SocketAddr,
        given: Option<Token>,
    ) -> anyhow::Result<Option<Token>> {
        match given {
            None if !address.ip().is_loopback() => stored_token(&self.folder).map(Some),
            given => Ok(given),
        }
    }
}

/// Adds the routes that need the token, if there is one.
fn add_guarded(routes: Routes, engine: Engine, token: Option<Token>) -> anyhow::Result<Routes> {
    let guard = move |request: Request<()>| match (&token, request.metadata().get("authorization"))
    {
        (None, _) => Ok(request),
        (Some(token), Some(offered)) if token.matches_header(offered.as_bytes()) => Ok(request),
        (_, Some(_)) => Err(Status::unauthenticated("the token is wrong")),
        (_, None) => {
            Err(Status::unauthenticated("a token is needed; set DPOLAR_TOKEN or pass --token-file"))
        }
    };
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    Ok(routes
        .add_service(InterceptedService::new(reflection().build_v1()?, guard.clone()))
        .add_service(InterceptedService::new(reflection().build_v1alpha()?, guard.clone()))
        .add_service(InterceptedService::new(service::server(engine), guard)))
}

async fn authority(address: SocketAddr, advertise: Option<String>) -> String {
    let port = address.port();
    match advertise {
        Some(host) => match host.parse() {
            Ok(ip) => SocketAddr::new(ip, port).to_string(),
            Err(_) => format!("{host}:{port}"),
        },
        None if address.ip().is_unspecified() => {
            let named = format!("{}:{port}", gethostname::gethostname().to_string_lossy());
            if tokio::net::lookup_host(&named).await.is_ok() {
                named
            } else {
                format!("localhost:{port}")
            }
        }
        None => address.to_string(),
    }
}
