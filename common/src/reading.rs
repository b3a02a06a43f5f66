//! Applies a stop rule: adds up results in the order of their frames, until the point has enough.
//! The coordinator treats counts and estimates alike through this.

use std::ops::Range;

use polar::rare::{Replica, Summary};
use serde::{Deserialize, Serialize};

use crate::sweep::{Curve, Estimator};
use crate::tally::{ChunkResult, Failure, StopRule, Tally};

/// A chunk may hold this many times the errors that end its point, and a block of frames' worth more.
/// Less would cut chunks too short to fill the vector lanes, and more would store unused failures.
const USEFUL_STOPS_PER_CHUNK: f64 = 2.0;
const SPARE_FAILURES: f64 = 32.0;

/// The pilot run and a replica may each take this many frames, however low `max_frames` is. A low
/// limit thus gives a rough estimate and not a failure, as the benchmark's pilots take up to 21,000.
pub const LEAST_BUDGET_FRAMES: u64 = 50_000;

/// When a point has enough.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Goal {
    /// A unit is a frame.
    Count(StopRule),
    /// A unit is a replica, which decodes many frames. The one that passes `max_frames` counts.
    Estimate { relative_error: f64, max_frames: u64 },
}

impl Goal {
    /// That of the curve's points, unless its plan says otherwise.
    pub fn of(curve: &Curve) -> Self {
        match curve.relative_error.filter(|_| curve.estimator == Estimator::Rare) {
            Some(relative_error) => Self::Estimate { relative_error, max_frames: curve.max_frames },
            None => Self::Count(curve.stop_rule()),
        }
    }

    pub fn estimator(self) -> Estimator {
        if matches!(self, Self::Count(_)) { Estimator::Count } else { Estimator::Rare }
    }

    /// More failures or replicas than this in one chunk would mostly be stored in vain.
    pub fn useful_entries(self) -> f64 {
        match self {
            Self::Count(stop) => USEFUL_STOPS_PER_CHUNK * stop.frame_errors as f64 + SPARE_FAILURES,
            Self::Estimate { .. } => f64::INFINITY,
        }
    }

    /// The most frames that an estimate's pilot run, or one of its replicas, may take.
    pub fn budget_frames(self) -> Option<u64> {
        let Self::Estimate { max_frames, .. } = self else { return None };
        Some(max_frames.max(LEAST_BUDGET_FRAMES))
    }

    /// No unit from this one on can be needed.
    pub fn unit_limit(self) -> u64 {
        let (Self::Count(StopRule { max_frames, .. }) | Self::Estimate { max_frames, .. }) = self;
        max_frames
    }
}

/// How a reading stands to its goal.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Progress {
    #[default]
    Short,
    Met,
    /// `max_frames` cuts a stored chunk after these frames. They hold no error, but their beam loss
    /// and iterations were stored only as a sum with later frames', so they must be run again.
    NeedsEffortOf(Range<u64>),
}

/// Units that are computed, but cannot count yet, since earlier ones are missing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Ahead {
    pub units: u64,
    pub errors: u64,
}

/// The result of units `0..units`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reading {
    pub units: u64,
    /// Of a count.
    pub tally: Tally,
    /// Of an estimate. Replicas are added in their order, so it does not depend on chunks.
    pub summary: Option<Box<Summary>>,
}

impl Reading {
    /// Adds the next range of units, as far as the goal. Its `sums` are enough unless the goal is met
    /// inside it, so only then are its `details` read.
    pub fn advance(
        &mut self,
        goal: Goal,
        sums: Tally,
        details: impl FnOnce() -> ChunkResult,
    ) -> Progress {
        match goal {
            Goal::Count(stop) => {
                let progress = self.count(stop, sums, details);
                self.units = self.tally.frames;
                progress
            }
            Goal::Estimate { relative_error, max_frames } => {
                let summary = self.summary.get_or_insert_default();
                for bytes in details().replicas {
                    summary.add(
                        &Replica::from_bytes(&bytes).expect("a replica is checked as it comes in"),
                    );
                    self.units += 1;
                    if summary.is_precise(relative_error) || summary.frames() >= max_frames {
                        return Progress::Met;
                    }
                }
                Progress::Short
            }
        }
    }

