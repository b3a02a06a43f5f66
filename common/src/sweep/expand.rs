//! From settings to curves: lists multiply out, values are read, and labels are made.

use std::collections::{BTreeMap, BTreeSet};

use polar::{Decoder, DecoderKind};
use serde_json::Value;

use super::index_file::{self, Take};
use super::settings::{Layers, Settings};
use super::{
    BadInput, Beam, Curve, KEYS, MAX_BYTES_PER_THREAD, MAX_CURVES, MAX_POINTS, Sweep, check_name,
    text, value,
};

const MAX_LABEL_CHARS: usize = 400;

pub(super) fn sweep(layers: Layers, default_name: &str) -> Result<Sweep, BadInput> {
    let name = match layers.name() {
        Some(name) if name.is_list => return Err(name.refuse("a sweep has one name")),
        Some(name) => check_name(&name.values[0])
            .map(|()| name.values[0].as_str())
            .map_err(|reason| name.refuse(reason))?,
        None => check_name(default_name)
            .map(|()| default_name)
            .map_err(|reason| BadInput(format!("name: {reason}; set `name` or --name")))?,
    };
    let (mut curves, mut points): (Vec<Curve>, usize) = (Vec::new(), 0);
    for (place, settings) in layers.merged() {
        let too_many = |what: &str, limit: usize| {
            BadInput(format!("{place}: the sweep has more than the limit of {limit} {what}"))
        };
        for choice in choices(&settings).ok_or_else(|| too_many("curves", MAX_CURVES))? {
            let curve = Reader { place, settings: &settings, choice }.curve()?;
            // A list of values that the decoder does not take, or a flag, can make two alike.
            if !curves.contains(&curve) {
                points += curve.ebn0_db.len();
                curves.push(curve);
            }
            if curves.len() > MAX_CURVES {
                return Err(too_many("curves", MAX_CURVES));
            }
            if points > MAX_POINTS {
                return Err(too_many("points", MAX_POINTS));
            }
        }
    }
    label(&mut curves);
    if let Some(curve) = curves.iter().find(|curve| curve.label.chars().count() > MAX_LABEL_CHARS) {
        return Err(BadInput(format!(
            "label: \"{:.20}...\" is longer than {MAX_LABEL_CHARS} characters",
            curve.label
        )));
    }
    let sweep = Sweep { name: name.to_owned(), curves };
    text::check_size(sweep.to_file().len(), "the sweep, with its sets written out,")?;
    Ok(sweep)
}

/// For each key with a list, which of its values a curve takes.
type Choice = BTreeMap<&'static str, usize>;

fn choices(settings: &Settings) -> Option<Vec<Choice>> {
    let mut choices = vec![Choice::new()];
    for key in
        KEYS.iter().map(|key| key.name).filter(|key| *key != "ebn0_db" && !key.ends_with("_set"))
    {
        let count = settings.get(key).map_or(1, |setting| setting.values.len());
        if choices.len() * count > MAX_CURVES {
            return None;
        }
        let with = |choice: &Choice, index: usize| {
            choice.clone().into_iter().chain([(key, index)]).collect()
        };
        choices = choices
            .iter()
            .flat_map(|choice| (0..count).map(move |index| with(choice, index)))
            .collect();
    }
    Some(choices)
}

struct Reader<'a> {
    place: &'a str,
    settings: &'a Settings,
    choice: Choice,
}

