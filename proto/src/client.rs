//! Connections to a coordinator.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tonic::Status;
use tonic::body::Body;
use tonic::codegen::http::{HeaderValue, Request, Response, header};
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint};
use tower::ServiceExt;
use tower::util::BoxCloneSyncService;

use crate::coordinator_client::CoordinatorClient;
use crate::{Announcement, PING_INTERVAL, PING_TIMEOUT, Token};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// A network connection, or a coordinator in the same process.
pub type Transport = BoxCloneSyncService<Request<Body>, Response<Body>, Status>;
pub type Client = CoordinatorClient<Transport>;

pub fn client(transport: Transport) -> Client {
    // The status of all sweeps has no bound but the store's size.
    Client::new(transport).max_decoding_message_size(usize::MAX)
}

#[derive(Clone)]
pub enum Location {
    /// `host:port` or a URL.
    Address(String),
    /// Read afresh for each connection, since a requeued coordinator moves.
    File(PathBuf),
}

#[derive(Clone)]
pub struct Remote {
    pub location: Location,
    pub token: Option<Token>,
    /// Read for each connection if there is no `token`, since the coordinator may yet make it.
    pub token_file: Option<PathBuf>,
    /// The PEM certificate to trust, which turns TLS on.
    pub tls_ca: Option<Vec<u8>>,
}

#[derive(Debug, thiserror::Error)]
pub enum ConnectError {
    /// Trying again cannot help.
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    Unreachable(String),
    #[error("the coordinator has finished its work and left")]
    Finished,
}

impl Remote {
    pub async fn connect(&self) -> Result<Client, ConnectError> {
        self.transport().await.map(client)
    }

    pub async fn transport(&self) -> Result<Transport, ConnectError> {
        let unreadable = |path: &Path, error: std::io::Error| {
            ConnectError::Unreachable(format!("cannot read {}: {error}", path.display()))
        };
        let address = match &self.location {
            Location::Address(address) => address.clone(),
            Location::File(path) => {
                match Announcement::read(path).map_err(|error| unreadable(path, error))? {
                    Announcement::At(address) => address,
                    Announcement::Finished => return Err(ConnectError::Finished),
                }
            }
        };
        let token = match (&self.token, &self.token_file) {
            (None, Some(path)) => {
                let text =
                    std::fs::read_to_string(path).map_err(|error| unreadable(path, error))?;
                Some(Token::new(&text).map_err(|reason| {
                    ConnectError::Invalid(format!("{}: {reason}", path.display()))
                })?)
            }
            (token, _) => token.clone(),
        };
        let authorization = token.and_then(|token| HeaderValue::try_from(token.header()).ok());

        let channel = self.endpoint(&address)?.connect().await.map_err(|error| {
            let message = format!("cannot reach the coordinator at {address}: {}", explain(&error));
            match message.contains("invalid peer certificate") {
                true => ConnectError::Invalid(message),
                false => ConnectError::Unreachable(message),
            }
        })?;
        let authorise = move |mut request: Request<Body>| {
            if let Some(mut value) = authorization.clone() {
                value.set_sensitive(true);
                request.headers_mut().insert(header::AUTHORIZATION, value);
            }
            request
        };
        Ok(Transport::new(
            channel.map_request(authorise).map_err(|error| Status::unavailable(explain(&error))),
        ))
    }

    fn endpoint(&self, address: &str) -> Result<Endpoint, ConnectError> {
        let invalid = |reason: &str| {
            ConnectError::Invalid(format!("coordinator address {address:?}: {reason}"))
        };
        let (scheme, rest) = address
            .split_once("://")
            .unwrap_or((if self.tls_ca.is_some() { "https" } else { "http" }, address));
        let endpoint = Endpoint::from_shared(format!("{scheme}://{rest}")).ok();
        let endpoint = endpoint.filter(|endpoint| {
            endpoint.uri().port().is_some()
                || (address != rest
                    && endpoint.uri().authority().is_some_and(|all| all == all.host()))
        });
        let endpoint = endpoint
            .ok_or_else(|| invalid("expected host:port or a URL"))?
            .connect_timeout(CONNECT_TIMEOUT)
            .http2_keep_alive_interval(PING_INTERVAL)
            .keep_alive_timeout(PING_TIMEOUT)
            .keep_alive_while_idle(true);
        match (scheme, &self.tls_ca) {
            ("http", None) => Ok(endpoint),
            ("https", Some(pem)) => {
                let tls = ClientTlsConfig::new()
                    .ca_certificate(Certificate::from_pem(pem))
                    .timeout(CONNECT_TIMEOUT);
                endpoint.tls_config(tls).map_err(|error| invalid(&explain(&error)))
            }
            ("https", None) => Err(invalid("TLS needs --tls-ca, the certificate to trust")),
            ("http", Some(_)) => Err(invalid("--tls-ca is given, but the address is not https")),
            _ => Err(invalid("the scheme must be http or https")),
        }
    }
}

/// The innermost cause, which is the one that tells the user something.
pub fn explain(error: &(dyn Error + 'static)) -> String {
    std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error).to_string()
}
