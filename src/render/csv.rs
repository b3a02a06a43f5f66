//! A row for each point, with its results and every key that decides them.

use common::report::SweepReport;
use serde_json::{Value, json};

pub fn csv(sweep: &SweepReport) -> anyhow::Result<String> {
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    let mut has_headings = false;
    for curve in &sweep.curves {
        let parameters = serde_json::to_value(&curve.parameters)?;
        for point in &curve.points {
            let limit = |interval: Option<[f64; 2]>, end: usize| interval.map(|limits| limits[end]);
            let mut row = json!({
                "sweep": sweep.name, "label": curve.label, "ebn0_db": point.ebn0_db, "state": point.state,
                "frames": point.frames, "frame_errors": point.frame_errors, "bit_errors": point.bit_errors,
                "fer": point.fer, "fer_low": limit(point.fer_interval, 0), "fer_high": limit(point.fer_interval, 1),
                "ber": point.ber, "ber_low": limit(point.ber_interval, 0), "ber_high": limit(point.ber_interval, 1),
                "squared_bit_errors": point.squared_bit_errors, "out_of_frames": point.out_of_frames,
                "beam_loss": point.beam_loss, "mean_iterations": point.mean_iterations, "core_seconds": point.core_seconds,
                "version": sweep.version, "arithmetic_version": sweep.arithmetic_version,
            });
            for (key, value) in parameters.as_object().into_iter().flatten() {
                match key.as_str() {
                    "ebn0_db" => {}
                    "frame_errors" => row["target_frame_errors"] = value.clone(),
                    _ => row[key] = value.clone(),
                }
            }
            let columns = row.as_object().into_iter().flatten();
            if !std::mem::replace(&mut has_headings, true) {
                writer.write_record(columns.clone().map(|(heading, _)| heading))?;
            }
            writer.write_record(columns.map(|(_, value)| cell(value)))?;
        }
    }
    Ok(String::from_utf8(writer.into_inner()?)?)
}

fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        // A spreadsheet would run such text as a formula.
        Value::String(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
            format!("'{text}")
        }
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    }
}
