//! AFF3CT's trace format, which its reader and PyBER load.

use common::report::{CurveReport, PointReport, SweepReport};
use common::sweep::{Axis, Curve};

use super::{point, scientific};

const RULE: &str = "----------|----------|----------|----------|----------||----------|----------";
const NAMES: &str = "      FRA |       BE |       FE |      BER |      FER ||  SIM_THR |    ET/RT";
const UNITS: &str = "          |          |          |          |          ||   (Mb/s) | (hhmmss)";
const SWEEP: &str = "Sweep";

/// Throughput and time are for one core. Points with no frames have no row.
pub fn trace(sweep: &SweepReport, curve: &CurveReport) -> String {
    let keys: Vec<(String, String)> = (curve.parameters.keys().into_iter())
        .filter(|(key, _)| key != "label")
        .map(|(key, value)| match value.is_object() || value[0].is_array() {
            true => (key, value.to_string()),
            false => (key, value.to_string().replace(['"', '[', ']'], "")),
        })
        .collect();
    let flags: String = keys
        .iter()
        .map(|(key, value)| format!(" --{} {}", key.replace('_', "-"), quoted(value)))
        .collect();
    let kind = if curve.points.iter().any(point::is_estimate) { " (estimate)" } else { "" };
    let mut text =
        format!("[metadata]\ncommand=dpolar run{flags}\ntitle={}{kind}\n\n[trace]\n", curve.label);
    let (noise_type, [rule, names, units]) = noise_headings(curve.parameters.axis());

    text += "# Parameters :\n# * Simulation ------------------------------------\n";
    let version = format!("dpolar {} (arithmetic {})", sweep.version, sweep.arithmetic_version);
    let fixed = [
        ("Type", "BFER"),
        ("Noise type (E)", noise_type),
        ("Version", &version),
        (SWEEP, &sweep.name),
    ];
    for (key, value) in
        fixed.into_iter().chain(keys.iter().map(|(key, value)| (key.as_str(), value.as_str())))
    {
        text += &format!("#    ** {key:22} = {value}\n");
    }

    text.extend(curve.placed_points().filter_map(|(place, point)| remarks(curve, place, point)));
    text += &format!("#\n# {rule}{RULE}\n# {names}{NAMES}\n# {units}{UNITS}\n# {rule}{RULE}\n");
    text.extend(
        curve.placed_points().filter_map(|(place, point)| row(&curve.parameters, place, point)),
    );
    text + "# End of the simulation.\n"
}

/// The name of the sweep that a trace came from, if it says.
pub fn sweep_of(trace: &str) -> Option<&str> {
    let settings =
        trace.lines().filter_map(|line| line.strip_prefix("#    ** ")?.split_once(" = "));
    settings.into_iter().find(|(key, _)| key.trim() == SWEEP).map(|(_, name)| name)
}

/// For a shell. Only a plugin's options hold signs that need more than double quotes.
fn quoted(value: &str) -> String {
    match value.contains('"') {
        true => format!("'{}'", value.replace('\'', "'\\''")),
        false => format!("\"{value}\""),
    }
}

/// AFF3CT's name for the axis, and the start of each line of the table's heading.
fn noise_headings(axis: Axis) -> (&'static str, [&'static str; 3]) {
    let decibels = ["----------|----------|", "    Es/N0 |    Eb/N0 |", "     (dB) |     (dB) |"];
    match axis {
        Axis::EbN0 => ("EBN0", decibels),
        Axis::EsN0 => ("ESN0", decibels),
        Axis::EventProbability => ("EP", ["----------||", "       EP ||", "          ||"]),
    }
}

/// What the columns have no room for.
fn remarks(curve: &CurveReport, place: f64, point: &PointReport) -> Option<String> {
    let estimate =
        point::is_estimate(point).then(|| format!("estimated, with {}", point::evidence(point)));
    let remarks: Vec<String> =
        estimate.into_iter().chain(point::causes(point)).chain(point::alerts(point)).collect();
    let (at, remarks) =
        (curve.parameters.axis().describe(place), remarks.join("; ").replace('|', "/"));
    (point.frames > 0 && !remarks.is_empty()).then(|| format!("# At {at}: {remarks}\n"))
}

/// As in AFF3CT, an `x` ends the row of a point that is not finished.
fn row(curve: &Curve, place: f64, point: &PointReport) -> Option<String> {
    let (ber, fer) = point.ber.zip(point.fer)?;
    let exact = Some(format!("{place:.2}"))
        .filter(|short| short.parse() == Ok(place))
        .unwrap_or(place.to_string());
    let other = |db: Option<f64>| db.map(|db| format!("{db:.2}"));
    let noise = match curve.axis() {
        Axis::EbN0 => format!("{:>11} | {exact:>8} |", other(curve.esn0_db_at(place))?),
        Axis::EsN0 => format!("{exact:>11} | {:>8} |", other(curve.ebn0_db_at(place))?),
        Axis::EventProbability => format!("{exact:>11} ||"),
    };
    let megabits = point.frames as f64 * f64::from(curve.message_length()) / 1e6;
    let seconds = point.core_seconds as u64;
    Some(format!(
        "{noise} {:8} | {:8} | {:8} | {} | {} || {:8.3} | {:02}h{:02}'{:02}{}\n",
        point.frames,
        point.bit_errors,
        point.frame_errors,
        scientific(ber),
        scientific(fer),
        megabits / point.core_seconds.max(1e-6),
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60,
        if point::is_unfinished(point) { "  x" } else { "" },
    ))
}
