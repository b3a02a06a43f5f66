//! One curve of a figure.

use common::report::{CurveReport, PointReport};

use crate::render::point::{self, Rate};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Origin {
    Simulated,
    /// Read from a file.
    Overlay,
    Formula,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Series {
    pub label: String,
    pub origin: Origin,
    /// In order along the axis, either way.
    pub marks: Vec<Mark>,
}

#[derive(Debug, Clone, Default, PartialEq, serde::Serialize)]
pub struct Mark {
    pub place: f64,
    /// Above zero. In a figure of crossings, it is the crossing instead.
    pub rate: f64,
    pub interval: Option<[f64; 2]>,
    /// Whether no error was found, so that `rate` is the top of the interval.
    pub is_bound: bool,
    pub is_estimate: bool,
    pub is_unfinished: bool,
    /// An estimate with a warning, or a count that is being checked again.
    pub is_in_doubt: bool,
}

impl Series {
    pub fn of_curve(label: String, curve: &CurveReport, rate: Rate) -> Self {
        let marks = curve.placed_points().filter_map(|(place, point)| Mark::of(place, point, rate));
        Self { label, origin: Origin::Simulated, marks: marks.collect() }
    }

    pub(super) fn is_estimated(&self) -> bool {
        self.marks.iter().any(|mark| mark.is_estimate)
    }
}

impl Mark {
    pub fn plain(place: f64, rate: f64) -> Self {
        Self { place, rate, ..Self::default() }
    }

    fn of(place: f64, point: &PointReport, rate: Rate) -> Option<Self> {
        let (value, interval) = rate.of(point)?;
        let mark = Self {
            place,
            rate: if value > 0.0 { value } else { interval[1] },
            interval: Some(interval),
            is_bound: value == 0.0,
            is_estimate: point::is_estimate(point),
            is_unfinished: point::is_unfinished(point),
            is_in_doubt: point.suspect || point.warning.is_some(),
        };
        (mark.rate > 0.0).then_some(mark)
    }

    /// The rates that the axes should reach. A long lower bar may run off them, but a bound's arrow
    /// needs some room.
    pub(super) fn room(&self) -> [f64; 2] {
        let [low, high] = self.interval.unwrap_or([self.rate; 2]);
        [if self.is_bound { self.rate / 3.0 } else { low.max(self.rate / 2.0) }, high.min(1.0)]
    }
}
