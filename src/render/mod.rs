//! Results as text. Each format escapes labels in its own way.

pub mod columns;
pub mod crossings;
pub mod csv;
pub mod point;
pub mod progress;
pub mod results;
pub mod table;
#[cfg(test)]
mod tests;
pub mod trace;
pub mod verdict;

use common::report::{CurveReport, SweepReport};

use crate::forecast::Amount;

/// Three digits, as in `1.50e-07`.
pub fn scientific(value: f64) -> String {
    let plain = format!("{value:.2e}");
    let (mantissa, exponent) = plain.split_once('e').unwrap_or((&plain, "0"));
    format!("{mantissa}e{:+03}", exponent.parse::<i32>().unwrap_or(0))
}

/// Two or three digits, as in `8.5`, `850` and `85k`.
pub fn rounded(value: f64) -> String {
    let units = [(1e15, "P"), (1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (unit, prefix) = units.into_iter().find(|&(unit, _)| value >= unit).unwrap_or((1.0, ""));
    format!("{:.*}{prefix}", usize::from(0.0 < value && value / unit < 9.95), value / unit)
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

pub fn likely_time(seconds: Amount) -> String {
    qualified(seconds, duration(seconds.value.max(1.0)))
}

pub fn likely_count(count: Amount) -> String {
    qualified(count, rounded(count.value))
}

fn qualified(amount: Amount, text: String) -> String {
    format!("{} {text}", if amount.at_least { "over" } else { "about" })
}

/// As in `1 point` and `2 points`.
pub fn plural(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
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

pub fn widths_in_words(widths: polar::FixedPoint) -> String {
    let polar::FixedPoint { llr_bits, fraction_bits, sum_bits, .. } = widths;
    format!("LLRs of {llr_bits} bits, {fraction_bits} after the point, and sums of {sum_bits}")
}
