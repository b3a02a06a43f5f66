use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::{Args, ValueEnum};
use common::report::{CurveReport, SweepReport};
use common::sweep::Sweep;

use crate::connection::{Detail, Target};
use crate::exit::bad_input;
use crate::render::{columns, csv, trace};
use crate::{choice, output};

const EXAMPLES: &str = "\
Examples:
  dpolar export fig3 -o fig3.csv
  dpolar export fig3 -o fig3.json
  dpolar export fig3 --format aff3ct -o traces
  dpolar export fig3 --format toml > again.toml";
/// How an exported sweep file starts.
const EXPORTED: &str = "# Run with dpolar ";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// A row for each point, with all its parameters
    Csv,
    /// The same, with tabs
    Tsv,
    /// The rates alone, between spaces, for pgfplots and gnuplot
    Columns,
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
    /// [default: tsv, json or toml if --output ends so, and otherwise csv]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Only this curve, by label or by number from 1
    #[arg(long, allow_hyphen_values = true)]
    curve: Option<String>,
    /// The file, or the folder for several traces; - is standard output [default: standard output, or this folder]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
}

impl Export {
    pub async fn run(self) -> anyhow::Result<()> {
        let format = self.format.map_or_else(|| format_of(self.output.as_deref()), Ok)?;
        self.output.as_deref().map_or(Ok(()), check_output)?;
        let mut report =
            self.target.report(std::slice::from_ref(&self.name), Detail::Whole).await?;
        let sweep = report.sweeps.first_mut().context("there are no sweeps")?;
        if let Some(wanted) = &self.curve {
            let index = choice::find(std::slice::from_ref(sweep), wanted)?;
            sweep.curves = vec![sweep.curves.swap_remove(index)];
            sweep.sweep_file = Sweep {
                name: sweep.name.clone(),
                curves: vec![sweep.curves[0].parameters.clone()],
            }
            .to_file();
        }
        let text = match format {
            Format::Aff3ct if self.output.as_deref().is_some_and(output::is_standard) => {
                sweep.curves.iter().map(|curve| trace::trace(sweep, curve)).collect()
            }
            Format::Aff3ct
                if sweep.curves.len() > 1 || self.output.as_deref().is_some_and(Path::is_dir) =>
            {
                return write_traces(sweep, self.output.as_deref().unwrap_or(Path::new(".")));
            }
            Format::Aff3ct => trace::trace(sweep, &sweep.curves[0]),
            Format::Csv => csv::csv(sweep)?,
            Format::Tsv => csv::separated_by(b'\t', sweep)?,
            Format::Columns => columns::columns(sweep),
            Format::Toml => format!(
                "{EXPORTED}{}, arithmetic {}.\n{}",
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
        Some("tsv" | "tab") => Ok(Format::Tsv),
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

/// Refuses a name that promises compression, and a sweep file that someone wrote.
fn check_output(path: &Path) -> anyhow::Result<()> {
    let ends_in =
        |ending: &&str| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(ending));
    if let Some(ending) = ["gz", "bz2", "xz", "zst", "zip"].into_iter().find(ends_in) {
        return Err(bad_input(format!(
            "--output: this writes no .{ending} files; pipe its output on, as in `| gzip > results.csv.gz`"
        )));
    }
    let Some(Ok(text)) = path.is_file().then(|| common::sweep::text::read(path)) else {
        return Ok(());
    };
    let sweep = Sweep::load(Some(path), &[]);
    let exported = text.strip_prefix(EXPORTED).and_then(|rest| rest.split_once('\n'));
    let is_as_exported =
        exported.zip(sweep.as_ref().ok()).is_some_and(|((_, keys), it)| keys == it.to_file());
    // A sweep file that flags complete does not load by itself.
    let is_sweep = sweep.is_ok() || (ends_in(&"toml") && !text.trim().is_empty());
    // A store keeps a set's positions, but not the path that they came from.
    let rows = || text.lines().skip(1).flat_map(str::chars);
    let is_set = rows().any(|c| c.is_ascii_digit())
        && rows().all(|c| c.is_ascii_digit() || " \t,;\"".contains(c));
    match is_set || is_sweep && !is_as_exported {
        true => Err(bad_input(format!(
            "--output: this would write over the {} {}; choose another name",
            if is_set { "list of positions" } else { "sweep file" },
            path.display()
        ))),
        false => Ok(()),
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
    let paths = |start: &str| {
        let name = |(index, curve): (usize, &CurveReport)| {
            folder.join(format!("{start}_{}_{}.txt", index + 1, slug(&curve.label)))
        };
        Vec::from_iter(sweep.curves.iter().enumerate().map(name))
    };
    let is_anothers = |path: &PathBuf| {
        let text = std::fs::read_to_string(path).unwrap_or_default();
        trace::sweep_of(&text).is_some_and(|owner| owner != sweep.name)
    };
    // Several names have one slug. The first to come keeps it, and the others add their checksum.
    let mut start = slug(&sweep.name);
    if paths(&start).iter().any(is_anothers) {
        start += &format!("-{:08x}", crc32fast::hash(sweep.name.as_bytes()));
    }
    for (curve, path) in sweep.curves.iter().zip(paths(&start)) {
        output::write_file(&path, trace::trace(sweep, curve))?;
    }
    Ok(())
}
