//! A sweep's points and their likely cost, with nothing stored or queued.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use common::plan::Plan;
use common::reading::Reading;
use common::report::{CurveReport, PointReport, PointState, SweepReport, SweepState};
use common::sweep::{Curve, Effect, Sweep};
use serde_json::{Value, json};

use super::answer::Answer;
use crate::connection::{Detail, Target};
use crate::forecast::{Amount, Forecast, PointForecast, advice, pilot};
use crate::output::paragraph;
use crate::render::point::is_estimate;
use crate::render::table::Table;
use crate::render::{likely_count, likely_time, plural, results};

const PILOT_TIME_PER_CURVE: Duration = Duration::from_secs(1);
const LONGEST_PILOT: Duration = Duration::from_secs(5);
const LOOKUP_PATIENCE: Duration = Duration::from_secs(5);

pub async fn print(sweep: &Sweep, target: &Target, json: bool) -> anyhow::Result<()> {
    answer(sweep, target).await.print(json)
}

/// Work that the target holds under the sweep's name is taken off the cost.
pub async fn answer(sweep: &Sweep, target: &Target) -> Answer {
    let lookup = target.report(std::slice::from_ref(&sweep.name), Detail::Whole);
    let stored = tokio::time::timeout(LOOKUP_PATIENCE, lookup).await.ok().and_then(Result::ok);
    let stored: Vec<CurveReport> = stored
        .into_iter()
        .flat_map(|report| report.sweeps)
        .flat_map(|sweep| sweep.curves)
        .collect();
    let stored: Vec<_> =
        stored.iter().map(|curve| (experiment_keys(&curve.parameters), curve)).collect();
    let curves = sweep.curves.iter().map(|curve| {
        let keys = experiment_keys(curve);
        as_it_stands(curve, stored.iter().find(|(other, _)| *other == keys).map(|found| found.1))
    });
    let report = SweepReport {
        name: sweep.name.clone(),
        state: SweepState::Paused,
        version: env!("CARGO_PKG_VERSION").into(),
        arithmetic_version: polar::ARITHMETIC_VERSION,
        sweep_file: String::new(),
        curves: curves.collect(),
        waiting: None,
        stopped: false,
    };
    let forecast = Forecast::after_pilot(&report, &with_pilot(report.clone()));
    let advice = advice::on_estimating(&sweep.curves, &forecast, 1.0);
    let advice = advice.map(|it| paragraph(&format!("On one core, {it}."))).unwrap_or_default();
    Answer { text: to_text(&report, &forecast) + &advice, json: to_json(&report, &forecast) }
}

/// The keys that decide what a frame gives, as opposed to which frames are run.
fn experiment_keys(curve: &Curve) -> Vec<(String, Value)> {
    let axis = ("axis".into(), curve.axis().key().into());
    curve.keys_with(Effect::can_change_outcomes).into_iter().chain([axis]).collect()
}

fn as_it_stands(curve: &Curve, stored: Option<&CurveReport>) -> CurveReport {
    if curve.target().is_some() {
        let view = |curve: &Curve| Curve { label: String::new(), ..curve.clone() }.keys();
        if let Some(same) = stored.filter(|stored| view(&stored.parameters) == view(curve)) {
            return CurveReport { label: curve.label.clone(), ..same.clone() };
        }
    }
    let stored = stored.filter(|_| curve.target().is_none());
    let stored: HashMap<u64, &PointReport> = stored
        .iter()
        .flat_map(|curve| curve.placed_points())
        .map(|(place, point)| (place.to_bits(), point))
        .collect();
    // Under `auto`, a point starts as a probe.
    let goal = Plan::new(curve, curve.may_estimate(), &|_, _| None).steps[0].goal;
    let point = |&place: &f64| {
        let fresh =
            || PointReport::new(curve, place, PointState::Pending, goal, &Reading::default());
        let point = stored.get(&place.to_bits()).map_or_else(fresh, |&point| point.clone());
        let has_enough = match is_estimate(&point) {
            true => point.relative_error.is_some_and(|error| {
                error <= curve.relative_error.unwrap_or(Curve::DEFAULT_RELATIVE_ERROR)
            }),
            false => point.frame_errors >= curve.frame_errors,
        };
        let is_done = has_enough || point.frames >= curve.max_frames;
        PointReport { state: if is_done { PointState::Done } else { PointState::Pending }, ..point }
    };
    let points = curve.axis_values().iter().map(point).collect();
    CurveReport::new(curve.clone(), points)
}

fn with_pilot(mut sweep: SweepReport) -> SweepReport {
    let (deadline, count) = (Instant::now() + LONGEST_PILOT, sweep.curves.len());
    for (index, curve) in sweep.curves.iter_mut().enumerate() {
        let share = deadline.saturating_duration_since(Instant::now()) / (count - index) as u32;
        pilot::try_points(curve, share.min(PILOT_TIME_PER_CURVE));
    }
    sweep
}

fn total(forecast: &Forecast) -> Amount {
    forecast.points.iter().flatten().map(PointForecast::core_seconds).sum()
}

fn outlook(curve: &CurveReport, point: &PointReport, forecast: &PointForecast) -> &'static str {
    match point.state {
        PointState::Done => "done",
        _ if curve.is_searching() => "search from here",
        _ if forecast.is_skipped => "skip",
        _ if point.frames > 0 => "resume",
        _ => "run",
    }
}

fn to_text(sweep: &SweepReport, forecast: &Forecast) -> String {
    let mut text = String::new();
    for (curve, forecasts) in sweep.curves.iter().zip(&forecast.points) {
        let rows = curve.placed_points().zip(forecasts).map(|((place, point), forecast)| {
            let if_any = |cell: String| if forecast.frames.value > 0.0 { cell } else { "-".into() };
            let time =
                forecast.core_seconds_per_frame.map(|_| likely_time(forecast.core_seconds()));
            vec![
                place.to_string(),
                outlook(curve, point, forecast).into(),
                forecast.fer.map_or("?".into(), |fer| format!("{fer:.0e}")),
                if_any(likely_count(forecast.frames)),
                if_any(time.unwrap_or("?".into())),
            ]
        });
        let headings =
            [curve.parameters.axis().title(), "<plan", "likely FER", "frames", "core time"];
        text += &format!(
            "{}{}\n",
            paragraph(&results::described_label(curve)),
            Table::new(&headings, rows).to_text()
        );
    }
    let cost = match total(forecast) {
        Amount { value: 0.0, at_least: false } => "nothing left to run".into(),
        Amount { value: 0.0, .. } => "a cost that a pilot cannot measure".into(),
        total => format!("{} on one core of this machine", likely_time(total)),
    };
    let points = plural(forecast.points.iter().map(Vec::len).sum(), "point");
    text + &paragraph(&format!(
        "{}: {points}, {cost}. Rates that a short pilot cannot see are extrapolated, so their cost \
         is a rough guide. Nothing was stored.",
        sweep.name
    ))
}

fn to_json(sweep: &SweepReport, forecast: &Forecast) -> Value {
    let curves = sweep.curves.iter().zip(&forecast.points).map(|(curve, forecasts)| {
        let points = curve.placed_points().zip(forecasts).map(|((place, point), forecast)| {
            json!({
                curve.parameters.axis().key(): place,
                "plan": outlook(curve, point, forecast),
                "likely_fer": forecast.fer,
                "frames": forecast.frames,
                "core_seconds": forecast.core_seconds(),
            })
        });
        json!({"label": curve.label, "points": points.collect::<Vec<_>>()})
    });
    json!({"name": sweep.name, "core_seconds": total(forecast), "curves": curves.collect::<Vec<_>>()})
}
