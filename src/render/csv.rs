//! A row for each point, with its results and every key that decides them.

use common::report::{CurveReport, PointReport, SweepReport};
use common::sweep::{Key, Kind};
use serde_json::{Map, Value, json};

use super::point::is_unfinished;

/// Scripts count on these names and on their order, so a new result goes at the end. The column of
/// any other key follows them, in sweeps that use it.
const COLUMNS: &str = "\
    sweep label ebn0_db state frames frame_errors bit_errors fer fer_low fer_high ber ber_low \
    ber_high squared_bit_errors out_of_frames beam_loss mean_iterations core_seconds version \
    arithmetic_version decoder source_length channel_length k p list_size beam iterations \
    systematic channel_design_ebn0_db source_design_esn0_db information_set high_entropy_set seed \
    target_frame_errors max_frames stop_below_ber \
    esn0_db event_probability unfinished suspect estimator estimator_version relative_error \
    ber_relative_error cause_list cause_beam cause_outranked warning target_relative_error \
    stop_below_fer channel crc adaptive sent_length channel_construction \
    channel_design_esn0_db channel_design_event_probability options plugin_version";

pub fn csv(sweep: &SweepReport) -> anyhow::Result<String> {
    separated_by(b',', sweep)
}

pub fn separated_by(separator: u8, sweep: &SweepReport) -> anyhow::Result<String> {
    let (columns, rows) = rows(sweep);
    let mut writer = ::csv::WriterBuilder::new().delimiter(separator).from_writer(Vec::new());
    writer.write_record(&columns)?;
    rows.iter().try_for_each(|row| writer.write_record(row.iter().map(cell)))?;
    Ok(String::from_utf8(writer.into_inner()?)?)
}

/// The columns' names, and each point's values.
pub fn rows(sweep: &SweepReport) -> (Vec<String>, Vec<Vec<Value>>) {
    let keys: Vec<Map<String, Value>> = sweep.curves.iter().map(keys).collect();
    let mut columns: Vec<&str> = COLUMNS.split(' ').collect();
    for key in keys.iter().flat_map(Map::keys) {
        if !columns.contains(&key.as_str()) {
            columns.push(key);
        }
    }
    if sweep.curves.iter().any(|curve| curve.parameters.fixed_point().is_some()) {
        columns.push("llr_saturation");
    }
    let mut rows = Vec::new();
    for (curve, keys) in sweep.curves.iter().zip(&keys) {
        for point in &curve.points {
            let row = results(sweep, point);
            let value = |&column: &&str| row.get(column).or(keys.get(column));
            rows.push(columns.iter().map(|column| value(column).cloned().into()).collect());
        }
    }
    (columns.into_iter().map(String::from).collect(), rows)
}

fn keys(curve: &CurveReport) -> Map<String, Value> {
    let column = |(name, value): (String, Value)| {
        let key = Key::named(&name).filter(|key| key.kind != Kind::Axis)?;
        Some((key.column.to_owned(), value))
    };
    let keys = &curve.parameters;
    // A sweep file leaves these out at their defaults, or where a standard fixes them.
    let implied = [
        ("channel", json!(keys.channel)),
        ("adaptive", json!(keys.adaptive)),
        ("sent_length", json!(keys.sent_length())),
        ("channel_length", json!(keys.channel_length)),
        ("crc", json!(keys.crc)),
        ("k", json!(keys.k)),
    ];
    // A chain's lengths are 0 until it has a result.
    let implied = implied.into_iter().filter(|(_, value)| *value != 0);
    // A crossing is on the curve's axis, and is repeated on each of its rows.
    let crossing = curve.crossing.map(|it| [it.axis_value(), it.interval[0], it.interval[1]]);
    let crossing = (["crossing", "crossing_low", "crossing_high"].into_iter().enumerate())
        .filter(|_| keys.target().is_some())
        .map(|(index, name)| (name, json!(crossing.map(|values| values[index]))));
    keys.keys()
        .into_iter()
        .filter_map(column)
        .chain(implied.chain(crossing).map(|(key, value)| (key.into(), value)))
        .collect()
}

fn results(sweep: &SweepReport, point: &PointReport) -> Value {
    let limit = |interval: Option<[f64; 2]>, end: usize| interval.map(|limits| limits[end]);
    json!({
        "sweep": sweep.name,
        "ebn0_db": point.ebn0_db,
        "esn0_db": point.esn0_db,
        "event_probability": point.event_probability,
        "state": point.state,
        "frames": point.frames,
        "frame_errors": point.frame_errors,
        "bit_errors": point.bit_errors,
        "fer": point.fer,
        "fer_low": limit(point.fer_interval, 0),
        "fer_high": limit(point.fer_interval, 1),
        "ber": point.ber,
        "ber_low": limit(point.ber_interval, 0),
        "ber_high": limit(point.ber_interval, 1),
        "squared_bit_errors": point.squared_bit_errors,
        "out_of_frames": point.out_of_frames,
        "beam_loss": point.beam_loss,
        "mean_iterations": point.mean_iterations,
        "llr_saturation": point.llr_saturation,
        "core_seconds": point.core_seconds,
        "version": sweep.version,
        "arithmetic_version": sweep.arithmetic_version,
        "unfinished": is_unfinished(point),
        "suspect": point.suspect,
        "estimator": point.estimator,
        "estimator_version": point.estimator_version,
        "relative_error": point.relative_error,
        "ber_relative_error": point.ber_relative_error,
        "cause_list": point.causes.map(|causes| causes.list),
        "cause_beam": point.causes.map(|causes| causes.beam),
        "cause_outranked": point.causes.map(|causes| causes.outranked),
        "warning": point.warning,
        "plugin_version": point.plugin_version,
    })
}

pub fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        // A spreadsheet would run such text as a formula.
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        Value::Array(items) if !items.iter().any(Value::is_array) => {
            items.iter().map(cell).collect::<Vec<_>>().join(" ")
        }
        other => other.to_string(),
    }
}
