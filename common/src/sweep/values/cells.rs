//! What spreadsheets and printers do to the numbers of a table.

pub const ELLIPSIS: &str = "the dots stand for entries that were left out when this was printed; save them all, as numpy.savetxt does";

/// One such as `#REF!`, which looks like a comment.
pub fn spreadsheet_error(line: &str) -> Option<&str> {
    line.split([',', ';', '\t']).map(str::trim).find(|cell| {
        let is_shouted = !cell.contains(|c: char| c.is_lowercase() || c == ' ');
        cell.starts_with('#') && is_shouted && (cell.ends_with(['!', '?']) || *cell == "#N/A")
    })
}

/// A number such as `1,023`. Without a zero after the comma it must be alone in quotes, or on its
/// line where other lines have one number.
pub fn grouped_digits(line: &str, has_bare_rows: bool) -> Option<&str> {
    let is_digit = |c: char| c.is_ascii_digit();
    line.match_indices([',', '\'', ' ']).find_map(|(at, _)| {
        let start = line[..at].trim_end_matches(is_digit).len();
        let end = line.len() - line[at + 1..].trim_start_matches(is_digit).len();
        let (thousands, units, cell) = (&line[start..at], &line[at + 1..end], &line[start..end]);
        let is_alone = (has_bare_rows && line.trim() == cell)
            || (line[..start].ends_with('"') && line[end..].starts_with('"'));
        let fits =
            matches!(thousands.len(), 1 | 2) && !thousands.starts_with('0') && units.len() == 3;
        (fits && (units.starts_with('0') || is_alone)).then_some(cell)
    })
}

/// From 0, or from 1.
pub fn counts_up(numbers: impl Iterator<Item = usize> + Clone) -> bool {
    (0..2).any(|first| numbers.clone().zip(first..).all(|(number, count)| number == count))
}
