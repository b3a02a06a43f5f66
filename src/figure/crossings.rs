//! The noise at which curves have their target rate, against one of their numeric keys.

use common::report::CurveReport;
use common::sweep::{Axis, Curve, KEYS, Kind};
use serde_json::Value;

use super::scale::Scale;
use super::{Contents, Figure, Mark, Origin, Series, extremes};
use crate::render::point::{Rate, is_estimate};

fn value_of(curve: &Curve, key: &str) -> Option<f64> {
    match key {
        // A sweep file leaves it out where all bits are sent.
        "sent_length" => Some(curve.sent_length() as f64),
        _ => curve.keys().into_iter().find(|(name, _)| name == key)?.1.as_f64(),
    }
}

/// The numeric key that takes the most values, if the curves all have targets and it takes several.
pub fn most_varied_key(curves: &[CurveReport]) -> Option<&'static str> {
    curves.iter().all(|curve| curve.parameters.target().is_some()).then_some(())?;
    let keys = Vec::from_iter(curves.iter().map(|curve| curve.parameters.keys()));
    let count = |name: &str| {
        let values = keys.iter().flatten().filter(|(key, _)| key == name);
        let mut values = Vec::from_iter(values.filter_map(|(_, value)| value.as_f64()));
        values.sort_by(f64::total_cmp);
        values.dedup();
        values.len()
    };
    let numeric =
        KEYS.iter().filter(|key| key.kind == Kind::Number && !key.name.starts_with("target_"));
    numeric.map(|key| key.name).filter(|name| count(name) > 1).max_by_key(|name| count(name))
}

/// Results for a modulation are published in Es/N0, and others in Eb/N0.
pub fn usual_axis(curves: &[CurveReport]) -> Axis {
    let has_symbols = |curve: &CurveReport| curve.parameters.modulation().bits_per_symbol() > 1;
    match curves.first() {
        Some(first) if !first.parameters.axis().is_in_decibels() => Axis::EventProbability,
        _ if curves.iter().all(has_symbols) => Axis::EsN0,
        _ => Axis::EbN0,
    }
}

fn mark(curve: &CurveReport, place: f64, axis: Axis) -> Option<Mark> {
    let crossing = curve.crossing?;
    let height = match axis {
        Axis::EbN0 => crossing.ebn0_db?,
        Axis::EsN0 => crossing.esn0_db?,
        Axis::EventProbability => crossing.event_probability?,
    };
    Some(Mark {
        interval: Some(crossing.interval.map(|end| end + height - crossing.axis_value())),
        is_estimate: curve.points.iter().any(is_estimate),
        ..Mark::plain(place, height)
    })
}

/// Curves that differ only in the key make one series, named by the words that their labels share.
/// One that lacks the key, as an exact curve lacks `llr_bits`, is a level line to compare with.
fn series(curves: &[CurveReport], key: &str, axis: Axis) -> Vec<Series> {
    let ends = extremes(curves.iter().filter_map(|curve| value_of(&curve.parameters, key)));
    let mut groups: Vec<(Vec<(String, Value)>, Series)> = Vec::new();
    for curve in curves {
        let (place, mut others) = (value_of(&curve.parameters, key), curve.parameters.keys());
        others.retain(|(name, _)| name != key && (name != "label" || place.is_none()));
        let index = groups.iter().position(|(keys, _)| *keys == others).unwrap_or_else(|| {
            let label = curve.label.clone();
            groups.push((others, Series { label, origin: Origin::Simulated, marks: Vec::new() }));
            groups.len() - 1
        });
        let series = &mut groups[index].1;
        let shared =
            series.label.split(' ').filter(|word| curve.label.split(' ').any(|own| own == *word));
        series.label = Vec::from_iter(shared).join(" ");
        let places = place.map_or(Vec::from_iter(ends.into_iter().flatten()), |place| vec![place]);
        series.marks.extend(places.into_iter().filter_map(|place| mark(curve, place, axis)));
        series.marks.sort_by(|a, b| a.place.total_cmp(&b.place));
    }
    groups.into_iter().map(|(_, series)| series).filter(|it| !it.marks.is_empty()).collect()
}

impl Figure {
    /// Only the spans of `contents` count. `None` if no curve has a crossing within them.
    pub fn of_crossings(
        curves: &[CurveReport],
        key: &'static str,
        axis: Axis,
        Contents { x_span, y_span, .. }: Contents,
    ) -> Option<Self> {
        let series = series(curves, key, axis);
        let marks = series.iter().flat_map(|series| &series.marks);
        let shown =
            Vec::from_iter(marks.filter(|it| x_span.holds(it.place) && y_span.holds(it.rate)));
        let x = Scale::of_probabilities(extremes(shown.iter().map(|mark| mark.place))?, x_span);
        let ends = extremes(shown.iter().flat_map(|mark| mark.interval).flatten())?;
        let y = match axis.is_in_decibels() {
            true => Scale::linear(ends, y_span),
            false => Scale::of_probabilities(ends, y_span),
        };
        let figure = Self::on_scales(axis, Rate::Fer, series, [x, y]).for_curves(curves);
        let target = curves[0].parameters.target();
        let shared = target.filter(|_| curves.iter().all(|it| it.parameters.target() == target));
        let goal =
            shared.map_or("the target".into(), |it| format!("{} {:e}", it.rate.name(), it.value));
        let unit = if axis.is_in_decibels() { " (dB)" } else { "" };
        let y_label = Some(format!("{}{}{unit} for {goal}", axis.title(), figure.energy_note));
        Some(Self { against: Some(key), x_label: Some(key.into()), y_label, ..figure })
    }
}
