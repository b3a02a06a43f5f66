//! The tables of points and of workers.

use common::report::{CurveReport, PointReport, PointState, Report, SweepReport, WorkerReport};
use common::sweep::Axis;
use polar::{Channel, Crc};

use super::point::{self, Rate};
use super::table::Table;
use super::{crossings, likely_time, plural, rounded, widths_in_words};
use crate::forecast::{self, Forecast, PointForecast};
use crate::output::{self, paragraph};

pub const ESTIMATE_NOTE: &str = "~ marks a rare-event estimate, which is not a count. Its relative \
                                 error is the FER's standard error, as a share of the FER.";

/// Probabilities that need more are written with an exponent.
const MOST_DECIMALS: usize = 12;

/// How much of each point a table shows.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    Full,
    /// For 80 columns: the rates, with their intervals as percentages.
    Brief,
}

pub fn text(report: &Report) -> String {
    if report.sweeps.is_empty() {
        return "no sweeps\n".into();
    }
    let room = output::width().unwrap_or(usize::MAX);
    let mut text = String::new();
    for sweep in &report.sweeps {
        let forecast = Forecast::new(sweep);
        let tables = |detail: Detail| -> Vec<Table> {
            let curves = sweep.curves.iter().zip(&forecast.points);
            curves.map(|(curve, forecasts)| points(sweep, curve, forecasts, detail)).collect()
        };
        let full = Some(tables(Detail::Full)).filter(|full| full.iter().all(|one| one.fits(room)));
        text += &(paragraph(&format!("{}: {}", sweep.name, state(sweep, &forecast))) + "\n");
        let tables = sweep.curves.iter().zip(full.unwrap_or_else(|| tables(Detail::Brief)));
        let searches = sweep.curves.iter().filter(|curve| curve.parameters.target().is_some());
        let is_ranked = searches.count() > 1;
        // The ranking stands for a finished search's points, which would bury it.
        let is_shown = |curve: &CurveReport| {
            !is_ranked || (curve.crossing.is_none() && curve.no_crossing.is_none())
        };
        for (curve, table) in tables.filter(|(curve, _)| is_shown(curve)) {
            text += &format!("{}{}\n", paragraph(&heading(curve)), table.to_text());
            text.extend(traceback(curve).map(|lines| lines.join("\n") + "\n\n"));
        }
        for (title, table) in crossings::tables(sweep) {
            text += &format!("{}{}\n", paragraph(&title), table.to_text());
        }
    }
    if report.sweeps.iter().any(has_estimates) {
        text += &(paragraph(ESTIMATE_NOTE) + "\n");
    }
    text
}

/// Its label, with the length of its CRC, its widths, any doubt of its method, and what its energy
/// is that of.
pub fn described_label(curve: &CurveReport) -> String {
    let (keys, axis) = (&curve.parameters, curve.parameters.axis());
    let is_in_label =
        |length: &usize| curve.label.split(' ').any(|it| it == format!("CRC={length}"));
    let crc_length = keys.crc.map(Crc::length).filter(|length| !is_in_label(length));
    let notes = [
        crc_length.map(|length| format!("a CRC of {}", plural(length, "bit"))),
        keys.fixed_point().map(widths_in_words),
        may_miss_drops(curve).then(|| "by estimator version 1, which can be too low here".into()),
        keys.energy_of(axis).map(|unit| format!("{} per {unit}", axis.title())),
    ];
    match Vec::from_iter(notes.into_iter().flatten()).join("; ") {
        notes if notes.is_empty() => curve.label.clone(),
        notes => format!("{} ({notes})", curve.label),
    }
}

/// Whether it has an estimate by the first method, for a list on the BEC.
fn may_miss_drops(curve: &CurveReport) -> bool {
    curve.parameters.channel == Channel::Bec
        && curve.parameters.list_size > Some(1)
        && curve.points.iter().any(|it| point::is_estimate(it) && it.estimator_version == Some(1))
}

/// The described label, and a reminder if its points are not those of one code, which few users expect.
pub fn heading(curve: &CurveReport) -> String {
    let axis = curve.parameters.axis();
    let label = described_label(curve);
    let remedy = match axis {
        _ if curve.parameters.points_by_code().len() < 2 => return label,
        Axis::EbN0 => "channel_design_ebn0_db",
        Axis::EsN0 => "channel_design_esn0_db",
        Axis::EventProbability => "a design point",
    };
    format!("{label} (a new code at each point; {remedy} fixes one)")
}

/// The curve's first failure that takes several lines. Its table has only the ends of each.
pub fn traceback(curve: &CurveReport) -> Option<Vec<String>> {
    let mut reasons = curve.points.iter().filter_map(|point| point.reason.as_deref());
    let reason = reasons.find(|reason| reason.trim().contains('\n'))?;
    Some(reason.lines().map(common::printable).collect())
}

pub fn has_estimates(sweep: &SweepReport) -> bool {
    sweep.curves.iter().flat_map(|curve| &curve.points).any(point::is_estimate)
}

