//! Other people's curves, from CSV files and AFF3CT traces. `docs/figures.md` gives the rules.
//!
//! `trace` or `sheet` finds the tables in the text, `columns` finds what their `headings` mean, this
//! file reads the rows, and `curves` sorts them into curves.

mod columns;
mod curves;
mod headings;
mod number;
mod sheet;
mod table;
#[cfg(test)]
mod tests;
mod trace;

use std::collections::HashSet;
use std::path::Path;

use common::sweep::{Axis, BadInput, MAX_FILE_BYTES, text};

use crate::figure::{Mark, Origin, Series};
pub use columns::Wanted;
use columns::{Columns, RateColumn};
use curves::{Point, Splitter};
use table::{Row, Table};

pub const MOST_DECIBELS: f64 = 100.0;
const MOST_CURVES: usize = common::sweep::MAX_CURVES;

#[derive(Debug, PartialEq)]
pub struct Overlay {
    pub axis: Axis,
    pub series: Vec<Series>,
    /// What was assumed or left out.
    pub warnings: Vec<String>,
}

pub fn read(path: &Path, wanted: Wanted) -> Result<Overlay, BadInput> {
    let about_file = |what: String| format!("--overlay {}: {what}", path.display());
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    if ["xlsx", "xls", "ods", "numbers", "mat", "npy"].iter().any(|binary| extension == *binary) {
        return Err(BadInput(about_file("this is a binary file; save it as CSV".into())));
    }
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let (text, is_garbled) = match text::read(path) {
        Ok(text) => (text, false),
        Err(error) => (ascii_part(path).ok_or(error)?, true),
    };
    let mut overlay = parse(&text, &name, wanted).map_err(|reason| BadInput(about_file(reason)))?;
    overlay.warnings.extend(is_garbled.then(|| {
        "its encoding is unknown, so letters outside ASCII are lost; save it as UTF-8 to keep them".into()
    }));
    overlay.warnings = overlay.warnings.into_iter().map(about_file).collect();
    Ok(overlay)
}

/// Numbers read the same in every code page, so an unknown one need not stop a figure.
fn ascii_part(path: &Path) -> Option<String> {
    let size = std::fs::metadata(path).ok().filter(|about| about.is_file())?.len();
    let bytes = (size <= MAX_FILE_BYTES as u64).then(|| std::fs::read(path))?.ok()?;
    let ascii: Vec<u8> =
        bytes.iter().map(|&byte| if byte.is_ascii() { byte } else { b'?' }).collect();
    text::decode(&ascii).ok().filter(|_| !bytes.contains(&0))
}

fn parse(text: &str, name: &str, mut wanted: Wanted) -> Result<Overlay, String> {
    let text = text::plain_punctuation(text);
    let tables = match trace::tables(&text) {
        traces if traces.is_empty() => sheet::tables(&text)?,
        traces => traces,
    };
    let (mut series, mut warnings) = (Vec::new(), Vec::new());
    for table in &tables {
        let first_row = table.rows.iter().find(|row| row.block.first_line > 0);
        let first_block = first_row.map(|row| &row.block).filter(|_| tables.len() > 1);
        let columns =
            Columns::find(table, wanted, &mut warnings).map_err(|reason| match first_block {
                Some(block) => format!("the table at line {}: {reason}", block.first_line),
                None => reason,
            })?;
        wanted.axis = Some(columns.axis);
        let title = table.title.as_ref().or(first_block.and_then(|block| block.title.as_ref()));
        for column in &columns.rates {
            let label = title.map_or(name, String::as_str);
            series.extend(curves(table, &columns, column, label, &mut warnings)?);
        }
        if series.len() > MOST_CURVES {
            return Err(format!("it has over {MOST_CURVES} curves"));
        }
    }
    number_namesakes(&mut series);
    if let Some(shift_db) = wanted.shift_db.filter(|&shift_db| shift_db != 0.0) {
        for one in &mut series {
            one.label += &format!(" (shifted by {shift_db} dB)");
            one.marks.iter_mut().for_each(|mark| mark.place += shift_db);
        }
    }
    let mut seen = HashSet::new();
    warnings.retain(|warning| seen.insert(warning.clone()));
    match wanted.axis {
        Some(axis) if !series.is_empty() => Ok(Overlay { axis, series, warnings }),
        _ => Err(format!("no row has a {} above 0", wanted.rate.name())),
    }
}

fn number_namesakes(series: &mut [Series]) {
    let labels = Vec::from_iter(series.iter().map(|one| one.label.clone()));
    for (index, one) in series.iter_mut().enumerate() {
        let among = |labels: &[String]| labels.iter().filter(|it| **it == one.label).count();
        if among(&labels) > 1 {
            one.label = format!("{} ({})", one.label, among(&labels[..=index]));
        }
    }
}