    fn count(
        &mut self,
        stop: StopRule,
        sums: Tally,
        details: impl FnOnce() -> ChunkResult,
    ) -> Progress {
        let (before, whole) = (self.tally, self.tally + sums);
        if whole.frame_errors < stop.frame_errors && whole.frames <= stop.max_frames {
            self.tally = whole;
            return if stop.is_met(&whole) { Progress::Met } else { Progress::Short };
        }
        let chunk = details();
        for failure in chunk.failures.iter().take_while(|failure| failure.frame < stop.max_frames) {
            let effort = before.effort + failure.effort;
            self.tally = self.tally.through(&Failure { effort, ..*failure });
            if stop.is_met(&self.tally) {
                return Progress::Met;
            }
        }
        let Some(effort) = chunk.effort_before(stop.max_frames) else {
            return Progress::NeedsEffortOf(self.tally.frames..stop.max_frames);
        };
        (self.tally.frames, self.tally.effort) = (stop.max_frames, before.effort + effort);
        Progress::Met
    }

    /// How many frames were decoded for it.
    pub fn frames(&self) -> u64 {
        self.summary.as_ref().map_or(self.tally.frames, |summary| summary.frames())
    }

    /// The FER and BER that decide whether a curve goes on. An estimate that cannot be trusted
    /// gives its upper limits.
    pub fn rates(&self, message_length: u32) -> (f64, f64) {
        match self.summary.as_ref().map(|summary| summary.estimate(message_length as usize)) {
            Some(estimate) if estimate.warning.is_some() => {
                (estimate.fer_interval[1], estimate.ber_interval[1])
            }
            Some(estimate) => (estimate.fer, estimate.ber),
            None => (
                self.tally.frame_errors as f64 / self.tally.frames as f64,
                self.tally.ber(message_length),
            ),
        }
    }

    /// How many more errors end it, if errors do.
    pub fn errors_wanted(&self, goal: Goal) -> Option<u64> {
        let Goal::Count(stop) = goal else { return None };
        Some(stop.frame_errors - self.tally.frame_errors)
    }

    /// How many units it should take in all. `None` while nothing is known.
    pub fn expected_units(&self, goal: Goal, ahead: Ahead) -> Option<f64> {
        match goal {
            Goal::Count(stop) => {
                let (frames, errors) = self.frames_and_errors_with(ahead);
                let expected = frames * stop.frame_errors as f64 / errors;
                (errors > 0.0).then_some(expected.min(stop.max_frames as f64))
            }
            Goal::Estimate { relative_error, max_frames } => {
                let summary = self.summary.as_ref()?;
                let affordable = max_frames as f64 * self.units as f64 / summary.frames() as f64;
                Some(summary.replicas_wanted(relative_error).min(affordable))
            }
        }
    }

    /// How far it is worth computing now: to the expected end, and a little more.
    pub fn horizon(&self, goal: Goal, ahead: Ahead) -> u64 {
        let units = match goal {
            Goal::Count(stop) => {
                let ((frames, errors), target) =
                    (self.frames_and_errors_with(ahead), stop.frame_errors as f64);
                // The errors' standard deviation is the root of their number.
                frames * (target + target.sqrt() + 1.0) / (errors + 1.0)
            }
            Goal::Estimate { relative_error, .. } => {
                let first_guess = || Summary::default().replicas_wanted(relative_error);
                self.expected_units(goal, ahead).unwrap_or_else(first_guess)
            }
        };
        (units as u64).max(self.units).saturating_add(1).min(goal.unit_limit())
    }

    fn frames_and_errors_with(&self, ahead: Ahead) -> (f64, f64) {
        ((self.units + ahead.units) as f64, (self.tally.frame_errors + ahead.errors) as f64)
    }

    /// About how many units it takes to add a failure or a replica to a result.
    pub fn units_per_entry(&self) -> f64 {
        (self.tally.frames + 1) as f64 / (self.tally.frame_errors + 1) as f64
    }
}
