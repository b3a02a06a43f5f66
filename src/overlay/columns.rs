//! What a table's headings mean.

use common::sweep::Axis;

use super::number;
use super::table::Table;
use crate::render::point::Rate;

const AXES: [(Axis, &[&str]); 3] = [
    (Axis::EbN0, &["ebn0", "ebno", "ebovern0", "snrperbit"]),
    (Axis::EsN0, &["esn0", "esno", "esovern0"]),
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
const BIT_RATE_NAMES: [&str; 2] = ["ber", "bit error rate"];
const FRAME_RATE_NAMES: [&str; 6] =
    ["fer", "bler", "wer", "frame error rate", "block error rate", "word error rate"];
/// A column whose heading has one of these words describes a rate, but is not one.
const NOT_RATES: [&str; 6] = ["relative", "stop", "target", "std", "ci", "interval"];
/// The same, for the last word of a heading.
const LIMITS: [&str; 6] = ["low", "high", "lower", "upper", "limit", "bound"];
const LABELS: [&str; 5] = ["label", "curve", "name", "series", "legend"];

pub struct Columns {
    pub axis: Axis,
    pub rates: Vec<RateColumn>,
    /// It says which curve each row belongs to.
    pub label: Option<usize>,
    /// If so, a row with no place on this axis belongs to another.
    pub has_other_axes: bool,
}

pub struct RateColumn {
    /// What tells it from other columns of rates, if anything must.
    pub name: String,
    pub place: usize,
    pub rate: usize,
    pub limits: Option<[usize; 2]>,
    /// Its numbers are in this unit, such as 0.01 for percentages.
    pub unit: f64,
}

/// In lower case, with one space between words and no other signs.
fn plain(heading: &str) -> String {
    let heading = heading.to_lowercase().replace('\u{2080}', "0");
    let words = heading.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ")
}

/// Also without spaces and a unit.
fn squeezed(heading: &str) -> String {
    let joined = plain(heading).replace(' ', "");
    joined.strip_suffix("indb").or(joined.strip_suffix("db")).unwrap_or(&joined).to_owned()
}

pub fn is_label(heading: &str) -> bool {
    LABELS.contains(&plain(heading).as_str())
}

pub fn axis(heading: &str) -> Option<Axis> {
    let name = squeezed(heading);
    AXES.iter().find(|(_, names)| names.contains(&name.as_str())).map(|&(axis, _)| axis)
}

fn names(rate: Rate) -> &'static [&'static str] {
    if rate == Rate::Ber { &BIT_RATE_NAMES } else { &FRAME_RATE_NAMES }
}

fn holds(heading: &str, rate: Rate) -> bool {
    let heading = plain(heading);
    // Curves may be numbered, as in BER1.
    let words =
        Vec::from_iter(heading.split(' ').map(|word| word.trim_end_matches(char::is_numeric)));
    let spaced = format!(" {} ", words.join(" "));
    let has = |name: &&str| spaced.contains(&format!(" {name} "));
    names(rate).iter().any(has)
        && !NOT_RATES.iter().any(has)
        && !words.last().is_some_and(|last| LIMITS.contains(last))
}

/// Whether a heading names the rate and nothing else, as "Bit error rate (BER)" does.
fn says_only(heading: &str, rate: Rate) -> bool {
    let is_of_a_name =
        |word: &str| names(rate).iter().any(|name| name.split(' ').any(|it| it == word));
    plain(heading).split(' ').all(is_of_a_name)
}

