//! One curve's parameters, and the experiments that they make.

use polar::construction::{self, Design, Method, Request};
use polar::{
    Channel, Code, Crc, Decoder, DecoderKind, Experiment, FixedPoint, IndexSet, Modulation, Noise,
    RateMatching, Standard,
};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::error::BadInput;
use super::files::toml_output;
use super::keys::{AddedKeys, Effect, Key, is_default};
use super::values::{Axis, Beam, DecoderName, Estimator, Rate, Target, to_microdecibels};
use crate::tally::{ChainLengths, StopRule, Tally};

/// A sweep with every default and list spelled out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Sweep {
    pub name: String,
    pub curves: Vec<Curve>,
}

impl Sweep {
    /// A sweep file that reads back as this sweep, and names no other file.
    pub fn to_file(&self) -> String {
        let curves = String::from_iter(self.curves.iter().map(Curve::to_table));
        toml_output::line("name", &self.name[..].into()) + &curves
    }
}

/// The fields are the keys of the sweep file. Those that do not apply are `None` or empty. Stores
/// hash its JSON, so the fields' order must stay, and a new key goes into `added`.
///
/// Keys that are another way to write one of these are resolved when the file is read:
/// `compression_rate` into `k`, and frozen sets, masks and orders into `information_set`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Curve {
    pub label: String,
    pub decoder: DecoderName,
    pub source_length: Option<usize>,
    pub channel_length: usize,
    /// Not counting a CRC's bits. For a standard it is the whole payload, in one block or two.
    pub k: usize,
    pub p: Option<f64>,
    /// Rising. Exactly one of the three axes has points. With a target, it has the point at which
    /// the search starts or, in a report, those that the search has chosen.
    #[serde(default, skip_serializing_if = "is_default")]
    pub ebn0_db: Vec<f64>,
    /// Rising.
    #[serde(default, skip_serializing_if = "is_default")]
    pub esn0_db: Vec<f64>,
    /// Falling.
    #[serde(default, skip_serializing_if = "is_default")]
    pub event_probability: Vec<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub channel: Channel,
    pub list_size: Option<usize>,
    pub beam: Option<Beam>,
    pub iterations: Option<u32>,
    /// A plugin's settings.
    #[serde(default, skip_serializing_if = "is_default")]
    pub options: Map<String, Value>,
    pub systematic: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub crc: Option<Crc>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub adaptive: bool,
    /// `None` if it is the channel's length, unless the code is a standard's.
    #[serde(default, skip_serializing_if = "is_default")]
    pub sent_length: Option<usize>,
    /// `None` for `ga` on a channel with an Eb/N0, and for a set that is given.
    #[serde(default, skip_serializing_if = "is_default")]
    pub channel_construction: Option<Method>,
    pub channel_design_ebn0_db: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub channel_design_esn0_db: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub channel_design_event_probability: Option<f64>,
    pub source_design_esn0_db: Option<f64>,
    /// K positions, and then a CRC's.
    pub information_set: Option<Vec<usize>>,
    pub high_entropy_set: Option<Vec<usize>>,
    pub seed: u64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub estimator: Estimator,
    /// `None` for the `count` estimator.
    #[serde(default, skip_serializing_if = "is_default")]
    pub relative_error: Option<f64>,
    /// The `rare` estimator ignores it, and leaves it at its default.
    pub frame_errors: u64,
    pub max_frames: u64,
    pub stop_below_ber: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub stop_below_fer: Option<f64>,
    #[serde(flatten)]
    pub added: AddedKeys,
}

impl Curve {
    pub const DEFAULT_SOURCE_DESIGN_ESN0_DB: f64 = 2.0;
    pub const DEFAULT_RELATIVE_ERROR: f64 = 0.1;

    /// The keys that are set, with their values. Those that follow from a standard are left out.
    pub fn keys(&self) -> Vec<(String, Value)> {
        let Ok(Value::Object(keys)) = serde_json::to_value(self) else {
            unreachable!("a curve is a JSON object")
        };
        // A standard or a chain settles some keys, and a target chooses the axis.
        let is_implied = |name: &str| {
            Key::named(name)
                .is_some_and(|key| self.added.standard.fixes(key) || self.added.chain.replaces(key))
                || (self.target().is_some() && name == self.axis().key())
        };
        keys.into_iter().filter(|(name, value)| !value.is_null() && !is_implied(name)).collect()
    }

    /// Those of [`Self::keys`] whose effect is wanted, but for the axis.
    pub fn keys_with(&self, is_wanted: impl Fn(Effect) -> bool) -> Vec<(String, Value)> {
        let effect = |name: &str| Key::named(name).expect("each field is a key").effect;
        let mut keys = self.keys();
        keys.retain(|(name, _)| name != self.axis().key() && is_wanted(effect(name)));
        keys
    }

