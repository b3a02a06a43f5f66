//! An experiment as the estimator sees it, and the easier ones that it takes its bearings from.

use super::law::Law;
use crate::{Code, Decoder, Experiment};

#[derive(Clone)]
pub(super) struct Setting {
    /// Its source's `p` is the one that the decoder assumes.
    pub code: Code,
    pub decoder: Decoder,
    /// The probability that a message bit is 1.
    pub p: f64,
    pub channel: Law,
    /// What the channel's LLRs are multiplied by before they are decoded.
    pub llr_scale: f64,
}

/// A decoder that tells frames apart where the real one gives them all the same hazard.
#[derive(Debug, Clone, Copy)]
pub(super) struct Guide {
    /// Below 1 it sees past the saturation of LLRs.
    pub llr_scale: f64,
    /// A wider beam fills a list that the real one leaves short.
    pub beam_nats: Option<f64>,
}

impl Setting {
    pub fn of(experiment: &Experiment) -> Self {
        let code = experiment.code().clone();
        Self {
            decoder: *experiment.decoder(),
            p: code.source.as_ref().map_or(0.5, |source| source.p),
            channel: Law::of(experiment.channel(), experiment.noise_level())
                .expect("it was checked"),
            llr_scale: 1.0,
            code,
        }
    }

    pub fn source(&self) -> Law {
        Law::Flipped { probability: self.p }
    }

    /// A noisier source and channel, in which rivals come close more often.
    pub fn weakened(&self, power: f64) -> Self {
        let mut weak = Self { channel: self.channel.weakened(power), ..self.clone() };
        if let (Some(source), Law::Flipped { probability }) =
            (&mut weak.code.source, self.source().weakened(power))
        {
            (weak.p, source.p) = (probability, probability);
        }
        weak
    }

    /// The same frames, for a guide to decode.
    pub fn guided(&self, Guide { llr_scale, beam_nats }: Guide) -> Self {
        let mut soft =
            Self { llr_scale, decoder: self.decoder.with_beam(beam_nats), ..self.clone() };
        if let Some(source) = &mut soft.code.source {
            source.p = 1.0 / (1.0 + libm::exp(llr_scale * source.prior_llr()));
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
        self.forks() as f64 * f64::from(crate::decoding::odds::MIN)
    }

    /// The least FER to which saturation adds no more than a twentieth.
    pub fn reach(&self) -> f64 {
        (20.0 * self.saturated_hazard()).max(1e-15)
    }
}
