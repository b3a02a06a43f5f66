//! How much work a sweep has left, judged from what its points have shown so far.

pub mod advice;
pub mod pilot;
mod trend;

use common::plan::{LEAST_COUNTED_TARGET_FER, least_counted_fer};
use common::reading::Goal;
use common::report::{CurveReport, PointReport, SweepReport};
use common::sweep::{Curve, Estimator, Rate};

use trend::Trend;

/// With no error in `n` frames, the FER is below this over `n`, with 95 % confidence.
const UNSEEN_ERRORS: f64 = 3.0;
/// About what an estimate takes to reach a relative error of 10 %, if nothing better is known. The
/// paper's codes take 1e4 to 4e4 frames.
const USUAL_ESTIMATE_FRAMES: f64 = 3e4;
/// An estimate that has not ended is taken to need at least this share of its frames again.
const LEAST_SHARE_LEFT: f64 = 0.05;

/// A sweep whose end is not in sight is never shown as further on than this.
const MOST_SHARE_OF_UNKNOWN: f64 = 0.5;

/// A search for a target takes about the frames of this many points at that rate, if it counts.
const SEARCH_ERRORS: f64 = 1.5;
/// Otherwise it takes at most about so many times those of an estimate again.
const ESTIMATES_PER_SEARCH: f64 = 2.0;

/// Frames or seconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize)]
pub struct Amount {
    pub value: f64,
    /// Whether it is only the least that can be expected.
    pub at_least: bool,
}

impl Amount {
    pub fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, ..self }
    }
}

impl std::iter::Sum for Amount {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self::default(), |sum, amount| Self {
            value: sum.value + amount.value,
            at_least: sum.at_least || amount.at_least,
        })
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct PointForecast {
    /// Still to be decoded.
    pub frames: Amount,
    pub fer: Option<f64>,
    /// Whether a noisier point will probably make the curve stop before it.
    pub is_skipped: bool,
    pub core_seconds_per_frame: Option<f64>,
    /// Until it ends, if it is being worked on.
    pub seconds: Option<Amount>,
}

impl PointForecast {
    pub fn core_seconds(&self) -> Amount {
        let unknown = Amount { value: 0.0, at_least: self.frames.value > 0.0 };
        self.core_seconds_per_frame.map_or(unknown, |cost| self.frames.times(cost))
    }
}

pub struct Forecast {
    /// For each curve.
    pub points: Vec<Vec<PointForecast>>,
    /// Until the sweep ends, if the cores that are working on it go on doing so.
    pub seconds: Option<Amount>,
    /// Of all the sweep's core time, spent and foreseen.
    pub share_done: f64,
}

impl Forecast {
    pub fn new(sweep: &SweepReport) -> Self {
        Self::after_pilot(sweep, sweep)
    }

    /// `seen` is the sweep with a pilot's frames, which show rates and speeds but are not kept.
    pub fn after_pilot(sweep: &SweepReport, seen: &SweepReport) -> Self {
        let reports = || seen.curves.iter().flat_map(|curve| &curve.points);
        let any_cost = reports().filter_map(cost).reduce(f64::min);
        let curves = sweep.curves.iter().zip(&seen.curves);
        let mut points: Vec<_> =
            curves.map(|(curve, seen)| of_curve(curve, seen, any_cost)).collect();
        let busy_cores: f64 = (reports().zip(points.iter().flatten()))
            .filter_map(|(point, forecast)| Some(speed(point)? * forecast.core_seconds_per_frame?))
            .sum();
        let work: Amount = points.iter().flatten().map(PointForecast::core_seconds).sum();
        let seconds = (busy_cores > 0.0).then(|| work.times(1.0 / busy_cores));
        for (point, forecast) in reports().zip(points.iter_mut().flatten()) {
            let own = speed(point).map(|speed| forecast.frames.times(1.0 / speed));
            // A point gets more cores as others end, so it cannot outlast its sweep.
            let most = seconds.map_or(f64::INFINITY, |seconds| seconds.value);
            forecast.seconds = own.map(|own| Amount { value: own.value.min(most), ..own });
        }
        let spent: f64 = reports().map(|point| point.core_seconds).sum();
        let share_done = if spent > 0.0 { spent / (spent + work.value) } else { 0.0 };
        // Work that has only a lower bound may be far more.
        let share_done =
            if work.at_least { share_done.min(MOST_SHARE_OF_UNKNOWN) } else { share_done };
        Self { points, seconds, share_done }
    }
}

