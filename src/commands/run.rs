use std::time::Duration;

use anyhow::{Context, bail};
use clap::Args;
use common::report::Report;
use common::sweep::Sweep;
use coordinator::Mode;
use proto::Announcement;
use worker::Worker;

use crate::connection::{self, RemoteOptions, Target};
use crate::exit::{Interrupted, Interrupts};
use crate::figure::terminal;
use crate::hosting::{Host, HostOptions};
use crate::options::{self, ComputeOptions, SweepOptions};
use crate::render::progress::Progress;
use crate::{dry_run, follow, output};

const EXAMPLES: &str = "\
Examples:
  dpolar run examples/quickstart.toml
  dpolar run examples/paper-fig3.toml --max-time 2h --listen 0.0.0.0:7420
  dpolar run --source-length 512 --channel-length 1024 --k 307 --p 0.07 \\
             --list-size 4,8 --ebn0-db -2.5:0.5:-1";

/// Run or resume a sweep, with a coordinator and a worker in this process
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Run {
    /// Let other workers join at host:port [default: a free port on loopback]
    #[arg(long, value_name = "ADDR")]
    pub listen: Option<String>,
    /// Stop after this long, such as 90s or 2h, and leave the sweep resumable
    #[arg(long, value_name = "T", value_parser = options::duration)]
    max_time: Option<Duration>,
    /// List the points and their likely cost, and store nothing
    #[arg(long)]
    dry_run: bool,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    compute: ComputeOptions,
    #[command(flatten)]
    host: HostOptions,
    #[command(flatten)]
    sweep: SweepOptions,
}

#[derive(PartialEq)]
enum Ending {
    Ended,
    OutOfTime,
    Interrupted,
}

impl Run {
    pub async fn run(self) -> anyhow::Result<()> {
        let sweep = self.sweep.load()?;
        if self.dry_run {
            let store = Target::new(Some(self.host.store), RemoteOptions::default());
            return dry_run::print(&sweep, &store, self.json).await;
        }
        let (interrupts, worker) = (Interrupts::new()?, self.compute.worker(None, false)?);
        let mut host = self
            .host
            .open(self.listen.as_deref().unwrap_or("127.0.0.1:0"), Mode::RunSubmitted)
            .await?;
        let outcome = self.work(&sweep, &mut host, &worker, interrupts).await;
        if matches!(outcome, Ok((Ending::Ended, _)))
            && (self.listen.is_some() || self.host.address_file.is_some())
        {
            // Whoever is watching from elsewhere should see the end too.
            tokio::time::sleep(2 * follow::SLOWEST_POLL).await;
        }
        // If the store failed, that is the cause of whatever else did.
        host.close().await?;
        let (ending, report) = outcome?;

        follow::print_report(&report, self.json)?;
        if !self.json {
            output::print(terminal::of_sweeps(&report.sweeps))?;
        }
        let advice = format!(
            "progress is saved in {}. Run the same command again to resume",
            self.host.store.display()
        );
        match ending {
            Ending::Interrupted => return Err(Interrupted(advice).into()),
            Ending::OutOfTime => output::note(&format!("time is up; {advice}")),
            Ending::Ended => {
                if let Some(path) = &self.host.address_file {
                    Announcement::Finished
                        .write(path)
                        .with_context(|| format!("cannot write {}", path.display()))?;
                }
                follow::require_done(&report)?;
            }
        }
        Ok(())
    }

    async fn work(
        &self,
        sweep: &Sweep,
        host: &mut Host,
        worker: &Worker,
        mut interrupts: Interrupts,
    ) -> anyhow::Result<(Ending, Report)> {
        let time_limit = tokio::time::sleep(self.max_time.unwrap_or(Duration::MAX));
        let mut client = host.coordinator.client();
        tokio::select! {
            submitted = connection::submit(&mut client, sweep, worker.plugin_versions()) => submitted?,
            () = interrupts.wait() => bail!(Interrupted("the sweep had not started".into())),
        };
        let url = host.serve().await?;
        if self.listen.is_some() {
            tracing::info!("workers can join at {url}");
        }

        let mut progress = Progress::default();
        let ending = tokio::select! {
            report = follow::until_ended(&mut client, Some(&sweep.name), |report| progress.show(report)) => return Ok((Ending::Ended, report?)),
            stopped = worker.serve(host.coordinator.client()) => {
                stopped?;
                bail!("the worker stopped")
            }
            () = time_limit => Ending::OutOfTime,
            () = interrupts.wait() => Ending::Interrupted,
        };
        Ok((ending, connection::status(&mut client, Some(&sweep.name)).await?))
    }
}
