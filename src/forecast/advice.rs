//! Telling a user that a long count could be a short estimate.

use std::time::{Duration, Instant};

use common::report::SweepReport;
use common::sweep::{Curve, Estimator, Sweep};

use super::{Forecast, PointForecast, USUAL_ESTIMATE_FRAMES};

const LONG_SECONDS: f64 = 3600.0;
/// A count must take this many times the frames of a usual estimate, since some take far more than that.
const LEAST_SAVING: f64 = 60.0;
/// A forecast of a large sweep takes time.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);

const ADVICE: &str = "counting will take over an hour. With estimator = \"auto\" (--estimator auto), \
                      the points with the lowest rates are estimated, usually in under a minute each";

/// The advice, if it holds where `core_seconds` of work take `seconds_per_core_second` each.
pub fn on_estimating(
    curves: &[Curve],
    forecast: &Forecast,
    seconds_per_core_second: f64,
) -> Option<&'static str> {
    let mut seconds = 0.0;
    let mut counted = curves.iter().zip(&forecast.points);
    let is_long = counted.any(|(curve, points)| {
        let least_frames = LEAST_SAVING * USUAL_ESTIMATE_FRAMES * curve.frame_errors as f64 / 100.0;
        let long = points.iter().filter(|point| point.frames.value > least_frames);
        let core_seconds: f64 = long.map(|point| point.core_seconds().value).sum();
        if core_seconds > 0.0 && curve.estimator == Estimator::Count && curve.can_be_estimated() {
            seconds += core_seconds * seconds_per_core_second;
        }
        seconds > LONG_SECONDS
    });
    is_long.then_some(ADVICE)
}

/// Watches a running sweep, and gives the advice once.
pub struct Adviser<'a> {
    sweep: &'a Sweep,
    next_check: Option<Instant>,
}

impl<'a> Adviser<'a> {
    pub fn new(sweep: &'a Sweep) -> Self {
        Self { sweep, next_check: Some(Instant::now() + CHECK_INTERVAL) }
    }

    pub fn advice(&mut self, reports: &[SweepReport]) -> Option<&'static str> {
        self.next_check.filter(|&due| due <= Instant::now())?;
        let report = reports.iter().find(|report| report.name == self.sweep.name)?;
        let (began, forecast) = (Instant::now(), Forecast::new(report));
        let work = forecast.points.iter().flatten().map(PointForecast::core_seconds);
        let core_seconds: f64 = work.map(|work| work.value).sum();
        let seconds = forecast.seconds.map(|left| left.value).filter(|&left| left > LONG_SECONDS);
        let advice = seconds
            .and_then(|left| on_estimating(&self.sweep.curves, &forecast, left / core_seconds));
        let pause = CHECK_INTERVAL.max(100 * began.elapsed());
        self.next_check = advice.is_none().then(|| Instant::now() + pause);
        advice
    }
}
