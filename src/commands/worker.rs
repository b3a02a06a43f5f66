use std::time::Duration;

use anyhow::bail;
use clap::Args;
use worker::{Departure, Reason};

use crate::connection::RemoteOptions;
use crate::exit::{Interrupted, Interrupts};
use crate::options::{self, ComputeOptions};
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
    /// Exit after this long without work, such as 15m, whether or not a coordinator answers
    #[arg(long, value_name = "T", value_parser = options::duration)]
    max_idle: Option<Duration>,
    #[command(flatten)]
    plugins: PluginOptions,
}

impl Worker {
    pub async fn run(self) -> anyhow::Result<()> {
        let (mut interrupts, remote) = (Interrupts::new()?, self.remote.remote()?);
        let interrupted =
            || Interrupted("its chunks go to other workers. Start it again to resume".into());
        let plugins = tokio::select! {
            plugins = self.plugins.load() => plugins?,
            () = interrupts.wait() => bail!(interrupted()),
        };
        let worker = self.compute.worker(plugins, self.name, self.exit_when_idle)?;
        let departure = Departure::new(interrupts.wait(), self.max_idle);
        match worker.serve_remote(&remote, departure).await? {
            Reason::NoWorkLeft => tracing::info!("no work is left"),
            Reason::IdleTooLong => tracing::info!("no work has come within --max-idle"),
            Reason::Interrupted => bail!(interrupted()),
        }
        Ok(())
    }
}
