use clap::Args;
use coordinator::Mode;
use proto::DeleteRequest;

use crate::connection::Target;
use crate::output;

/// Remove a sweep for good, with the work that no other sweep uses
#[derive(Args)]
#[command(after_help = "Example:\n  dpolar delete fig3 --store sweeps")]
pub struct Delete {
    /// The sweep
    name: String,
    #[command(flatten)]
    target: Target,
}

impl Delete {
    pub async fn run(self) -> anyhow::Result<()> {
        let deleted = self.target.with(Mode::Inspect, async |connection| {
            Ok(connection.client.delete(DeleteRequest { name: self.name.clone() }).await?)
        });
        let points = deleted.await?.into_inner().ledgers;
        output::print(format!("{}: deleted, with the work on {points} points\n", self.name))
    }
}
