use clap::Args;

use crate::connection::RemoteOptions;
use crate::exit::{Interrupted, Interrupts};
use crate::options::ComputeOptions;
use crate::plugins::PluginOptions;

const EXAMPLES: &str = "\
Examples:
  dpolar worker --coordinator host:7420 --token-file sweeps/token
  dpolar worker --coordinator-file shared/address --token-file shared/token --exit-when-idle
  dpolar worker --coordinator host:7420 --token-file sweeps/token --plugin mine=decoder.py:Mine";

/// Run a coordinator's chunks. It waits for a coordinator that is not up
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Worker {
    #[command(flatten)]
    remote: RemoteOptions,
    #[command(flatten)]
    compute: ComputeOptions,
    /// The name under which it is listed. Workers may share one [default: host-pid]
    #[arg(long)]
    name: Option<String>,
    /// Exit once the coordinator has sweeps, and none is running or paused
    #[arg(long)]
    exit_when_idle: bool,
    #[command(flatten)]
    plugins: PluginOptions,
}

impl Worker {
    pub async fn run(self) -> anyhow::Result<()> {
        let (mut interrupts, remote) = (Interrupts::new()?, self.remote.remote()?);
        let serve = async {
            let plugins = self.plugins.load().await?;
            let worker = self.compute.worker(plugins, self.name, self.exit_when_idle)?;
            worker.serve_remote(&remote).await
        };
        tokio::select! {
            served = serve => served.inspect(|()| tracing::info!("no work is left")),
            () = interrupts.wait() => Err(Interrupted("its chunks go to other workers. Start it again to resume".into()).into()),
        }
    }
}
