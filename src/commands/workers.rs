use clap::Args;
use coordinator::Mode;

use crate::connection::{self, Target};
use crate::output;
use crate::render::results;

/// List the connected workers, and the barred ones
#[derive(Args)]
#[command(after_help = "Example:\n  dpolar workers --coordinator host:7420")]
pub struct Workers {
    #[command(flatten)]
    target: Target,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
}

impl Workers {
    pub async fn run(self) -> anyhow::Result<()> {
        let report = self
            .target
            .with(Mode::Inspect, async |connection| {
                connection::workers(&mut connection.client).await
            })
            .await?;
        output::print(match self.json {
            true => output::json(&report)?,
            false if report.workers.is_empty() => "no workers\n".into(),
            false => results::workers(&report.workers).to_text(),
        })
    }
}
