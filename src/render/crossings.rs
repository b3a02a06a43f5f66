//! Where curves have their target rates, ranked from the best.

use common::report::{CrossingReport, CurveReport, SweepReport};
use common::sweep::{Axis, Target};

use super::point::{axis_heading, is_estimate};
use super::table::Table;

/// A title and a table for each target, since only curves with the same one can be ranked.
pub fn tables(sweep: &SweepReport) -> Vec<(String, Table)> {
    let mut groups: Vec<((Target, Axis), Vec<&CurveReport>)> = Vec::new();
    for curve in &sweep.curves {
        let Some(target) = curve.parameters.target() else { continue };
        let kind = (target, curve.parameters.axis());
        match groups.iter_mut().find(|(other, _)| *other == kind) {
            Some((_, curves)) => curves.push(curve),
            None => groups.push((kind, vec![curve])),
        }
    }
    let titled = |((target, axis), curves): ((Target, Axis), Vec<&CurveReport>)| {
        let order = if curves.len() > 1 { ", best first" } else { "" };
        (
            format!("Where the {} is {:e}{order}", target.rate.name(), target.value),
            table(axis, curves),
        )
    };
    groups.into_iter().map(titled).collect()
}

/// What a search has found, on one line.
pub fn news(curve: &CurveReport) -> Option<String> {
    let (target, axis) = (curve.parameters.target()?, curve.parameters.axis());
    let found = curve.crossing.map(|crossing| {
        format!("at {}", axis.describe(number(axis, &crossing, crossing.axis_value())))
    });
    let outcome =
        found.or(curve.no_crossing.as_ref().map(|reason| format!("not found: {reason}")))?;
    Some(format!("{} {:e} {}", target.rate.name(), target.value, common::printable(&outcome)))
}

fn table(axis: Axis, mut curves: Vec<&CurveReport>) -> Table {
    // The better curve needs fewer decibels, or bears a higher probability.
    let sign = if axis.is_in_decibels() { 1.0 } else { -1.0 };
    let need =
        |curve: &CurveReport| curve.crossing.map_or(f64::INFINITY, |it| sign * it.axis_value());
    curves.sort_by(|a, b| need(a).total_cmp(&need(b)));
    let (best, is_ranked) = (curves[0].crossing, curves.len() > 1);
    let row = |(index, curve): (usize, &&CurveReport)| {
        let Some((crossing, best)) = curve.crossing.zip(best) else {
            let reason =
                curve.no_crossing.as_deref().map_or("not found yet".into(), common::printable);
            let empty = String::new;
            return vec![
                empty(),
                curve.label.clone(),
                "-".into(),
                empty(),
                empty(),
                empty(),
                reason,
            ];
        };
        let show = |value: f64| number(axis, &crossing, value);
        let behind = sign * (crossing.axis_value() - best.axis_value());
        let is_tied = index > 0 && behind < half_width(&crossing).hypot(half_width(&best));
        let sign = if curve.points.iter().any(is_estimate) { "~" } else { "" };
        vec![
            if is_ranked { (index + 1).to_string() } else { String::new() },
            curve.label.clone(),
            format!("{sign}{}", show(crossing.axis_value())),
            format!("[{}, {}]", show(crossing.interval[0]), show(crossing.interval[1])),
            crossing.esn0_db.map(show).unwrap_or_default(),
            if index > 0 { show(behind) } else { String::new() },
            if is_tied { "may be as good as the first".into() } else { String::new() },
        ]
    };
    let headings = ["rank", "<curve", &axis_heading(axis), "<95 %", "Es/N0 (dB)", "behind", "<"];
    Table::new(&headings, curves.iter().enumerate().map(row))
}

fn half_width(crossing: &CrossingReport) -> f64 {
    (crossing.interval[1] - crossing.interval[0]) / 2.0
}

/// With enough decimals to show the interval: two digits of a probability's, and one of decibels.
fn number(axis: Axis, crossing: &CrossingReport, value: f64) -> String {
    let decimals = f64::from(!axis.is_in_decibels()) - half_width(crossing).log10().floor();
    let text = format!("{value:.*}", decimals.clamp(2.0, 16.0) as usize);
    if text.parse() == Ok(0.0) { text.replace('-', "") } else { text }
}
