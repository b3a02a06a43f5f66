//! A point's unbroken run of frames from 0.

use std::collections::BTreeMap;
use std::sync::Arc;

use common::tally::{ChunkResult, Failure, StopRule, Tally};

pub type WorkerName = Arc<str>;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Ledger {
    pub tally: Tally,
    /// Their efforts count from frame 0.
    pub failures: Vec<Failure>,
    /// The tally just before each worker's first chunk. That is enough to undo a worker that
    /// proves wrong, and unlike a list of its chunks it does not grow with them.
    pub first_chunks: BTreeMap<WorkerName, Tally>,
    pub core_seconds: f64,
}

impl Ledger {
    /// Adds the next chunk, as far as the frame that meets the stop rule.
    pub fn extend(&mut self, chunk: &ChunkResult, author: &WorkerName, stop: StopRule) {
        assert_eq!(chunk.frames.start, self.tally.frames, "a ledger has no gaps");
        let before = self.tally;
        self.first_chunks.entry(author.clone()).or_insert(before);
        for failure in &chunk.failures {
            let failure = Failure { effort: before.effort + failure.effort, ..*failure };
            self.tally = self.tally.through(&failure);
            self.failures.push(failure);
            if stop.is_met(&self.tally) {
                return;
            }
        }
        self.tally =
            Tally { frames: chunk.frames.end, effort: before.effort + chunk.effort, ..self.tally };
    }

    /// The longest known tally that a fresh run under `stop` would pass through.
    pub fn furthest_within(&self, stop: StopRule) -> Tally {
        if self.tally.frame_errors < stop.frame_errors && self.tally.frames <= stop.max_frames {
            return self.tally;
        }
        let within = self
            .failures
            .iter()
            .take(stop.frame_errors as usize)
            .take_while(|failure| failure.frame < stop.max_frames);
        within.fold(Tally::default(), Tally::through)
    }

    /// This ledger as it stood at an earlier tally.
    pub fn up_to(&self, tally: Tally) -> Self {
        let first_chunks =
            self.first_chunks.iter().filter(|(_, before)| before.frames < tally.frames);
        Self {
            tally,
            failures: self.failures[..tally.frame_errors as usize].to_vec(),
            first_chunks: first_chunks.map(|(name, before)| (name.clone(), *before)).collect(),
            core_seconds: self.core_seconds * tally.frames as f64 / self.tally.frames.max(1) as f64,
        }
    }
}
