use anyhow::ensure;
use clap::Args;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::connection::RemoteOptions;
use crate::output;

/// Ask a coordinator's standard gRPC health check, which needs no token
#[derive(Args)]
#[command(after_help = "Example:\n  dpolar health --coordinator host:7420")]
pub struct Health {
    #[command(flatten)]
    remote: RemoteOptions,
}

impl Health {
    pub async fn run(self) -> anyhow::Result<()> {
        let transport = self.remote.remote()?.transport().await?;
        let reply = HealthClient::new(transport).check(HealthCheckRequest::default()).await?;
        ensure!(
            reply.get_ref().status() == ServingStatus::Serving,
            "the coordinator is not serving"
        );
        output::print("serving\n")
    }
}
