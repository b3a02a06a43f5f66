//! The cell that most likely gave a file of indices too many or too few.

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

/// One such as `#REF!`, which looks like a comment.
fn spreadsheet_error(line: &str) -> Option<&str> {
    line.split([',', ';', '\t']).map(str::trim).find(|cell| {
        let is_shouted = !cell.contains(|c: char| c.is_lowercase() || c == ' ');
        cell.starts_with('#') && is_shouted && (cell.ends_with(['!', '?']) || *cell == "#N/A")
    })
}

/// A number such as `1,023`. Without a zero after the comma it must be alone in quotes, or on its
/// line where other lines have one number.
fn grouped_digits(line: &str, has_bare_rows: bool) -> Option<&str> {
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
