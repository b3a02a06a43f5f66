//! Everything that decides the outcome of each frame.

use serde::{Deserialize, Serialize};

use crate::{Code, Decoder, Error, require};

/// A code, a decoder, a noise level and a seed, checked to fit together.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Experiment {
    code: Code,
    decoder: Decoder,
    ebn0_microdb: i64,
    seed: u64,
}

#[derive(Deserialize)]
struct Unchecked {
    code: Code,
    decoder: Decoder,
    ebn0_microdb: i64,
    seed: u64,
}

impl TryFrom<Unchecked> for Experiment {
    type Error = Error;

    fn try_from(raw: Unchecked) -> Result<Self, Error> {
        Self::new(raw.code, raw.decoder, raw.ebn0_microdb as f64 / 1e6, raw.seed)
    }
}

impl Experiment {
    pub const MAX_ABS_DB: f64 = 100.0;

    /// `ebn0_db` is the energy for each message bit, and is rounded to 1e-6 dB.
    pub fn new(code: Code, decoder: Decoder, ebn0_db: f64, seed: u64) -> Result<Self, Error> {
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
        require(ebn0_db.abs() <= Self::MAX_ABS_DB, "ebn0_db", || {
            format!("{ebn0_db} is not within {} dB of 0", Self::MAX_ABS_DB)
        })?;
        Ok(Self { code, decoder, ebn0_microdb: (ebn0_db * 1e6).round() as i64, seed })
    }

    pub fn code(&self) -> &Code {
        &self.code
    }

    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    pub fn ebn0_db(&self) -> f64 {
        self.ebn0_microdb as f64 / 1e6
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    pub(crate) fn noise_variance(&self) -> f64 {
        1.0 / (2.0 * self.code.rate() * libm::exp10(self.ebn0_db() / 10.0))
    }

    /// What the frames depend on. The decoder is left out, so that all see the same frames.
    pub(crate) fn stream_identity(&self) -> [u64; 6] {
        let (source_length, p) = match &self.code.source {
            Some(source) => (source.high_entropy_set.length(), source.p),
            None => (0, 0.5),
        };
        let (channel_length, k) = (self.code.channel_length() as u64, self.code.k() as u64);
        [self.seed, source_length as u64, channel_length, k, p.to_bits(), self.ebn0_microdb as u64]
    }

    /// A rough time for one frame on one core, good for sizing work before any is measured.
    pub fn rough_seconds_per_frame(&self) -> f64 {
        let nodes = |length: usize| length as f64 * f64::from(length.ilog2());
        let source_nodes = self.code.high_entropy_set().map_or(0.0, |set| nodes(set.length()));
        let passes = match self.decoder.kind.has_list() {
            true => self.decoder.list_size as f64,
            // Most frames stop early.
            false => f64::from(self.decoder.max_iterations.min(30)),
        };
        (nodes(self.code.channel_length()) + source_nodes) * (passes + 2.0) * 5e-10
    }
}
