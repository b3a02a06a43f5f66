//! Everything that decides the outcome of each frame.

use serde::{Deserialize, Serialize};

use crate::chain::link::Link;
use crate::chain::transmitter::Transmitter;
use crate::random::Stream;
use crate::{
    Channel, Code, Decoder, DecoderKind, Error, InstructionSet, Modulation, RateMatching, require,
};

/// How noisy a channel is.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Noise {
    /// The energy for each message bit, over the bits that are sent. It is rounded to 1e-6 dB.
    EbN0Db(f64),
    /// The chance of a flip or of an erasure.
    EventProbability(f64),
}

/// A code, a modulation, a channel at one level of noise, a decoder and a seed, checked to fit together.
///
/// Its JSON is its identity in a store, so fields are left out at their defaults. A field that
/// this build does not know is refused, since to ignore it would give wrong counts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Experiment {
    code: Code,
    decoder: Decoder,
    #[serde(skip_serializing_if = "Option::is_none")]
    ebn0_microdb: Option<i64>,
    seed: u64,
    #[serde(skip_serializing_if = "Channel::is_default")]
    channel: Channel,
    #[serde(skip_serializing_if = "Option::is_none")]
    event_probability: Option<f64>,
    #[serde(skip_serializing_if = "Modulation::is_default")]
    modulation: Modulation,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    code: Code,
    decoder: Decoder,
    ebn0_microdb: Option<i64>,
    seed: u64,
    #[serde(default)]
    channel: Channel,
    event_probability: Option<f64>,
    #[serde(default)]
    modulation: Modulation,
}

impl TryFrom<Unchecked> for Experiment {
    type Error = Error;

    fn try_from(raw: Unchecked) -> Result<Self, Error> {
        let noise = match (raw.ebn0_microdb, raw.event_probability) {
            (Some(microdb), None) => Noise::EbN0Db(microdb as f64 / 1e6),
            (None, Some(probability)) => Noise::EventProbability(probability),
            _ => {
                let reason = "exactly one of it and event_probability is needed".into();
                return Err(Error { parameter: "ebn0_microdb", reason });
            }
        };
        Self::on_channel(raw.code, raw.decoder, raw.channel, noise, raw.seed)?
            .with_modulation(raw.modulation)
    }
}

/// Everything that [`Experiment::features`] can name in this build.
pub fn features() -> Vec<String> {
    let channels = Channel::ALL.iter().filter_map(|&channel| channel_feature(channel));
    let decoders = DecoderKind::ALL.iter().filter_map(|&kind| decoder_feature(kind));
    let modulations = Modulation::ALL.iter().filter_map(|&it| modulation_feature(it));
    let options = OPTIONS.iter().map(|(name, _)| name.to_string());
    options.chain(channels).chain(decoders).chain(modulations).collect()
}

type Uses = fn(&Experiment) -> bool;

const OPTIONS: [(&str, Uses); 8] = [
    ("crc", |experiment| experiment.code.crc().is_some()),
    ("adaptive", |experiment| experiment.decoder.adaptive),
    ("shortening", |experiment| experiment.code.sent_length() < experiment.code.frame_length()),
    ("rate_matching:5g", |experiment| experiment.code.rate_matching() == RateMatching::FiveG),
    ("standard", |experiment| experiment.code.standard().is_some()),
    ("precoder", |experiment| experiment.code.precoder().is_some()),
    ("dynamic_frozen", |experiment| !experiment.code.dynamic_frozen().is_empty()),
    ("arithmetic:min-sum", |experiment| !experiment.decoder.arithmetic.is_exact()),
];

fn channel_feature(channel: Channel) -> Option<String> {
    (!channel.is_default()).then(|| format!("channel:{}", channel.name()))
}

fn modulation_feature(modulation: Modulation) -> Option<String> {
    (!modulation.is_default()).then(|| format!("modulation:{}", modulation.name()))
}

fn decoder_feature(kind: DecoderKind) -> Option<String> {
    const IN_EVERY_BUILD: [&str; 4] = ["j-scl", "sep-scl", "tl-bp", "scl"];
    (!IN_EVERY_BUILD.contains(&kind.name())).then(|| format!("decoder:{}", kind.name()))
}

impl Experiment {
    /// The greatest size of an Eb/N0.
    pub const MAX_ABS_DB: f64 = 100.0;

    /// On the AWGN channel. `ebn0_db` is the energy for each message bit, and is rounded to 1e-6 dB.
    pub fn new(code: Code, decoder: Decoder, ebn0_db: f64, seed: u64) -> Result<Self, Error> {
        Self::on_channel(code, decoder, Channel::Awgn, Noise::EbN0Db(ebn0_db), seed)
    }