/// How many have, and how many there are.
pub fn points_ended(sweep: &SweepReport) -> (usize, usize) {
    let points = || sweep.curves.iter().flat_map(|curve| &curve.points);
    (points().filter(|point| point.state.has_ended()).count(), points().count())
}

/// With the time left, or the reason for standing still.
pub fn state(sweep: &SweepReport, forecast: &Forecast) -> String {
    let left = forecast.seconds.map(|left| format!(", {} left", likely_time(left)));
    let waiting = sweep.waiting.as_ref().map(|cause| format!("; waiting: {cause}"));
    let state = sweep.state.shown(sweep.stopped);
    format!("{state}{}{}", left.unwrap_or_default(), waiting.unwrap_or_default())
}

/// The speed and the time left, while the point is being worked on.
pub fn pace(point: &PointReport, forecast: &PointForecast) -> Option<String> {
    let speed = forecast::speed(point)?;
    Some(format!("{} frames/s, {} left", rounded(speed), likely_time(forecast.seconds?)))
}

pub fn points(
    sweep: &SweepReport,
    curve: &CurveReport,
    forecasts: &[PointForecast],
    detail: Detail,
) -> Table {
    let decimals = (curve.parameters.axis_values().iter())
        .map(|place| place.to_string().split_once('.').map_or(0, |(_, digits)| digits.len()))
        .fold(2, usize::max);
    let if_full =
        |cell: Option<String>| cell.filter(|_| detail == Detail::Full).unwrap_or_default();
    let row = |((place, point), forecast): ((f64, &PointReport), &PointForecast)| {
        let counted = |count: u64| (!point::is_estimate(point)).then(|| count.to_string());
        vec![
            if decimals > MOST_DECIMALS {
                format!("{place:e}")
            } else {
                format!("{place:.decimals$}")
            },
            match point.state {
                PointState::Running if sweep.stopped => "stopped".into(),
                state => state.to_string(),
            },
            point.frames.to_string(),
            counted(point.frame_errors).unwrap_or_default(),
            if_full(counted(point.bit_errors)),
            if_full(point.relative_error.map(point::percent)),
            Rate::Fer.show(point),
            interval(Rate::Fer, point, detail),
            Rate::Ber.show(point),
            interval(Rate::Ber, point, detail),
            if_full(point.beam_loss.map(|loss| format!("{loss:.1e}"))),
            if_full(point.mean_iterations.map(|mean| format!("{mean:.1}"))),
            notes(point, forecast, detail),
        ]
    };
    let interval_heading = if detail == Detail::Full { "<95 %" } else { "95 %" };
    let headings = [
        curve.parameters.axis().title(),
        "<state",
        "frames",
        "errors",
        "bit errors",
        "rel. error",
        "FER",
        interval_heading,
        "BER",
        interval_heading,
        "beam_loss",
        "iterations",
        "<",
    ];
    Table::new(&headings, curve.placed_points().zip(forecasts).map(row))
}

fn interval(rate: Rate, point: &PointReport, detail: Detail) -> String {
    let Some((rate, [low, high])) = rate.of(point).filter(|&(rate, _)| rate > 0.0) else {
        return String::new();
    };
    let below = point::percent(1.0 - low / rate);
    match detail {
        Detail::Full => format!("[{low:.1e}, {high:.1e}]"),
        Detail::Brief if high < 10.0 * rate => {
            format!("-{below} +{}", point::percent(high / rate - 1.0))
        }
        Detail::Brief => format!("-{below} x{}", rounded(high / rate)),
    }
}

fn notes(point: &PointReport, forecast: &PointForecast, detail: Detail) -> String {
    let error = point.relative_error.filter(|_| detail == Detail::Brief);
    let notes = [
        point::is_unfinished(point).then(|| "unfinished".into()),
        pace(point, forecast),
        point.out_of_frames.then(|| "ran out of frames".into()),
        error.map(|error| format!("relative error {}", point::percent(error))),
        point::causes(point),
        point.llr_saturation.map(|share| format!("{} of LLRs saturate", point::percent(share))),
    ];
    notes.into_iter().flatten().chain(point::alerts(point)).collect::<Vec<_>>().join("; ")
}

pub fn workers(workers: &[WorkerReport]) -> Table {
    let row = |worker: &WorkerReport| {
        let plugins = worker.features.iter().filter_map(|feature| feature.strip_prefix("plugin:"));
        let is_barred = worker.state == "barred";
        vec![
            worker.name.clone(),
            if is_barred { worker.id.clone() } else { String::new() },
            worker.state.clone(),
            worker.threads.to_string(),
            worker.instruction_set.clone(),
            worker.frames.to_string(),
            worker.chunks.to_string(),
            plugins.collect::<Vec<_>>().join(" "),
            worker.reason.clone().unwrap_or_default(),
        ]
    };
    let headings = [
        "<worker",
        "<id",
        "<state",
        "threads",
        "<instructions",
        "frames",
        "chunks",
        "<plugins",
        "<",
    ];
    Table::new(&headings, workers.iter().map(row))
}
