use clap::Args;
use coordinator::Mode;

use crate::exit::{Interrupted, Interrupts};
use crate::hosting::HostOptions;
use crate::options::DEFAULT_ADDRESS;

const EXAMPLES: &str = "\
Examples:
  dpolar coordinator --store sweeps
  dpolar coordinator --store sweeps --listen 0.0.0.0:7420 --http 0.0.0.0:7421

Beyond loopback, clients need a token. If none is given, one is made in the store's file `token`.";

/// Serve sweeps to workers, and resume the unfinished ones
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Coordinator {
    /// Where to listen, as host:port
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    listen: String,
    #[command(flatten)]
    host: HostOptions,
}

impl Coordinator {
    pub async fn run(self) -> anyhow::Result<()> {
        let mut interrupts = Interrupts::new()?;
        let mut host = self.host.open(&self.listen, Mode::Serve).await?;
        let url = host.serve().await?;
        tracing::info!("listening at {url}, with the store {}", self.host.store.display());
        tokio::select! { () = interrupts.wait() => {}, () = host.coordinator.failed() => {} }
        host.close().await?;
        Err(Interrupted(format!(
            "progress is saved in {}. Run the same command again to resume",
            self.host.store.display()
        ))
        .into())
    }
}
