//! What one heading means.

use common::sweep::Axis;

use crate::render::point::Rate;

pub const AXES: [(Axis, &[&str]); 3] = [
    (Axis::EbN0, &["ebn0", "ebno", "ebovern0", "snrperbit"]),
    (Axis::EsN0, &["esn0", "esno", "esovern0", "snrpersymbol"]),
    (
        Axis::EventProbability,
        &[
            "eventprobability",
            "ep",
            "probability",
            "erasureprobability",
            "crossoverprobability",
            "epsilon",
        ],
    ),
];
/// They may stand before or after an axis's name, as in `SNR (Eb/N0) [dB]`. The longest are first.
const AROUND_AXES: [&str; 6] =
    ["signaltonoiseratio", "snrpersymbol", "snrperbit", "indb", "snr", "db"];
const BIT_RATES: &[&str] = &["ber", "bit error rate", "bit error ratio"];
const FRAME_RATES: &[&str] = &[
    "fer",
    "bler",
    "wer",
    "frame error rate",
    "block error rate",
    "word error rate",
    "frame error ratio",
    "block error ratio",
];
/// A column whose heading has one of these words describes a rate, but is not one.
const NOT_RATES: &[&str] =
    &["relative", "stop", "target", "std", "sd", "stderr", "err", "var", "ci", "interval"];
/// The same, for the last word of a heading.
const LIMITS: &[&str] =
    &["low", "high", "lower", "upper", "limit", "bound", "lo", "hi", "min", "max"];
/// The same, for a column that compares two rates.
const COMPARISONS: &[&str] = &[
    "gain",
    "ratio",
    "improvement",
    "reduction",
    "diff",
    "difference",
    "delta",
    "gap",
    "speedup",
    "factor",
];
const LABELS: &[&str] = &["label", "curve", "name", "series", "legend"];
/// Rows that differ in one of these are never one curve. Spaces are left out.
const PARAMETERS: &str = "decoder algorithm method scheme code construction channel modulation \
    l list listsize n nc ns length blocklength codelength k r coderate crc";
/// A column with one of these words tells how a point went, and not which curve it belongs to.
const OUTCOMES: &str = "frames frame fra blocks bits errors error fe be trials runs samples time \
    seconds elapsed throughput thr mean avg average sigma snr date note notes remark remarks \
    comment comments state status warning unfinished suspect doubt estimator version cause loss";

/// In lower case, with one space between words and no other signs.
pub fn plain(heading: &str) -> String {
    let heading = heading.to_lowercase().replace('\u{2080}', "0");
    let words = heading.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ")
}

fn squeezed(heading: &str) -> String {
    plain(heading).replace(' ', "")
}

/// Curves may be numbered, as in BER1, so digits at the end of a word do not count.
fn has_any(heading: &str, phrases: &[&str]) -> bool {
    let heading = plain(heading);
    let words = heading.split(' ').map(|word| word.trim_end_matches(char::is_numeric));
    let spaced = format!(" {} ", Vec::from_iter(words).join(" "));
    phrases.iter().any(|phrase| spaced.contains(&format!(" {phrase} ")))
}

pub fn axis(heading: &str) -> Option<Axis> {
    let whole = squeezed(heading);
    let shorter = |name: &&str| -> Option<usize> {
        AROUND_AXES.iter().find_map(|word| name.strip_suffix(word)).map(str::len)
    };
    let ends = std::iter::successors(Some(&whole[..]), |name| Some(&name[..shorter(name)?]));
    let names = ends.take(AROUND_AXES.len()).flat_map(|name| {
        let starts = std::iter::successors(Some(name), |name| {
            AROUND_AXES.iter().find_map(|word| name.strip_prefix(word))
        });
        starts.take(AROUND_AXES.len())
    });
    let mut found = names.filter_map(|name| AXES.iter().find(|(_, known)| known.contains(&name)));
    found.next().map(|&(axis, _)| axis)
}

/// It could be Eb/N0 or Es/N0.
pub fn is_snr(heading: &str) -> bool {
    ["snr", "snrdb", "snrindb"].contains(&squeezed(heading).as_str())
}

/// Whether it may give places, even if it is no axis that is known.
pub fn is_like_an_axis(heading: &str) -> bool {
    let starts = ["ebn0", "ebno", "esn0", "esno", "snr"];
    !is_any_rate(heading) && starts.iter().any(|start| squeezed(heading).starts_with(start))
}

/// Whether it names this rate, other than as one of a sweep's keys.
pub fn mentions(heading: &str, rate: Rate) -> bool {
    has_any(heading, names(rate)) && !has_any(heading, &["target", "stop below"])
}

/// As plot digitisers head the horizontal axis.
pub fn is_x(heading: &str) -> bool {
    plain(heading) == "x"
}

pub fn is_label(heading: &str) -> bool {
    LABELS.contains(&plain(heading).as_str())
}

pub fn is_parameter(heading: &str) -> bool {
    let name = squeezed(heading);
    PARAMETERS.split_whitespace().any(|known| known == name)
}

pub fn is_outcome(heading: &str) -> bool {
    has_any(heading, &Vec::from_iter(OUTCOMES.split_whitespace()))
}

fn names(rate: Rate) -> &'static [&'static str] {
    if rate == Rate::Ber { BIT_RATES } else { FRAME_RATES }
}

/// Whether it names a rate at all, even one's limit or the ratio of two.
pub fn is_any_rate(heading: &str) -> bool {
    has_any(heading, BIT_RATES) || has_any(heading, FRAME_RATES)
}

/// As `BER gain` and `BER SC / BER SCL` do.
pub fn compares(heading: &str) -> bool {
    let is_quotient =
        (heading.split_once('/')).is_some_and(|(above, below)| names_one_rate(above, below));
    is_quotient || has_any(&plain(heading).replace("error ratio", ""), COMPARISONS)
}

fn names_one_rate(first: &str, second: &str) -> bool {
    BIT_RATES
        .iter()
        .chain(FRAME_RATES)
        .any(|name| has_any(first, &[name]) && has_any(second, &[name]))
}

pub fn holds(heading: &str, rate: Rate) -> bool {
    has_any(heading, names(rate))
        && !has_any(heading, NOT_RATES)
        && !["log10", "log("].iter().any(|log| heading.to_lowercase().contains(log))
        && !compares(heading)
        && !plain(heading).rsplit(' ').next().is_some_and(|last| has_any(last, LIMITS))
}

/// Whether a heading says nothing of its curve, as `Bit error rate (BER)` and `Y` do.
pub fn is_bare(heading: &str, rate: Rate) -> bool {
    let is_of_a_name =
        |word: &str| names(rate).iter().any(|name| name.split(' ').any(|it| it == word));
    plain(heading) == "y" || plain(heading).split(' ').all(is_of_a_name)
}
