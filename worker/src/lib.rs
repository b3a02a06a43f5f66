//! Runs a coordinator's chunks on all cores.
//!
//! Internal to `dpolar`.

mod cores;
pub mod plugin;
mod pool;
mod session;

use std::time::Duration;

use anyhow::bail;
use proto::{ConnectError, Remote};
use tonic::Code;
use tracing::warn;

pub use session::{Options, Worker};

const FIRST_RETRY: Duration = Duration::from_millis(50);
const LAST_RETRY: Duration = Duration::from_secs(2);

impl Worker {
    /// Serves a coordinator through any number of outages. Fails only if it is refused.
    pub async fn serve_remote(&self, remote: &Remote) -> anyhow::Result<()> {
        let (mut delay, mut last_complaint) = (FIRST_RETRY, String::new());
        loop {
            let complaint = match remote.connect().await {
                Ok(client) => {
                    let began = tokio::time::Instant::now();
                    let Err(status) = self.serve(client).await else { return Ok(()) };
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
                Err(ConnectError::Finished) if self.options.exit_when_idle => return Ok(()),
                Err(error @ ConnectError::Invalid(_)) => return Err(error.into()),
                Err(error) => error.to_string(),
            };
            if complaint != last_complaint {
                warn!("{complaint}; waiting for it");
                last_complaint = complaint;
            }
            tokio::time::sleep(delay).await;
            delay = (2 * delay).min(LAST_RETRY);
        }
    }
}
