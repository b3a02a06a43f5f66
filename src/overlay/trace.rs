//! AFF3CT's traces: comments that end in a heading, then rows with bars between the cells.

use super::table::{Row, Table};

/// One for each simulation in the text; none if it is not a trace.
pub fn tables(text: &str) -> Vec<Table> {
    let cells = |line: &str| -> Vec<String> {
        line.replace("||", "|").split('|').map(|cell| cell.trim().to_owned()).collect()
    };
    let (mut tables, mut next) = (Vec::<Table>::new(), Table::default());
    let mut is_in_rows = false;
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        if let Some(title) = line.strip_prefix("title=") {
            next.title = Some(title.trim().to_owned()).filter(|title| !title.is_empty());
        } else if line.starts_with('[') {
            is_in_rows = false;
        } else if let Some(comment) = line.strip_prefix('#') {
            next.is_estimated |= comment.split_whitespace().eq(["**", "estimator", "=", "rare"]);
            let headings = cells(comment);
            if headings.iter().any(|heading| heading == "FRA") {
                tables.push(Table { headings, ..std::mem::take(&mut next) });
                is_in_rows = true;
            }
        } else if let Some(table) = tables.last_mut().filter(|_| is_in_rows && line.contains('|')) {
            let is_unfinished = line.ends_with(" x") || line.ends_with(" *");
            table.rows.push(Row { is_unfinished, ..Row::new(number, cells(line)) });
        }
    }
    // A log of a running simulation repeats a point until it is finished.
    for table in &mut tables {
        table.rows.reverse();
        table
            .rows
            .dedup_by(|earlier, later| earlier.is_unfinished && earlier.cell(0) == later.cell(0));
        table.rows.reverse();
    }
    tables
}
