//! AFF3CT's trace format, which its reader and PyBER load.

use common::report::{CurveReport, SweepReport};

use super::scientific;

const RULE: &str = "# ----------|----------|----------|----------|----------|----------|----------||----------|----------\n";
const LEGEND: &str = "\
#     Es/N0 |    Eb/N0 |      FRA |       BE |       FE |      BER |      FER ||  SIM_THR |    ET/RT
#      (dB) |     (dB) |          |          |          |          |          ||   (Mb/s) | (hhmmss)
";

/// Throughput and time are for one core. Points with no frames have no row.
pub fn trace(sweep: &SweepReport, curve: &CurveReport) -> String {
    let keys: Vec<(String, String)> = (curve.parameters.keys().into_iter())
        .filter(|(key, _)| key != "label")
        .map(|(key, value)| (key, value.to_string().replace(['"', '[', ']'], "")))
        .collect();
    let flags: String = keys
        .iter()
        .map(|(key, value)| format!(" --{} \"{value}\"", key.replace('_', "-")))
        .collect();
    let mut text =
        format!("[metadata]\ncommand=dpolar run{flags}\ntitle={}\n\n[trace]\n", curve.label);

    text += "# Parameters :\n# * Simulation ------------------------------------\n";
    let version = format!("dpolar {} (arithmetic {})", sweep.version, sweep.arithmetic_version);
    let fixed = [("Type", "BFER"), ("Noise type (E)", "EBN0"), ("Version", &version)];
    for (key, value) in
        fixed.into_iter().chain(keys.iter().map(|(key, value)| (key.as_str(), value.as_str())))
    {
        text += &format!("#    ** {key:22} = {value}\n");
    }

    text += &format!("#\n{RULE}{LEGEND}{RULE}");
    for (value, point) in curve.placed_points() {
        let Some((ber, fer)) = point.ber.zip(point.fer) else { continue };
        let megabits = point.frames as f64 * f64::from(curve.parameters.message_length()) / 1e6;
        let seconds = point.core_seconds as u64;
        let ebn0_db = Some(format!("{:.2}", value))
            .filter(|short| short.parse() == Ok(value))
            .unwrap_or(value.to_string());
        text += &format!(
            "{:11.2} | {ebn0_db:>8} | {:8} | {:8} | {:8} | {} | {} || {:8.3} | {:02}h{:02}'{:02}\n",
            curve.parameters.esn0_db(value),
            point.frames,
            point.bit_errors,
            point.frame_errors,
            scientific(ber),
            scientific(fer),
            megabits / point.core_seconds.max(1e-6),
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60,
        );
    }
    text + "# End of the simulation.\n"
}
