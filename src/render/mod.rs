//! Results as text and pictures. Each format escapes labels in its own way.

pub mod csv;
pub mod figure;
pub mod png;
pub mod progress;
pub mod svg;
pub mod table;
pub mod text_plot;
pub mod trace;
pub mod verdict;

use common::report::{CurveReport, SweepReport};

/// Three digits, as in `1.50e-07`.
pub fn scientific(value: f64) -> String {
    let plain = format!("{value:.2e}");
    let (mantissa, exponent) = plain.split_once('e').unwrap_or((&plain, "0"));
    format!("{mantissa}e{:+03}", exponent.parse::<i32>().unwrap_or(0))
}

/// The two largest units, as in `3h 20m`.
pub fn duration(seconds: f64) -> String {
    match seconds.ceil() as u64 {
        s @ ..60 => format!("{s}s"),
        s @ ..3600 => format!("{}m {}s", s / 60, s % 60),
        s @ ..86400 => format!("{}h {}m", s / 3600, s / 60 % 60),
        s => format!("{}d {}h", s / 86400, s / 3600 % 24),
    }
}

/// For SVG and HTML.
pub fn escape(text: &str) -> String {
    common::printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// All curves, named after their sweep too if there are several.
pub fn labelled_curves(sweeps: &[SweepReport]) -> impl Iterator<Item = (String, &CurveReport)> {
    sweeps.iter().flat_map(move |sweep| {
        let prefix = if sweeps.len() > 1 { format!("{}: ", sweep.name) } else { String::new() };
        sweep.curves.iter().map(move |curve| (format!("{prefix}{}", curve.label), curve))
    })
}
