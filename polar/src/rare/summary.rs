//! The estimate that replicas give together, how far to trust it, and when to stop.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::forecast::REPLICA_VARIANCE;
use super::replica::{Causes, EventWeights, Replica};
use crate::Decoder;

// The first three trade time for intervals that hold. `cargo bench --bench rare -- coverage` shows
// the effect of a change, which would also move where every released estimate stops.

/// With fewer replicas their spread says too little, since they are skewed.
const LEAST_REPLICAS: u64 = 24;
/// The most of the FER that one replica may carry.
const GREATEST_REPLICA_SHARE: f64 = 0.25;
/// A method has seen too few events while one more would add this share of the FER.
const GREATEST_EVENT_SHARE: f64 = 0.15;
/// Half of the default standard error. A beam that causes more of the FER is called too narrow.
const TOLERATED_BEAM_SHARE: f64 = 0.05;
/// The beam's part of the FER falls by a factor e for every so many nats, or faster.
const BEAM_NATS_PER_E: f64 = 1.5;
/// Added to the beam that is advised, so that it need not be widened twice.
const SPARE_BEAM_NATS: f64 = 2.0;
/// The other causes are taken to be at least this share of the beam's, in case none was seen.
const LEAST_OTHER_SHARE: f64 = 1e-4;

/// Sums over replicas. They are floats, so replicas must be added in the order of their numbers.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    replicas: u64,
    frames: u64,
    failures: u64,
    bit_errors: u64,
    #[serde(with = "causes_as_array")]
    rates: Causes,
    #[serde(rename = "grains", with = "event_weights_as_array")]
    event_weights: EventWeights,
    #[serde(rename = "reach")]
    least_fer: f64,
    fer: Moments,
    bit_errors_per_frame: Moments,
}

/// A summary's serialized form is public, and has arrays where the fields have names.
macro_rules! as_array {
    ($module:ident, $type:ident { $($field:ident),* }) => {
        mod $module {
            use super::*;

            pub fn serialize<S: Serializer>(it: &$type, to: S) -> Result<S::Ok, S::Error> {
                [$(it.$field),*].serialize(to)
            }

            pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<$type, D::Error> {
                Deserialize::deserialize(from).map(|[$($field),*]: [f64; _]| $type { $($field),* })
            }
        }
    };
}
as_array!(causes_as_array, Causes { list, beam, outranked });
as_array!(event_weights_as_array, EventWeights { drop, competitor });

/// Error rates, with their uncertainty.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The frame error rate.
    pub fer: f64,
    /// The bit error rate.
    pub ber: f64,
    /// At 95 %.
    pub fer_interval: [f64; 2],
    /// At 95 %.
    pub ber_interval: [f64; 2],
    /// The FER's standard error as a share of it, unless the FER is 0 or only a bound.
    pub relative_error: Option<f64>,
    /// The same for the BER.
    pub ber_relative_error: Option<f64>,
    /// What the FER is made of.
    pub causes: Causes,
    /// The real failing frames that were seen. They were sought out, so they give no rate.
    pub failing_frames: u64,
    /// Their wrong bits.
    pub bit_errors: u64,
    /// Why the estimate cannot be trusted.
    pub warning: Option<String>,
}

