//! A stop rule's view of a ledger. It copies nothing, and follows growth by increments.

use common::reading::{Goal, Progress, Reading};

use super::parts::Ledger;
use crate::costs::Costs;

#[derive(Debug, Clone, PartialEq)]
pub struct View {
    pub goal: Goal,
    pub reading: Reading,
    pub progress: Progress,
    pub core_seconds: f64,
    /// No unit from this one on has a bearing on it.
    pub unit_limit: u64,
    /// The reading and the time up to the first segment that may still grow.
    settled: (Reading, f64),
    revision: u64,
}

impl View {
    pub fn new(goal: Goal) -> Self {
        Self {
            goal,
            reading: Reading::default(),
            progress: Progress::Short,
            core_seconds: 0.0,
            unit_limit: goal.unit_limit(),
            settled: Default::default(),
            revision: 0,
        }
    }

    pub fn follow(&mut self, ledger: &Ledger) {
        if self.revision != ledger.revision() {
            *self = Self { revision: ledger.revision(), ..Self::new(self.goal) };
        }
        if self.progress == Progress::Short {
            for segment in ledger.segments_from(self.settled.0.units) {
                self.reading.clone_from(&self.settled.0);
                self.progress = self.reading.advance(self.goal, segment.sums, || segment.result());
                let read = segment.units.start..self.reading.units;
                self.core_seconds = self.settled.1 + segment.core_seconds_of(&read);
                if self.progress != Progress::Short {
                    break;
                }
                if segment.units.end < ledger.end() {
                    self.settled = (self.reading.clone(), self.core_seconds);
                }
            }
        }
        // A suspect segment is replaced as a whole.
        if self.progress != Progress::Short {
            let last = ledger.segment_at(self.end() - 1);
            self.unit_limit = last.map_or(self.end(), |last| last.units.end);
        }
    }

    /// One past the last unit that it rests on.
    pub fn end(&self) -> u64 {
        match &self.progress {
            Progress::NeedsEffortOf(frames) => frames.end,
            _ => self.reading.units,
        }
    }

    /// The first unit that costs more than the goal allows, if one is known.
    pub fn first_unaffordable(&self, costs: &Costs) -> Option<u64> {
        costs.first_beyond(self.goal.budget_frames()?)
    }

    /// Whether it has read such a unit, or must read one next.
    pub fn is_over_budget(&self, costs: &Costs) -> bool {
        let needed = self.end() + u64::from(self.progress == Progress::Short);
        self.first_unaffordable(costs).is_some_and(|unit| unit < needed)
    }

    /// How far it is worth computing now.
    pub fn horizon(&self, ledger: &Ledger) -> u64 {
        if self.progress != Progress::Short {
            return self.unit_limit;
        }
        let wanted = self.reading.errors_wanted(self.goal);
        let Some(wanted) = wanted.filter(|&wanted| wanted <= ledger.ahead().errors) else {
            return self.reading.horizon(self.goal, ledger.ahead());
        };
        let mut errors = 0;
        let last_needed = ledger.pieces_ahead().find(|piece| {
            errors += piece.sums.frame_errors;
            errors >= wanted
        });
        last_needed.map_or(0, |piece| piece.units.start).min(self.unit_limit)
    }
}
