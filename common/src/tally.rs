//! Counts. All are integers, so they add up to the same in any order.

use std::ops::{Add, Range, Sub};

use polar::{Outcome, Simulator};
use serde::{Deserialize, Serialize};

/// What a decoder reports besides errors, summed over frames. A user's chain has neither, and
/// reports its [`ChainLengths`] in the place of the beam loss. A fixed-point decoder does not
/// iterate, and reports its saturated LLRs in that place.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Effort {
    pub beam_loss_units: u128,
    pub iterations: u64,
}

impl Add for Effort {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            beam_loss_units: self.beam_loss_units + other.beam_loss_units,
            iterations: self.iterations + other.iterations,
        }
    }
}

impl Sub for Effort {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            beam_loss_units: self.beam_loss_units - earlier.beam_loss_units,
            iterations: self.iterations - earlier.iterations,
        }
    }
}

impl Effort {
    /// Whether a running sum can go from this to `later`.
    pub fn can_grow_to(self, later: Self) -> bool {
        self.beam_loss_units <= later.beam_loss_units && self.iterations <= later.iterations
    }
}

/// Only a chain's own code knows these, and only workers run that. So each frame's result carries
/// them, which also has them stored and audited like the rest of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ChainLengths {
    pub message_length: u32,
    pub sent_length: u32,
}

impl ChainLengths {
    pub const MAX: u32 = 1 << 23;
    /// Each takes this many bits of a frame's effort.
    const BITS: u32 = Self::MAX.ilog2() + 1;

    fn effort(self) -> Effort {
        let both = u128::from(self.message_length) << Self::BITS | u128::from(self.sent_length);
        Effort { beam_loss_units: both, iterations: 0 }
    }

    /// From a chain's counts, if they have a frame.
    pub fn of(tally: &Tally) -> Option<Self> {
        let both = tally.effort.beam_loss_units.checked_div(tally.frames.into())?;
        let (message_length, sent_length) =
            ((both >> Self::BITS) as u32, (both % (1 << Self::BITS)) as u32);
        (message_length > 0 && sent_length > 0).then_some(Self { message_length, sent_length })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Failure {
    pub frame: u64,
    pub bit_errors: u32,
    /// Up to and including this frame, so that a count can stop on it.
    pub effort: Effort,
}

/// The results of a range of units of work. Efforts count from its start.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct ChunkResult {
    /// The numbers of the frames or, for an estimate, of the replicas.
    pub frames: Range<u64>,
    pub failures: Vec<Failure>,
    pub effort: Effort,
    /// An estimate has one of these for each unit, and no failures.
    #[serde(default)]
    pub replicas: Vec<Vec<u8>>,
}

impl ChunkResult {
    pub fn empty_at(frame: u64) -> Self {
        Self {
            frames: frame..frame,
            failures: Vec::new(),
            effort: Effort::default(),
            replicas: Vec::new(),
        }
    }

    /// Runs the frames up to `end`, and adds them.
    pub fn run_to(&mut self, end: u64, simulator: &mut Simulator) {
        simulator.run(self.frames.end..end, |frame, outcome| self.record(frame, outcome));
    }

    fn record(&mut self, frame: u64, outcome: Outcome) {
        let effort = Effort {
            beam_loss_units: outcome.beam_loss_units.into(),
            iterations: (outcome.iterations + outcome.saturated_llrs).into(),
        };
        self.add_frame(frame, outcome.bit_errors, effort);
    }

    /// Adds the next frame of a user's chain.
    pub fn record_of_chain(&mut self, lengths: ChainLengths, bit_errors: u32) {
        self.add_frame(self.frames.end, bit_errors, lengths.effort());
    }

    fn add_frame(&mut self, frame: u64, bit_errors: u32, effort: Effort) {
        self.effort = self.effort + effort;
        if bit_errors > 0 {
            self.failures.push(Failure { frame, bit_errors, effort: self.effort });
        }
        self.frames.end = frame + 1;
    }

    /// Adds the range that follows this one.
    pub fn append(&mut self, next: &Self) {
        assert_eq!(self.frames.end, next.frames.start, "chunks must be adjacent");
        let before = self.effort;
        self.failures.extend(
            next.failures
                .iter()
                .map(|failure| Failure { effort: before + failure.effort, ..*failure }),
        );
        self.replicas.extend_from_slice(&next.replicas);
        self.effort = before + next.effort;
        self.frames.end = next.frames.end;
    }

    /// The first frame after the last failure before `frame`, and the effort up to there.
    pub fn last_anchor(&self, frame: u64) -> (u64, Effort) {
        self.failures[..self.failures_before(frame)]
            .last()
            .map_or((self.frames.start, Effort::default()), |last| (last.frame + 1, last.effort))
    }

