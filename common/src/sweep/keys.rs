//! The keys of a sweep file, which are also flags.

pub struct Key {
    pub name: &'static str,
    pub help: &'static str,
}

const fn key(name: &'static str, help: &'static str) -> Key {
    Key { name, help }
}

pub const KEYS: &[Key] = &[
    key("name", "The sweep's name [default: the file's stem]"),
    key("decoder", "j-scl, sep-scl, tl-bp or scl [default: j-scl]"),
    key("source_length", "Ns, a power of two from 2 to 65536"),
    key("channel_length", "Nc, a power of two from 2 to 65536"),
    key("k", "K, the bits that the channel code carries"),
    key("compression_rate", "Rs, which gives K = round(Rs Ns)"),
    key("p", "P(source bit = 1)"),
    key("ebn0_db", "Eb/N0 in dB: start:step:stop, a number or a list"),
    key("list_size", "L, from 1 to 1024 [default: 32]"),
    key("beam", "Drop paths this many nats behind the best, or \"off\" [default: 22]"),
    key("iterations", "The most iterations of tl-bp [default: 200]"),
    key("systematic", "Use a systematic channel code [default: false]"),
    key("channel_design_ebn0_db", "Design point of the channel code [default: each point's own]"),
    key("source_design_esn0_db", "Design point of the source code [default: 2]"),
    key("information_set", "Zero-based indices, or a file of them [default: constructed]"),
    key("high_entropy_set", "Zero-based indices, or a file of them [default: constructed]"),
    key("seed", "An unsigned integer [default: 0]"),
    key("frame_errors", "Stop a point at this many frame errors [default: 100]"),
    key("max_frames", "Stop a point after this many frames [default: 1e8]"),
    key("stop_below_ber", "Skip a curve's higher points once one ends below this BER"),
    key("label", "The curve's name [default: made from what varies]"),
];

/// The key of this name, or else a message that suggests the nearest.
pub(super) fn find(name: &str) -> Result<&'static str, String> {
    let names = || KEYS.iter().map(|key| key.name);
    names().find(|&key| key == name).ok_or_else(|| {
        let nearest = match name.to_lowercase().as_str() {
            "l" => "list_size",
            "ns" => "source_length",
            "n" | "nc" => "channel_length",
            "rs" | "rate" => "compression_rate",
            "snr" | "snr_db" => "ebn0_db",
            other => nearest(other, names().chain(["curve"])),
        };
        format!("unknown key; did you mean `{nearest}`?")
    })
}

pub(super) fn nearest<'a>(word: &str, choices: impl Iterator<Item = &'a str>) -> &'a str {
    let likeness = |choice: &str| strsim::jaro_winkler(word, choice);
    choices.max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or_default()
}
