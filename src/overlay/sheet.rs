//! The table in a file that a spreadsheet, a script or a digitiser saved.

use super::table::{Row, Table};
use super::{columns, number};

/// In the order in which they are tried. A comma may also be a decimal sign, so it comes late.
const SEPARATORS: [u8; 5] = *b"\t;|, ";

pub fn table(text: &str) -> Result<Table, String> {
    let found = |&separator: &u8| Some((separator, with_headings(rows(text, separator))?));
    let tables: Vec<(u8, Table)> = SEPARATORS.iter().filter_map(found).collect();
    let best = tables.iter().position(|(_, table)| names_an_axis(&table.headings)).unwrap_or(0);
    let (separator, table) = (tables.into_iter().nth(best))
        .ok_or("it has no row with two numbers; expected a CSV file or an AFF3CT trace")?;
    for row in &table.rows {
        check(row, &table.headings, separator)
            .map_err(|reason| format!("line {}: {reason}", row.line))?;
    }
    Ok(table)
}

fn names_an_axis(cells: &[String]) -> bool {
    filled(cells).count() > 1 && cells.iter().any(|cell| columns::axis(cell).is_some())
}

fn filled(cells: &[String]) -> impl Iterator<Item = &String> {
    cells.iter().filter(|cell| !cell.is_empty())
}

/// Refuses a row after which numbers would be taken for what they are not, or be lost.
fn check(row: &Row, headings: &[String], separator: u8) -> Result<(), String> {
    let is_row = |line: &str| number::begins(line) && line.contains(char::from(separator));
    if row.cells.iter().any(|cell| cell.lines().skip(1).any(is_row)) {
        Err("a quote opens here, and takes in the rows below".into())
    } else if names_an_axis(&row.cells) && !filled(&row.cells).eq(filled(headings)) {
        Err("a second table starts here, with other headings; save each in a file of its own"
            .into())
    } else if separator == b' ' && number::begins(row.cell(0)) && row.cells.len() < headings.len() {
        Err(format!(
            "spaces alone do not tell which of the {} headings its {} cells belong to; save the file with commas or tabs",
            headings.len(),
            row.cells.len()
        ))
    } else {
        Ok(())
    }
}

fn rows(text: &str, separator: u8) -> Vec<Row> {
    let row = |line: usize, cells: Vec<String>| Row { line, cells, is_unfinished: false };
    if separator == b' ' {
        return text.lines().zip(1..).map(|(text, line)| row(line, words(text))).collect();
    }
    let mut reader = csv::ReaderBuilder::new();
    let reader = reader.delimiter(separator).has_headers(false).flexible(true);
    let records = reader.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
    let rows = records.map(|record| {
        // A record's position is that of any empty lines before it.
        let line = record.position().map_or(0, |at| {
            at.line() as usize
                + text.bytes().skip(at.byte() as usize).take_while(|&byte| byte == b'\n').count()
        });
        row(line, record.iter().map(bare).collect())
    });
    rows.collect()
}

/// Without the spaces, quotes and signs that tell a spreadsheet to keep a cell as text.
fn bare(cell: &str) -> String {
    let cell = cell.trim();
    let cell = cell.strip_prefix("=\"").or(cell.strip_prefix(['"', '\''])).unwrap_or(cell);
    let is_closing = |quote: char| cell.matches(quote).count() == 1 && cell.ends_with(quote);
    let cell = if is_closing('"') || is_closing('\'') { &cell[..cell.len() - 1] } else { cell };
    cell.trim().to_owned()
}

/// A unit belongs to the word before it.
fn words(line: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for word in line.trim_start_matches(['#', '%']).split_whitespace() {
        match words.last_mut().filter(|_| word.starts_with(['(', '[']) || word == "dB") {
            Some(last) => *last += &format!(" {word}"),
            None => words.push(bare(word)),
        }
    }
    if line.starts_with(['#', '%']) && holds_numbers(&words) { Vec::new() } else { words }
}

fn holds_numbers(cells: &[String]) -> bool {
    cells.iter().filter(|cell| number::parse(cell).is_some()).count() >= 2
}

/// A spreadsheet's errors, such as `#DIV/0!` and `#N/A`, only look like comments.
fn is_comment(row: &Row) -> bool {
    let first = row.cell(0);
    let is_error = !first.contains(' ') && (first.ends_with(['!', '?', '#']) || first == "#N/A");
    first.starts_with(['#', '%']) && !(is_error && first.len() > 1)
}

/// The headings are the row that names an axis, or else the row just above the first numbers.
fn with_headings(mut rows: Vec<Row>) -> Option<Table> {
    let filled = |row: &Row| filled(&row.cells).count();
    let names_an_axis = |row: &Row| names_an_axis(&row.cells);
    let start = rows.iter().position(names_an_axis).unwrap_or(0);
    // A label may start like a comment.
    let has_labels = rows.get(start).is_some_and(|row| columns::is_label(row.cell(0)));
    let is_comment = |row: &Row| is_comment(row) && !(has_labels && holds_numbers(&row.cells));
    let first = start
        + rows[start..]
            .iter()
            .position(|row| !is_comment(row) && holds_numbers(&row.cells) && !names_an_axis(row))?;
    let above = &rows[..first];
    let heading = (above.iter().rposition(names_an_axis))
        .or_else(|| above.iter().rposition(|row| filled(row) >= filled(&rows[first])));
    let width = rows[first].cells.iter().rposition(|cell| !cell.is_empty())? + 1;
    let mut headings =
        heading.map_or(vec![String::new(); width], |index| rows[index].cells.clone());
    headings[0] = headings[0].trim_start_matches(['#', '%', ' ']).to_owned();
    let mut body = rows.split_off(heading.map_or(first, |index| index + 1));
    body.retain(|row| !is_comment(row));
    Some(Table { headings, rows: body, ..Table::default() })
}
