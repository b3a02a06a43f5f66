//! Runs a coordinator's chunks on all cores.
//!
//! Internal to `dpolar`.

mod cores;
mod departure;
pub mod plugin;
mod pool;
mod session;

use std::time::Duration;

use anyhow::bail;
use proto::{ConnectError, Remote};
use tonic::Code;
use tracing::warn;

pub use departure::{Departure, Reason};
pub use session::{Options, Worker};

const FIRST_RETRY: Duration = Duration::from_millis(50);
const LAST_RETRY: Duration = Duration::from_secs(2);

impl Worker {
    /// Serves a coordinator through any number of outages. Fails only if it is refused.
    pub async fn serve_remote(
        &self,
        remote: &Remote,
        mut departure: Departure<'_>,
    ) -> anyhow::Result<Reason> {
        let (mut delay, mut last_complaint) = (FIRST_RETRY, String::new());
        loop {
            let connection = tokio::select! {
                connection = remote.connect() => connection,
                reason = departure.due() => return Ok(reason),
            };
            let complaint = match connection {
                Ok(client) => {
                    let began = tokio::time::Instant::now();
                    let status = match self.serve_until(client, &mut departure).await {
                        Ok(reason) => return Ok(reason),
                        Err(status) => status,
                    };
                    departure.set_idle(true);
                    if let Code::Unauthenticated
                    | Code::PermissionDenied
                    | Code::FailedPrecondition
                    | Code::InvalidArgument
                    | Code::Unimplemented = status.code()
                    {
                        bail!("the coordinator refused this worker: {}", status.message());
                    }
                    if began.elapsed() > LAST_RETRY {
                        (delay, last_complaint) = (FIRST_RETRY, String::new());
                    }
                    format!("lost the coordinator: {}", status.message())
                }
                Err(ConnectError::Finished) if self.options.exit_when_idle => {
                    return Ok(Reason::NoWorkLeft);
                }
                Err(error @ ConnectError::Invalid(_)) => return Err(error.into()),
                Err(error) => error.to_string(),
            };
            if complaint != last_complaint {
                warn!("{complaint}; waiting for it");
                last_complaint = complaint;
            }
            if let Ok(reason) = tokio::time::timeout(delay, departure.due()).await {
                return Ok(reason);
            }
            delay = (2 * delay).min(LAST_RETRY);
        }
    }
}
