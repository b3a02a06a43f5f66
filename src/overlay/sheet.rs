//! The tables in a file that a spreadsheet, a script or a digitiser saved.

use super::table::{Block, Row, Table};
use super::{headings, number};

/// In the order in which they are tried. A comma may also be a decimal sign, so it comes late.
const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// Another table starts wherever other headings do.
pub fn tables(text: &str) -> Result<Vec<Table>, String> {
    let lines: Vec<&str> = text.lines().collect();
    let found = |&separator: &u8| Some((separator, with_headings(rows(text, separator), &lines)?));
    let readings: Vec<(u8, Table)> = SEPARATORS.iter().filter_map(found).collect();
    let best = readings.iter().position(|(_, table)| names_an_axis(&table.headings)).unwrap_or(0);
    let (separator, mut whole) = (readings.into_iter().nth(best))
        .ok_or("it has no row with two numbers; expected a CSV file or an AFF3CT trace")?;
    mark_blocks(&mut whole.rows, &lines);
    let (rows, mut tables) = (std::mem::take(&mut whole.rows), Vec::new());
    for row in rows {
        if names_an_axis(&row.cells) && !filled(&row.cells).eq(filled(&whole.headings)) {
            let next = Table { headings: headings_of(&row), ..Table::default() };
            tables.push(std::mem::replace(&mut whole, next));
        } else {
            check(&row, &whole.headings, separator)
                .map_err(|reason| format!("line {}: {reason}", row.line))?;
            whole.rows.push(row);
        }
    }
    tables.push(whole);
    tables.retain(|table| table.rows.iter().any(has_a_number));
    Ok(tables)
}

fn names_an_axis(cells: &[String]) -> bool {
    let is_axis = |cell: &String| {
        headings::axis(cell).is_some()
            || ((headings::is_x(cell) || headings::is_snr(cell)) && !holds_numbers(cells))
    };
    filled(cells).count() > 1 && cells.iter().any(is_axis)
}

fn headings_of(row: &Row) -> Vec<String> {
    let mut headings = row.cells.clone();
    headings[0] = headings[0].trim_start_matches(['#', '%', ' ']).to_owned();
    headings
}

fn has_a_number(row: &Row) -> bool {
    row.cells.iter().any(|cell| number::parse(cell).is_some())
}

/// Tells each row of numbers what stands above its block.
fn mark_blocks(rows: &mut [Row], lines: &[&str]) {
    let (mut block, mut last_line) = (Block::default(), 0);
    for row in rows.iter_mut().filter(|row| has_a_number(row) && !names_an_axis(&row.cells)) {
        let above = lines.get(last_line..row.line - 1).unwrap_or_default();
        if !above.is_empty() {
            let is_edge = |c: char| c.is_whitespace() || "#%\"',;|:=-*".contains(c);
            let texts = || above.iter().map(|line| line.trim_matches(is_edge));
            let is_plain_gap = |text: &&str| {
                let cells = text.split(SEPARATORS.map(char::from)).map(bare).collect::<Vec<_>>();
                let is_numbers = filled(&cells).all(|cell| number::parse(cell).is_some());
                is_numbers || names_an_axis(&cells)
            };
            block = Block {
                first_line: row.line,
                title: texts().rfind(|text| !is_plain_gap(text)).map(String::from),
                is_set_apart: texts().any(|text| is_plain_gap(&text)),
            };
        }
        (row.block, last_line) = (block.clone(), row.line);
    }
}

fn filled(cells: &[String]) -> impl Iterator<Item = &String> {
    cells.iter().filter(|cell| !cell.is_empty())
}

/// Refuses a row after which numbers would be taken for what they are not, or be lost.
fn check(row: &Row, headings: &[String], separator: u8) -> Result<(), String> {
    let is_row = |line: &str| number::begins(line) && line.contains(char::from(separator));
    if row.cells.iter().any(|cell| cell.lines().skip(1).any(is_row)) {
        Err("a quote opens here, and takes in the rows below".into())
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
    if separator == b' ' {
        return text.lines().zip(1..).map(|(text, line)| Row::new(line, words(text))).collect();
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
        Row::new(line, record.iter().map(bare).collect())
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

/// Whether a row above the first whole one is a point too, with a cell missing or spoilt.
fn is_broken_point(row: &Row) -> bool {
    let is_fraction = |cell: &String| number::parse(cell).is_some_and(|it| it.fract() != 0.0);
    let is_like_a_number = |cell: &String| number::is_blank(cell) || number::begins(cell);
    let is_like_a_point = match &row.cells[..] {
        [_, rate] if is_fraction(rate) => true,
        cells => {
            cells.iter().all(is_like_a_number) && cells.iter().skip(1).any(|it| number::begins(it))
        }
    };
    is_like_a_point && !is_comment(row)
}

/// The headings are the row that names an axis, or else the row just above the first numbers.
fn with_headings(mut rows: Vec<Row>, lines: &[&str]) -> Option<Table> {
    let filled = |row: &Row| filled(&row.cells).count();
    let names_an_axis = |row: &Row| names_an_axis(&row.cells);
    let start = rows.iter().position(names_an_axis).unwrap_or(0);
    // A label may start like a comment.
    let has_labels = rows.get(start).is_some_and(|row| headings::is_label(row.cell(0)));
    let is_comment = |row: &Row| is_comment(row) && !(has_labels && holds_numbers(&row.cells));
    // Between spaces, a comment has lost its sign.
    let was_comment = |row: &Row| {
        let line = lines.get(row.line - 1).unwrap_or(&"");
        line.starts_with(['#', '%']) && !row.cell(0).starts_with(['#', '%'])
    };
    let whole = start
        + rows[start..]
            .iter()
            .position(|row| !is_comment(row) && holds_numbers(&row.cells) && !names_an_axis(row))?;
    let is_broken = |row: &&Row| is_broken_point(row) && !names_an_axis(row) && !was_comment(row);
    let first = whole - rows[..whole].iter().rev().take_while(is_broken).count();
    let above = &rows[..first];
    let is_wide_enough = |row: &Row| filled(row) >= filled(&rows[whole]);
    let heading = (above.iter().rposition(names_an_axis)).or_else(|| {
        // A comment with as many words is more likely the curve's name.
        let is_heading =
            |row: &Row| !was_comment(row) || row.cells.iter().any(|it| headings::is_any_rate(it));
        above.iter().rposition(|row| is_wide_enough(row) && is_heading(row))
    });
    let width = rows[whole].cells.iter().rposition(|cell| !cell.is_empty())? + 1;
    let headings = heading.map_or(vec![String::new(); width], |index| headings_of(&rows[index]));
    let upper = heading.and_then(|index| above[..index].last());
    let upper_headings = upper.map_or(Vec::new(), |row| row.cells.clone());
    let mut body = rows.split_off(heading.map_or(first, |index| index + 1));
    body.retain(|row| names_an_axis(row) || !(is_comment(row) || was_comment(row)));
    Some(Table { headings, upper_headings, rows: body, ..Table::default() })
}
