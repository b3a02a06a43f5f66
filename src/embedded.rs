//! The commands for a program that keeps its own signals and output: Python.
//!
//! Their options are the command line's flags, so they are checked alike.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use clap::{Args, FromArgMatches};
use common::report::{CurveReport, Report};
use common::sweep::{Axis, Sweep};
use serde_json::{Map, Value};
use tokio::sync::watch;

pub use crate::commands::answer::Answer;
use crate::commands::overlays::Overlays;
use crate::commands::{block_on, choice, design, dry_run, gain, replay, run, submit};
use crate::connection::{Detail, Target};
pub use crate::design::DesignReport;
use crate::exit::{self, Interrupted, bad_input};
use crate::figure::{Series, outline};
use crate::render::point::Rate;
use crate::render::progress::{self, Progress};
use crate::render::{csv, results};
use crate::{follow, output};

pub enum Request {
    Run(Sweep),
    Submit { sweep: Sweep, wait: bool },
    Status { name: Option<String>, wait: bool },
}

pub enum Event {
    /// Text for standard error.
    Note(String),
    /// With the share that is done and a line of text, for each bar that a terminal would show.
    Progress(Report, Vec<(f64, String)>),
    /// The last event of a design that has a result.
    Designed(Box<DesignReport>),
    /// The last event of a dry run or a replay that has one.
    Answered(Answer),
    /// The last event of any other job.
    Ended(Result<Report, Failure>),
}

/// How the command would have ended.
pub struct Failure {
    pub exit_status: u8,
    pub message: String,
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        let (exit_status, message) = exit::explain(&error);
        Self { exit_status, message }
    }
}

/// A request that is under way on a thread of its own. Dropping it stops it.
pub struct Job {
    events: Receiver<Event>,
    is_stopped: watch::Sender<bool>,
    is_over: bool,
}

impl Job {
    /// If it `shows_progress`, it does so as the command does, in place of [`Event::Progress`].
    pub fn start(request: Request, flags: Vec<String>, shows_progress: bool) -> Self {
        Self::spawn(shows_progress, move |sender, stop| {
            let show = watcher(sender, shows_progress);
            Ok(Event::Ended(Ok(block_on(carry_out(request, flags, stop, show))?)))
        })
    }

    /// As [`Self::start`]. Its progress has one bar, and a report of no sweeps.
    pub fn design(flags: Vec<String>, shows_progress: bool) -> Self {
        Self::spawn(shows_progress, move |sender, mut stop| {
            let mut own = shows_progress.then(Progress::default);
            let show = |share_done: f64, line: &str| match &mut own {
                Some(progress) => progress.show_line(share_done, line),
                None => {
                    let empty =
                        Report { version: env!("CARGO_PKG_VERSION").into(), sweeps: Vec::new() };
                    let _ = sender.send(Event::Progress(empty, vec![(share_done, line.into())]));
                }
            };
            let stopped = async { drop(stop.wait_for(|&is_stopped| is_stopped).await) };
            let command: design::Design = parse(flags)?;
            let report = block_on(command.carry_out(stopped, show))?;
            command.write(&report)?;
            Ok(Event::Designed(Box::new(report)))
        })
    }

    /// As `submit --dry-run`.
    pub fn dry_run(sweep: Sweep, flags: Vec<String>) -> Self {
        Self::spawn(false, move |_, _| {
            let target: Target = parse(flags)?;
            block_on(async { Ok(Event::Answered(dry_run::answer(&sweep, &target).await)) })
        })
    }

    pub fn replay(flags: Vec<String>) -> Self {
        Self::spawn(false, move |_, _| {
            Ok(Event::Answered(block_on(parse::<replay::Replay>(flags)?.answer())?))
        })
    }

    /// `work` gets where to send progress and when to stop, and returns the last event.
    fn spawn(
        shows_progress: bool,
        work: impl FnOnce(Sender<Event>, watch::Receiver<bool>) -> anyhow::Result<Event>
        + Send
        + 'static,
    ) -> Self {
        let ((sender, events), (is_stopped, stop)) = (mpsc::channel(), watch::channel(false));
        std::thread::spawn(move || {
            // Bars and notes share a terminal, so there this side prints both, and diverts neither.
            if !(shows_progress && output::is_interactive()) {
                let sender = sender.clone();
                output::divert(Arc::new(move |text| drop(sender.send(Event::Note(text.into())))));
            }
            let _logging = tracing::subscriber::set_default(output::logger(false));
            let last = work(sender.clone(), stop);
            let _ = sender.send(last.unwrap_or_else(|error| Event::Ended(Err(error.into()))));
        });
        Self { events, is_stopped, is_over: false }
    }

