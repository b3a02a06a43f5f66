//! The coordinator's end of the connections.
//!
//! The HTTP/2 server is generic, and so is compiled with whichever crate first names all its types.
//! Nothing here is generic or `async`, so that is this small crate, which is fully optimised.

use std::pin::Pin;

use tokio::net::TcpListener;
use tokio::task::JoinHandle;
use tonic::service::Routes;
use tonic::transport::{Error, Identity, Server, ServerTlsConfig};

use crate::{PING_INTERVAL, PING_TIMEOUT, explain, socket};

/// A certificate and key that are known to work.
pub struct TlsIdentity(Server);

impl TlsIdentity {
    pub fn from_pem(certificate: &[u8], key: &[u8]) -> Result<Self, String> {
        let config = ServerTlsConfig::new()
            .identity(Identity::from_pem(certificate, key))
            .timeout(PING_TIMEOUT);
        Server::builder().tls_config(config).map(Self).map_err(|error| explain(&error))
    }
}

/// Answers calls in the background, until `stopped` completes.
#[inline(never)]
pub fn serve(
    routes: Routes,
    listener: TcpListener,
    tls: Option<TlsIdentity>,
    stopped: Pin<Box<dyn Future<Output = ()> + Send>>,
) -> JoinHandle<Result<(), Error>> {
    let router = tls
        .map_or_else(Server::builder, |tls| tls.0)
        .http2_keepalive_interval(Some(PING_INTERVAL))
        .http2_keepalive_timeout(Some(PING_TIMEOUT))
        .add_routes(routes);
    tokio::spawn(router.serve_with_incoming_shutdown(socket::incoming(listener), stopped))
}