    /// Its part of a sweep file.
    pub(super) fn to_table(&self) -> String {
        let line = |(key, value): (String, Value)| toml_output::line(&key, &value);
        format!("\n[[curve]]\n{}", String::from_iter(self.keys().into_iter().map(line)))
    }

    pub fn axis(&self) -> Axis {
        match (self.esn0_db.is_empty(), self.event_probability.is_empty()) {
            (false, _) => Axis::EsN0,
            (_, false) => Axis::EventProbability,
            _ => Axis::EbN0,
        }
    }

    /// Where its points lie on the axis, from the noisiest to the cleanest.
    pub fn axis_values(&self) -> &[f64] {
        match self.axis() {
            Axis::EbN0 => &self.ebn0_db,
            Axis::EsN0 => &self.esn0_db,
            Axis::EventProbability => &self.event_probability,
        }
    }

    pub fn axis_values_mut(&mut self) -> &mut Vec<f64> {
        match self.axis() {
            Axis::EbN0 => &mut self.ebn0_db,
            Axis::EsN0 => &mut self.esn0_db,
            Axis::EventProbability => &mut self.event_probability,
        }
    }

    /// The rate whose noise it is to find, if it has that in place of an axis.
    pub fn target(&self) -> Option<Target> {
        let rates = [(Rate::Fer, self.added.target_fer.0), (Rate::Ber, self.added.target_ber.0)];
        rates.into_iter().find_map(|(rate, value)| Some(Target { rate, value: value? }))
    }

    /// How many counted errors are as precise as it asks its points to be.
    pub fn errors_of_precision(&self) -> f64 {
        let of_estimate = self.relative_error.map_or(0.0, |error| (1.0 / (error * error)).round());
        match self.estimator {
            Estimator::Rare => of_estimate,
            _ => of_estimate.max(self.frame_errors as f64),
        }
    }

    /// Whether its `estimator` allows estimates, and they can serve it. This may construct a code.
    pub fn may_estimate(&self) -> bool {
        match self.estimator {
            Estimator::Auto => self.can_be_estimated(),
            estimator => estimator == Estimator::Rare,
        }
    }

    /// Whether the rare-event estimator can serve it. This may construct a code.
    pub fn can_be_estimated(&self) -> bool {
        self.plugin().is_none()
            && self.experiment_to_check().is_ok_and(|it| polar::rare::check(&it).is_ok())
    }

    /// The Eb/N0 at a value of the axis, if the channel has one.
    pub fn ebn0_db_at(&self, value: f64) -> Option<f64> {
        match self.axis() {
            Axis::EbN0 => Some(value),
            Axis::EsN0 => self.has_rate().then(|| to_microdecibels(value - self.rate_db())),
            Axis::EventProbability => None,
        }
    }

    /// The Es/N0 at a value of the axis, if the channel has one.
    pub fn esn0_db_at(&self, value: f64) -> Option<f64> {
        match self.axis() {
            Axis::EbN0 => self.has_rate().then(|| to_microdecibels(self.esn0_db(value))),
            Axis::EsN0 => Some(value),
            Axis::EventProbability => None,
        }
    }

    /// The Es/N0 of a symbol that an Eb/N0 gives at this curve's rate.
    pub fn esn0_db(&self, ebn0_db: f64) -> f64 {
        ebn0_db + self.rate_db()
    }

    fn rate_db(&self) -> f64 {
        let symbols = self.sent_length() as f64 / self.modulation().bits_per_symbol() as f64;
        10.0 * libm::log10(f64::from(self.message_length()) / symbols)
    }

    /// Whether a point's result can make the curve skip its cleaner points.
    pub fn has_stop_below(&self) -> bool {
        self.stop_below_ber.is_some() || self.stop_below_fer.is_some()
    }

    /// Whether a point that ended with these rates does so.
    pub fn stops_below(&self, fer: f64, ber: f64) -> bool {
        self.stop_below_ber.is_some_and(|limit| ber < limit)
            || self.stop_below_fer.is_some_and(|limit| fer < limit)
    }

    /// Whether all its points have one code.
    pub fn has_fixed_code(&self) -> bool {
        self.is_chain()
            || self.channel_design_ebn0_db.is_some()
            || self.channel_design_esn0_db.is_some()
            || self.channel_design_event_probability.is_some()
            || self.information_set.is_some()
            || !self.method().has_design()
    }

