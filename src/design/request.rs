//! What a design is asked for, and the curves that try a code of that size.

use common::sweep::{Axis, BadInput, Curve, Effect, Flag, Key, Sweep};
use polar::design::Problem;
use polar::{Code, Noise};

const AXES: [&str; 3] = ["ebn0_db", "esn0_db", "event_probability"];
/// The keys of a code that a design is given. It chooses the others.
const SIZES: [&str; 7] = [
    "source_length",
    "channel_length",
    "sent_length",
    "rate_matching",
    "k",
    "compression_rate",
    "p",
];
const UNUSED: [&str; 13] = [
    "adaptive",
    "arithmetic",
    "llr_bits",
    "fraction_bits",
    "sum_bits",
    "iterations",
    "options",
    "chain",
    "target_ber",
    "stop_below_ber",
    "stop_below_fer",
    "label",
    "estimator_version",
];
/// These set how the last measurement is made. The trials have rules of their own.
const PRECISION: [&str; 4] = ["estimator", "frame_errors", "relative_error", "max_frames"];

/// Every curve of a design has it.
pub const K_IN_LABEL: &str = ", K=";

pub fn takes_key(key: &Key) -> bool {
    let is_size = SIZES.contains(&key.name);
    is_size || !(key.effect == Effect::Code || UNUSED.contains(&key.name))
}

/// A code, and where it came from.
#[derive(Clone)]
pub struct Entry {
    pub origin: String,
    pub code: Code,
}

pub struct Request {
    pub problem: Problem,
    /// The goal's curve, with an arbitrary code.
    pub curve: Curve,
    pub name: Option<String>,
    /// The keys as they were given, but for the name.
    flags: Vec<Flag>,
}

impl Request {
    pub fn new(keys: &[Flag], fer: Option<f64>, floor: Option<f64>) -> Result<Self, BadInput> {
        let refuse = |key: &str, reason: &str| {
            BadInput(format!("--{} ({key}): {reason}", key.replace('_', "-")))
        };
        for (name, _) in keys {
            match Key::named(name).filter(|key| !takes_key(key)).map(|key| key.effect) {
                Some(Effect::Code) => return Err(refuse(name, "the design chooses the code")),
                Some(_) => return Err(refuse(name, "a design has no use for it")),
                None => {}
            }
        }
        let given = |name: &str| keys.iter().find(|(key, _)| *key == name).map(|(_, text)| text);
        let mut flags = keys.to_vec();
        flags.retain(|(key, _)| !["name", "target_fer"].contains(key));
        let fer = match (fer, given("target_fer")) {
            (Some(_), Some(_)) => return Err(refuse("target_fer", "give it or --fer, not both")),
            (_, Some(text)) => {
                Some(text.parse().map_err(|_| refuse("target_fer", "expected one number"))?)
            }
            (fer, None) => fer,
        };
        if fer.is_some() == AXES.iter().any(|axis| given(axis).is_some()) {
            return Err(BadInput(
                "a design has one goal: give either --fer, or a noise level such as --ebn0-db"
                    .into(),
            ));
        }

        // The reader checks the keys, once stand-ins complete them.
        let is_k_free = given("k").or(given("compression_rate")).is_none();
        let mut complete = keys.to_vec();
        complete.retain(|(key, _)| *key != "target_fer");
        complete.extend(given("estimator").is_none().then(|| ("estimator", "auto".into())));
        complete.extend(is_k_free.then(|| ("k", "1".into())));
        complete.extend(fer.map(|_| ("target_fer", "0.1".into())));
        let sweep = Sweep::load(None, &complete)?;
        let [curve] = <[Curve; 1]>::try_from(sweep.curves)
            .ok()
            .filter(|[curve]| curve.axis_values().len() <= 1)
            .ok_or(BadInput(
                "a design takes one value for each key, not a list or a range".into(),
            ))?;
        if curve.plugin().is_some() {
            return Err(refuse("decoder", "a design is for j-scl or scl, not for a plugin"));
        }
        if is_k_free && curve.p.is_none() {
            return Err(refuse("k", "a plain code needs it"));
        }
        let explain = |error: polar::Error| refuse(error.parameter, &error.reason);
        let any_value = if curve.channel.has_event_probability() { 0.1 } else { 0.0 };
        let value = curve.axis_values().first().copied().unwrap_or(any_value);
        let mut problem = Problem::new(curve.experiment(value).map_err(explain)?);
        (problem.is_k_free, problem.fer, problem.floor) = (is_k_free, fer, floor);
        problem.check().map_err(explain)?;
        // A plain code never fails on a noiseless channel.
        problem.floor = floor.filter(|_| curve.p.is_some());
        Ok(Self { problem, curve, name: given("name").map(|_| sweep.name), flags })
    }

