//! One point's frames: counted, finished out of order, leased, or still to be cut.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;

use common::tally::ChunkResult;
use serde::{Deserialize, Serialize};

use super::Seconds;
use super::records::{FAILURES_PER_PAGE, Key};
use crate::ledger::{Ledger, WorkerName};
use crate::plan::{Job, PointKey};

const CHUNK_SECONDS: Seconds = 1.0;
/// For a point whose speed is only a guess, and at a point's end.
const SHORT_CHUNK_SECONDS: Seconds = 0.02;
/// Keeps a result far below the limit on a message.
const MAX_EXPECTED_FAILURES: f64 = 10_000.0;
const SPEED_WINDOW: Seconds = 15.0;

/// A result that waits for the frames before it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Finished {
    pub result: ChunkResult,
    pub author: WorkerName,
    pub core_seconds: f64,
}

/// A range that has been cut, and has no result yet.
#[derive(Default)]
struct Slot {
    end: u64,
    /// Workers that vanished while they ran it.
    losses: u32,
    /// The newest id that had been given out at the last of those.
    last_loss: u64,
}

pub(super) struct Point {
    pub key: PointKey,
    pub job: Job,
    pub ledger: Ledger,
    /// By first frame.
    pub ahead: BTreeMap<u64, Finished>,
    pub failure: Option<String>,
    /// How often each worker failed a chunk of it, and the last reason.
    pub refusals: BTreeMap<WorkerName, (u32, String)>,
    /// The latest measurement, from any worker.
    pub core_seconds_per_frame: Option<f64>,
    slots: BTreeMap<u64, Slot>,
    /// The slots that no worker can be expected to finish.
    open: BTreeSet<u64>,
    next_frame: u64,
    /// Of the ledger and `ahead` together.
    frames_seen: u64,
    errors_seen: u64,
    /// Recent values of `frames_seen`.
    progress: VecDeque<(Seconds, u64)>,
}

impl Point {
    pub fn new(key: PointKey, job: Job) -> Self {
        Self {
            key,
            job,
            ledger: Ledger::default(),
            ahead: BTreeMap::new(),
            failure: None,
            refusals: BTreeMap::new(),
            core_seconds_per_frame: None,
            slots: BTreeMap::new(),
            open: BTreeSet::new(),
            next_frame: 0,
            frames_seen: 0,
            errors_seen: 0,
            progress: VecDeque::new(),
        }
    }

    pub fn is_complete(&self) -> bool {
        self.key.stop.is_met(&self.ledger.tally)
    }

    pub fn is_under_way(&self) -> bool {
        self.slots.len() > self.open.len()
    }

    /// Forgets all leases: every gap between results becomes an open slot.
    pub fn reopen_all(&mut self) {
        let tally = self.ledger.tally;
        (self.next_frame, self.frames_seen, self.errors_seen) =
            (tally.frames, tally.frames, tally.frame_errors);
        self.slots.clear();
        self.progress.clear();
        for Finished { result, .. } in self.ahead.values() {
            if self.next_frame < result.frames.start {
                self.slots
                    .insert(self.next_frame, Slot { end: result.frames.start, ..Slot::default() });
            }
            self.next_frame = result.frames.end;
            self.frames_seen += result.frames.end - result.frames.start;
            self.errors_seen += result.failures.len() as u64;
        }
        self.open = self.slots.keys().copied().collect();
    }

    fn slot(&mut self, frames: &Range<u64>) -> Option<&mut Slot> {
        self.slots.get_mut(&frames.start).filter(|slot| slot.end == frames.end)
    }

    pub fn reopen(&mut self, frames: &Range<u64>) {
        if self.slot(frames).is_some() {
            self.open.insert(frames.start);
        }
    }

    /// Returns how many workers have now vanished on these frames. Only one that joined after the
    /// last loss counts, since a cluster that is shutting down passes a chunk from victim to victim.
    pub fn count_loss(&mut self, frames: &Range<u64>, worker_id: u64, newest_id: u64) -> u32 {
        self.slot(frames).map_or(0, |slot| {
            if worker_id > slot.last_loss {
                (slot.losses, slot.last_loss) = (slot.losses + 1, newest_id);
            }
            slot.losses
        })
    }

    /// Where the point should end, with a margin of about one standard deviation.
    fn horizon(&self) -> u64 {
        let stop = self.key.stop;
        if self.errors_seen >= stop.frame_errors {
            let mut errors = self.ledger.tally.frame_errors;
            let last_needed = self.ahead.values().find(|finished| {
                errors += finished.result.failures.len() as u64;
                errors >= stop.frame_errors
            });
            return last_needed.map_or(0, |finished| finished.result.frames.start);
        }
        let target = stop.frame_errors as f64;
        let expected = self.frames_seen as f64 * (target + target.sqrt() + 1.0)
            / (self.errors_seen + 1) as f64;
        (expected as u64 + 1).min(stop.max_frames)
    }

