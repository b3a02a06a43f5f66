//! An experiment as the estimator sees it, and the variants of it that guide the search.

use std::sync::Arc;

use super::distribution::Distribution;
use super::sent::SentBits;
use crate::decoding::list::Score;
use crate::rare::version::ERASURE_VERSION;
use crate::{Channel, Code, Decoder, Experiment};

#[derive(Clone)]
pub(crate) struct Setting {
    /// Its source's `p` is the one that the decoder assumes.
    pub code: Code,
    pub decoder: Decoder,
    /// The probability that a message bit is 1.
    pub p: f64,
    /// That of each sent bit.
    pub channel: Distribution,
    pub sent: Arc<SentBits>,
    /// What the channel's LLRs are multiplied by before they are decoded.
    pub llr_scale: f64,
    /// What the decoder's meters read.
    pub score: Score,
    /// Whether this is the BEC, under a version that has its own moves and its own score for it.
    pub uses_erasure_method: bool,
}

/// A decoder that gives the splitting its score, where the real one's hazard is the same for all ordinary frames.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Surrogate {
    /// Below 1 it tells apart LLRs that saturate in the real decoder.
    pub llr_scale: f64,
    /// The same for the source's prior.
    pub prior_scale: f64,
    /// A wider beam fills a list that the real one leaves short.
    pub beam_nats: Option<f64>,
    pub score: Score,
}

impl Setting {
    pub fn of(experiment: &Experiment, version: u32) -> Self {
        let code = experiment.code().clone();
        // QPSK is BPSK on each axis, with half the energy.
        let noise_level =
            experiment.noise_level() * experiment.modulation().bits_per_symbol() as f64;
        Self {
            decoder: *experiment.decoder(),
            p: code.source.as_ref().map_or(0.5, |source| source.p),
            channel: Distribution::of(experiment.channel(), noise_level).expect("it was checked"),
            sent: Arc::new(SentBits::of(experiment)),
            llr_scale: 1.0,
            score: Score::Hazard,
            uses_erasure_method: version >= ERASURE_VERSION && experiment.channel() == Channel::Bec,
            code,
        }
    }

    pub fn source(&self) -> Distribution {
        Distribution::Flipped { probability: self.p }
    }

    /// With the Bhattacharyya parameters of the source and the channel raised to this power.
    pub fn noisier(&self, exponent: f64) -> Self {
        let mut noisy = Self { channel: self.channel.noisier(exponent), ..self.clone() };
        if let (Some(source), Distribution::Flipped { probability }) =
            (&mut noisy.code.source, self.source().noisier(exponent))
        {
            (noisy.p, source.p) = (probability, probability);
        }
        noisy
    }

    /// The same frames, for a surrogate to decode.
    pub fn for_surrogate(&self, surrogate: Surrogate) -> Self {
        let Surrogate { llr_scale, prior_scale, beam_nats, score } = surrogate;
        let mut soft =
            Self { llr_scale, score, decoder: self.decoder.with_beam(beam_nats), ..self.clone() };
        if let Some(source) = &mut soft.code.source {
            source.p = 1.0 / (1.0 + libm::exp(prior_scale * source.prior_llr()));
        }
        soft
    }

    /// The most bits that one path decides.
    pub fn forks(&self) -> usize {
        let information = self.code.information_set().indices().len();
        information + self.code.high_entropy_set().map_or(0, |set| set.complement().len())
    }

    /// The hazard of a frame whose LLRs all saturate, which is an artefact of the arithmetic.
    pub fn saturated_hazard(&self) -> f64 {
        (self.forks() * self.code.blocks()) as f64 * f64::from(crate::decoding::odds::MIN)
    }

    /// The least FER to which saturation adds no more than a twentieth, and never below 1e-15.
    pub fn least_fer(&self) -> f64 {
        (20.0 * self.saturated_hazard()).max(1e-15)
    }
}
