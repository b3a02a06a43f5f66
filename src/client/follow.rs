//! Watching sweeps until they end, and showing how they ended.

use std::time::{Duration, Instant};

use anyhow::bail;
use common::report::{ListReport, Report, SweepState};
use coordinator::Mode;
use proto::Client;

use crate::connection::{self, Detail, Target, is_outage};
use crate::exit::{Interrupted, Interrupts};
use crate::output;
use crate::render::progress::Progress;
use crate::render::results;

const FASTEST_POLL: Duration = Duration::from_millis(10);
pub const SLOWEST_POLL: Duration = Duration::from_millis(500);
const FASTEST_REDRAW: Duration = Duration::from_millis(100);
/// After a report, wait this many times as long as it took, so that large sweeps cost little to watch.
const TIME_PER_REPORT_TIME: u32 = 30;

/// Shows progress until no sweep is running or paused.
pub async fn until_ended(
    client: &mut Client,
    name: Option<&str>,
    detail: Detail,
    mut show: impl FnMut(&Report),
) -> anyhow::Result<Report> {
    let (began, mut next_report) = (Instant::now(), Instant::now());
    loop {
        let asked = Instant::now();
        // `list` is cheap, and tells when to fetch the last report. The oldest coordinators lack it.
        let has_ended = |list: ListReport| list.sweeps.iter().all(|sweep| sweep.state.has_ended());
        if asked >= next_report || connection::list(client, name).await.is_ok_and(has_ended) {
            let report = connection::status(client, name, detail).await?;
            show(&report);
            if has_all_ended(&report) {
                return Ok(report);
            }
            next_report = asked
                + FASTEST_REDRAW.max(asked.elapsed() * TIME_PER_REPORT_TIME).min(60 * SLOWEST_POLL);
        }
        // Polls grow rarer as the run goes on, but notice its end within 2 % of its length.
        tokio::time::sleep((began.elapsed() / 50).clamp(FASTEST_POLL, SLOWEST_POLL)).await;
    }
}

fn has_all_ended(report: &Report) -> bool {
    report.sweeps.iter().all(|sweep| sweep.state.has_ended())
}

/// As [`until_ended`], through restarts of the coordinator. If none has been seen (`was_live`), a
/// store that nothing is working on is reported as it stands.
pub async fn through_outages(
    target: &Target,
    name: Option<&str>,
    detail: Detail,
    mut was_live: bool,
    mut show: impl FnMut(&Report),
) -> anyhow::Result<Report> {
    let mut is_lost = false;
    loop {
        let attempt = target.with(Mode::Inspect, async |connection| {
            if !connection.is_live() {
                return connection::status(&mut connection.client, name, detail).await;
            }
            (was_live, is_lost) = (true, false);
            until_ended(&mut connection.client, name, detail, &mut show).await
        });
        let outcome = attempt.await;
        let is_interrupted = match &outcome {
            Ok(report) => !has_all_ended(report),
            Err(error) => is_outage(error),
        };
        if !(was_live && is_interrupted) {
            return outcome;
        }
        if !std::mem::replace(&mut is_lost, true) {
            tracing::warn!("lost the coordinator, so nothing is working on it; waiting for it");
        }
        tokio::time::sleep(2 * SLOWEST_POLL).await;
    }
}

/// As [`through_outages`], with progress on standard error, until Ctrl-C.
pub async fn remotely(
    target: &Target,
    name: Option<&str>,
    detail: Detail,
    was_live: bool,
) -> anyhow::Result<Report> {
    let (mut interrupts, mut progress) = (Interrupts::new()?, Progress::default());
    tokio::select! {
        outcome = through_outages(target, name, detail, was_live, |report| progress.show(report)) => outcome,
        () = interrupts.wait() => Err(Interrupted("the sweep goes on; follow it with `dpolar status --watch`".into()).into()),
    }
}

/// Prints the results, and warns of beams that are too narrow.
pub fn print_report(report: &Report, json: bool) -> anyhow::Result<()> {
    output::print(if json { output::json(report)? } else { results::text(report) })?;
    warn_of_narrow_beams(report);
    Ok(())
}

pub fn warn_of_narrow_beams(report: &Report) {
    for curve in report.sweeps.iter().flat_map(|sweep| &sweep.curves) {
        for (value, point) in curve.placed_points() {
            if let Some(wider) = curve.wider_beam_nats(point) {
                let loss = crate::render::scientific(point.beam_loss.unwrap_or_default());
                output::note(&format!(
                    "warning: {} at {}: beam_loss {loss} is over 5 % of the FER; try beam = {wider}",
                    curve.label,
                    curve.parameters.axis().describe(value)
                ));
            }
        }
    }
}

/// For a command that was waiting for these results.
pub fn require_done(report: &Report) -> anyhow::Result<()> {
    match report.sweeps.iter().find(|sweep| sweep.state != SweepState::Done) {
        Some(sweep) if sweep.state == SweepState::Failed => {
            bail!("some points of {} failed", sweep.name)
        }
        Some(sweep) if sweep.state == SweepState::Cancelled => {
            bail!("{} was cancelled", sweep.name)
        }
        Some(sweep) => {
            bail!("{} is queued, but no coordinator is running on its store", sweep.name)
        }
        None => Ok(()),
    }
}