    /// All that decides the result, as a command line.
    pub fn command(&self) -> String {
        let goals = [("fer", self.problem.fer), ("floor", self.problem.floor)];
        let goals = goals.into_iter().filter_map(|(key, rate)| Some((key, format!("{:e}", rate?))));
        let flags = self.flags.iter().cloned().chain(goals);
        let words =
            flags.map(|(key, text)| format!(" --{} {}", key.replace('_', "-"), text.trim()));
        common::printable(&format!("dpolar design{}", String::from_iter(words)))
    }

    /// The given keys that set the last measurement's precision.
    pub fn precision(&self) -> impl Iterator<Item = Flag> {
        self.flags.iter().filter(|(key, _)| PRECISION.contains(key)).cloned()
    }

    /// A curve of this size, channel and decoder. Of two `keys` with one name, the later holds.
    pub fn curve_with(&self, keys: impl IntoIterator<Item = Flag>) -> Result<Curve, BadInput> {
        let is_replaced = |key: &&str| {
            AXES.contains(key) || PRECISION.contains(key) || ["k", "compression_rate"].contains(key)
        };
        let kept = self.flags.iter().filter(|(key, _)| !is_replaced(key)).cloned();
        Ok(Sweep::load(None, &Vec::from_iter(kept.chain(keys)))?.curves.remove(0))
    }

    /// The same, with an entry's code.
    pub fn curve_of(
        &self,
        entry: &Entry,
        keys: impl IntoIterator<Item = Flag>,
    ) -> Result<Curve, BadInput> {
        let code = &entry.code;
        let listed = |indices: &[usize]| String::from_iter(indices.iter().map(|i| format!("{i} ")));
        let of_code = [
            ("label", Some(format!("{}{K_IN_LABEL}{}", entry.origin, code.k()))),
            ("k", Some(code.k().to_string())),
            ("crc", code.crc().map(|crc| crc.to_string())),
            ("precoder", code.precoder().map(|precoder| precoder.to_string())),
            ("information_set", Some(listed(code.information_set().indices()))),
            ("high_entropy_set", code.high_entropy_set().map(|set| listed(set.indices()))),
        ];
        let of_code = of_code.into_iter().filter_map(|(key, text)| Some((key, text?)));
        self.curve_with(of_code.chain(keys))
    }

    /// The goal, as a curve's key.
    pub fn goal(&self) -> Flag {
        match self.problem.fer {
            Some(fer) => ("target_fer", fer.to_string()),
            None => (self.curve.axis().key(), self.curve.axis_values()[0].to_string()),
        }
    }

    /// The key of a point at this noise.
    pub fn at(noise: Noise) -> Flag {
        match noise {
            Noise::EbN0Db(ebn0_db) => (Axis::EbN0.key(), ebn0_db.to_string()),
            Noise::EventProbability(chance) => (Axis::EventProbability.key(), chance.to_string()),
            _ => unreachable!("a curve has no other kind of noise"),
        }
    }

    /// The keys of a point with no noise. That is the same on every channel, so it takes the one
    /// that estimates serve best, at an Es/N0 at which every LLR saturates.
    pub fn noiseless() -> [Flag; 3] {
        [("channel", "awgn"), ("modulation", "bpsk"), ("esn0_db", "20")]
            .map(|(key, text)| (key, text.into()))
    }

    /// The frames that take about so long with a full list. It rests on the sizes, and on no clock.
    pub fn frames_in(&self, seconds: f64) -> f64 {
        seconds / self.problem.experiment.rough_seconds_per_frame()
    }
}
