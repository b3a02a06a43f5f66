//! The words for a point, which every display shares.

use common::report::{Causes, PointReport, PointState};
use common::sweep::{Axis, Estimator};

use super::{plural, scientific};

pub const SUSPECT: &str = "suspect: a faulty worker's share must be checked again";

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Rate {
    /// The bit error rate
    Ber,
    /// The frame error rate
    Fer,
}

impl Rate {
    pub fn name(self) -> &'static str {
        if self == Self::Ber { "BER" } else { "FER" }
    }

    /// Its name in JSON, CSV and flags.
    pub fn key(self) -> &'static str {
        if self == Self::Ber { "ber" } else { "fer" }
    }

    pub fn other(self) -> Self {
        if self == Self::Ber { Self::Fer } else { Self::Ber }
    }

    /// The rate and its interval, once the point has them.
    pub fn of(self, point: &PointReport) -> Option<(f64, [f64; 2])> {
        match self {
            Self::Ber => point.ber.zip(point.ber_interval),
            Self::Fer => point.fer.zip(point.fer_interval),
        }
    }

    /// With `<` before an upper bound, and `~` before an estimate.
    pub fn show(self, point: &PointReport) -> String {
        let sign = if is_estimate(point) { "~" } else { "" };
        match self.of(point) {
            Some((0.0, [_, bound])) => format!("{sign}<{}", scientific(bound)),
            Some((rate, _)) => format!("{sign}{}", scientific(rate)),
            None => "-".into(),
        }
    }
}

pub fn axis_heading(axis: Axis) -> String {
    format!("{}{}", axis.title(), if axis.is_in_decibels() { " (dB)" } else { "" })
}

pub fn is_estimate(point: &PointReport) -> bool {
    point.estimator == Estimator::Rare
}

/// Whether it has some frames, but stopped or stands short of its stop rule.
pub fn is_unfinished(point: &PointReport) -> bool {
    point.frames > 0 && point.state != PointState::Done
}

pub fn percent(share: f64) -> String {
    format!("{:.*}%", usize::from(0.0 < share && share < 0.0095), 100.0 * share)
}

/// How much a point's rates rest on.
pub fn evidence(point: &PointReport) -> String {
    match point.relative_error {
        _ if !is_estimate(point) => plural(point.frame_errors as usize, "error"),
        Some(error) => format!("a relative error of {}", percent(error)),
        None => "an unknown error".into(),
    }
}

/// An estimate's causes, as shares of its FER.
pub fn causes(point: &PointReport) -> Option<String> {
    let Causes { list, beam, outranked } = point.causes?;
    let total = list + beam + outranked;
    let [list, beam, outranked] =
        [list, beam, outranked].map(|part| format!("{:.0}%", 100.0 * part / total));
    (total > 0.0).then(|| format!("causes: list {list}, beam {beam}, outranked {outranked}"))
}

/// What needs the user's attention.
pub fn alerts(point: &PointReport) -> impl Iterator<Item = String> {
    let alerts = [
        point.reason.as_deref().map(ends_of),
        point.warning.as_ref().map(|warning| format!("warning: {warning}")),
        point.suspect.then(|| SUSPECT.into()),
        point.waiting.as_ref().map(|cause| format!("waiting: {cause}")),
    ];
    alerts.into_iter().flatten().map(|alert| common::printable(&alert))
}

/// A traceback says what was being done on its first line, and what went wrong on its last.
fn ends_of(reason: &str) -> String {
    let mut lines = reason.trim().lines();
    let first = lines.next().unwrap_or_default();
    lines.next_back().map_or(first.into(), |last| format!("{first} ... {}", last.trim()))
}

/// Why its rates should not be quoted as they stand.
pub fn caveats(point: &PointReport) -> Vec<String> {
    let caveats = [
        is_unfinished(point).then(|| format!("is unfinished, with {} so far", evidence(point))),
        point
            .warning
            .as_ref()
            .map(|warning| format!("has a warning: {}", common::printable(warning))),
        point.suspect.then(|| format!("is {SUSPECT}")),
    ];
    caveats.into_iter().flatten().collect()
}