impl Estimate {
    /// A beam that would do, if `beam_nats` causes a large share of the FER.
    pub fn wider_beam_nats(&self, beam_nats: f64) -> Option<f64> {
        let Causes { list, beam, outranked } = self.causes;
        if beam <= TOLERATED_BEAM_SHARE * self.fer || self.relative_error.is_none() {
            return None;
        }
        let excess =
            beam / (TOLERATED_BEAM_SHARE * (list + outranked).max(LEAST_OTHER_SHARE * beam));
        let wider = (beam_nats + BEAM_NATS_PER_E * libm::log(excess) + SPARE_BEAM_NATS)
            .ceil()
            .min(Decoder::MAX_BEAM_NATS);
        (wider > beam_nats).then_some(wider)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Warning {
    FewReplicas,
    BelowLeastFer,
    TooFewEvents,
    OneReplicaCarries,
}

impl Summary {
    /// Takes in the next replica.
    pub fn add(&mut self, replica: &Replica) {
        self.replicas += 1;
        self.frames = self.frames.saturating_add(replica.frames);
        self.failures = self.failures.saturating_add(replica.failures);
        self.bit_errors = self.bit_errors.saturating_add(replica.bit_errors);
        self.rates.list += replica.rates.list;
        self.rates.beam += replica.rates.beam;
        self.rates.outranked += replica.rates.outranked;
        (self.event_weights, self.least_fer) = (replica.event_weights, replica.least_fer);
        self.fer.add(replica.rates.total());
        self.bit_errors_per_frame.add(replica.bit_errors_per_frame);
    }

    /// The replicas so far.
    pub fn replicas(&self) -> u64 {
        self.replicas
    }

    /// The frames decoded for them.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// Whether to stop: the FER has this relative error and can be trusted, or it is so low that
    /// more work would give only the same bound.
    pub fn is_precise(&self, relative_error: f64) -> bool {
        match self.doubt() {
            None => self.relative_error() <= relative_error,
            Some(Warning::BelowLeastFer) => {
                self.event_weight() <= self.least_fer * self.replicas as f64
            }
            Some(_) => false,
        }
    }

    /// A guess at the number of replicas, these included, that [`Self::is_precise`] will take.
    pub fn replicas_wanted(&self, relative_error: f64) -> f64 {
        let (replicas, least) = (self.replicas as f64, LEAST_REPLICAS as f64);
        if self.is_precise(relative_error) {
            return replicas;
        }
        let variance = match self.replicas >= 4 && self.fer.sum > self.least_fer * replicas {
            true => replicas * self.relative_error().min(1.0) * self.relative_error().min(1.0),
            false => REPLICA_VARIANCE,
        };
        // It is not precise yet, so it needs a twentieth more at least.
        (variance / (relative_error * relative_error)).max(least).max(1.05 * replicas + 1.0)
    }

    /// The rates, for frames of `message_length` bits.
    pub fn estimate(&self, message_length: usize) -> Estimate {
        let (replicas, length) = (self.replicas.max(1) as f64, message_length as f64);
        let (doubt, bits) = (self.doubt(), &self.bit_errors_per_frame);
        let Causes { list, beam, outranked } = self.rates;
        let causes = Causes {
            list: list / replicas,
            beam: beam / replicas,
            outranked: outranked / replicas,
        };
        let fer = causes.total();
        let mut fer_interval = self.fer.interval(self.replicas, self.event_weight());
        // A few small bursts are no evidence against rare large ones, so the unseen event loses half the bits.
        let burst = if self.fer.sum > 0.0 { bits.sum / self.fer.sum } else { length };
        let mut ber_interval = bits
            .interval(self.replicas, self.event_weight() * burst.max(0.5 * length))
            .map(|bits| bits / length);
        let is_bound = fer <= self.least_fer;
        if is_bound {
            fer_interval = [0.0, fer_interval[1].max(self.least_fer)];
            ber_interval = [0.0, fer_interval[1]];
        }
        let ber_relative_error = bits.relative_error(self.replicas, self.event_weight() * burst);
        Estimate {
            fer: fer.min(1.0),
            ber: (bits.sum / (replicas * length)).min(1.0),
            fer_interval: fer_interval.map(|rate| rate.min(1.0)),
            ber_interval: ber_interval.map(|rate| rate.min(fer_interval[1]).min(1.0)),
            relative_error: (!is_bound).then(|| self.relative_error()),
            ber_relative_error: (!is_bound && bits.sum > 0.0).then_some(ber_relative_error),
            causes,
            failing_frames: self.failures,
            bit_errors: self.bit_errors,
            warning: doubt.map(|doubt| self.explain(doubt)),
        }
    }

    fn event_weight(&self) -> f64 {
        self.event_weights.drop.max(self.event_weights.competitor)
    }

    fn relative_error(&self) -> f64 {
        self.fer.relative_error(self.replicas, self.event_weight())
    }

    fn doubt(&self) -> Option<Warning> {
        let least_fer = self.least_fer * self.replicas as f64;
        if self.replicas < LEAST_REPLICAS {
            Some(Warning::FewReplicas)
        } else if self.fer.sum <= least_fer && self.event_weight() <= least_fer {
            Some(Warning::BelowLeastFer)
        } else if self.event_weight() > GREATEST_EVENT_SHARE * self.fer.sum {
            Some(Warning::TooFewEvents)
        } else if self.fer.greatest > GREATEST_REPLICA_SHARE * self.fer.sum {
            Some(Warning::OneReplicaCarries)
        } else {
            None
        }
    }

    fn explain(&self, doubt: Warning) -> String {
        match doubt {
            Warning::FewReplicas => format!(
                "it rests on {} of the {LEAST_REPLICAS} replicas that an interval needs; \
                 if the point has ended, raise max_frames",
                self.replicas
            ),
            Warning::BelowLeastFer => format!(
                "the FER is below {:.0e}, where the decoder's LLRs saturate; only the upper limit holds",
                self.least_fer
            ),
            Warning::TooFewEvents => format!(
                "the search for {} has no foothold: it has found too few, and may have missed much \
                 of the FER; only the upper limit holds",
                if self.event_weights.drop > self.event_weights.competitor {
                    "dropped words"
                } else {
                    "rival words"
                }
            ),
            Warning::OneReplicaCarries => format!(
                "one of {} replicas carries {:.0} % of the estimate, which may be far off; \
                 if the point has ended, raise max_frames",
                self.replicas,
                100.0 * self.fer.greatest / self.fer.sum
            ),
        }
    }
}

/// Of one value from each replica.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Moments {
    sum: f64,
    squares: f64,
    greatest: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        self.sum += value;
        self.squares += value * value;
        self.greatest = self.greatest.max(value);
    }