    /// Its points, in groups that share a code.
    pub fn points_by_code(&self) -> std::slice::Chunks<'_, f64> {
        self.axis_values().chunks(if self.has_fixed_code() { usize::MAX } else { 1 })
    }

    pub fn message_length(&self) -> u32 {
        self.source_length.unwrap_or(self.k) as u32
    }

    /// The channel bits that are really sent.
    pub fn sent_length(&self) -> usize {
        self.sent_length.unwrap_or(self.channel_length)
    }

    /// What has the energy that an axis measures. `None` for BPSK with no standard, where few ask.
    pub fn energy_of(&self, axis: Axis) -> Option<String> {
        match axis {
            _ if self.modulation() == Modulation::Bpsk && self.standard().is_none() => None,
            Axis::EbN0 => Some(if self.p.is_some() { "source bit" } else { "payload bit" }.into()),
            Axis::EsN0 => Some(format!("{} symbol", self.modulation().title())),
            Axis::EventProbability => None,
        }
    }

    pub fn modulation(&self) -> Modulation {
        self.added.modulation.0
    }

    /// Its decoder's widths, if it quantises the channel's LLRs.
    pub fn fixed_point(&self) -> Option<FixedPoint> {
        self.decoder().arithmetic.fixed_point()
    }

    /// The positions of a frame's codewords that are sent at least once.
    pub fn received_llrs(&self) -> usize {
        let code = self.standard().and_then(|it| it.code(self.k, self.sent_length(), 0).ok());
        code.map_or(self.sent_length().min(self.channel_length), |code| code.received_llrs())
    }

    /// The version of the estimator that it asks for, if it does not take the newest.
    pub fn estimator_version(&self) -> Option<u32> {
        self.added.estimator_version.0
    }

    pub fn rate_matching(&self) -> RateMatching {
        self.added.rate_matching.0
    }

    pub fn standard(&self) -> Option<Standard> {
        self.added.standard.0
    }

    /// The size of the information set, unless the code is a standard's.
    pub(super) fn information_size(&self) -> usize {
        self.k + self.crc.map_or(0, Crc::length)
    }

    pub fn stop_rule(&self) -> StopRule {
        StopRule { frame_errors: self.frame_errors, max_frames: self.max_frames }
    }

    /// The name and the settings of its decoder or its chain, if that is a plugin.
    pub fn plugin(&self) -> Option<(&str, &Map<String, Value>)> {
        match &self.decoder {
            DecoderName::Plugin(name) => Some((name, &self.options)),
            DecoderName::BuiltIn(_) => None,
        }
    }

    /// Whether a plugin makes its frames too. Its lengths are then known only from its results.
    pub fn is_chain(&self) -> bool {
        self.added.chain.0.is_some()
    }

    /// Refuses a chain, for what needs a code that dpolar knows.
    pub fn require_code(&self) -> Result<(), BadInput> {
        match self.is_chain() {
            true => {
                Err(BadInput(format!("{:?} is a chain, so dpolar has no code for it", self.label)))
            }
            false => Ok(()),
        }
    }

    fn has_rate(&self) -> bool {
        !self.is_chain() || self.sent_length.is_some()
    }

    /// That of the frames in these counts of one of its points.
    pub fn message_length_in(&self, tally: &Tally) -> u32 {
        let lengths = ChainLengths::of(tally).filter(|_| self.is_chain());
        lengths.map_or(self.message_length(), |lengths| lengths.message_length)
    }

    /// As a report shows it. A chain gets the lengths that its points' counts have, or else zeros.
    pub fn measured_by<'a>(&self, mut tallies: impl Iterator<Item = &'a Tally>) -> Self {
        let mut curve = self.clone();
        if self.is_chain() {
            let lengths = tallies.find_map(ChainLengths::of);
            curve.k = lengths.map_or(0, |lengths| lengths.message_length as usize);
            curve.sent_length = lengths.map(|lengths| lengths.sent_length as usize);
            curve.channel_length = curve.sent_length.unwrap_or(0);
        }
        curve
    }

    /// A chain's channel, noise and seed at a value of the axis, with a code that only stands in.
    /// Its Eb/N0 is that value, on either axis in decibels.
    pub fn setting_of_chain(&self, value: f64) -> Result<Experiment, polar::Error> {
        let is_in_decibels = self.axis().is_in_decibels();
        let noise =
            if is_in_decibels { Noise::EbN0Db(value) } else { Noise::EventProbability(value) };
        let code = Code::plain(IndexSet::new(2, 0..2)?);
        Experiment::on_channel(code, self.decoder(), self.channel, noise, self.seed)
    }

    /// For a plugin, a stand-in that fits its code: frames do not depend on the decoder.
    pub fn decoder(&self) -> Decoder {
        let stand_in = match (self.p, self.added.precoder.0) {
            (None, _) => DecoderKind::Scl,
            (Some(_), None) => DecoderKind::SeparateScl,
            (Some(_), Some(_)) => DecoderKind::JointScl,
        };
        let beam_nats = match self.beam {
            Some(Beam::Nats(nats)) => Some(nats),
            Some(Beam::Off) | None => None,
        };
        // Settings that the decoder ignores are still hashed, so they are pinned to 1, not defaulted.
        let decoder = Decoder::new(self.decoder.kind().unwrap_or(stand_in))
            .with_list_size(self.list_size.unwrap_or(1))
            .with_beam(beam_nats)
            .with_max_iterations(self.iterations.unwrap_or(1))
            .with_adaptive(self.adaptive);
        self.added.change_decoder(decoder)
    }

    pub(super) fn method(&self) -> Method {
        self.channel_construction.unwrap_or(Method::Ga)
    }

    fn design(&self, value: f64) -> Result<Design, polar::Error> {
        let fixed = self.channel_design_ebn0_db.map(|ebn0_db| self.esn0_db(ebn0_db));
        let own = self.ebn0_db_at(value).map(|ebn0_db| self.esn0_db(ebn0_db));
        match (fixed.or(self.channel_design_esn0_db), own) {
            (Some(esn0_db), _) | (_, Some(esn0_db)) if self.modulation() != Modulation::Bpsk => {
                Ok(Design::for_symbols(self.channel, self.modulation(), esn0_db))
            }
            (Some(esn0_db), _) => Ok(Design::at_esn0_db(self.channel, esn0_db)),
            (None, Some(esn0_db)) => Ok(Design::matched_to(self.channel, esn0_db)),
            (None, None) => {
                let probability = self.channel_design_event_probability.unwrap_or(value);
                Design::at_event_probability(self.channel, probability)
            }
        }
    }

    /// Constructs the code for the point at a value of the axis.
    pub fn code(&self, value: f64) -> Result<Code, polar::Error> {
        match self.standard() {
            Some(standard) => standard.code(self.k, self.sent_length(), self.added.rnti.0),
            None => self.added.change_code(self.constructed_code(value)?),
        }
    }

    /// The code before the added keys change it.
    pub(super) fn constructed_code(&self, value: f64) -> Result<Code, polar::Error> {
        let source = self.source()?;
        let information_set = match &self.information_set {
            Some(indices) => IndexSet::new(self.channel_length, indices.iter().copied())?,
            None => {
                let plain =
                    Request::new(self.channel_length, self.sent_length(), self.information_size())
                        .with_rate_matching(self.rate_matching());
                let request = source.as_ref().map_or(plain, |(p, set)| plain.with_source(*p, set));
                self.method().information_set(request, self.design(value)?)?
            }
        };
        let code = Code::new(source, information_set, self.crc)?;
        code.with_systematic(self.systematic)
            .with_rate_matching(self.rate_matching(), self.sent_length())
    }

    /// A D-Polar code's `p` and high-entropy set.
    fn source(&self) -> Result<Option<(f64, IndexSet)>, polar::Error> {
        let Some((length, p)) = self.source_length.zip(self.p) else { return Ok(None) };
        let design = self.source_design_esn0_db.unwrap_or(Self::DEFAULT_SOURCE_DESIGN_ESN0_DB);
        let set = match &self.high_entropy_set {
            Some(indices) => IndexSet::new(length, indices.iter().copied())?,
            None => construction::high_entropy_set(length, self.k, design)?,
        };
        Ok(Some((p, set)))
    }

    /// Its first point, to check. Where it can, it takes arbitrary sets, which spares a construction.
    pub(super) fn experiment_to_check(&self) -> Result<Experiment, polar::Error> {
        if self.is_chain() {
            return self.setting_of_chain(self.axis_values()[0]);
        } else if !is_default(&self.added) {
            return self.experiment(self.axis_values()[0]);
        }
        let first = |size: usize| Some(Vec::from_iter(0..size));
        let (information_set, high_entropy_set) = (first(self.information_size()), first(self.k));
        Self { information_set, high_entropy_set, ..self.clone() }.experiment(self.axis_values()[0])
    }

    /// The point at a value of the axis.
    pub fn experiment(&self, value: f64) -> Result<Experiment, polar::Error> {
        self.experiment_with(self.code(value)?, value)
    }

    /// As [`Self::experiment`], for a code that is constructed already.
    pub fn experiment_with(&self, code: Code, value: f64) -> Result<Experiment, polar::Error> {
        let noise = self.ebn0_db_at(value).map_or(Noise::EventProbability(value), Noise::EbN0Db);
        let experiment =
            Experiment::on_channel(code, self.decoder(), self.channel, noise, self.seed);
        self.added.change_experiment(experiment?)
    }
}