/// The relative error that ends a point, if it is or becomes an estimate.
pub fn target_error(curve: &Curve, point: &PointReport) -> f64 {
    match point.goal_on(curve) {
        Goal::Estimate { relative_error, .. } => relative_error,
        Goal::Count(_) => curve.relative_error.unwrap_or(Curve::DEFAULT_RELATIVE_ERROR),
    }
}

/// The frame errors that end a counted point. The probe of `auto` is taken for the count that it starts.
pub fn target_errors(curve: &Curve, point: &PointReport) -> u64 {
    match point.goal_on(curve) {
        Goal::Count(stop) if curve.target().is_some() => stop.frame_errors,
        _ => curve.frame_errors,
    }
}

/// In frames a second. An estimate has none until its first replica says how many frames one takes.
pub fn speed(point: &PointReport) -> Option<f64> {
    point.frames_per_second.filter(|_| point.frames > 0 || point.estimator == Estimator::Count)
}

fn cost(point: &PointReport) -> Option<f64> {
    (point.frames > 0 && point.core_seconds > 0.0).then(|| point.core_seconds / point.frames as f64)
}

/// A point that has not begun is taken to cost what the point before it did.
fn of_curve(curve: &CurveReport, seen: &CurveReport, any_cost: Option<f64>) -> Vec<PointForecast> {
    let (keys, trend) = (&curve.parameters, Trend::new(seen));
    let mut cost_per_frame = seen.points.iter().find_map(cost).or(any_cost);
    let mut frames_per_estimate = curve.points.iter().find_map(|point| whole_estimate(keys, point));
    let (mut ber_per_fer, mut has_stopped) = (None, false);
    let forecast = |(index, (place, point)): (usize, (f64, &PointReport))| {
        let seen = &seen.points[index];
        cost_per_frame = cost(seen).or(cost_per_frame);
        frames_per_estimate = whole_estimate(keys, point).or(frames_per_estimate);
        let fer = likely_fer(seen, &trend, index, place);
        let is_probing =
            keys.estimator == Estimator::Auto && keys.target().is_none() && point.goal.is_some();
        let needed = match point.estimator {
            Estimator::Count
                if !is_probing || fer.is_some_and(|fer| fer.value > least_counted_fer(keys)) =>
            {
                counted_frames(keys, point, fer)
            }
            _ => estimated_frames(keys, point, fer, frames_per_estimate),
        };
        let allowed = keys.max_frames.saturating_sub(point.frames) as f64;
        let is_skipped = has_stopped && !point.state.has_ended();
        let frames = match needed {
            _ if is_skipped || point.state.has_ended() => Amount::default(),
            Amount { value, .. } if value >= allowed => Amount { value: allowed, at_least: false },
            needed => needed,
        };
        let ratio = seen.ber.zip(seen.fer).map(|(ber, fer)| ber / fer);
        ber_per_fer = ratio.filter(|ratio| ratio.is_finite()).or(ber_per_fer);
        has_stopped |= fer
            .is_some_and(|fer| keys.stops_below(fer.value, fer.value * ber_per_fer.unwrap_or(1.0)));
        let fer = fer.filter(|fer| !fer.is_bound).map(|fer| fer.value);
        PointForecast {
            frames,
            fer,
            is_skipped,
            core_seconds_per_frame: cost_per_frame,
            seconds: None,
        }
    };
    let mut forecasts: Vec<_> = curve.placed_points().enumerate().map(forecast).collect();
    // The points that a search has yet to choose are charged to the one that it is at.
    if let Some(index) = curve.points.iter().rposition(|point| !point.state.has_ended())
        && let Some(frames) = search_frames(curve, ber_per_fer)
    {
        let value = if keys.estimator == Estimator::Count {
            frames.min(2.0 * keys.max_frames as f64)
        } else {
            frames
        };
        let own = &mut forecasts[index].frames;
        *own = Amount { value: own.value.max(value), at_least: false };
    }
    forecasts
}

