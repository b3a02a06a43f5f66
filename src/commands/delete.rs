use clap::Args;
use coordinator::Mode;
use proto::{DeleteReply, DeleteRequest};

use crate::connection::Target;
use crate::output;

/// Remove a sweep for good, and work that no other sweep can use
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
        let DeleteReply { ledgers, earlier } = deleted.await?.into_inner();
        let earlier = String::from_iter(earlier.iter().map(|name| format!("{name}: deleted\n")));
        output::print(format!(
            "{earlier}{}: deleted, with the work on {ledgers} points\n",
            self.name
        ))
    }
}
