//! Which of a table's columns hold the axis, the rates and the curves' names.

use common::sweep::Axis;

use super::headings::{self, AXES, plain};
use super::number;
use super::table::Table;
use crate::render::point::Rate;

/// What the figure takes from a file.
#[derive(Clone, Copy)]
pub struct Wanted {
    /// With none to match, the file's own is taken.
    pub axis: Option<Axis>,
    pub rate: Rate,
    /// Added to each place. With it, any axis in decibels serves.
    pub shift_db: Option<f64>,
}

pub struct Columns {
    pub axis: Axis,
    pub rates: Vec<RateColumn>,
    /// It says which curve each row belongs to.
    pub label: Option<usize>,
    /// They may say so too.
    pub others: Vec<usize>,
    /// If so, a row with no place on this axis belongs to another.
    pub has_other_axes: bool,
}

#[derive(Default)]
pub struct RateColumn {
    /// What tells it from other columns of rates, if anything must.
    pub name: String,
    pub place: usize,
    pub rate: usize,
    pub limits: Option<[usize; 2]>,
    /// Its numbers are in this unit, such as 0.01 for percentages.
    pub unit: Option<f64>,
    /// The line that gives the unit, if the heading does not.
    pub unit_line: Option<usize>,
}

impl Columns {
    pub fn find(table: &Table, wanted: Wanted, warnings: &mut Vec<String>) -> Result<Self, String> {
        let rate = wanted.rate;
        if table.headings.iter().all(String::is_empty) {
            return Self::without_headings(table.headings.len(), wanted, warnings);
        }
        let (axis, places) = places(table, wanted)?;
        let label = those(table, headings::is_label).first().copied();
        let compared = those(table, headings::compares);
        let mut rates = those(table, |heading| headings::holds(heading, rate));
        let mut others = those(table, |heading| {
            !heading.is_empty()
                && headings::axis(heading).is_none()
                && !headings::is_any_rate(heading)
                && !headings::is_outcome(heading)
        });
        others.retain(|it| Some(*it) != label && !places.contains(it) && !compared.contains(it));
        if rates.is_empty() && !those(table, |it| headings::holds(it, rate.other())).is_empty() {
            let (name, other) = (rate.name(), rate.other());
            return Err(format!(
                "it has a {} but no {name}; use --rate {}",
                other.name(),
                other.key()
            ));
        }
        if headings::is_x(&table.headings[places[0]]) {
            warnings.push(assumption("it has no headings for its axes", axis, rate));
        } else if rates.is_empty() {
            let name = rate.name();
            warnings.push(format!(
                "no heading says BER or FER, so its rates are taken to be the {name}"
            ));
        }
        if rates.is_empty() {
            let has_numbers =
                |index: usize| table.rows.iter().any(|row| number::begins(row.cell(index)));
            let is_rate = |&index: &usize| {
                !headings::is_parameter(&table.headings[index]) && has_numbers(index)
            };
            (rates, others) = others.into_iter().partition(is_rate);
        }
        if rates.is_empty() {
            rates = those(table, |it| headings::is_outcome(it) && plain(it).contains("error rate"));
        }
        warnings.extend(left_out(table, &compared, "comparisons and not rates"));
        let column = |(&index, name)| RateColumn::new(table, index, name, &places, rates[0]);
        let has_other_axes = AXES
            .iter()
            .any(|&(other, _)| places_on(table, other).iter().any(|it| !places.contains(it)));
        let names = curve_names(table, &rates, rate)?;
        let rates: Vec<_> = rates.iter().zip(names).map(column).collect::<Result<_, _>>()?;
        check_places(table, &rates)?;
        let is_used = |index: &usize| {
            let holds = |it: &RateColumn| {
                it.rate == *index || it.limits.iter().flatten().any(|it| it == index)
            };
            rates.iter().any(holds) || places.contains(index) || compared.contains(index)
        };
        let unused = Vec::from_iter(like_rates(table, rate).into_iter().filter(|it| !is_used(it)));
        warnings.extend(left_out(table, &unused, "their headings name no curve's rate"));
        Ok(Self { axis, rates, label, others, has_other_axes })
    }

    /// As a plot digitiser saves one curve.
    fn without_headings(
        count: usize,
        wanted: Wanted,
        warnings: &mut Vec<String>,
    ) -> Result<Self, String> {
        let (axis, rate) = (wanted.axis.unwrap_or(Axis::EbN0), wanted.rate);
        if count != 2 {
            return Err(format!(
                "its {count} columns have no headings; add a first line that names them, with {} and {}",
                axis.key(),
                rate.key()
            ));
        }
        warnings.push(assumption("it has no headings", axis, rate));
        let rates = vec![RateColumn { rate: 1, ..RateColumn::default() }];
        Ok(Self { axis, rates, label: None, others: Vec::new(), has_other_axes: false })
    }
}

impl RateColumn {
    fn new(
        table: &Table,
        index: usize,
        name: String,
        places: &[usize],
        first_rate: usize,
    ) -> Result<Self, String> {
        let heading = &table.headings[index];
        let limit = |end: &str| {
            table.headings.iter().position(|it| plain(it) == format!("{} {end}", plain(heading)))
        };
        // Curves side by side may each have their own axis column, always on the same side.
        let place = match first_rate < places[0] {
            true => places.iter().find(|&&place| place > index).or(places.last()),
            false => places.iter().rfind(|&&place| place < index),
        };
        let place = *place.unwrap_or(&places[0]);
        // A bare number beside an empty cell is a point that has lost its place.
        let units = table.rows.first().filter(|row| {
            let is_point =
                number::is_blank(row.cell(place)) && number::parse(row.cell(index)).is_some();
            !number::begins(row.cell(place))
                && !is_point
                && number::scale(row.cell(index)).is_some()
        });
        let unit = number::scale(heading).or(units.and_then(|row| number::scale(row.cell(index))));
        if unit.is_some_and(|unit| unit >= 1.0) {
            return Err(format!(
                "column {} has a factor that could multiply or divide its rates; write them out",
                index + 1
            ));
        }
        let limits = limit("low").zip(limit("high")).map(Into::into);
        Ok(Self { name, place, rate: index, limits, unit, unit_line: units.map(|row| row.line) })
    }
}