/// The frames that a curve's search for its target has still to decode.
fn search_frames(curve: &CurveReport, ber_per_fer: Option<f64>) -> Option<f64> {
    let (keys, target) = (&curve.parameters, curve.parameters.target()?);
    let fer = if target.rate == Rate::Ber { target.value / ber_per_fer? } else { target.value };
    let fer = if keys.estimator == Estimator::Count {
        fer
    } else {
        fer.max(LEAST_COUNTED_TARGET_FER / ESTIMATES_PER_SEARCH)
    };
    let total = SEARCH_ERRORS * keys.errors_of_precision() / fer;
    let spent: f64 = curve.points.iter().map(|point| point.frames as f64).sum();
    Some((total - spent).max(LEAST_SHARE_LEFT * spent))
}

#[derive(Clone, Copy)]
struct Fer {
    value: f64,
    /// Whether the truth may be far lower.
    is_bound: bool,
}

/// The neighbours' trend counts for as much as one error, so a point's own errors soon outweigh it.
fn likely_fer(point: &PointReport, trend: &Trend, index: usize, place: f64) -> Option<Fer> {
    let (frames, errors) = (point.frames as f64, point.frame_errors as f64);
    let likely = |value: f64| Some(Fer { value, is_bound: false });
    match (point.fer.filter(|&fer| fer > 0.0), trend.at(index, place)) {
        (Some(own), _) if point.estimator == Estimator::Rare => likely(own),
        (_, prior) if point.estimator == Estimator::Rare => prior.and_then(likely),
        (_, Some(prior)) => likely((errors + 1.0) / (frames + 1.0 / prior)),
        (Some(own), None) => likely(own),
        (None, None) => {
            let value = (UNSEEN_ERRORS / frames).min(trend.ceiling(index));
            Some(Fer { value, is_bound: true })
        }
    }
}

fn counted_frames(keys: &Curve, point: &PointReport, fer: Option<Fer>) -> Amount {
    let errors_left = target_errors(keys, point).saturating_sub(point.frame_errors) as f64;
    let Fer { value, is_bound } = fer.unwrap_or(Fer { value: 1.0, is_bound: true });
    Amount { value: errors_left / value, at_least: is_bound }
}

/// One that has not begun takes as long as its neighbour did, but no longer than counting would.
fn estimated_frames(
    keys: &Curve,
    point: &PointReport,
    fer: Option<Fer>,
    neighbours: Option<f64>,
) -> Amount {
    let errors = target_error(keys, point).powi(-2);
    let usual = neighbours.unwrap_or(USUAL_ESTIMATE_FRAMES * errors / 100.0);
    let guess = fer.map_or(usual, |fer| usual.min(errors / fer.value));
    let total = whole_estimate(keys, point).unwrap_or(guess);
    // It may have reached its relative error, and still need more replicas to be trusted.
    let value = (total - point.frames as f64).max(LEAST_SHARE_LEFT * point.frames as f64);
    Amount { value, at_least: false }
}

/// All that an estimate will take. While it runs, the coordinator knows its stop rule best.
/// Otherwise, its relative error falls as the root of its frames.
fn whole_estimate(keys: &Curve, point: &PointReport) -> Option<f64> {
    if let Some((speed, seconds)) =
        speed(point).zip(point.seconds_left).filter(|_| point.estimator == Estimator::Rare)
    {
        return Some(point.frames as f64 + speed * seconds);
    }
    let share_done = (target_error(keys, point) / point.relative_error?).powi(2);
    (share_done > 0.0).then(|| point.frames as f64 / share_done.min(1.0))
}

#[cfg(test)]
mod tests;
