//! What a plot shows, apart from how it is drawn.

use common::report::{PointReport, SweepReport};

use super::labelled_curves;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Rate {
    Ber,
    Fer,
}

pub struct Mark {
    pub ebn0_db: f64,
    /// `None` if no error was seen, so that only the interval's top is known.
    pub rate: Option<f64>,
    pub interval: [f64; 2],
}

pub struct Series {
    pub label: String,
    pub marks: Vec<Mark>,
}

pub struct Figure {
    pub rate_name: &'static str,
    pub series: Vec<Series>,
    /// Evenly spaced, from one end of the axis to the other.
    pub ebn0_ticks: Vec<f64>,
    /// The powers of ten at the bottom and at the top.
    pub decades: [i32; 2],
}

impl Figure {
    pub fn new(sweeps: &[SweepReport], rate: Rate) -> Self {
        let mark = |point: &PointReport| {
            let (value, interval) = if rate == Rate::Ber {
                (point.ber, point.ber_interval)
            } else {
                (point.fer, point.fer_interval)
            };
            Some(Mark {
                ebn0_db: point.ebn0_db.or(point.event_probability)?,
                rate: value.filter(|&value| value > 0.0),
                interval: interval?,
            })
        };
        let series: Vec<Series> = labelled_curves(sweeps)
            .map(|(label, curve)| Series {
                label,
                marks: curve.points.iter().filter_map(mark).collect(),
            })
            .collect();
        let extremes = |of: fn(&Mark) -> f64| {
            let values = series.iter().flat_map(|series| &series.marks).map(of);
            values
                .map(|value| [value, value])
                .reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
                .unwrap_or([1.0, 1.0])
        };
        // A long lower error bar may run off the bottom; a bound's arrow needs some room.
        let bottom = extremes(|mark| {
            mark.rate.map_or(mark.interval[1] / 3.0, |rate| mark.interval[0].max(rate / 2.0))
        })[0]
            .log10()
            .floor() as i32;
        let top = extremes(|mark| mark.interval[1])[1].log10().ceil() as i32;
        let ebn0_ticks = ticks(extremes(|mark| mark.ebn0_db));
        Self {
            rate_name: if rate == Rate::Ber { "BER" } else { "FER" },
            series,
            ebn0_ticks,
            decades: [bottom.min(top - 1), top],
        }
    }

    pub fn is_empty(&self) -> bool {
        self.series.iter().all(|series| series.marks.is_empty())
    }

    /// From 0 at the left to 1 at the right.
    pub fn across(&self, ebn0_db: f64) -> f64 {
        let (left, right) = (self.ebn0_ticks[0], self.ebn0_ticks[self.ebn0_ticks.len() - 1]);
        (ebn0_db - left) / (right - left)
    }

    /// From 0 at the top to 1 at the bottom.
    pub fn down(&self, rate: f64) -> f64 {
        let [bottom, top] = self.decades.map(f64::from);
        ((top - rate.log10()) / (top - bottom)).clamp(0.0, 1.0)
    }
}

fn ticks([low, high]: [f64; 2]) -> Vec<f64> {
    let [low, high] = if high > low { [low, high] } else { [low - 0.5, high + 0.5] };
    let least_step = ((high - low) / 8.0).max(1e-6);
    let unit = 10_f64.powf(least_step.log10().floor());
    let step = [1.0, 2.0, 2.5, 5.0]
        .into_iter()
        .map(|digits| digits * unit)
        .find(|&step| step >= least_step)
        .unwrap_or(10.0 * unit);
    let steps = (low / step + 1e-6).floor() as i64..=(high / step - 1e-6).ceil() as i64;
    steps.map(|count| (count as f64 * step * 1e7).round() / 1e7).collect()
}
