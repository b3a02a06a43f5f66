//! A stretch of a ledger, as it is kept in memory and on the disk.

use std::collections::BTreeSet;
use std::ops::Range;

use common::tally::{ChunkResult, Effort, Failure, Tally};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Segment {
    pub units: Range<u64>,
    /// As if it began at frame 0.
    pub sums: Tally,
    /// The fingerprints of the workers that computed it.
    pub authors: BTreeSet<u32>,
    pub core_seconds: f64,
    /// One of them has proved wrong. It stands until it has been computed again.
    pub is_suspect: bool,
    /// A stop rule ends where it does, so nothing may be added to it.
    pub is_closed: bool,
    /// A [`Body`], which stays packed because few readers look inside.
    #[serde(skip)]
    body: Vec<u8>,
}

/// Each failure is written as its difference from the one before, in a few bytes.
#[derive(Serialize, Deserialize)]
struct Body {
    failures: Vec<Failure>,
    replicas: Vec<Vec<u8>>,
}

/// The lengths of two empty lists.
const EMPTY_BODY: [u8; 2] = [0, 0];

fn pack_body(result: &ChunkResult) -> Vec<u8> {
    let mut last = (result.frames.start, Effort::default());
    let difference = |failure: &Failure| {
        let (frame, effort) = std::mem::replace(&mut last, (failure.frame, failure.effort));
        Failure { frame: failure.frame - frame, effort: failure.effort - effort, ..*failure }
    };
    let failures = result.failures.iter().map(difference).collect();
    let body = Body { failures, replicas: result.replicas.clone() };
    postcard::to_allocvec(&body).expect("a body has a known length")
}

impl Segment {
    pub fn new(result: &ChunkResult, authors: BTreeSet<u32>, core_seconds: f64) -> Self {
        Self {
            units: result.frames.clone(),
            sums: result.sums(),
            authors,
            core_seconds,
            is_suspect: false,
            is_closed: false,
            body: pack_body(result),
        }
    }

    pub fn result(&self) -> ChunkResult {
        self.checked_result().expect("a segment is checked as it comes in")
    }

    /// `None` if the body is not one that [`Self::new`] makes.
    pub fn checked_result(&self) -> Option<ChunkResult> {
        let Body { mut failures, replicas } = postcard::from_bytes(&self.body).ok()?;
        let (mut frame, mut effort) = (self.units.start, Effort::default());
        for failure in &mut failures {
            frame = frame.checked_add(failure.frame)?;
            effort.beam_loss_units =
                effort.beam_loss_units.checked_add(failure.effort.beam_loss_units)?;
            effort.iterations = effort.iterations.checked_add(failure.effort.iterations)?;
            (failure.frame, failure.effort) = (frame, effort);
        }
        Some(ChunkResult {
            frames: self.units.clone(),
            failures,
            effort: self.sums.effort,
            replicas,
        })
    }

    pub fn suspected(self) -> Self {
        Self { is_suspect: true, ..self }
    }

    pub fn body_bytes(&self) -> usize {
        self.body.len()
    }

    /// Adds the segments that follow it. It is then closed if the last one is.
    pub fn extend(&mut self, following: &[Self]) {
        // Most results of a low error rate list nothing, and leave the body as it is.
        if following.iter().any(|next| next.body != EMPTY_BODY) {
            let mut result = self.result();
            following.iter().for_each(|next| result.append(&next.result()));
            self.body = pack_body(&result);
        }
        for next in following {
            assert_eq!(self.units.end, next.units.start, "segments must be adjacent");
            (self.units.end, self.sums) = (next.units.end, self.sums + next.sums);
            self.authors.extend(&next.authors);
            self.core_seconds += next.core_seconds;
            self.is_suspect |= next.is_suspect;
            self.is_closed = next.is_closed;
        }
    }

    /// The units before `unit`, which took `effort`, and the rest. `None` if they cannot have.
    pub fn split_at(&self, unit: u64, effort: Effort) -> Option<[Self; 2]> {
        let [mut before, after] = self.result().split_at(unit, effort)?.map(|half| Self {
            is_suspect: self.is_suspect,
            is_closed: self.is_closed,
            ..Self::new(&half, self.authors.clone(), self.core_seconds_of(&half.frames))
        });
        before.is_closed = true;
        Some([before, after])
    }

    /// The share of its time that some of its units took.
    pub fn core_seconds_of(&self, units: &Range<u64>) -> f64 {
        self.core_seconds * ((units.end - units.start) as f64 / self.sums.frames as f64)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let head = postcard::to_allocvec(self).expect("a segment has a known length");
        [&head[..], &self.body].concat()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (head, body): (Self, _) = postcard::take_from_bytes(bytes).ok()?;
        let is_sound =
            !head.units.is_empty() && head.sums.frames == head.units.end - head.units.start;
        is_sound.then(|| Self { body: body.to_vec(), ..head })
    }
}
