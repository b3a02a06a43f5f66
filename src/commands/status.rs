use clap::Args;

use crate::connection::{Detail, Target};
use crate::follow;

const EXAMPLES: &str = "\
Examples:
  dpolar status
  dpolar status fig3 --coordinator host:7420 --watch
  dpolar status --store sweeps --json";

/// Show progress and results
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Status {
    /// One sweep [default: all]
    name: Option<String>,
    #[command(flatten)]
    target: Target,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
    /// Show progress until the sweeps end
    #[arg(long)]
    watch: bool,
}

impl Status {
    pub async fn run(self) -> anyhow::Result<()> {
        let detail = Detail::for_output(self.json);
        let report = match self.watch {
            true => follow::remotely(&self.target, self.name.as_deref(), detail, false).await?,
            false => self.target.report(self.name.as_slice(), detail).await?,
        };
        follow::print_report(&report, self.json)
    }
}
