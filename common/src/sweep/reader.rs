//! Reads one curve from its settings, and refuses combinations that make no sense.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;

use polar::construction::Method;
use polar::{Channel, Crc, Decoder, DecoderKind, Experiment};

use super::settings::Settings;
use super::{
    Axis, BadInput, Beam, Curve, DecoderName, Estimator, MAX_BYTES_PER_THREAD, keys,
    plugin_options, value,
};

const DEFAULT_FRAME_ERRORS: u64 = 100;

/// For each key with a list, which of its values a curve takes.
pub(super) type Choice = BTreeMap<&'static str, usize>;

pub(super) struct Reader<'a> {
    pub place: &'a str,
    pub settings: &'a Settings<'a>,
    pub choice: Choice,
}

impl Reader<'_> {
    pub fn get<T>(
        &self,
        key: &str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>, BadInput> {
        let Some(setting) = self.settings.get(key) else { return Ok(None) };
        let text = &setting.values[*self.choice.get(key).unwrap_or(&0)];
        read(text).map(Some).map_err(|reason| setting.refuse(reason))
    }

    fn integer(&self, key: &str, range: RangeInclusive<u64>) -> Result<Option<u64>, BadInput> {
        self.get(key, |text| value::integer(text, range.clone()))
    }

    pub fn switch(&self, key: &str) -> Result<bool, BadInput> {
        Ok(self.get(key, value::boolean)?.unwrap_or(false))
    }

    pub fn refuse(&self, key: &str, reason: impl Display) -> BadInput {
        match self.settings.get(key) {
            Some(setting) => setting.refuse(reason),
            None => BadInput(format!("{}: {key}: {reason}", self.place)),
        }
    }

    fn require(&self, holds: bool, key: &str, reason: impl Display) -> Result<(), BadInput> {
        if holds { Ok(()) } else { Err(self.refuse(key, reason)) }
    }

    fn required<T>(&self, key: &str, value: Option<T>) -> Result<T, BadInput> {
        value.ok_or_else(|| self.refuse(key, "this key is required"))
    }

    /// The curve without its given sets. Keys that do not apply to it are checked, then dropped.
    pub fn curve(&self) -> Result<Curve, BadInput> {
        for keys in keys::ALTERNATIVES {
            if let [first, second, ..] =
                Vec::from_iter(keys.iter().filter(|&key| self.settings.contains_key(key)))[..]
            {
                return Err(self.refuse(first, format!("give {first} or {second}, not both")));
            }
        }
        let decoder = self.get("decoder", DecoderName::read)?;
        let decoder = decoder.unwrap_or(DecoderName::BuiltIn(DecoderKind::JointScl));
        let (kind, has_list) = (decoder.kind(), decoder.has_list());
        let default = Decoder::new(kind.unwrap_or(DecoderKind::Scl));
        let channel_length =
            self.required("channel_length", self.get("channel_length", value::length)?)?;
        let given_source_length = self.get("source_length", value::length)?;
        let given_p = self.get("p", value::probability)?;
        let is_source_given = given_source_length.is_some() || given_p.is_some();
        let (source_length, p) = match kind.map_or(is_source_given, DecoderKind::has_source_code) {
            true => (
                Some(self.required("source_length", given_source_length)?),
                Some(self.required("p", given_p)?),
            ),
            false => (None, None),
        };
        let crc = self.get("crc", value::crc)?.flatten();
        let sent_length = self.integer("sent_length", 1..=channel_length as u64)?;
        let sent_length =
            sent_length.map(|sent| sent as usize).filter(|&sent| sent < channel_length);
        let channel_room =
            sent_length.map_or(("channel_length", channel_length), |sent| ("sent_length", sent));
        let k = self.k(given_source_length, source_length, channel_room, crc)?;
        let list_size = self
            .integer("list_size", 1..=Decoder::MAX_LIST_SIZE as u64)?
            .map_or(default.list_size, |size| size as usize);
        let beam = self.get("beam", value::beam)?.or(default.beam_nats.map(Beam::Nats));
        let iterations = self
            .integer("iterations", 1..=Decoder::MAX_ITERATIONS.into())?
            .map_or(default.max_iterations, |count| count as u32);
        let options = self.get("options", plugin_options::read)?.filter(|_| kind.is_none());
        let source_design = self
            .get("source_design_esn0_db", value::decibels)?
            .unwrap_or(Curve::DEFAULT_SOURCE_DESIGN_ESN0_DB);
        let channel = self.get("channel", value::channel)?.unwrap_or_default();
        let (axis, points) = self.axis(channel)?;
        let along = |wanted: Axis| if axis == wanted { points.to_vec() } else { Vec::new() };
        let estimator = self.get("estimator", value::estimator)?.unwrap_or_default();
        let is_rare = estimator == Estimator::Rare;
        let relative_error = self.get("relative_error", value::relative_error)?;
        let frame_errors = self.integer("frame_errors", 1..=1_000_000)?.filter(|_| !is_rare);
        let label = self.get("label", |text| Ok(crate::printable(text).trim().to_owned()))?;
        let mut curve = Curve {
            label: label.unwrap_or_default(),
            decoder,
            source_length,
            channel_length,
            k,
            p,
            ebn0_db: along(Axis::EbN0),
            esn0_db: along(Axis::EsN0),
            event_probability: along(Axis::EventProbability),
            channel,
            list_size: has_list.then_some(list_size),
            beam: beam.filter(|_| has_list),
            iterations: kind.is_some_and(DecoderKind::iterates).then_some(iterations),
            options: options.unwrap_or_default(),
            systematic: self.switch("systematic")?,
            crc,
            adaptive: self.switch("adaptive")? && kind.is_some(),
            sent_length,
            channel_construction: None,
            channel_design_ebn0_db: None,
            channel_design_esn0_db: None,
            channel_design_event_probability: None,
            source_design_esn0_db: (source_length.is_some()
                && !self.settings.contains_key("high_entropy_set"))
            .then_some(source_design),
            information_set: None,
            high_entropy_set: None,
            seed: self.integer("seed", 0..=u64::MAX)?.unwrap_or(0),
            estimator,
            relative_error: is_rare
                .then_some(relative_error.unwrap_or(Curve::DEFAULT_RELATIVE_ERROR)),
            frame_errors: frame_errors.unwrap_or(DEFAULT_FRAME_ERRORS),
            max_frames: self
                .integer("max_frames", 1..=1_000_000_000_000_000)?
                .unwrap_or(100_000_000),
            stop_below_ber: self.get("stop_below_ber", value::probability)?,
            stop_below_fer: self.get("stop_below_fer", value::probability)?,
        };
        self.construction(&mut curve)?;
        Ok(curve)
    }

    /// `channel_room` is the key that bounds the information set, and its value.
    fn k(
        &self,
        given_source_length: Option<usize>,
        source_length: Option<usize>,
        (room_key, room): (&str, usize),
        crc: Option<Crc>,
    ) -> Result<usize, BadInput> {
        let from_rate = self.get("compression_rate", |text| {
            let length = given_source_length.ok_or("it needs a source_length; give k instead")?;
            match value::number(text)? {
                rate if rate > 0.0 && rate <= 1.0 => Ok((rate * length as f64).round() as u64),
                rate => Err(format!("{rate} is not above 0 and at most 1")),
            }
        })?;
        let (key, k) = match (self.integer("k", 1..=u32::MAX.into())?, from_rate) {
            (Some(k), _) => ("k", k as usize),
            (None, Some(0)) => return Err(self.refuse("compression_rate", "it gives K = 0")),
            (None, Some(k)) => ("compression_rate", k as usize),
            (None, None) => return Err(self.refuse("k", "k or compression_rate is required")),
        };
        if let Some(length) = source_length.filter(|&length| k > length) {
            return Err(self.refuse(key, format!("K = {k} is above source_length = {length}")));
        }
        let crc_length = crc.map_or(0, Crc::length);
        if k + crc_length > room {
            let with =
                crc.map_or(String::new(), |_| format!(", with the {crc_length} bits of the crc,"));
            return Err(self.refuse(key, format!("K = {k}{with} is above {room_key} = {room}")));
        }
        Ok(k)
    }

    fn axis(&self, channel: Channel) -> Result<(Axis, &[f64]), BadInput> {
        let (name, has_probability) = (channel.name(), channel.has_event_probability());
        let given = [Axis::EbN0, Axis::EsN0, Axis::EventProbability]
            .into_iter()
            .find_map(|axis| Some((axis, self.settings.get(axis.key())?)));
        let usual = if has_probability { Axis::EventProbability } else { Axis::EbN0 };
        let (axis, setting) = self.required(usual.key(), given)?;
        if axis.is_in_decibels() == has_probability {
            return Err(setting.refuse(match has_probability {
                true => format!("the noise of channel {name} is set by event_probability"),
                false => format!(
                    "the noise of channel {name} is set by ebn0_db or esn0_db; for flips or erasures, set channel to bsc or bec"
                ),
            }));
        }
        let points = setting.points.get_or_init(|| value::points(axis, &setting.values));
        let points = points.as_ref().map_err(|reason| setting.refuse(reason))?;
        if has_probability {
            channel
                .check_event_probability(points[0])
                .map_err(|error| setting.refuse(error.reason))?;
        }
        Ok((axis, points))
    }

    /// Sets how the information set is constructed, unless it is given.
    fn construction(&self, curve: &mut Curve) -> Result<(), BadInput> {
        let ebn0_db = self.get("channel_design_ebn0_db", value::decibels)?;
        let esn0_db = self.get("channel_design_esn0_db", value::decibels)?;
        let probability = self.get("channel_design_event_probability", |text| {
            let probability = value::number(text)?;
            let checked = curve.channel.check_event_probability(probability);
            checked.map(|()| probability).map_err(|error| error.reason)
        })?;
        if keys::CHANNEL_SETS.iter().any(|key| self.settings.contains_key(key)) {
            return Ok(());
        }
        let has_probability = curve.channel.has_event_probability();
        let is_in_decibels = !has_probability || ebn0_db.or(esn0_db).is_some();
        let usual = if is_in_decibels { Method::Ga } else { Method::Bhattacharyya };
        let method = self.get("channel_construction", value::construction)?.unwrap_or(usual);
        let checked = method.check(curve.channel_length, curve.information_size());
        checked.map_err(|error| self.refuse("channel_construction", error.reason))?;
        curve.channel_construction = (method != Method::Ga || has_probability).then_some(method);
        if method.has_design() {
            curve.channel_design_ebn0_db = ebn0_db;
            curve.channel_design_esn0_db = esn0_db;
            curve.channel_design_event_probability = probability;
        }
        Ok(())
    }

    /// Refuses keys that do not go together.
    pub fn check(&self, curve: &Curve) -> Result<(), BadInput> {
        let (decoder, name) = (curve.decoder(), curve.decoder.name());
        self.require(
            !curve.systematic || decoder.kind.can_be_systematic(),
            "systematic",
            format_args!("{name} cannot decode a systematic channel code"),
        )?;
        self.require(
            curve.crc.is_none() || decoder.kind.has_list(),
            "crc",
            format_args!(
                "{name} has no list for a CRC to choose from; give its curve crc = \"none\""
            ),
        )?;
        self.require(
            !curve.adaptive || curve.crc.is_some(),
            "adaptive",
            "it needs a crc, which tells when a short list is enough",
        )?;
        if curve.method() == Method::Joint {
            let key = "channel_construction";
            self.require(
                curve.p.is_some(),
                key,
                format_args!("joint needs a source code, which {name} lacks here"),
            )?;
            self.require(!curve.systematic, key, "joint is for a code that is not systematic")?;
        }
        for ebn0_db in curve.esn0_db.iter().filter_map(|&esn0_db| curve.ebn0_db_at(esn0_db)) {
            self.require(
                ebn0_db.abs() <= Experiment::MAX_ABS_DB,
                "esn0_db",
                format_args!(
                    "it gives Eb/N0 = {ebn0_db}, not within {} dB of 0",
                    Experiment::MAX_ABS_DB
                ),
            )?;
        }
        if curve.estimator == Estimator::Rare {
            self.require(
                curve.plugin().is_none(),
                "estimator",
                "rare works from the probabilities of a list's paths, which a plugin does not give, so use count",
            )?;
            let checked = curve.sketch().and_then(|experiment| polar::rare::check(&experiment));
            checked.map_err(|error| self.refuse("estimator", error.reason))?;
        }
        // With a CRC, sep-scl also keeps the final lists of its channel stage.
        let keeps_lists = curve.crc.is_some() && decoder.kind == DecoderKind::SeparateScl;
        let channel_lengths = curve.channel_length * (1 + usize::from(keeps_lists));
        let bytes = decoder.memory_bytes(channel_lengths + curve.source_length.unwrap_or(0));
        self.require(
            bytes <= MAX_BYTES_PER_THREAD,
            "list_size",
            format_args!(
                "at these lengths a thread would need {} MiB of memory, above the limit of {} MiB",
                bytes >> 20,
                MAX_BYTES_PER_THREAD >> 20
            ),
        )
    }
}