/// Refuses a curve that would get its neighbour's places, although it seems to have its own.
fn check_places(table: &Table, rates: &[RateColumn]) -> Result<(), String> {
    for [left, right] in rates.array_windows().filter(|[left, right]| left.place == right.place) {
        let between = (left.rate..right.rate).filter(|&index| index != left.place);
        if let Some(heading) =
            between.map(|it| &table.headings[it]).find(|it| headings::is_like_an_axis(it))
        {
            return Err(format!(
                "the column {heading:?} may give a curve's places; name it {:?} if so, or remove it",
                table.headings[left.place]
            ));
        }
    }
    Ok(())
}

/// The columns that could be taken for curves: their heading mentions the rate, or no heading
/// names any, and their numbers lie between 0 and 1.
fn like_rates(table: &Table, rate: Rate) -> Vec<usize> {
    let names_none = !table.headings.iter().any(|it| headings::is_any_rate(it));
    let mut columns = those(table, |heading| names_none || headings::mentions(heading, rate));
    columns.retain(|&index| {
        let numbers = || table.rows.iter().filter_map(|row| number::parse(row.cell(index)));
        numbers().next().is_some() && numbers().all(|it| 0.0 < it && it < 1.0)
    });
    columns
}

/// A warning that names these columns, if there are any.
fn left_out(table: &Table, columns: &[usize], reason: &str) -> Option<String> {
    let names = Vec::from_iter(columns.iter().map(|&it| format!("{:?}", table.headings[it])));
    (!names.is_empty()).then(|| format!("left out, as {reason}: {}", names.join(", ")))
}

fn assumption(cause: &str, axis: Axis, rate: Rate) -> String {
    format!("{cause}, so its columns are taken to be {} and {}", axis.key(), rate.key())
}

fn those(table: &Table, test: impl Fn(&str) -> bool) -> Vec<usize> {
    (0..table.headings.len()).filter(|&index| test(&table.headings[index])).collect()
}

fn places_on(table: &Table, axis: Axis) -> Vec<usize> {
    let mut places = those(table, |heading| headings::axis(heading) == Some(axis));
    places.retain(|&index| table.rows.iter().any(|row| !row.cell(index).is_empty()));
    places
}

/// The axis, and the columns that give places on it: at least one.
fn places(table: &Table, wanted: Wanted) -> Result<(Axis, Vec<usize>), String> {
    let own = AXES.iter().map(|&(axis, _)| axis).find(|&axis| !places_on(table, axis).is_empty());
    let axis = wanted.axis.or(own).unwrap_or(Axis::EbN0);
    if wanted.shift_db.is_some() && !axis.is_in_decibels() {
        return Err(format!("{} is not in decibels, so it cannot be shifted", axis.key()));
    }
    let (snr, is_shifted) = (those(table, headings::is_snr), wanted.shift_db.is_some());
    let places = match own {
        _ if !places_on(table, axis).is_empty() => places_on(table, axis),
        Some(own) if is_shifted && own.is_in_decibels() => places_on(table, own),
        Some(own) => {
            let can_shift = own.is_in_decibels() && axis.is_in_decibels();
            let advice = if can_shift { "; give the difference with --shift-db" } else { "" };
            return Err(format!(
                "it runs along {}, but the figure along {}{advice}",
                own.key(),
                axis.key()
            ));
        }
        None if snr.is_empty() => those(table, headings::is_x),
        None if is_shifted => snr,
        None => {
            return Err(format!(
                "the column {:?} could be Eb/N0 or Es/N0, which differ by the code's rate; \
                 rename it ebn0_db or esn0_db, or give --shift-db",
                table.headings[snr[0]]
            ));
        }
    };
    match places.is_empty() {
        true => {
            Err(format!("no column is named {}; its headings are {:?}", axis.key(), table.headings))
        }
        false => Ok((axis, places)),
    }
}

/// A name for each column of rates. Where the headings are alike, the row above tells them apart.
fn curve_names(table: &Table, rates: &[usize], rate: Rate) -> Result<Vec<String>, String> {
    let name = |&index: &usize| {
        let (heading, upper) = (&table.headings[index], table.upper_heading(index));
        let has_twin =
            rates.iter().any(|&other| other != index && table.headings[other] == *heading);
        match (headings::is_bare(heading, rate), has_twin || plain(heading) == "y") {
            (true, true) if !upper.is_empty() => upper.to_owned(),
            (false, true) => format!("{upper} {heading}").trim().to_owned(),
            (true, _) if rates.len() == 1 => String::new(),
            _ => heading.clone(),
        }
    };
    let names: Vec<String> = rates.iter().map(name).collect();
    for (later, name) in names.iter().enumerate() {
        if let Some(earlier) = names[..later].iter().position(|other| other == name) {
            let [first, second] = [earlier, later].map(|index| rates[index] + 1);
            return Err(format!(
                "columns {first} and {second} are both named {name:?}; rename one"
            ));
        }
    }
    Ok(names)
}
