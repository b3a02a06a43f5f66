//! The table of keys. The flags and their help, the defaults, a store's hashes, a new worker's exam,
//! the CSV's headings and the Python package all read it.

mod added;
mod key;
pub mod settings;

use Effect::{Channel, Code, Decoder, Frames, Method, View};
use Kind::{Axis, Indices, Number, Polynomial, Switch, Table, Text, Value};
use added::{AddedKey, added_keys};
pub use chain::Chain;
pub use key::{Effect, Key, Kind};
use settings::Settings;

use super::error::BadInput;
use super::values::suggest;

// A new key is a file in this folder, and a line at the end of this list.
added_keys! {
    modulation::Modulation,
    precoder::Precoder,
    dynamic_frozen::DynamicFrozen,
    rate_matching::RateMatching,
    standard::Standard,
    rnti::Rnti,
    target_fer::TargetFer,
    target_ber::TargetBer,
    chain::Chain,
    arithmetic::Arithmetic,
    llr_bits::LlrBits,
    fraction_bits::FractionBits,
    sum_bits::SumBits,
    estimator_version::EstimatorVersion,
}

/// The keys that are fields of `Curve` itself, or another way to write one. Lists multiply out in
/// this order, the first slowest.
#[rustfmt::skip]
const BASIC: &[Key] = &[
    Key::new("name", Text, View, "The sweep's name [default: the file's stem]"),
    Key::new("decoder", Value, Decoder, "The decoder").choices(decoders).default("j-scl"),
    Key::new("source_length", Number, Code, "Ns, a power of two from 2 to 65536"),
    Key::new("channel_length", Number, Code, "Nc, a power of two from 2 to 65536"),
    Key::new("sent_length", Number, Code, "E, the bits that are sent; see rate_matching [default: Nc]").feature("shortening", FADING_EXAM),
    Key::new("k", Number, Code, "K, the bits that the channel code carries besides a CRC"),
    Key::new("compression_rate", Number, Code, "Rs, which gives K = round(Rs Ns)"),
    Key::new("p", Number, Code, "P(source bit = 1)"),
    Key::new("channel", Value, Channel, "The channel").choices(channels).default("awgn").feature("channel", CHANNEL_EXAM),
    Key::new("ebn0_db", Axis, Channel, "Eb/N0 in dB: start:step:stop, a number or a list"),
    Key::new("esn0_db", Axis, Channel, "Es/N0 in dB, in place of Eb/N0"),
    Key::new("event_probability", Axis, Channel, "The chance of a flip or an erasure, for bsc and bec"),
    Key::new("list_size", Number, Decoder, "L, from 1 to 1024").default("32"),
    Key::new("beam", Number, Decoder, "Drop paths this many nats behind the best, or \"off\"").default("22"),
    Key::new("crc", Polynomial, Code, "6, 11, 16, 24C, 32, or a polynomial such as 0x18005").default("none").feature("crc", FADING_EXAM),
    Key::new("adaptive", Switch, Decoder, "With a CRC, try short lists first").default("false").feature("adaptive", FADING_EXAM),
    Key::new("iterations", Number, Decoder, "The most iterations of tl-bp").default("200"),
    Key::new("options", Table, Method, "A plugin's settings, as a=1,b=\"x\" or as JSON"),
    Key::new("systematic", Switch, Code, "Use a systematic channel code").default("false"),
    Key::new("channel_construction", Value, Code, "ga, bhattacharyya, 5g, rm or joint [default: ga; bhattacharyya for bsc and bec]"),
    Key::new("channel_design_ebn0_db", Number, Code, "Design one channel code here, for the whole curve [default: a new code at each point]"),
    Key::new("channel_design_esn0_db", Number, Code, "The same, as an Es/N0"),
    Key::new("channel_design_event_probability", Number, Code, "The same, for bsc and bec"),
    Key::new("source_design_esn0_db", Number, Code, "Design point of the source code").default("2"),
    Key::new("information_set", Indices, Code, "Zero-based indices, or a file of them [default: constructed]"),
    Key::new("frozen_set", Indices, Code, "The other positions, or a mask in which they are 1"),
    Key::new("information_mask", Indices, Code, "A mask in which the information positions are 1"),
    Key::new("reliability_order", Indices, Code, "All positions, least reliable first, or a file of them"),
    Key::new("most_reliable_first", Switch, Code, "The reliability order runs the other way").default("false"),
    Key::new("high_entropy_set", Indices, Code, "Zero-based indices, or a file of them [default: constructed]"),
    Key::new("bit_reversed", Switch, Code, "The given sets or order use bit-reversed positions").default("false"),
    Key::new("seed", Number, Frames, "An unsigned integer").default("0"),
    Key::new("estimator", Value, Method, "count; rare, which estimates low error rates; or auto, which takes the cheaper at each point").default("count"),
    Key::new("relative_error", Number, View, "Stop an estimate at this standard error, as a share of the FER").default("0.1").column("target_relative_error"),
    Key::new("frame_errors", Number, View, "Stop a counted point at this many frame errors").default("100").column("target_frame_errors"),
    Key::new("max_frames", Number, View, "Stop a point after this many frames").default("1e8"),
    Key::new("stop_below_ber", Number, View, "Skip a curve's cleaner points once one ends below this BER"),
    Key::new("stop_below_fer", Number, View, "The same, for the FER"),
    Key::new("label", Text, View, "The curve's name [default: made from what varies]"),
];

