use std::pin::pin;
use std::time::Duration;

use anyhow::{Context, bail};
use clap::Args;
use common::report::{Report, SweepReport, SweepState};
use common::sweep::Sweep;
use coordinator::{Mode, StoreError};
use proto::{Announcement, Client};
use worker::Worker;

use crate::connection::{self, Detail, RemoteOptions, Target};
use crate::exit::{Interrupted, Interrupts};
use crate::figure::terminal;
use crate::forecast::advice::Adviser;
use crate::hosting::{Host, HostOptions};
use crate::options::{self, ComputeOptions, SweepOptions};
use crate::plugins::PluginOptions;
use crate::render::progress::Progress;
use crate::{dry_run, follow, output};

const EXAMPLES: &str = "\
Examples:
  dpolar run examples/quickstart.toml
  dpolar run examples/paper-fig3.toml --max-time 2h --listen 0.0.0.0:7420
  dpolar run mine.toml --plugin mine=decoder.py:Mine
  dpolar run --source-length 512 --channel-length 1024 --k 307 --p 0.07 \\
             --list-size 4,8 --ebn0-db -2.5:0.5:-1";

const NOT_STARTED: &str = "the sweep had not started";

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
    /// Print the sweep as one file that names no other, and store nothing
    #[arg(long, conflicts_with_all = ["dry_run", "json"])]
    print_sweep: bool,
    /// Run the store's other sweeps too, and any that are submitted meanwhile, until all have ended
    #[arg(long)]
    all: bool,
    /// As --all, but take the sweeps as the store holds them: SWEEP and its keys are not read
    #[arg(long, conflicts_with_all = ["dry_run", "print_sweep"])]
    resume: bool,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    compute: ComputeOptions,
    #[command(flatten)]
    host: HostOptions,
    #[command(flatten)]
    plugins: PluginOptions,
    #[command(flatten)]
    sweep: SweepOptions,
}

pub enum Ending {
    Ended,
    OutOfTime,
    Interrupted,
}

impl Run {
    pub async fn run(self) -> anyhow::Result<()> {
        let sweep = if self.resume { None } else { Some(self.sweep.load()?) };
        match &sweep {
            Some(sweep) if self.print_sweep => return output::print(sweep.to_file()),
            Some(sweep) if self.dry_run => {
                let store = Target::new(Some(self.host.store), RemoteOptions::default());
                return dry_run::print(sweep, &store, self.json).await;
            }
            _ => {}
        }
        let (mut interrupts, mut progress) = (Interrupts::new()?, Progress::default());
        let mut adviser = sweep.as_ref().map(Adviser::new);
        let show = move |report: &Report| {
            adviser
                .as_mut()
                .and_then(|it| it.advice(&report.sweeps))
                .inspect(|it| output::note(it));
            progress.show(report);
        };
        let detail = Detail::for_output(self.json);
        let (ending, mut report) =
            self.carry_out(sweep.as_ref(), detail, interrupts.wait(), show).await?;
        follow::print_report(&report, self.json)?;
        if !self.json {
            output::print(terminal::of_sweeps(&report.sweeps))?;
        }
        if self.runs_all() {
            // Nobody was waiting for these.
            report.sweeps.retain(|sweep| sweep.state != SweepState::Cancelled);
        }
        match ending {
            Ending::Ended => follow::require_done(&report),
            early => self.explain(early),
        }
    }

    fn runs_all(&self) -> bool {
        self.all || self.resume
    }

    /// Whether other processes are meant to join in.
    fn is_shared(&self) -> bool {
        self.listen.is_some() || self.host.address_file.is_some()
    }

