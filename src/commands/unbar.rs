use clap::Args;
use coordinator::Mode;
use proto::UnbarRequest;

use crate::connection::Target;
use crate::output;

/// Let a barred worker join again, once it is repaired
#[derive(Args)]
#[command(after_help = "Example:\n  dpolar unbar node17 --coordinator host:7420")]
pub struct Unbar {
    /// Its name or its id, as `dpolar workers` shows them
    worker: String,
    #[command(flatten)]
    target: Target,
}

impl Unbar {
    pub async fn run(self) -> anyhow::Result<()> {
        let lifted = self.target.with(Mode::Inspect, async |connection| {
            Ok(connection.client.unbar(UnbarRequest { worker: self.worker.clone() }).await?)
        });
        let bars = lifted.await?.into_inner().bars_lifted;
        output::print(format!(
            "{}: {bars} bar{} lifted\n",
            self.worker,
            if bars == 1 { "" } else { "s" }
        ))
    }
}