/// One question covers four features, which keeps the exam short.
const FADING_EXAM: &str = "[[curve]]
    channel = 'rayleigh'
    crc = 6
    adaptive = true
    list_size = 2
    sent_length = 120
    ebn0_db = 1";
const CHANNEL_EXAM: &str = "[[curve]]
    channel = ['bsc', 'bec']
    event_probability = 0.15";

fn decoders() -> Vec<&'static str> {
    polar::DecoderKind::ALL.iter().map(|kind| kind.name()).chain(["plugin:NAME"]).collect()
}

fn channels() -> Vec<&'static str> {
    polar::Channel::ALL.iter().map(|channel| channel.name()).collect()
}

/// Every key: the basic ones, then the added ones.
pub const KEYS: &[Key] = &{
    let mut all = [BASIC[0]; BASIC.len() + ADDED.len()];
    let (basic, added) = all.split_at_mut(BASIC.len());
    basic.copy_from_slice(BASIC);
    added.copy_from_slice(ADDED);
    all
};

impl Key {
    pub fn named(name: &str) -> Option<&'static Self> {
        KEYS.iter().find(|key| key.name == name)
    }
}

/// The keys that give the information set.
pub const CHANNEL_SETS: [&str; 4] =
    ["information_set", "frozen_set", "information_mask", "reliability_order"];

/// Keys that set one thing, so that any of them overrides all.
pub const ALTERNATIVES: [&[&str]; 5] = [
    &["decoder", "chain"],
    &["k", "compression_rate"],
    &["ebn0_db", "esn0_db", "event_probability", "target_fer", "target_ber"],
    &["channel_design_ebn0_db", "channel_design_esn0_db", "channel_design_event_probability"],
    &[
        "information_set",
        "frozen_set",
        "information_mask",
        "reliability_order",
        "channel_construction",
    ],
];

/// It is read before the other keys, since it rules some out.
pub fn standard(settings: &Settings) -> Result<standard::Standard, BadInput> {
    AddedKey::read(settings)
}

pub fn kind(name: &str) -> Kind {
    Key::named(name).map_or(Value, |key| key.kind)
}

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

pub fn holds_indices(name: &str) -> bool {
    kind(name) == Indices
}

/// The key of this name, or else a message that says what it may have meant.
pub fn find_key(name: &str) -> Result<&'static str, String> {
    Key::named(name).map(|key| key.name).ok_or_else(|| {
        let advice = advice_on_key(name).unwrap_or("`dpolar run --help` lists them all".into());
        format!("unknown key; {advice}")
    })
}

/// What a name that is no key may have meant, if that is clear.
pub fn advice_on_key(name: &str) -> Option<String> {
    if name == "curve" {
        return Some("curves can be given only at the top of the sweep's own file or dict".into());
    }
    let names: Vec<&str> = KEYS.iter().map(|key| key.name).chain(["curve"]).collect();
    suggest::advice(name, &names, suggest::KEYS)
}
