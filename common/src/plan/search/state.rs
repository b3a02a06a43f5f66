//! The steps that a search has taken, and what they gave.

use crate::crossing::Sample;
use crate::plan::step::{Results, Role, Step};
use crate::reading::{Goal, Reading};
use crate::sweep::{Curve, Rate, Scale, Target};
use crate::tally::StopRule;

/// A search at the greatest precision takes about 100. This keeps one on a curve that makes no sense from going on for ever.
const MAX_STEPS: usize = 200;

pub enum Halt {
    /// A step has not ended yet.
    Pending,
    NoCrossing(String),
}

/// A rough place of the crossing, and the curve's slope there.
#[derive(Clone, Copy)]
pub struct Guess {
    pub snr_db: f64,
    pub fall_nats_per_db: f64,
}

/// A step to take.
pub struct StepRequest {
    pub axis_value: f64,
    /// Its frame errors or, for an estimate, those of a count that is as precise.
    pub errors: f64,
    /// A count is cut short after these.
    pub frames: f64,
}

/// A step that has ended.
#[derive(Clone, Copy)]
pub struct Point {
    pub axis_value: f64,
    pub snr_db: f64,
    pub fer: f64,
    /// As in [`StepRequest`].
    pub errors: f64,
    /// The rate that the target names. It is 0 if there is no error, or only an upper limit.
    pub rate: f64,
    /// Its standard error, as a share of it.
    pub relative_error: f64,
    /// How many times the FER's relative error that is. A BER's is greater, as errors come in bursts.
    pub spread: f64,
    /// Whether the curve's own `max_frames` ended it.
    pub is_out_of_frames: bool,
}

pub struct Search<'a> {
    pub curve: &'a Curve,
    pub target: Target,
    pub scale: Scale,
    pub results: Results<'a>,
    /// Whether the next steps are estimates.
    pub estimates: bool,
    pub steps: Vec<Step>,
    /// The latest result at each place, from the noisiest to the cleanest.
    pub points: Vec<Point>,
}

impl Search<'_> {
    /// Runs these side by side.
    pub fn run<const N: usize>(&mut self, requests: [StepRequest; N]) -> Result<[Point; N], Halt> {
        if self.steps.len() >= MAX_STEPS {
            return Err(self.give_up("the rate does not fall steadily with the noise"));
        }
        let max_frames = self.curve.max_frames;
        let points = requests.map(|StepRequest { axis_value, errors, frames }| {
            let goal = match self.estimates {
                true => Goal::Estimate { relative_error: 1.0 / errors.sqrt(), max_frames },
                false => Goal::Count(StopRule {
                    frame_errors: errors.ceil() as u64,
                    max_frames: max_frames.min(frames.ceil() as u64),
                }),
            };
            let step = Step { axis_value, goal, role: Role::Probe };
            self.steps.push(step);
            Some(self.point(axis_value, (self.results)(self.steps.len() - 1, &step)?))
        });
        for point in points {
            let point = point.ok_or(Halt::Pending)?;
            self.points.retain(|other| other.axis_value != point.axis_value);
            let index = self.points.partition_point(|other| other.snr_db < point.snr_db);
            self.points.insert(index, point);
        }
        Ok(points.map(|point| point.expect("each has ended")))
    }

    fn point(&self, axis_value: f64, reading: &Reading) -> Point {
        let message_length = self.curve.message_length_in(&reading.tally);
        let [of_fer, of_target] = [Rate::Fer, self.target.rate]
            .map(|rate| Sample::of_reading(axis_value, reading, rate, message_length));
        let error = |sample: Option<Sample>| sample.map_or(1.0, |sample| sample.relative_error);
        // Where every frame fails, a count has no spread, but is not exact.
        let least_error = 1.0 / reading.frames() as f64;
        Point {
            axis_value,
            snr_db: self.scale.snr_db(axis_value),
            fer: of_fer.map_or(0.0, |sample| sample.rate),
            errors: match reading.summary {
                Some(_) => 1.0 / (error(of_fer) * error(of_fer)),
                None => reading.tally.frame_errors as f64,
            },
            rate: of_target.map_or(0.0, |sample| sample.rate),
            relative_error: error(of_target).max(least_error),
            spread: (error(of_target) / error(of_fer).max(least_error)).max(1.0),
            is_out_of_frames: reading.frames() >= self.curve.max_frames,
        }
    }

    /// The FER that goes with a value of the target's rate, by the cleanest point above that value.
    pub fn fer_at(&self, rate: f64) -> f64 {
        let above = self.points.iter().rfind(|point| point.rate > rate);
        above.map_or(rate, |point| rate * point.fer / point.rate)
    }

    /// Ends the search. The message adds the point that came nearest to the target.
    pub fn give_up(&self, reason: &str) -> Halt {
        let distance = |point: &&Point| libm::log(point.rate / self.target.value).abs();
        let rated = self.points.iter().filter(|point| point.rate > 0.0);
        let nearest = rated.min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|point| {
            let at = self.curve.axis().describe(point.axis_value);
            format!("; the nearest {} was {:.1e}, at {at}", self.target.rate.name(), point.rate)
        });
        Halt::NoCrossing(format!("{reason}{}", nearest.unwrap_or_default()))
    }

    pub fn give_up_for_frames(&self) -> Halt {
        let can_estimate = !self.estimates && self.curve.relative_error.is_none();
        let advice = if can_estimate { ", or set estimator = \"auto\"" } else { "" };
        let max_frames = self.curve.max_frames;
        self.give_up(&format!("max_frames = {max_frames} is too few: raise it{advice}"))
    }
}