    /// The variance of the sum of `count` values. A lone value is taken to be as uncertain as it is large.
    fn variance(&self, count: u64) -> f64 {
        let count = count as f64;
        if count < 2.0 {
            return self.squares;
        }
        (count * self.squares - self.sum * self.sum).max(0.0) / (count - 1.0)
    }

    /// The standard error over the mean, allowing for an unseen event of size `event_weight`.
    fn relative_error(&self, count: u64, event_weight: f64) -> f64 {
        (self.variance(count) + event_weight * event_weight).sqrt() / self.sum
    }

    /// The gamma interval of Fay and Feuer (1997) for the mean, widened by Student's factor. The
    /// upper limit adds one more event: `event_weight`, or the greatest replica's excess if that is more.
    fn interval(&self, count: u64, event_weight: f64) -> [f64; 2] {
        if count == 0 {
            return [0.0, f64::MAX];
        }
        let inverse = 1.0 / (count - 1).max(1) as f64;
        // A fit to the 97.5 % quantile of Student's t, by the inverse of its degrees of freedom.
        let student = 1.96 + inverse * (2.4 + inverse * (3.0 + 5.3 * inverse * inverse));
        // Wilson and Hilferty: the cube root of a gamma variable is nearly normal.
        let quantile = |sum: f64, variance: f64, deviations: f64| {
            let third = if sum > 0.0 { variance.sqrt() / (3.0 * sum) } else { 0.0 };
            let root = (1.0 - third * third + deviations * third).max(0.0);
            sum * root * root * root / count as f64
        };
        let (variance, event) =
            (self.variance(count), event_weight.max(self.greatest - self.sum / count as f64));
        [
            quantile(self.sum, variance, -student),
            quantile(self.sum + event, variance + event * event, student),
        ]
    }
}