    /// `None` if nothing happens within `patience`.
    pub fn next_event(&mut self, patience: Duration) -> Option<Event> {
        let event = match self.events.recv_timeout(patience) {
            Ok(event) => event,
            Err(RecvTimeoutError::Timeout) => return None,
            Err(RecvTimeoutError::Disconnected) => {
                let message = "dpolar panicked; standard error has the details".into();
                Event::Ended(Err(Failure { exit_status: 1, message }))
            }
        };
        self.is_over |= !matches!(event, Event::Note(_) | Event::Progress(..));
        Some(event)
    }

    /// Whether its last event has been taken.
    pub fn is_over(&self) -> bool {
        self.is_over
    }

    /// As Ctrl-C. It has saved its work once it has ended.
    pub fn stop(&self) {
        self.is_stopped.send_replace(true);
    }
}

fn watcher(events: Sender<Event>, shows_progress: bool) -> impl FnMut(&Report) {
    let mut own = shows_progress.then(Progress::default);
    move |report| match &mut own {
        Some(progress) => progress.show(report),
        None => {
            let bars = progress::running_lines(report, usize::MAX);
            let _ = events.send(Event::Progress(report.clone(), bars));
        }
    }
}

async fn carry_out(
    request: Request,
    flags: Vec<String>,
    mut stop: watch::Receiver<bool>,
    show: impl FnMut(&Report),
) -> anyhow::Result<Report> {
    let stopped = async { drop(stop.wait_for(|&is_stopped| is_stopped).await) };
    let report = match request {
        Request::Run(sweep) => {
            let command: run::Run = parse(flags)?;
            let (ending, report) =
                command.carry_out(Some(&sweep), Detail::Whole, stopped, show).await?;
            command.explain(ending)?;
            report
        }
        Request::Submit { sweep, wait } => {
            let command: submit::Submit = parse(flags)?;
            let follow = async {
                let was_live = command.queue(&sweep).await?;
                look(&command.target, Some(sweep.name), wait, was_live, show).await
            };
            unless(stopped, follow).await?
        }
        Request::Status { name, wait } => {
            unless(stopped, look(&parse(flags)?, name, wait, false, show)).await?
        }
    };
    follow::warn_of_narrow_beams(&report);
    Ok(report)
}

async fn look(
    target: &Target,
    name: Option<String>,
    wait: bool,
    was_live: bool,
    show: impl FnMut(&Report),
) -> anyhow::Result<Report> {
    match wait {
        true => {
            follow::through_outages(target, name.as_deref(), Detail::Whole, was_live, show).await
        }
        false => target.report(name.as_slice(), Detail::Whole).await,
    }
}

async fn unless(
    stopped: impl Future<Output = ()>,
    action: impl Future<Output = anyhow::Result<Report>>,
) -> anyhow::Result<Report> {
    tokio::select! {
        outcome = action => outcome,
        () = stopped => Err(Interrupted("a sweep that is queued goes on".into()).into()),
    }
}

fn parse<T: Args + FromArgMatches>(flags: Vec<String>) -> anyhow::Result<T> {
    let command = T::augment_args(clap::Command::new("dpolar").no_binary_name(true));
    let parsed = command.try_get_matches_from(flags).and_then(|given| T::from_arg_matches(&given));
    parsed.map_err(|error| {
        let text = error.to_string();
        let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
        bad_input(cause.split_whitespace().collect::<Vec<_>>().join(" "))
    })
}

/// The tables that `status` prints.
pub fn text(report: &Report) -> String {
    results::text(report)
}

/// What `gain` says of these curves.
pub fn gain(
    curves: &[CurveReport],
    flags: Vec<String>,
    warn: &mut dyn FnMut(String),
) -> Result<Answer, Failure> {
    choice::require_one_axis(curves)?;
    Ok(parse::<gain::Question>(flags)?.answer(curves, warn)?)
}

#[derive(Args)]
struct FigureFlags {
    #[arg(long, value_enum, ignore_case = true)]
    rate: Rate,
    #[command(flatten)]
    overlays: Overlays,
}

/// What `plot` would draw of these curves.
pub fn figure(
    curves: &[CurveReport],
    flags: Vec<String>,
    warn: &mut dyn FnMut(String),
) -> Result<Value, Failure> {
    choice::require_one_axis(curves)?;
    let FigureFlags { rate, overlays } = parse(flags)?;
    let mut axis = curves.first().map(|curve| curve.parameters.axis());
    let own = curves.iter().map(|curve| Series::of_curve(curve.label.clone(), curve, rate));
    let series = own.chain(overlays.read(curves, &mut axis, rate, warn)?).collect();
    Ok(outline::outline(axis.unwrap_or(Axis::EbN0), rate, series))
}

/// The rows of `export`'s CSV.
pub fn rows(report: &Report) -> Vec<Map<String, Value>> {
    let of_sweep = |sweep| {
        let (columns, rows) = csv::rows(sweep);
        rows.into_iter().map(move |row| columns.iter().cloned().zip(row).collect())
    };
    report.sweeps.iter().flat_map(of_sweep).collect()
}