impl Columns {
    pub fn find(
        table: &Table,
        wanted: Option<Axis>,
        rate: Rate,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        let headings = &table.headings;
        if headings.iter().all(String::is_empty) {
            return Self::without_headings(
                headings.len(),
                wanted.unwrap_or(Axis::EbN0),
                rate,
                warnings,
            );
        }
        let those = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..headings.len()).filter(|&index| test(&headings[index])).collect()
        };
        let is_used = |&index: &usize| table.rows.iter().any(|row| !row.cell(index).is_empty());
        let places_on = |on: Axis| -> Vec<usize> {
            those(&|heading| axis(heading) == Some(on)).into_iter().filter(is_used).collect()
        };
        let own = AXES.iter().map(|&(axis, _)| axis).find(|&axis| !places_on(axis).is_empty());
        let axis = wanted.or(own).unwrap_or(Axis::EbN0);
        let places = places_on(axis);
        if places.is_empty() {
            return Err(no_axis(headings, axis, own));
        }
        let label = those(&is_label).first().copied();
        let mut rates = those(&|heading| holds(heading, rate));
        if rates.is_empty() {
            if !those(&|heading| holds(heading, rate.other())).is_empty() {
                let other = rate.other();
                return Err(format!(
                    "it has a {} but no {}; use --rate {}",
                    other.name(),
                    rate.name(),
                    other.key()
                ));
            }
            rates = those(&|heading| !heading.is_empty() && self::axis(heading).is_none());
            rates.retain(|&index| Some(index) != label);
            warnings.push(format!(
                "no heading says BER or FER, so its rates are taken to be the {}",
                rate.name()
            ));
        }
        let column = |&index: &usize| {
            let heading = &headings[index];
            if let Some(twin) =
                rates.iter().find(|&&other| other < index && headings[other] == *heading)
            {
                return Err(format!(
                    "columns {} and {} are both named {heading:?}; rename one",
                    twin + 1,
                    index + 1
                ));
            }
            let limit = |end: &str| {
                headings.iter().position(|it| plain(it) == format!("{} {end}", plain(heading)))
            };
            let is_bare = rates.len() == 1 && says_only(heading, rate);
            // Curves side by side may each have their own axis column, always on the same side.
            let place = match rates[0] < places[0] {
                true => places.iter().find(|&&place| place > index).or(places.last()),
                false => places.iter().rfind(|&&place| place < index),
            };
            let place = *place.unwrap_or(&places[0]);
            let units = table.rows.first().filter(|row| !number::begins(row.cell(place)));
            let unit =
                number::scale(heading).or(units.and_then(|row| number::scale(row.cell(index))));
            if unit.is_some_and(|unit| unit >= 1.0) {
                return Err(format!(
                    "column {} has a factor that could multiply or divide its rates; write them out",
                    index + 1
                ));
            }
            Ok(RateColumn {
                name: if is_bare { String::new() } else { heading.clone() },
                place,
                rate: index,
                limits: limit("low").zip(limit("high")).map(Into::into),
                unit: unit.unwrap_or(1.0),
            })
        };
        let has_other_axes =
            AXES.iter().any(|&(other, _)| other != axis && !places_on(other).is_empty());
        Ok(Self {
            axis,
            rates: rates.iter().map(column).collect::<Result<_, _>>()?,
            label,
            has_other_axes,
        })
    }

    /// As a plot digitiser saves one curve.
    fn without_headings(
        count: usize,
        axis: Axis,
        rate: Rate,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        let (place_name, rate_name) = (axis.key(), rate.key());
        if count != 2 {
            return Err(format!(
                "its {count} columns have no headings; add a first line that names them, with {place_name} and {rate_name}"
            ));
        }
        warnings.push(format!(
            "it has no headings, so its columns are taken to be {place_name} and {rate_name}"
        ));
        let only = RateColumn { name: String::new(), place: 0, rate: 1, limits: None, unit: 1.0 };
        Ok(Self { axis, rates: vec![only], label: None, has_other_axes: false })
    }
}

fn no_axis(headings: &[String], wanted: Axis, own: Option<Axis>) -> String {
    match (own, headings.iter().find(|heading| squeezed(heading) == "snr")) {
        (Some(own), _) => {
            format!("it runs along {}, but the figure along {}", own.key(), wanted.key())
        }
        (None, Some(heading)) => format!(
            "the column {heading:?} could be Eb/N0 or Es/N0, which differ by the code's rate; \
             rename it ebn0_db or esn0_db"
        ),
        (None, None) => {
            format!("no column is named {}; its headings are {headings:?}", wanted.key())
        }
    }
}
