//! The cell that most likely gave a file of indices too many or too few.

use crate::sweep::values::cells::{grouped_digits, spreadsheet_error};

/// `heading` is a line that was skipped as one: its number, and its first word.
pub fn find(text: &str, heading: Option<(usize, &str)>) -> Option<String> {
    let lines = || text.lines().zip(1..);
    let has_bare_rows = lines().any(|(line, _)| line.trim().parse::<u32>().is_ok());
    let in_line = |(line, number): (&str, usize)| {
        let code = line.split(['#', '%']).next().unwrap_or_default();
        let cause = match (spreadsheet_error(line), grouped_digits(code, has_bare_rows)) {
            (Some(cell), _) => format!("{cell:?} is not an index"),
            (_, Some(cell)) => {
                format!("{cell:?} reads as two numbers; write it with no thousands separator")
            }
            _ => return None,
        };
        Some(format!("line {number}: {cause}"))
    };
    let skipped = heading.map(|(number, word)| {
        format!(
            "line {number} was taken as a heading, since {:?} is not an index",
            format!("{word:.40}")
        )
    });
    let empty = || {
        let is_short = |line: &str| {
            line.starts_with([',', ';', '\t']) && line.contains(|c: char| c.is_ascii_digit())
        };
        let (_, number) = lines().find(|(line, _)| is_short(line))?;
        Some(format!("line {number}: its first cell is empty"))
    };
    lines().find_map(in_line).or(skipped).or_else(empty)
}
