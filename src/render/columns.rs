//! Numbers alone, between spaces, which pgfplots and gnuplot read whatever the labels are.

use common::report::{CurveReport, PointReport, SweepReport};

use super::point::is_unfinished;

const RESULTS: &str = "fer fer_low fer_high ber ber_low ber_high frames frame_errors unfinished";

/// Two empty lines part the curves, as gnuplot has it. Points with no frames have no row.
pub fn columns(sweep: &SweepReport) -> String {
    Vec::from_iter(sweep.curves.iter().map(block)).join("\n\n")
}

fn block(curve: &CurveReport) -> String {
    // TeX reads a comment too, and would look for the end of a brace.
    let label = curve.label.replace(['{', '}', '\\', '^'], " ");
    let heading = format!("# {label}\n{} {RESULTS}\n", curve.parameters.axis().key());
    let rows = curve.placed_points().filter_map(|(place, point)| row(place, point));
    heading + &String::from_iter(rows)
}

fn row(place: f64, point: &PointReport) -> Option<String> {
    let ([fer_low, fer_high], [ber_low, ber_high]) = (point.fer_interval?, point.ber_interval?);
    let rates = [point.fer?, fer_low, fer_high, point.ber?, ber_low, ber_high];
    let rates = rates.map(|rate| format!("{rate:.5e}")).join(" ");
    let (frames, errors, unfinished) = (point.frames, point.frame_errors, is_unfinished(point));
    Some(format!("{place} {rates} {frames} {errors} {}\n", u8::from(unfinished)))
}
