//! One curve's parameters, and the experiments that they make.

use polar::{Code, Decoder, DecoderKind, Experiment, IndexSet, construction};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Axis;
use crate::tally::StopRule;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Beam {
    Off,
    #[serde(untagged)]
    Nats(f64),
}

/// How a point's error rates are found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Estimator {
    #[default]
    Count,
    Rare,
}

/// The fields are the keys of the sweep file. Those that the decoder does not take are `None`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    pub label: String,
    pub decoder: DecoderKind,
    pub source_length: Option<usize>,
    pub channel_length: usize,
    pub k: usize,
    pub p: Option<f64>,
    /// Rising.
    pub ebn0_db: Vec<f64>,
    pub list_size: Option<usize>,
    pub beam: Option<Beam>,
    pub iterations: Option<u32>,
    pub systematic: bool,
    pub channel_design_ebn0_db: Option<f64>,
    pub source_design_esn0_db: Option<f64>,
    pub information_set: Option<Vec<usize>>,
    pub high_entropy_set: Option<Vec<usize>>,
    pub seed: u64,
    pub frame_errors: u64,
    pub max_frames: u64,
    pub stop_below_ber: Option<f64>,
}

impl Curve {
    pub const DEFAULT_SOURCE_DESIGN_ESN0_DB: f64 = 2.0;

    /// The keys that are set, with their values.
    pub fn keys(&self) -> Vec<(String, Value)> {
        let Ok(Value::Object(keys)) = serde_json::to_value(self) else {
            unreachable!("a curve is a JSON object")
        };
        keys.into_iter().filter(|(_, value)| !value.is_null()).collect()
    }

    pub fn axis(&self) -> Axis {
        Axis::EbN0
    }

    /// Where its points lie on the axis, from the noisiest to the cleanest.
    pub fn axis_values(&self) -> &[f64] {
        &self.ebn0_db
    }

    /// Whether a point's result can make the curve skip its cleaner points.
    pub fn has_stop_below(&self) -> bool {
        self.stop_below_ber.is_some()
    }

    /// Whether a point that ended with these rates does so.
    pub fn stops_below(&self, _fer: f64, ber: f64) -> bool {
        self.stop_below_ber.is_some_and(|limit| ber < limit)
    }

    /// Whether all its points have one code.
    pub fn has_fixed_code(&self) -> bool {
        self.channel_design_ebn0_db.is_some() || self.information_set.is_some()
    }

    pub fn message_length(&self) -> u32 {
        self.source_length.unwrap_or(self.k) as u32
    }

    pub fn stop_rule(&self) -> StopRule {
        StopRule { frame_errors: self.frame_errors, max_frames: self.max_frames }
    }

    pub fn esn0_db(&self, ebn0_db: f64) -> f64 {
        ebn0_db + 10.0 * libm::log10(f64::from(self.message_length()) / self.channel_length as f64)
    }

    pub fn decoder(&self) -> Decoder {
        let default = Decoder::new(self.decoder);
        let beam_nats = match self.beam {
            Some(Beam::Nats(nats)) => Some(nats),
            Some(Beam::Off) | None => None,
        };
        // What a decoder does not take is fixed, so that a changed default cannot rename its points.
        default
            .with_list_size(self.list_size.unwrap_or(1))
            .with_beam(beam_nats)
            .with_max_iterations(self.iterations.unwrap_or(1))
    }

    /// Constructs the code for a point.
    pub fn code(&self, ebn0_db: f64) -> Result<Code, polar::Error> {
        let design_esn0_db = self.esn0_db(self.channel_design_ebn0_db.unwrap_or(ebn0_db));
        let information_set = match &self.information_set {
            Some(indices) => IndexSet::new(self.channel_length, indices.iter().copied())?,
            None => construction::information_set(self.channel_length, self.k, design_esn0_db)?,
        };
        let code = match self.source_length.zip(self.p) {
            Some((length, p)) => {
                let design =
                    self.source_design_esn0_db.unwrap_or(Self::DEFAULT_SOURCE_DESIGN_ESN0_DB);
                let high_entropy_set = match &self.high_entropy_set {
                    Some(indices) => IndexSet::new(length, indices.iter().copied())?,
                    None => construction::high_entropy_set(length, self.k, design)?,
                };
                Code::double(p, high_entropy_set, information_set)?
            }
            None => Code::plain(information_set),
        };
        Ok(code.with_systematic(self.systematic))
    }

    pub fn experiment(&self, ebn0_db: f64) -> Result<Experiment, polar::Error> {
        self.experiment_with(self.code(ebn0_db)?, ebn0_db)
    }

    /// As [`Self::experiment`], for a code that is constructed already.
    pub fn experiment_with(&self, code: Code, ebn0_db: f64) -> Result<Experiment, polar::Error> {
        Experiment::new(code, self.decoder(), ebn0_db, self.seed)
    }
}