/// The curves in one column of rates. `name` serves for those that the table gives none.
fn curves(
    table: &Table,
    columns: &Columns,
    column: &RateColumn,
    name: &str,
    warnings: &mut Vec<String>,
) -> Result<Vec<Series>, String> {
    let (mut points, mut zero_lines) = (Vec::new(), Vec::new());
    for (index, row) in table.rows.iter().enumerate() {
        let at_line = |reason: String| format!("line {}: {reason}", row.line);
        match mark(table, row, columns, column).map_err(at_line)? {
            Some(mark) if mark.rate == 0.0 => zero_lines.push(row.line.to_string()),
            Some(mark) => points.push(Point { index, row, mark }),
            None => {}
        }
    }
    if !zero_lines.is_empty() {
        let lines = zero_lines.join(", ");
        warnings.push(format!("a rate of 0 has no place on the axis, so left out: line {lines}"));
    }
    let curves = Splitter::new(table, columns, column.place).split(points, warnings);
    let series = curves.into_iter().map(|curve| {
        let label = format!("{} {}", curve.names.join(" "), column.name);
        let label = Some(label.trim()).filter(|label| !label.is_empty()).unwrap_or(name);
        let marks = curve.points.into_iter().map(|point| (point.row.line, point.mark));
        in_order(common::printable(label), marks.collect())
    });
    series.collect()
}

/// `None` for a row that has no rate in this column, such as a note or a line of units.
fn mark(
    table: &Table,
    row: &Row,
    columns: &Columns,
    column: &RateColumn,
) -> Result<Option<Mark>, String> {
    let (place_text, rate_text) = (row.cell(column.place), row.cell(column.rate));
    let is_bound = rate_text.starts_with('<');
    let (place, rate) =
        (number::parse(place_text), number::parse(rate_text.trim_start_matches('<')));
    if number::is_blank(rate_text)
        || (place_text.is_empty() && columns.has_other_axes)
        || (!number::begins(place_text) && place.is_none() && rate.is_none())
        || column.unit_line == Some(row.line)
    {
        return Ok(None);
    }
    if row.cells.iter().skip(table.headings.len()).any(|cell| !cell.is_empty()) {
        return Err(format!(
            "it has more cells than the {} headings; if a comma is both the separator and the \
             decimal sign, save the file with semicolons",
            table.headings.len()
        ));
    }
    let refuse = |index: usize, reason: &str| {
        format!("{:?} in column {} {reason}", row.cell(index), index + 1)
    };
    if place_text.is_empty() {
        return Err(format!(
            "column {} is empty, so the rate {rate_text} has no place",
            column.place + 1
        ));
    }
    let place = place.ok_or_else(|| refuse(column.place, "is not a number"))?;
    let rate = rate.ok_or_else(|| refuse(column.rate, "is not a number"))?;
    let rate =
        if rate_text.contains('%') { rate } else { rate / column.unit.map_or(1.0, f64::recip) };
    if !(0.0..=1.0).contains(&rate) {
        return Err(refuse(column.rate, "is no error rate, which lies from 0 to 1"));
    } else if columns.axis.is_in_decibels() && place.abs() > MOST_DECIBELS {
        return Err(refuse(column.place, "is too large for decibels; was a decimal sign lost?"));
    } else if !columns.axis.is_in_decibels() && !(0.0..=1.0).contains(&place) {
        return Err(refuse(column.place, "is no probability, which lies from 0 to 1"));
    }

    let limits = column.limits.and_then(|limits| {
        let [low, high] = limits.map(|limit| number::parse(row.cell(limit)));
        low.zip(high)
            .filter(|&(low, high)| 0.0 <= low && low <= rate && rate <= high && high <= 1.0)
    });
    let says = |heading: &str, word: &str| {
        let index = table.headings.iter().position(|other| other == heading);
        index.is_some_and(|index| row.cell(index).eq_ignore_ascii_case(word))
    };
    Ok(Some(Mark {
        place: place + 0.0,
        rate: limits.filter(|_| rate == 0.0).map_or(rate, |(_, high)| high),
        interval: limits.map(Into::into),
        is_bound: is_bound || rate == 0.0,
        is_estimate: table.is_estimated || says("estimator", "rare"),
        is_unfinished: row.is_unfinished || says("unfinished", "true") || says("state", "running"),
        is_in_doubt: says("in_doubt", "true")
            || says("suspect", "true")
            || (says("estimator", "rare")
                && table.headings.contains(&"warning".into())
                && !says("warning", "")),
    }))
}

fn in_order(label: String, mut marks: Vec<(usize, Mark)>) -> Result<Series, String> {
    marks.sort_by(|(_, a), (_, b)| a.place.total_cmp(&b.place));
    marks.dedup_by(|(_, a), (_, b)| a == b);
    if let Some([(first, mark), (second, _)]) =
        marks.array_windows().find(|[a, b]| a.1.place == b.1.place)
    {
        return Err(format!(
            "lines {first} and {second} give different rates at {}; if they belong to two curves, \
             add a column named label",
            mark.place
        ));
    }
    Ok(Series {
        label,
        origin: Origin::Overlay,
        marks: marks.into_iter().map(|(_, mark)| mark).collect(),
    })
}