    /// Submits the sweep, if there is one, and works until the end or until it is `interrupted`.
    pub async fn carry_out(
        &self,
        sweep: Option<&Sweep>,
        detail: Detail,
        interrupted: impl Future<Output = ()>,
        show: impl FnMut(&Report),
    ) -> anyhow::Result<(Ending, Report)> {
        if let Some(sweep) = sweep.filter(|_| !self.is_shared()) {
            self.plugins.require_all_of(sweep)?;
        }
        let mut interrupted = pin!(interrupted);
        let plugins = tokio::select! {
            plugins = self.plugins.load() => plugins?,
            () = &mut interrupted => bail!(Interrupted(NOT_STARTED.into())),
        };
        let worker = self.compute.worker(plugins, None, false)?;
        if sweep.is_none() && !self.host.store.exists() {
            bail!(StoreError::Missing(self.host.store.clone()));
        }
        let mode = if self.runs_all() { Mode::Serve } else { Mode::RunSubmitted };
        let mut host =
            self.host.open(self.listen.as_deref().unwrap_or("127.0.0.1:0"), mode).await?;
        let outcome = self.work(sweep, detail, &mut host, &worker, interrupted, show).await;
        let has_ended = matches!(outcome, Ok((Ending::Ended, _)));
        // If the store failed, that is the cause of whatever else did.
        host.close().await?;
        if let Some(path) = self.host.address_file.as_ref().filter(|_| has_ended) {
            Announcement::Finished
                .write(path)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        outcome
    }

    /// Says how to go on with a sweep that has not ended. An interruption is an error.
    pub fn explain(&self, ending: Ending) -> anyhow::Result<()> {
        let advice = format!(
            "progress is saved in {}. Run the same command again to resume",
            self.host.store.display()
        );
        match ending {
            Ending::Interrupted => bail!(Interrupted(advice)),
            Ending::OutOfTime => output::note(&format!("time is up; {advice}")),
            Ending::Ended => {}
        }
        Ok(())
    }

    async fn work(
        &self,
        sweep: Option<&Sweep>,
        detail: Detail,
        host: &mut Host,
        worker: &Worker,
        mut interrupted: impl Future<Output = ()> + Unpin,
        show: impl FnMut(&Report),
    ) -> anyhow::Result<(Ending, Report)> {
        let time_limit = tokio::time::sleep(self.max_time.unwrap_or(Duration::MAX));
        let mut client = host.coordinator.client();
        if let Some(sweep) = sweep {
            tokio::select! {
                submitted = connection::submit(&mut client, sweep, worker.plugin_versions()) => submitted?,
                () = &mut interrupted => bail!(Interrupted(NOT_STARTED.into())),
            };
        }
        let url = host.serve().await?;
        if self.listen.is_some() {
            tracing::info!("workers can join at {url}");
        }

        let name = sweep.filter(|_| !self.runs_all()).map(|sweep| sweep.name.as_str());
        let ending = tokio::select! {
            report = self.until_ended(&mut client, name, detail, show) => return Ok((Ending::Ended, report?)),
            stopped = worker.serve(host.coordinator.client()) => {
                stopped?;
                bail!("the worker stopped")
            }
            () = time_limit => Ending::OutOfTime,
            () = interrupted => Ending::Interrupted,
        };
        let mut report = connection::status(&mut client, name, detail).await?;
        report.sweeps.iter_mut().for_each(SweepReport::stop);
        Ok((ending, report))
    }

    async fn until_ended(
        &self,
        client: &mut Client,
        name: Option<&str>,
        detail: Detail,
        mut show: impl FnMut(&Report),
    ) -> anyhow::Result<Report> {
        loop {
            let report = follow::until_ended(client, name, detail, &mut show).await?;
            if !self.is_shared() {
                return Ok(report);
            }
            // Whoever is watching from elsewhere should see the end too, and may submit more.
            tokio::time::sleep(2 * follow::SLOWEST_POLL).await;
            let sweeps = connection::list(client, None).await?.sweeps;
            let mut awaited =
                sweeps.iter().filter(|sweep| name.is_none_or(|name| sweep.name == name));
            if awaited.all(|sweep| sweep.state.has_ended()) {
                return Ok(report);
            }
        }
    }
}
