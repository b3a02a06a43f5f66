use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::{Args, ValueEnum};
use common::report::SweepReport;

use crate::connection::{Detail, Target};
use crate::exit::bad_input;
use crate::render::{csv, trace};
use crate::{choice, output};

const EXAMPLES: &str = "\
Examples:
  dpolar export fig3 -o fig3.csv
  dpolar export fig3 -o fig3.json
  dpolar export fig3 --format aff3ct -o traces
  dpolar export fig3 --format toml > again.toml";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// A row for each point, with all its parameters
    Csv,
    /// As `status --json`
    Json,
    /// AFF3CT's trace, one curve a file
    Aff3ct,
    /// The sweep file that gives these counts again
    Toml,
}

/// Write a sweep's results, with all that is needed to run it again
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Export {
    /// The sweep
    name: String,
    /// [default: json or toml if --output ends so, and otherwise csv]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Only this curve, by label or by number from 1
    #[arg(long, allow_hyphen_values = true)]
    curve: Option<String>,
    /// The file, or the folder for several traces [default: standard output, or this folder]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
}

impl Export {
    pub async fn run(self) -> anyhow::Result<()> {
        let format = self.format.map_or_else(|| format_of(self.output.as_deref()), Ok)?;
        let mut report =
            self.target.report(std::slice::from_ref(&self.name), Detail::Whole).await?;
        let sweep = report.sweeps.first_mut().context("there are no sweeps")?;
        if let Some(wanted) = &self.curve {
            let index = choice::find(std::slice::from_ref(sweep), wanted)?;
            sweep.curves = vec![sweep.curves.swap_remove(index)];
            sweep.sweep_file = common::sweep::Sweep {
                name: sweep.name.clone(),
                curves: vec![sweep.curves[0].parameters.clone()],
            }
            .to_file();
        }
        let text = match format {
            Format::Aff3ct
                if sweep.curves.len() > 1 || self.output.as_deref().is_some_and(Path::is_dir) =>
            {
                return write_traces(sweep, self.output.as_deref().unwrap_or(Path::new(".")));
            }
            Format::Aff3ct => trace::trace(sweep, &sweep.curves[0]),
            Format::Csv => csv::csv(sweep)?,
            Format::Toml => format!(
                "# Run with dpolar {}, arithmetic {}.\n{}",
                sweep.version, sweep.arithmetic_version, sweep.sweep_file
            ),
            Format::Json => output::json(&report)?,
        };
        self.output.map_or_else(|| output::print(&text), |path| output::write_file(&path, &text))
    }
}

fn format_of(path: Option<&Path>) -> anyhow::Result<Format> {
    let extension = path.and_then(Path::extension).unwrap_or_default().to_ascii_lowercase();
    match extension.to_str() {
        Some("json") => Ok(Format::Json),
        Some("toml") => Ok(Format::Toml),
        Some(picture @ ("pdf" | "tex" | "svg" | "png")) => Err(bad_input(format!(
            "--output: `dpolar plot` writes .{picture} files; this writes numbers"
        ))),
        Some(binary @ ("xlsx" | "xls" | "ods" | "mat" | "npy" | "npz" | "parquet" | "h5")) => {
            Err(bad_input(format!("--output: this writes no .{binary} files; use .csv or .json")))
        }
        _ => Ok(Format::Csv),
    }
}

fn write_traces(sweep: &SweepReport, folder: &Path) -> anyhow::Result<()> {
    let slug = |text: &str| {
        let words: Vec<&str> =
            text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        words.join("-").chars().take(28).collect::<String>()
    };
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot create {}", folder.display()))?;
    for (curve, number) in sweep.curves.iter().zip(1..) {
        let name = format!("{}_{number}_{}.txt", slug(&sweep.name), slug(&curve.label));
        output::write_file(&folder.join(name), trace::trace(sweep, curve))?;
    }
    Ok(())
}
