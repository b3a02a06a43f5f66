//! Names the curves that have no label, and tells apart those that share one, by what varies.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::sweep::curve::Curve;
use crate::sweep::keys::Key;
use crate::sweep::values::Estimator;

/// One way in which curves can differ.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Attribute<'a> {
    Key(&'static str),
    Option(&'a str),
}

/// `rates` are the compression rates that the curves' K came from.
pub fn label(curves: &mut [Curve], rates: &[Option<f64>]) {
    let words: Vec<_> = curves.iter().zip(rates).map(|(curve, &rate)| words(curve, rate)).collect();
    // For each given label and attribute: its first word, and whether another followed.
    let mut seen: HashMap<(&str, Attribute), (&str, bool)> = HashMap::new();
    for (curve, words) in curves.iter().zip(&words) {
        for (name, word) in words {
            let (first, varies) = seen.entry((&curve.label, *name)).or_insert((word, false));
            *varies |= first != word;
        }
    }
    let labels = curves.iter().zip(&words).zip(rates).map(|((curve, words), rate)| {
        let varies =
            |name: Attribute| seen.get(&(&curve.label, name)).is_some_and(|&(_, varies)| varies);
        let is_shown = |name: Attribute| match name {
            Attribute::Key("decoder" | "list_size") if curve.label.is_empty() => true,
            Attribute::Key("k") if rate.is_some() && varies(Attribute::Key("compression_rate")) => {
                false
            }
            _ => varies(name),
        };
        let shown = words.iter().filter(|(name, _)| is_shown(*name)).map(|(_, word)| word);
        let all = [&curve.label].into_iter().chain(shown).filter(|word| !word.is_empty());
        Vec::from_iter(all.map(String::as_str)).join(" ")
    });
    let labels: Vec<String> = labels.collect();

    let (mut taken, mut copies) = (HashSet::new(), BTreeMap::new());
    for (curve, label) in curves.iter_mut().zip(&labels) {
        curve.label.clone_from(label);
        while !taken.insert(curve.label.clone()) {
            let copy = copies.entry(label).or_insert(1);
            *copy += 1;
            curve.label = format!("{label} ({copy})");
        }
    }
}

/// What a label says for each attribute that applies to the curve. It is empty for the usual choice.
fn words(curve: &Curve, rate: Option<f64>) -> Vec<(Attribute<'_>, String)> {
    fn named(name: &str, value: Option<impl serde::Serialize>) -> Option<String> {
        let text = serde_json::to_string(&value?).ok()?;
        Some(format!("{name}={}", text.trim_matches('"').trim_end_matches(".0")))
    }
    let when = |holds: bool, word: &str| Some(if holds { word.to_owned() } else { String::new() });
    let method = curve.information_set.is_none().then(|| curve.method());
    let is_rare = curve.estimator == Estimator::Rare;
    let estimator = match curve.estimator {
        Estimator::Count => "",
        Estimator::Rare => "rare",
        Estimator::Auto => "auto",
    };
    let by_key = [
        ("decoder", Some(curve.decoder.title().to_owned())),
        ("list_size", named("L", curve.list_size)),
        ("source_length", named("Ns", curve.source_length)),
        ("channel_length", named("Nc", Some(curve.channel_length))),
        ("sent_length", named("sent", curve.sent_length).or(Some(String::new()))),
        ("k", named("K", Some(curve.k))),
        ("compression_rate", named("Rs", rate)),
        ("p", named("p", curve.p)),
        ("channel", Some(curve.channel.title().to_owned())),
        ("crc", named("CRC", curve.crc).or(Some(String::new()))),
        ("adaptive", when(curve.adaptive, "adaptive")),
        ("beam", named("beam", curve.beam)),
        ("iterations", named("I", curve.iterations)),
        ("channel_construction", method.map(|method| method.name().to_owned())),
        ("channel_design_ebn0_db", named("design", curve.channel_design_ebn0_db)),
        ("channel_design_esn0_db", named("design Es/N0", curve.channel_design_esn0_db)),
        (
            "channel_design_event_probability",
            named("design", curve.channel_design_event_probability),
        ),
        ("source_design_esn0_db", named("source design", curve.source_design_esn0_db)),
        ("seed", named("seed", Some(curve.seed))),
        ("estimator", Some(estimator.to_owned())),
        ("relative_error", named("error", curve.relative_error)),
        ("frame_errors", named("errors", (!is_rare).then_some(curve.frame_errors))),
        ("max_frames", named("frames", Some(curve.max_frames))),
        ("systematic", when(curve.systematic, "systematic")),
    ];
    let options = curve.options.iter().filter_map(|(name, value)| {
        let word = crate::printable(&named(name, Some(value))?);
        Some((Attribute::Option(name), format!("{word:.40}").trim().to_owned()))
    });
    by_key
        .into_iter()
        .chain(curve.added.labels().into_iter().map(|(key, word)| (key, Some(word))))
        .filter(|(key, _)| !Key::named(key).is_some_and(|key| curve.added.standard.fixes(key)))
        .filter(|&(key, _)| {
            key == "decoder" || !Key::named(key).is_some_and(|key| curve.added.chain.replaces(key))
        })
        .filter_map(|(key, word)| Some((Attribute::Key(key), word?)))
        .chain(options)
        .collect()
}
