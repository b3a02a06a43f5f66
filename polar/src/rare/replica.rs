//! One independent, unbiased estimate, with its evidence.

use crate::decoding::list::DropCause;
use crate::{Error, require};

/// The most failing frames that a replica describes. It keeps a stored replica under 300 bytes.
const MAX_EVIDENCE: usize = 12;
const HEAD_BYTES: usize = 8 * 10;
const FAILURE_BYTES: usize = 1 + 8 + 4 + 4;
/// No run has so many frames, or a weight or a rate so great. The limit keeps all sums finite.
const IMPLAUSIBLE: u64 = 1 << 40;

/// Why a frame failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Cause {
    /// The sent word fell off a full list.
    List,
    /// The beam dropped it.
    Beam,
    /// It stayed to the end, and another word won.
    Outranked,
}

impl Cause {
    const ALL: [Self; 3] = [Self::List, Self::Beam, Self::Outranked];

    /// The name in reports.
    pub fn name(self) -> &'static str {
        ["list", "beam", "outranked"][self as usize]
    }
}

impl From<DropCause> for Cause {
    fn from(cause: DropCause) -> Self {
        match cause {
            DropCause::List => Self::List,
            DropCause::Beam => Self::Beam,
        }
    }
}

/// The parts of an FER, which add up to it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Causes {
    /// The sent word fell off a full list.
    pub list: f64,
    /// The beam dropped it.
    pub beam: f64,
    /// It stayed to the end, and another word won.
    pub outranked: f64,
}

impl Causes {
    pub(super) fn of(&mut self, cause: Cause) -> &mut f64 {
        match cause {
            Cause::List => &mut self.list,
            Cause::Beam => &mut self.beam,
            Cause::Outranked => &mut self.outranked,
        }
    }

    pub(super) fn total(self) -> f64 {
        self.list + self.beam + self.outranked
    }
}

/// What one more event of each method would have added to a replica's FER.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct EventWeights {
    pub drop: f64,
    pub competitor: f64,
}

/// A real frame that the decoder got wrong.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// Why it failed.
    pub cause: Cause,
    /// The part of its replica's FER that it stands for.
    pub weight: f64,
    /// The distance between the sent and the decoded message.
    pub bit_errors: u32,
    /// The distance between the bits that are sent for them. It is 0 for source words that are sent alike.
    pub channel_distance: u32,
}

/// The estimator's unit of work. It depends only on the experiment and on its own number.
#[derive(Debug, Clone, PartialEq)]
pub struct Replica {
    pub(super) frames: u64,
    /// All the failing frames that it saw, and their wrong bits.
    pub(super) failures: u64,
    pub(super) bit_errors: u64,
    pub(super) rates: Causes,
    pub(super) bit_errors_per_frame: f64,
    pub(super) event_weights: EventWeights,
    /// The least FER that the decoder's arithmetic lets it measure.
    pub(super) least_fer: f64,
    pub(super) evidence: Vec<Failure>,
}

// No field is ever NaN.
impl Eq for Replica {}

impl Replica {
    /// The frames that were decoded for it.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// A weighted sample of its failing frames. [`super::Sampler::failing_frame`] makes one again.
    pub fn evidence(&self) -> &[Failure] {
        &self.evidence
    }

    /// At most 300 bytes, the same on every machine.
    pub fn to_bytes(&self) -> Vec<u8> {
        let counts = [self.frames, self.failures, self.bit_errors];
        let head = counts.into_iter().chain(self.reals().map(f64::to_bits));
        let mut bytes: Vec<u8> = head.flat_map(u64::to_le_bytes).collect();
        for failure in &self.evidence {
            bytes.push(failure.cause as u8);
            bytes.extend(failure.weight.to_le_bytes());
            bytes.extend(failure.bit_errors.to_le_bytes());
            bytes.extend(failure.channel_distance.to_le_bytes());
        }
        bytes
    }

    /// Reads [`Self::to_bytes`], and refuses what no sampler can have made.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let replica = Self::parse(bytes).ok_or_else(|| Error {
            parameter: "replica",
            reason: format!("its {} bytes are not in the form of one", bytes.len()),
        })?;
        let Self { frames, failures, bit_errors, ref evidence, .. } = replica;
        let mut reals = replica.reals().chain(evidence.iter().map(|failure| failure.weight));
        let longest = crate::IndexSet::MAX_LENGTH as u32;
        let is_possible = (1..IMPLAUSIBLE).contains(&frames)
            && (evidence.len() as u64..=frames).contains(&failures)
            && (failures..=failures * u64::from(longest)).contains(&bit_errors)
            && reals.all(|real| real.is_sign_positive() && real < IMPLAUSIBLE as f64)
            && evidence.len() <= MAX_EVIDENCE
            && evidence.iter().all(|failure| {
                (1..=longest).contains(&failure.bit_errors) && failure.channel_distance <= longest
            });
        require(is_possible, "replica", || "it holds an impossible count or rate".into())?;
        Ok(replica)
    }

    fn reals(&self) -> impl Iterator<Item = f64> + use<> {
        let Causes { list, beam, outranked } = self.rates;
        let EventWeights { drop, competitor } = self.event_weights;
        [list, beam, outranked, drop, competitor, self.bit_errors_per_frame, self.least_fer]
            .into_iter()
    }

    fn parse(bytes: &[u8]) -> Option<Self> {
        let (head, tail) = bytes.split_first_chunk::<HEAD_BYTES>()?;
        let word = |index: usize| u64::from_le_bytes(head.as_chunks().0[index]);
        let real = |index: usize| f64::from_bits(word(index));
        let (failures, []) = tail.as_chunks::<FAILURE_BYTES>() else { return None };
        let failure = |bytes: &[u8; FAILURE_BYTES]| {
            Some(Failure {
                cause: *Cause::ALL.get(usize::from(bytes[0]))?,
                weight: f64::from_le_bytes(*bytes[1..].first_chunk()?),
                bit_errors: u32::from_le_bytes(*bytes[9..].first_chunk()?),
                channel_distance: u32::from_le_bytes(*bytes.last_chunk()?),
            })
        };
        Some(Self {
            frames: word(0),
            failures: word(1),
            bit_errors: word(2),
            rates: Causes { list: real(3), beam: real(4), outranked: real(5) },
            event_weights: EventWeights { drop: real(6), competitor: real(7) },
            bit_errors_per_frame: real(8),
            least_fer: real(9),
            evidence: failures.iter().map(failure).collect::<Option<_>>()?,
        })
    }
}

/// Picks the evidence, with each one's place among `failures`, by systematic sampling from `offset`
/// in 0 to 1. A frame's chance follows its shares of FER and BER, and its weight makes up for that.
pub(super) fn pick_evidence(failures: &[Failure], offset: f64) -> Vec<(usize, Failure)> {
    let bits = |failure: &Failure| failure.weight * f64::from(failure.bit_errors);
    let fer: f64 = failures.iter().map(|failure| failure.weight).sum();
    let all_bits: f64 = failures.iter().map(bits).sum();
    let (mut position, mut evidence) = (offset, Vec::new());
    for (place, failure) in failures.iter().enumerate() {
        let share = 0.5 * (failure.weight / fer + bits(failure) / all_bits);
        let chance = match failures.len() <= MAX_EVIDENCE {
            true => 1.0,
            false => (MAX_EVIDENCE as f64 * share).min(1.0),
        };
        position += chance;
        if position >= 1.0 && evidence.len() < MAX_EVIDENCE {
            position -= 1.0;
            evidence.push((place, Failure { weight: failure.weight / chance, ..*failure }));
        }
    }
    evidence
}