    /// The next range for one of `workers` workers, if more is worth leasing now.
    pub fn cut(
        &mut self,
        seconds_per_frame: f64,
        workers: usize,
        now: Seconds,
    ) -> Option<Range<u64>> {
        let (start, horizon) =
            (self.open.first().copied().unwrap_or(self.next_frame), self.horizon());
        if start >= horizon {
            return None;
        }
        let seconds =
            if self.core_seconds_per_frame.is_some() { CHUNK_SECONDS } else { SHORT_CHUNK_SECONDS };
        let fair_share = (horizon - start) as f64 / (2 * workers) as f64;
        let frames_per_error = (self.frames_seen + 1) as f64 / (self.errors_seen + 1) as f64;
        let size =
            fair_share.clamp(SHORT_CHUNK_SECONDS / seconds_per_frame, seconds / seconds_per_frame);
        let size = size.min(MAX_EXPECTED_FAILURES * frames_per_error).ceil() as u64;

        if !self.is_under_way()
            && self.progress.back().is_none_or(|&(time, _)| now - time > SPEED_WINDOW)
        {
            self.progress = VecDeque::from([(now, self.frames_seen)]);
        }
        if !self.open.remove(&start) {
            self.next_frame = (start + size).min(self.key.stop.max_frames);
            self.slots.insert(start, Slot { end: self.next_frame, ..Slot::default() });
            return Some(start..self.next_frame);
        }
        // A slot keeps its bounds if it can, so that a late result for it still counts.
        let slot = self.slots.get_mut(&start)?;
        let whole_end = slot.end;
        if (whole_end - start) as f64
            > (size as f64)
                .max(4.0 * seconds / seconds_per_frame)
                .min(4.0 * MAX_EXPECTED_FAILURES * frames_per_error)
        {
            slot.end = start + size;
            self.slots.insert(start + size, Slot { end: whole_end, ..Slot::default() });
            self.open.insert(start + size);
            return Some(start..start + size);
        }
        Some(start..whole_end)
    }

    /// Takes a result, unless its frames have one already or were cut anew.
    pub fn accept(&mut self, finished: Finished, now: Seconds, dirty: &mut BTreeSet<Key>) -> bool {
        let frames = finished.result.frames.clone();
        if self.slot(&frames).is_none() {
            return false;
        }
        self.slots.remove(&frames.start);
        self.open.remove(&frames.start);
        self.frames_seen += frames.end - frames.start;
        self.errors_seen += finished.result.failures.len() as u64;
        self.note_progress(now);

        if frames.start > self.ledger.tally.frames {
            dirty.insert(Key::Ahead(self.key, frames.start));
            self.ahead.insert(frames.start, finished);
            return true;
        }
        self.count(&finished, dirty);
        while !self.is_complete()
            && let Some(next) = self.ahead.remove(&self.ledger.tally.frames)
        {
            dirty.insert(Key::Ahead(self.key, next.result.frames.start));
            self.count(&next, dirty);
        }
        if self.is_complete() {
            dirty.extend(
                std::mem::take(&mut self.ahead)
                    .into_keys()
                    .map(|start| Key::Ahead(self.key, start)),
            );
        }
        true
    }

    fn count(&mut self, finished: &Finished, dirty: &mut BTreeSet<Key>) {
        if !self.ledger.first_chunks.contains_key(&finished.author) {
            dirty.insert(Key::FirstChunk(self.key, finished.author.clone()));
        }
        let failures_before = self.ledger.failures.len();
        self.ledger.extend(&finished.result, &finished.author, self.key.stop);
        self.ledger.core_seconds += finished.core_seconds;
        dirty.insert(Key::Head(self.key));
        dirty.extend(
            (failures_before..self.ledger.failures.len())
                .map(|index| Key::Failures(self.key, index / FAILURES_PER_PAGE)),
        );
    }

    fn note_progress(&mut self, now: Seconds) {
        // The last sample follows the newest result until it is a second past the one before.
        if self
            .progress
            .iter()
            .rev()
            .take(2)
            .map(|&(time, _)| time)
            .reduce(|last, before| last - before)
            .is_some_and(|gap| gap < 1.0)
            && self.progress.len() > 1
        {
            self.progress.pop_back();
        }
        self.progress.push_back((now, self.frames_seen));
        while self.progress.len() > 2 && now - self.progress[0].0 > SPEED_WINDOW {
            self.progress.pop_front();
        }
    }

    /// Frames a second and seconds left, while it is being worked on.
    pub fn pace(&self) -> Option<(f64, Seconds)> {
        let (&(began, before), &(ended, after)) = (self.progress.front()?, self.progress.back()?);
        let (speed, stop) = ((after - before) as f64 / (ended - began), self.key.stop);
        let expected = self.frames_seen as f64 * stop.frame_errors as f64 / self.errors_seen as f64;
        let frames_left = (expected.min(stop.max_frames as f64) - self.frames_seen as f64).max(0.0);
        (self.is_under_way() && speed > 0.0 && speed.is_finite())
            .then_some((speed, frames_left / speed))
    }
}
