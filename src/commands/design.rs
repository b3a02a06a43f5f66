use std::path::{Path, PathBuf};

use anyhow::bail;
use clap::{Arg, Args};
use common::sweep::Key;
use coordinator::Mode;
use polar::design::MAX_LENGTH;

use crate::connection::{RemoteOptions, Target};
use crate::design::{self, DesignReport, Place, Request, Searcher, Simulations};
use crate::exit::{Interrupted, Interrupts, bad_input};
use crate::hosting::HostOptions;
use crate::options::{ComputeOptions, DEFAULT_STORE, KeyFlags};
use crate::output;
use crate::render::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  dpolar design --source-length 512 --channel-length 1024 --p 0.07 \\
                --fer 1e-3 --floor 5e-5 -o mine.toml
  dpolar design --decoder scl --channel-length 128 --k 64 --ebn0-db 3 -o mine.toml";

/// Find a good code for a goal, and write it as a sweep file
#[derive(Args)]
#[command(after_help = EXAMPLES, mut_args = for_design)]
pub struct Design {
    /// The goal: reach this FER with the most noise. Or give a noise level, for the least FER there
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    fer: Option<f64>,
    /// Only codes whose FER on a noiseless channel is at most this
    #[arg(long, value_name = "F", allow_hyphen_values = true)]
    floor: Option<f64>,
    /// The sweep file to write, or to replace
    #[arg(short, long, value_name = "FILE.toml", required_unless_present = "json")]
    output: Option<PathBuf>,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
    /// The folder that keeps the simulations, if they are run here [default: dpolar-store]
    #[arg(long, value_name = "DIR")]
    store: Option<PathBuf>,
    #[command(flatten)]
    remote: RemoteOptions,
    #[command(flatten)]
    compute: ComputeOptions,
    #[command(flatten)]
    keys: KeyFlags,
}

/// A key that a design does not take is hidden, but still parsed, so that its refusal can say why.
fn for_design(flag: Arg) -> Arg {
    match Key::named(flag.get_id().as_str()) {
        Some(key) => {
            let flag =
                flag.hide(!design::takes_key(key)).help_heading("Sweep keys (one value each)");
            match key.name {
                "decoder" => flag.help("j-scl, or scl for a plain code [default: j-scl]"),
                "source_length" => flag.help(format!("Ns, a power of two up to {MAX_LENGTH}")),
                "channel_length" => flag.help(format!("Nc, a power of two up to {MAX_LENGTH}")),
                "estimator" => flag.help("count, rare or auto [default: auto]"),
                _ => flag,
            }
        }
        None => flag,
    }
}

impl Design {
    pub async fn run(self) -> anyhow::Result<()> {
        let (mut interrupts, mut progress) = (Interrupts::new()?, Progress::default());
        let show = move |share_done: f64, line: &str| progress.show_line(share_done, line);
        let report = self.carry_out(interrupts.wait(), show).await?;
        self.write(&report)?;
        // The file has the table too, and must stay TOML if it goes to standard output.
        if !self.output.as_deref().is_some_and(output::is_standard) {
            output::print(if self.json { output::json(&report)? } else { report.text() })?;
        }
        report.unmet.map_or(Ok(()), |reason| bail!(reason))
    }

    pub fn write(&self, report: &DesignReport) -> anyhow::Result<()> {
        self.output.as_ref().map_or(Ok(()), |path| output::write_file(path, &report.sweep_file))
    }

    /// Works until the end, or until it is `interrupted`.
    pub async fn carry_out(
        &self,
        interrupted: impl Future<Output = ()>,
        mut show: impl FnMut(f64, &str),
    ) -> anyhow::Result<DesignReport> {
        let request = Request::new(&self.keys.0, self.fer, self.floor)?;
        self.output.as_deref().map(check_output).transpose()?;
        let searcher = Searcher::new(self.compute.threads(), self.compute.instruction_set())?;
        let work = async |place: Place| {
            let mut simulations = Simulations::new(&request, place, &mut show);
            tokio::select! {
                report = design::design(&searcher, &mut simulations) => report,
                () = interrupted => bail!(Interrupted(
                    "the simulations are saved. Run the same command again to go on".into()
                )),
            }
        };
        if self.store.is_none() && self.remote.is_given() {
            let target = Target::new(None, self.remote.clone());
            // A wrong address should not have to wait for the search.
            target.with(Mode::Inspect, async |_| Ok(())).await?;
            return work(Place::Cluster(target)).await;
        }
        let worker = self.compute.worker(Vec::new(), None, false)?;
        let options = HostOptions::of_store(self.store.clone().unwrap_or(DEFAULT_STORE.into()));
        let mut host = options.open("127.0.0.1:0", Mode::RunSubmitted).await?;
        let outcome = async {
            host.serve().await?;
            tokio::select! {
                report = work(Place::Here(host.coordinator.client())) => report,
                stopped = worker.serve(host.coordinator.client()) => {
                    stopped?;
                    bail!("the worker stopped")
                }
            }
        };
        let outcome = outcome.await;
        // If the store failed, that is the cause of whatever else did.
        host.close().await?;
        outcome
    }
}

/// A design takes minutes, so a path that cannot be written is refused first.
fn check_output(path: &Path) -> anyhow::Result<()> {
    let folder = Path::new(".").join(path.parent().unwrap_or(path));
    let reason = match (path.is_dir() || path.to_string_lossy().ends_with('/'), folder.is_dir()) {
        (true, _) => "it is a folder".into(),
        (_, false) => format!("there is no folder {}", path.parent().unwrap_or(path).display()),
        _ => return Ok(()),
    };
    Err(bad_input(format!("cannot write {}: {reason}", path.display())))
}
