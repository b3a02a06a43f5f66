//! The keys of a sweep file, which are also flags.

use super::suggest;

/// What a key's value is like.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A list of these makes a curve for each.
    Value,
    /// The same, but as a flag it is true if it has no value.
    Switch,
    /// The same, but a flag's commas are part of it.
    Text,
    /// A list gives one curve's points.
    Axis,
    /// A list of positions, or the path of a file.
    Indices,
}

pub struct Key {
    pub name: &'static str,
    pub kind: Kind,
    pub help: &'static str,
}

const fn key(name: &'static str, kind: Kind, help: &'static str) -> Key {
    Key { name, kind, help }
}

use Kind::{Axis, Indices, Switch, Text, Value};

#[rustfmt::skip]
pub const KEYS: &[Key] = &[
    key("name", Text, "The sweep's name [default: the file's stem]"),
    key("decoder", Value, "j-scl, sep-scl, tl-bp, scl or plugin:NAME [default: j-scl]"),
    key("source_length", Value, "Ns, a power of two from 2 to 65536"),
    key("channel_length", Value, "Nc, a power of two from 2 to 65536"),
    key("sent_length", Value, "Shorten the channel code to its first bits [default: Nc]"),
    key("k", Value, "K, the bits that the channel code carries besides a CRC"),
    key("compression_rate", Value, "Rs, which gives K = round(Rs Ns)"),
    key("p", Value, "P(source bit = 1)"),
    key("channel", Value, "awgn, rayleigh, bsc or bec [default: awgn]"),
    key("ebn0_db", Axis, "Eb/N0 in dB: start:step:stop, a number or a list"),
    key("esn0_db", Axis, "Es/N0 in dB, in place of Eb/N0"),
    key("event_probability", Axis, "The chance of a flip or an erasure, for bsc and bec"),
    key("list_size", Value, "L, from 1 to 1024 [default: 32]"),
    key("beam", Value, "Drop paths this many nats behind the best, or \"off\" [default: 22]"),
    key("crc", Value, "6, 11, 16, 24C, 32, or a polynomial such as 0x18005 [default: none]"),
    key("adaptive", Switch, "With a CRC, try short lists first [default: false]"),
    key("iterations", Value, "The most iterations of tl-bp [default: 200]"),
    key("options", Text, "A plugin's settings, as a=1,b=\"x\" or as JSON"),
    key("systematic", Switch, "Use a systematic channel code [default: false]"),
    key("channel_construction", Value, "ga, bhattacharyya, 5g or joint [default: ga; bhattacharyya for bsc and bec]"),
    key("channel_design_ebn0_db", Value, "Design point of the channel code [default: each point's own]"),
    key("channel_design_esn0_db", Value, "The same, as an Es/N0"),
    key("channel_design_event_probability", Value, "The same, for bsc and bec"),
    key("source_design_esn0_db", Value, "Design point of the source code [default: 2]"),
    key("information_set", Indices, "Zero-based indices, or a file of them [default: constructed]"),
    key("frozen_set", Indices, "The other positions, or a mask in which they are 1"),
    key("information_mask", Indices, "A mask in which the information positions are 1"),
    key("reliability_order", Indices, "All positions, least reliable first, or a file of them"),
    key("most_reliable_first", Switch, "The reliability order runs the other way [default: false]"),
    key("high_entropy_set", Indices, "Zero-based indices, or a file of them [default: constructed]"),
    key("bit_reversed", Switch, "The given sets or order use bit-reversed positions [default: false]"),
    key("seed", Value, "An unsigned integer [default: 0]"),
    key("estimator", Value, "count, or rare for low error rates [default: count]"),
    key("relative_error", Value, "Stop rare at this standard error, as a share of the FER [default: 0.1]"),
    key("frame_errors", Value, "Stop a counted point at this many frame errors [default: 100]"),
    key("max_frames", Value, "Stop a point after this many frames [default: 1e8]"),
    key("stop_below_ber", Value, "Skip a curve's cleaner points once one ends below this BER"),
    key("stop_below_fer", Value, "The same, for the FER"),
    key("label", Text, "The curve's name [default: made from what varies]"),
];

/// The keys that give the information set.
pub(super) const CHANNEL_SETS: [&str; 4] =
    ["information_set", "frozen_set", "information_mask", "reliability_order"];

/// Keys that set one thing, so that any of them overrides all.
pub(super) const ALTERNATIVES: [&[&str]; 4] = [
    &["k", "compression_rate"],
    &["ebn0_db", "esn0_db", "event_probability"],
    &["channel_design_ebn0_db", "channel_design_esn0_db", "channel_design_event_probability"],
    &[
        "information_set",
        "frozen_set",
        "information_mask",
        "reliability_order",
        "channel_construction",
    ],
];

pub(super) fn kind(name: &str) -> Kind {
    KEYS.iter().find(|key| key.name == name).map_or(Value, |key| key.kind)
}

pub(super) fn holds_indices(name: &str) -> bool {
    kind(name) == Indices
}

/// The key of this name, or else a message that says what it may have meant.
pub fn find_key(name: &str) -> Result<&'static str, String> {
    KEYS.iter().map(|key| key.name).find(|&key| key == name).ok_or_else(|| {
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
