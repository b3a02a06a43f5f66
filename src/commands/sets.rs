use std::fmt::Write;

use clap::Args;
use polar::{IndexSet, construction};
use serde_json::json;

use crate::options::SweepOptions;
use crate::output;

const EXAMPLES: &str = "\
Examples:
  dpolar sets examples/quickstart.toml
  dpolar sets --decoder scl --channel-length 128 --k 64 --ebn0-db 3 --json";

/// Print a sweep's index sets, and the least row weight, which sets the error floor
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Sets {
    /// Print JSON, not text
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    sweep: SweepOptions,
}

impl Sets {
    pub fn run(self) -> anyhow::Result<()> {
        let (mut text, mut codes) = (String::new(), Vec::new());
        for curve in self.sweep.load()?.curves {
            for points in curve.points_by_code() {
                let code = curve.code(points[0])?;
                let least_row =
                    code.high_entropy_set().and_then(construction::least_unsent_row_weight);
                codes.push(json!({
                    "label": curve.label,
                    curve.axis().key(): points,
                    "information_set": code.information_set().indices(),
                    "high_entropy_set": code.high_entropy_set().map(IndexSet::indices),
                    "least_row_weight": least_row.map(|(weight, _)| weight),
                    "rows_of_least_weight": least_row.map(|(_, rows)| rows),
                }));
                writeln!(
                    text,
                    "# {} at {}\ninformation_set = {:?}",
                    curve.label,
                    curve.axis().describe(format_args!("{points:?}")),
                    code.information_set().indices()
                )?;
                if let Some(set) = code.high_entropy_set() {
                    writeln!(text, "high_entropy_set = {:?}", set.indices())?;
                }
                if let Some((weight, rows)) = least_row {
                    writeln!(
                        text,
                        "# least row weight outside the high-entropy set: {weight} ({rows} rows)"
                    )?;
                }
                text.push('\n');
            }
        }
        output::print(if self.json { output::json(&json!({"codes": codes}))? } else { text })
    }
}