impl Reader<'_> {
    fn get<T>(
        &self,
        key: &str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>, BadInput> {
        let Some(setting) = self.settings.get(key) else { return Ok(None) };
        read(&setting.values[self.choice[key]]).map(Some).map_err(|reason| setting.refuse(reason))
    }

    fn integer(
        &self,
        key: &str,
        range: std::ops::RangeInclusive<u64>,
    ) -> Result<Option<u64>, BadInput> {
        self.get(key, |text| value::integer(text, range.clone()))
    }

    fn refuse(&self, key: &str, reason: impl std::fmt::Display) -> BadInput {
        match self.settings.get(key) {
            Some(setting) => setting.refuse(reason),
            None => BadInput(format!("{}: {key}: {reason}", self.place)),
        }
    }

    fn required<T>(&self, key: &str, value: Option<T>) -> Result<T, BadInput> {
        value.ok_or_else(|| self.refuse(key, "this key is required"))
    }

    /// Keys that the decoder does not take are checked, then dropped.
    fn curve(&self) -> Result<Curve, BadInput> {
        let kind = self.get("decoder", value::decoder)?.unwrap_or(DecoderKind::JointScl);
        let default = Decoder::new(kind);
        let channel_length =
            self.required("channel_length", self.get("channel_length", value::length)?)?;
        let given_source_length = self.get("source_length", value::length)?;
        let given_p = self.get("p", value::probability)?;
        let (source_length, p) = match kind.has_source_code() {
            true => (
                Some(self.required("source_length", given_source_length)?),
                Some(self.required("p", given_p)?),
            ),
            false => (None, None),
        };
        let k = self.k(given_source_length, source_length, channel_length)?;
        let systematic = self.get("systematic", value::boolean)?.unwrap_or(false);
        if systematic && !kind.can_be_systematic() {
            return Err(self.refuse(
                "systematic",
                format!("{} cannot decode a systematic channel code", kind.name()),
            ));
        }
        let list_size = self
            .integer("list_size", 1..=Decoder::MAX_LIST_SIZE as u64)?
            .map_or(default.list_size, |size| size as usize);
        let beam = self.get("beam", value::beam)?.or(default.beam_nats.map(Beam::Nats));
        let iterations = self
            .integer("iterations", 1..=Decoder::MAX_ITERATIONS.into())?
            .map_or(default.max_iterations, |count| count as u32);
        let information_set = self.set("information_set", channel_length, k, Take::MostReliable)?;
        let high_entropy_set = match source_length {
            Some(length) => self.set("high_entropy_set", length, k, Take::LeastReliable)?,
            None => None,
        };
        let source_design = self
            .get("source_design_esn0_db", value::decibels)?
            .unwrap_or(Curve::DEFAULT_SOURCE_DESIGN_ESN0_DB);
        let label = self.get("label", |text| Ok(crate::printable(text).trim().to_owned()))?;
        let curve = Curve {
            label: label.unwrap_or_default(),
            decoder: kind,
            source_length,
            channel_length,
            k,
            p,
            ebn0_db: self.ebn0_db()?,
            list_size: kind.has_list().then_some(list_size),
            beam: beam.filter(|_| kind.has_list()),
            iterations: (!kind.has_list()).then_some(iterations),
            systematic,
            channel_design_ebn0_db: self
                .get("channel_design_ebn0_db", value::decibels)?
                .filter(|_| information_set.is_none()),
            source_design_esn0_db: (source_length.is_some() && high_entropy_set.is_none())
                .then_some(source_design),
            information_set,
            high_entropy_set,
            seed: self.integer("seed", 0..=u64::MAX)?.unwrap_or(0),
            frame_errors: self.integer("frame_errors", 1..=1_000_000)?.unwrap_or(100),
            max_frames: self
                .integer("max_frames", 1..=1_000_000_000_000_000)?
                .unwrap_or(100_000_000),
            stop_below_ber: self.get("stop_below_ber", value::probability)?,
        };
        let bytes = curve.decoder().memory_bytes(channel_length + source_length.unwrap_or(0));
        if bytes > MAX_BYTES_PER_THREAD {
            let reason = format!(
                "at these lengths a thread would need {} MiB of memory, above the limit of {} MiB",
                bytes >> 20,
                MAX_BYTES_PER_THREAD >> 20
            );
            return Err(self.refuse("list_size", reason));
        }
        Ok(curve)
    }

    fn k(
        &self,
        given_source_length: Option<usize>,
        source_length: Option<usize>,
        channel_length: usize,
    ) -> Result<usize, BadInput> {
        let from_rate = self.get("compression_rate", |text| {
            let length = given_source_length.ok_or("it needs a source_length; give k instead")?;
            match value::number(text)? {
                rate if rate > 0.0 && rate <= 1.0 => Ok((rate * length as f64).round() as u64),
                rate => Err(format!("{rate} is not above 0 and at most 1")),
            }
        })?;
        let (key, k) = match (self.integer("k", 1..=u32::MAX.into())?, from_rate) {
            (Some(_), Some(_)) => {
                return Err(self.refuse("k", "give k or compression_rate, not both"));
            }
            (Some(k), None) => ("k", k as usize),
            (None, Some(0)) => return Err(self.refuse("compression_rate", "it gives K = 0")),
            (None, Some(k)) => ("compression_rate", k as usize),
            (None, None) => return Err(self.refuse("k", "k or compression_rate is required")),
        };
        for (name, length) in
            [("source_length", source_length), ("channel_length", Some(channel_length))]
        {
            if let Some(length) = length.filter(|&length| k > length) {
                return Err(self.refuse(key, format!("K = {k} is above {name} = {length}")));
            }
        }
        Ok(k)
    }

    fn ebn0_db(&self) -> Result<Vec<f64>, BadInput> {
        let setting = self.required("ebn0_db", self.settings.get("ebn0_db"))?;
        let mut points = Vec::new();
        for text in &setting.values {
            points.extend(value::decibel_range(text).map_err(|reason| setting.refuse(reason))?);
            if points.len() > MAX_POINTS {
                return Err(setting.refuse(format!("more than the limit of {MAX_POINTS} points")));
            }
        }
        points.sort_by(f64::total_cmp);
        points.dedup();
        Ok(points)
    }

    fn set(
        &self,
        key: &str,
        length: usize,
        k: usize,
        take: Take,
    ) -> Result<Option<Vec<usize>>, BadInput> {
        let Some(setting) = self.settings.get(key) else { return Ok(None) };
        let indices = if setting.is_list {
            let entries: Result<Vec<_>, String> =
                setting.values.iter().map(|word| Ok((index_file::index(word)?, None))).collect();
            entries.and_then(|entries| index_file::check(&entries, length, k))
        } else {
            let folder = setting
                .folder
                .as_ref()
                .ok_or_else(|| setting.refuse("a coordinator reads no files; list the indices"))?;
            let path = folder.join(&setting.values[0]);
            let text = text::read(&path).map_err(|error| setting.refuse(error))?;
            index_file::parse(&text, length, k, take)
                .map_err(|reason| format!("{}: {reason}", path.display()))
        };
        indices.map(Some).map_err(|reason| setting.refuse(reason))
    }
}