    /// On any channel, with the kind of noise that it takes.
    pub fn on_channel(
        code: Code,
        decoder: Decoder,
        channel: Channel,
        noise: Noise,
        seed: u64,
    ) -> Result<Self, Error> {
        code.check()?;
        decoder.check()?;
        let name = decoder.kind.name();
        require(decoder.kind.has_source_code() == code.source.is_some(), "decoder", || {
            let wanted = if code.source.is_some() { "plain polar" } else { "D-Polar" };
            format!("{name} decodes only a {wanted} code")
        })?;
        require(decoder.kind.can_be_systematic() || !code.systematic, "systematic", || {
            format!("{name} cannot decode a systematic channel code")
        })?;
        require(decoder.kind.takes_precoder() || code.precoder().is_none(), "precoder", || {
            format!("the decoder {name} cannot decode a code that has one")
        })?;
        let has_constraints = !code.dynamic_frozen().is_empty();
        require(decoder.kind.takes_dynamic_frozen() || !has_constraints, "dynamic_frozen", || {
            format!("the decoder {name} needs every frozen bit to be 0")
        })?;
        require(decoder.kind.has_list() || code.crc().is_none(), "crc", || {
            format!("{name} has no list for a CRC to choose from")
        })?;
        require(!decoder.adaptive || code.crc().is_some(), "adaptive", || {
            "it needs a crc, which tells when a short list is enough".into()
        })?;
        let (ebn0_microdb, event_probability) = match noise {
            Noise::EbN0Db(ebn0_db) => {
                require(!channel.has_event_probability(), "ebn0_db", || {
                    format!("the noise of {} is set by event_probability", channel.name())
                })?;
                require(ebn0_db.abs() <= Self::MAX_ABS_DB, "ebn0_db", || {
                    format!("{ebn0_db} is not within {} dB of 0", Self::MAX_ABS_DB)
                })?;
                (Some((ebn0_db * 1e6).round() as i64), None)
            }
            Noise::EventProbability(probability) => {
                channel.check_event_probability(probability)?;
                (None, Some(probability))
            }
        };
        let modulation = Modulation::default();
        Ok(Self { code, decoder, ebn0_microdb, seed, channel, event_probability, modulation })
    }

    /// With another modulation than BPSK, at the same Eb/N0.
    pub fn with_modulation(self, modulation: Modulation) -> Result<Self, Error> {
        require(
            modulation.is_default() || !self.channel.has_event_probability(),
            "modulation",
            || {
                format!(
                    "the channel {} carries bits, not symbols of {}",
                    self.channel.name(),
                    modulation.name()
                )
            },
        )?;
        Ok(Self { modulation, ..self })
    }

    /// The same frames, for another decoder.
    pub fn with_decoder(&self, decoder: Decoder) -> Result<Self, Error> {
        Self::on_channel(self.code.clone(), decoder, self.channel, self.noise(), self.seed)?
            .with_modulation(self.modulation)
    }

    /// What the frames are encoded with.
    pub fn code(&self) -> &Code {
        &self.code
    }

    /// What they are decoded with.
    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    /// How their bits become symbols.
    pub fn modulation(&self) -> Modulation {
        self.modulation
    }

    /// What they go through.
    pub fn channel(&self) -> Channel {
        self.channel
    }

    /// How noisy that is.
    pub fn noise(&self) -> Noise {
        self.event_probability.map_or(Noise::EbN0Db(self.ebn0_db()), Noise::EventProbability)
    }

    /// NaN on a channel whose [`Self::noise`] is a probability.
    pub fn ebn0_db(&self) -> f64 {
        self.ebn0_microdb.map_or(f64::NAN, |microdb| microdb as f64 / 1e6)
    }

    /// What picks its frames among all possible ones.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// What a build must have to run it, such as `crc` or `channel:bsc`. Empty if every build can.
    pub fn features(&self) -> Vec<String> {
        let options =
            OPTIONS.iter().filter(|(_, uses)| uses(self)).map(|(name, _)| name.to_string());
        options
            .chain(channel_feature(self.channel))
            .chain(decoder_feature(self.decoder.kind))
            .chain(modulation_feature(self.modulation))
            .collect()
    }

    /// Of Gaussian noise in each real dimension, where a symbol has the energy 1.
    pub(crate) fn noise_variance(&self) -> f64 {
        let message_bits_per_symbol = self.code.rate() * self.modulation.bits_per_symbol() as f64;
        1.0 / (2.0 * message_bits_per_symbol * libm::exp10(self.ebn0_db() / 10.0))
    }

    /// What a channel's model is made from.
    pub(crate) fn noise_level(&self) -> f64 {
        self.event_probability.unwrap_or_else(|| self.noise_variance())
    }

    /// What the frames depend on. The decoder is left out, so that all see the same frames.
    pub(crate) fn stream_identity(&self) -> [u64; 6] {
        let (source_length, p) = match &self.code.source {
            Some(source) => (source.high_entropy_set.length(), source.p),
            None => (0, 0.5),
        };
        let (channel_length, k) = (self.code.channel_length() as u64, self.code.k() as u64);
        let noise =
            self.ebn0_microdb.map_or(self.noise_level().to_bits(), |microdb| microdb as u64);
        [self.seed, source_length as u64, channel_length, k, p.to_bits(), noise]
    }

    pub(crate) fn link(&self) -> Link {
        Link::new(self.modulation, self.channel, self.noise_level())
    }

    /// The maker of its frames, for blocks of `width`.
    pub(crate) fn transmitter(&self, width: usize, isa: InstructionSet) -> Transmitter {
        let stream = Stream::new(self.stream_identity());
        Transmitter::new(&self.code, self.link(), stream, width, isa)
    }

    /// A rough time for one frame on one core, good for sizing work before any is measured.
    pub fn rough_seconds_per_frame(&self) -> f64 {
        // The scheduler replaces this guess by a measurement, so only its order of size matters.
        // It is near the time of a full list of 32 in the speed benchmark.
        const SECONDS_PER_NODE_AND_PASS: f64 = 5e-10;
        // Making a frame, in passes of the decoder.
        const TRANSMITTER_PASSES: f64 = 2.0;
        // Most frames stop iterating long before the limit.
        const TYPICAL_ITERATIONS: u32 = 30;
        let nodes = |length: usize| length as f64 * f64::from(length.ilog2());
        let source_nodes = self.code.high_entropy_set().map_or(0.0, |set| nodes(set.length()));
        let passes = match self.decoder.kind.has_list() {
            true => self.decoder.list_size as f64,
            false => f64::from(self.decoder.max_iterations.min(TYPICAL_ITERATIONS)),
        };
        (nodes(self.code.encoded_length()) + source_nodes)
            * (passes + TRANSMITTER_PASSES)
            * SECONDS_PER_NODE_AND_PASS
    }
}
