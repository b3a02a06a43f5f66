//! Watching sweeps until they end, and showing how they ended.

use std::time::{Duration, Instant};

use anyhow::bail;
use common::report::{Report, SweepState};
use coordinator::Mode;
use proto::Client;

use crate::connection::{self, Target, is_outage};
use crate::exit::{Interrupted, Interrupts};
use crate::output;
use crate::render::progress::Progress;
use crate::render::results;

const FASTEST_POLL: Duration = Duration::from_millis(10);
pub const SLOWEST_POLL: Duration = Duration::from_millis(500);

/// Shows progress until no sweep is running or paused.
pub async fn until_ended(
    client: &mut Client,
    name: Option<&str>,
    progress: &mut Progress,
) -> anyhow::Result<Report> {
    let began = Instant::now();
    loop {
        let report = connection::status(client, name).await?;
        progress.show(&report);
        if !report
            .sweeps
            .iter()
            .any(|sweep| matches!(sweep.state, SweepState::Running | SweepState::Paused))
        {
            return Ok(report);
        }
        // Noticing the end late then costs a fiftieth of the run at most.
        tokio::time::sleep((began.elapsed() / 50).clamp(FASTEST_POLL, SLOWEST_POLL)).await;
    }
}

/// As [`until_ended`], through restarts of the coordinator. A store that nothing is working on is
/// reported as it stands.
pub async fn remotely(target: &Target, name: Option<&str>) -> anyhow::Result<Report> {
    let (mut interrupts, mut progress) = (Interrupts::new()?, Progress::default());
    let (mut was_reached, mut is_lost) = (false, false);
    let follow = async {
        loop {
            let attempt = target.with(Mode::Inspect, async |connection| {
                (was_reached, is_lost) = (true, false);
                match connection.is_live() {
                    true => until_ended(&mut connection.client, name, &mut progress).await,
                    false => connection::status(&mut connection.client, name).await,
                }
            });
            match attempt.await {
                Err(error) if was_reached && is_outage(&error) => {
                    if !std::mem::replace(&mut is_lost, true) {
                        tracing::warn!("lost the coordinator; waiting for it");
                    }
                    tokio::time::sleep(SLOWEST_POLL).await;
                }
                outcome => return outcome,
            }
        }
    };
    tokio::select! {
        outcome = follow => outcome,
        () = interrupts.wait() => Err(Interrupted("the sweep goes on; follow it with `dpolar status --watch`".into()).into()),
    }
}

/// Prints the results, and warns of beams that are too narrow.
pub fn print_report(report: &Report, json: bool) -> anyhow::Result<()> {
    output::print(if json { output::json(report)? } else { results::text(report) })?;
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
    Ok(())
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
