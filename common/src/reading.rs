//! What a stop rule makes of a run of results. The coordinator knows tallies only through this.

use std::ops::Range;

use crate::sweep::Curve;
use crate::tally::{ChunkResult, Failure, StopRule, Tally};

/// When a point has enough.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Goal {
    Count(StopRule),
}

impl Goal {
    pub fn of(curve: &Curve) -> Self {
        Self::Count(curve.stop_rule())
    }

    /// No unit from this one on can be needed.
    pub fn unit_limit(self) -> u64 {
        match self {
            Self::Count(stop) => stop.max_frames,
        }
    }
}

/// How a reading stands to its goal.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum Progress {
    #[default]
    Short,
    Met,
    /// It ends with these frames. They hold no error, but their effort was not kept apart from
    /// that of later ones, so they must be run again.
    NeedsEffortOf(Range<u64>),
}

/// Units that are computed, but lie beyond a gap.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Ahead {
    pub units: u64,
    pub errors: u64,
}

/// The result of units `0..units`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reading {
    pub units: u64,
    pub tally: Tally,
}

impl Reading {
    /// Goes on through the next range of units, as far as the goal. The range's `sums` spare a
    /// look at its `details`, unless the goal lies inside it.
    pub fn advance(
        &mut self,
        goal: Goal,
        sums: Tally,
        details: impl FnOnce() -> ChunkResult,
    ) -> Progress {
        let Goal::Count(stop) = goal;
        let progress = self.count(stop, sums, details);
        self.units = self.tally.frames;
        progress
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
        self.tally.frames
    }

    /// FER and BER.
    pub fn rates(&self, message_length: u32) -> (f64, f64) {
        let fer = self.tally.frame_errors as f64 / self.tally.frames as f64;
        (fer, self.tally.ber(message_length))
    }

    /// How many more errors end it, if errors do.
    pub fn errors_wanted(&self, goal: Goal) -> Option<u64> {
        let Goal::Count(stop) = goal;
        Some(stop.frame_errors - self.tally.frame_errors)
    }

    /// How many units it should take in all. `None` while nothing is known.
    pub fn expected_units(&self, goal: Goal, ahead: Ahead) -> Option<f64> {
        let Goal::Count(stop) = goal;
        let (frames, errors) = (self.units + ahead.units, self.tally.frame_errors + ahead.errors);
        let expected = frames as f64 * stop.frame_errors as f64 / errors as f64;
        (errors > 0).then_some(expected.min(stop.max_frames as f64))
    }

    /// How far it is worth computing now: the expected end, and about one standard deviation.
    pub fn horizon(&self, goal: Goal, ahead: Ahead) -> u64 {
        let Goal::Count(stop) = goal;
        let (frames, errors) = (self.units + ahead.units, self.tally.frame_errors + ahead.errors);
        let target = stop.frame_errors as f64;
        let expected = frames as f64 * (target + target.sqrt() + 1.0) / (errors + 1) as f64;
        (expected as u64).saturating_add(1).min(stop.max_frames)
    }

    /// About how many units it takes to add a failure or a replica to a result.
    pub fn units_per_entry(&self, _goal: Goal) -> f64 {
        (self.tally.frames + 1) as f64 / (self.tally.frame_errors + 1) as f64
    }
}