/// Names the curves that have no label, and tells apart those that share one, by what varies.
fn label(curves: &mut [Curve]) {
    const SHORT_NAMES: [(&str, &str); 12] = [
        ("list_size", "L"),
        ("source_length", "Ns"),
        ("channel_length", "Nc"),
        ("k", "K"),
        ("p", "p"),
        ("beam", "beam"),
        ("iterations", "I"),
        ("channel_design_ebn0_db", "design"),
        ("source_design_esn0_db", "source design"),
        ("seed", "seed"),
        ("frame_errors", "errors"),
        ("max_frames", "frames"),
    ];
    let keys: Vec<BTreeMap<String, Value>> =
        curves.iter().map(|curve| curve.keys().into_iter().collect()).collect();
    let given: Vec<String> = curves.iter().map(|curve| curve.label.clone()).collect();
    let mut taken = BTreeSet::new();
    for (index, curve) in curves.iter_mut().enumerate() {
        let is_unnamed = curve.label.is_empty();
        let peers: Vec<_> = keys
            .iter()
            .zip(&given)
            .filter(|(_, label)| **label == curve.label)
            .map(|(keys, _)| keys)
            .collect();
        let varies = |key: &str| {
            peers
                .iter()
                .any(|peer| peer.get(key).is_some_and(|value| Some(value) != keys[index].get(key)))
        };
        let mut words: Vec<String> =
            (!is_unnamed).then(|| curve.label.clone()).into_iter().collect();
        if is_unnamed || varies("decoder") {
            words.push(curve.decoder.title().into());
        }
        for (key, short_name) in SHORT_NAMES {
            if let Some(value) =
                keys[index].get(key).filter(|_| varies(key) || (is_unnamed && key == "list_size"))
            {
                words.push(format!(
                    "{short_name}={}",
                    value.to_string().trim_matches('"').trim_end_matches(".0")
                ));
            }
        }
        if curve.systematic && varies("systematic") {
            words.push("systematic".into());
        }
        let label = words.join(" ");
        curve.label.clone_from(&label);
        let mut copy = 1;
        while !taken.insert(curve.label.clone()) {
            copy += 1;
            curve.label = format!("{label} ({copy})");
        }
    }
}