    /// The effort of the frames before `frame`, if the sums that are kept pin it down.
    pub fn effort_before(&self, frame: u64) -> Option<Effort> {
        let (anchor, effort) = self.last_anchor(frame);
        match frame == self.frames.end {
            true => Some(self.effort),
            false => (anchor == frame || effort == self.next_effort(frame)).then_some(effort),
        }
    }

    /// The frames before `frame`, which took `effort`, and the rest. `None` if they cannot have.
    pub fn split_at(&self, frame: u64, effort: Effort) -> Option<[Self; 2]> {
        let is_possible = self.last_anchor(frame).1.can_grow_to(effort)
            && effort.can_grow_to(self.next_effort(frame))
            && self.effort_before(frame).is_none_or(|known| known == effort);
        let (before, after) = self.failures.split_at(self.failures_before(frame));
        let rebased = |failure: &Failure| Failure { effort: failure.effort - effort, ..*failure };
        let own_units = (frame - self.frames.start) as usize;
        let replicas = self.replicas.split_at(own_units.min(self.replicas.len()));
        is_possible.then(|| {
            [
                Self {
                    frames: self.frames.start..frame,
                    failures: before.to_vec(),
                    effort,
                    replicas: replicas.0.to_vec(),
                },
                Self {
                    frames: frame..self.frames.end,
                    failures: after.iter().map(rebased).collect(),
                    effort: self.effort - effort,
                    replicas: replicas.1.to_vec(),
                },
            ]
        })
    }

    fn failures_before(&self, frame: u64) -> usize {
        self.failures.partition_point(|failure| failure.frame < frame)
    }

    fn next_effort(&self, frame: u64) -> Effort {
        self.failures.get(self.failures_before(frame)).map_or(self.effort, |next| next.effort)
    }

    /// Its counts, as if it began at frame 0.
    pub fn sums(&self) -> Tally {
        let errors = self.failures.iter().fold(Tally::default(), Tally::through);
        Tally { frames: self.frames.end - self.frames.start, effort: self.effort, ..errors }
    }

    /// Says what, if anything, no decoder could have produced.
    pub fn check(&self, message_length: u32) -> Result<(), String> {
        // A frame drops at most 2^30 units at each of 2^17 levels.
        const MAX_BEAM_LOSS_UNITS: u128 = 1 << 48;
        // A frame has at most this many LLRs to saturate, which is more than it can have iterations.
        const MAX_ITERATIONS: u64 = polar::IndexSet::MAX_LENGTH as u64;
        let frames = self.frames.end - self.frames.start;
        if self.effort.beam_loss_units > u128::from(frames) * MAX_BEAM_LOSS_UNITS
            || self.effort.iterations > frames.saturating_mul(MAX_ITERATIONS)
        {
            return Err(format!("more effort than {frames} frames can take"));
        }
        let (mut end, mut later) = (self.frames.end, self.effort);
        for Failure { frame, bit_errors, effort } in self.failures.iter().rev() {
            if !(self.frames.start..end).contains(frame) {
                return Err(format!(
                    "frame {frame} is repeated, out of order or outside the chunk"
                ));
            }
            if !(1..=message_length).contains(bit_errors) {
                return Err(format!(
                    "{bit_errors} wrong bits in a failed frame of {message_length}"
                ));
            }
            if !effort.can_grow_to(later) {
                return Err(format!("a running sum falls after frame {frame}"));
            }
            (end, later) = (*frame, *effort);
        }
        Ok(())
    }
}

/// The counts of frames `0..frames`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    pub frames: u64,
    pub frame_errors: u64,
    pub bit_errors: u64,
    /// The sum over frames of their bit errors squared, which gives the BER's variance.
    pub squared_bit_errors: u64,
    pub effort: Effort,
}

impl Add for Tally {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            frames: self.frames + other.frames,
            frame_errors: self.frame_errors + other.frame_errors,
            bit_errors: self.bit_errors + other.bit_errors,
            squared_bit_errors: self.squared_bit_errors + other.squared_bit_errors,
            effort: self.effort + other.effort,
        }
    }
}

impl Tally {
    /// The tally up to and including the next failure, whose effort counts from frame 0.
    pub fn through(self, failure: &Failure) -> Self {
        let bit_errors = u64::from(failure.bit_errors);
        Self {
            frames: failure.frame + 1,
            frame_errors: self.frame_errors + 1,
            bit_errors: self.bit_errors + bit_errors,
            squared_bit_errors: self.squared_bit_errors + bit_errors * bit_errors,
            effort: failure.effort,
        }
    }

    pub fn ber(&self, message_length: u32) -> f64 {
        self.bit_errors as f64 / (self.frames as f64 * f64::from(message_length))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct StopRule {
    pub frame_errors: u64,
    pub max_frames: u64,
}

impl StopRule {
    pub fn is_met(&self, tally: &Tally) -> bool {
        tally.frame_errors >= self.frame_errors || tally.frames >= self.max_frames
    }
}
