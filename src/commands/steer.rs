use clap::Args;
use coordinator::Mode;
use proto::SteerRequest;
use proto::steer_request::Action;

use crate::connection::{self, Detail, Target};
use crate::output;

#[derive(Args)]
pub struct Steer {
    /// The sweep
    name: String,
    #[command(flatten)]
    target: Target,
}

impl Steer {
    pub async fn run(self, action: Action) -> anyhow::Result<()> {
        let steered = self.target.with(Mode::Inspect, async |connection| {
            connection
                .client
                .steer(SteerRequest { name: self.name.clone(), action: action.into() })
                .await?;
            connection::sweep(&mut connection.client, &self.name, Detail::WithoutSets).await
        });
        let sweep = steered.await?;
        output::print(format!("{}: {}\n", sweep.name, sweep.state))
    }
}
