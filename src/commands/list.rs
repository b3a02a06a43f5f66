use clap::Args;
use common::report::SweepSummary;
use coordinator::Mode;

use crate::connection::{self, Target};
use crate::output;
use crate::render::duration;
use crate::render::table::Table;

/// Show one line for each sweep
#[derive(Args)]
#[command(after_help = "Example:\n  dpolar list --store sweeps")]
pub struct List {
    #[command(flatten)]
    target: Target,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
}

impl List {
    pub async fn run(self) -> anyhow::Result<()> {
        let list = self.target.with(Mode::Inspect, async |connection| {
            connection::list(&mut connection.client, None).await
        });
        let list = list.await?;
        let row = |sweep: &SweepSummary| {
            vec![
                sweep.name.clone(),
                sweep.state.shown(sweep.stopped),
                sweep.curves.to_string(),
                format!("{}/{}", sweep.ended_points, sweep.points),
                sweep.frames.to_string(),
                duration(sweep.core_seconds),
                sweep.earlier.join(" "),
            ]
        };
        let headings = ["<sweep", "<state", "curves", "points", "frames", "core time", "<earlier"];
        output::print(match self.json {
            true => output::json(&list)?,
            false if list.sweeps.is_empty() => "no sweeps\n".into(),
            false => Table::new(&headings, list.sweeps.iter().map(row)).to_text(),
        })
    }
}
