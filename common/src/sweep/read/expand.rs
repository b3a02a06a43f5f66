//! From settings to curves: lists multiply out, within the limits of a sweep.

use std::collections::{BTreeSet, HashSet};

use polar::RateMatching;
use polar::construction::Method;

use super::label::label;
use super::layers::Layers;
use super::reader;
use crate::sweep::curve::{Curve, Sweep};
use crate::sweep::error::BadInput;
use crate::sweep::files::text;
use crate::sweep::keys::settings::{Choice, Given};
use crate::sweep::keys::{self, KEYS, Kind};
use crate::sweep::limits::{MAX_CURVES, MAX_FILE_BYTES, MAX_LABEL_CHARS, MAX_POINTS, check_name};
use crate::sweep::sets::SetCache;
use crate::sweep::values::{Estimator, crc, range, value};

/// Curves that repeat another are dropped, but take time to find.
const MAX_BYTES_OF_REPEATS: usize = 4 * MAX_FILE_BYTES;
const WRITTEN_OUT: &str = "the sweep, with its sets written out,";

/// The sweep, and warnings of what is legal but very likely a mistake.
pub fn sweep(layers: &Layers, default_name: &str) -> Result<(Sweep, Vec<String>), BadInput> {
    let name = match layers.name() {
        Some(name) if name.is_list => return Err(name.refuse("a sweep has one name")),
        Some(name) => check_name(&name.values[0])
            .map(|()| name.values[0].as_str())
            .map_err(|reason| name.refuse(reason))?,
        None => check_name(default_name)
            .map(|()| default_name)
            .map_err(|reason| BadInput(format!("name: {reason}; set `name` or --name")))?,
    };
    let (mut curves, mut rates, mut tables) = (Vec::new(), Vec::new(), HashSet::new());
    let (mut points, mut bytes, mut bytes_of_repeats) = (0, 0, 0);
    let mut sets = SetCache::default();
    for (place, mut given) in layers.merged() {
        if given.contains_key("chain") {
            given.retain(|&name, _| name == "decoder" || !is_ignored_by_chain(name));
        }
        let too_many = |what: &str, limit: usize| {
            BadInput(format!("{place}: the sweep has more than the limit of {limit} {what}"))
        };
        for choice in choices(&given).ok_or_else(|| too_many("curves", MAX_CURVES))? {
            let settings = reader::settings(place, &given, choice)?;
            let curve = reader::curve(&settings, &mut sets)?;
            let table = curve.to_table();
            // A list of values that the decoder does not take, or a flag, can make two alike.
            if tables.contains(&table) {
                bytes_of_repeats += table.len();
            } else {
                (points, bytes) = (points + curve.axis_values().len(), bytes + table.len());
                tables.insert(table);
                rates.push(settings.get("compression_rate", value::number)?);
                curves.push(curve);
            }
            if curves.len() > MAX_CURVES {
                return Err(too_many("curves", MAX_CURVES));
            }
            if points > MAX_POINTS {
                return Err(too_many("points", MAX_POINTS));
            }
            if bytes_of_repeats > MAX_BYTES_OF_REPEATS {
                return Err(too_many(
                    "MiB of curves that repeat others",
                    MAX_BYTES_OF_REPEATS >> 20,
                ));
            }
            text::check_size(bytes, WRITTEN_OUT)?;
        }
    }
    label(&mut curves, &rates);
    if let Some(curve) = curves.iter().find(|curve| curve.label.chars().count() > MAX_LABEL_CHARS) {
        return Err(BadInput(format!(
            "label: \"{:.20}...\" is longer than {MAX_LABEL_CHARS} characters",
            curve.label
        )));
    }
    let warnings: BTreeSet<String> = sets.warnings().chain(warnings(layers, &curves)).collect();
    let sweep = Sweep { name: name.to_owned(), curves };
    text::check_size(sweep.to_file().len(), WRITTEN_OUT)?;
    Ok((sweep, warnings.iter().map(|warning| crate::printable(warning)).collect()))
}

fn is_ignored_by_chain(name: &str) -> bool {
    keys::Key::named(name).is_some_and(keys::Chain::ignores)
}

/// Every combination of the values of its lists, unless there are too many.
fn choices(settings: &Given) -> Option<Vec<Choice>> {
    let mut choices = vec![Choice::new()];
    for key in KEYS.iter().filter(|key| key.kind.makes_curves()) {
        let count = settings.get(key.name).map_or(1, |setting| setting.values.len());
        if choices.len() * count > MAX_CURVES {
            return None;
        }
        if count > 1 {
            let with = |choice: &Choice, index: usize| {
                choice.clone().into_iter().chain([(key.name, index)]).collect()
            };
            choices = choices
                .iter()
                .flat_map(|choice| (0..count).map(move |index| with(choice, index)))
                .collect();
        }
    }
    Some(choices)
}

/// It has 5G's order of reliabilities, but is shortened in another way than that order allows for.
fn only_looks_like_5g(curve: &Curve) -> bool {
    curve.channel_construction == Some(Method::FiveG)
        && curve.sent_length.is_some()
        && curve.rate_matching() == RateMatching::Shorten
}

/// The warnings that are not about sets.
fn warnings(layers: &Layers, curves: &[Curve]) -> Vec<String> {
    let has_estimate = curves.iter().any(|curve| curve.estimator != Estimator::Count);
    let has_plugin = curves.iter().any(|curve| curve.plugin().is_some());
    let doubt = |key: &str, text: &str| {
        match key {
        _ if is_ignored_by_chain(key) && curves.iter().all(Curve::is_chain) => {
            Some("a chain ignores it; give its settings as options".into())
        }
        "crc" => crc::doubt(text),
        "precoder" if value::tidy(text) == "0o33" => Some(
            "0o33 is the taps 11011; AFF3CT leaves out the first tap, so its 0o33 is 0o133 here"
                .into(),
        ),
        "sent_length" if curves.iter().any(only_looks_like_5g) => Some(
            "with channel_construction = \"5g\" this is not 5G's code, and can have several times its FER; \
             standard = \"5g-uplink\" or \"5g-downlink\" is, and rate_matching = \"5g\" sends any code as 5G does".into(),
        ),
        "relative_error" | "estimator_version" if !has_estimate => {
            Some("it is ignored without estimator = \"rare\" or \"auto\"".into())
        }
        "stop_below_ber" | "stop_below_fer" if curves.iter().all(|it| it.target().is_some()) => {
            Some("it is ignored, since a target chooses the points".into())
        }
        "arithmetic" if curves.iter().all(|curve| curve.plugin().is_some()) => {
            Some("it is ignored, since a plugin is given the channel's LLRs as they are".into())
        }
        "options" if !has_plugin => Some("it is ignored, since no decoder is a plugin".into()),
        _ if keys::kind(key) == Kind::Axis => range::doubt(text),
        _ => None,
    }
    };
    let first_doubts = layers.all().filter_map(|(key, setting)| {
        let doubt = setting.values.iter().find_map(|text| doubt(key, text))?;
        Some(format!("{}: {doubt}", setting.place))
    });
    first_doubts.chain(layers.doubts_about_ranges()).collect()
}
