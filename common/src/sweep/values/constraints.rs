//! Reads the constraints of dynamic frozen bits, in the forms that `docs/precoding.md` lists.

use std::collections::BTreeMap;

use polar::IndexSet;
use serde::Deserialize;

use super::{cells, value};
use crate::sweep::files::text::{has_decimal_comma, plain_punctuation};

/// The positions whose XOR is 0, for each constraint.
#[derive(Debug, Default, PartialEq)]
pub struct Constraints {
    pub lists: Vec<Vec<usize>>,
    /// Where each list stood.
    pub lines: Vec<usize>,
    /// Set if the text says how long its code is. The lists then name every frozen position.
    pub whole_code: Option<Lengths>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lengths {
    pub channel_length: usize,
    pub sent_length: usize,
}

/// The words of a line, or of a pair of brackets.
struct Row<'a> {
    words: Vec<&'a str>,
    line: usize,
}

const OPENING: [char; 3] = ['[', '(', '{'];
const CLOSING: [char; 3] = [']', ')', '}'];

pub fn parse(text: &str) -> Result<Constraints, String> {
    let text = without_numpy_types(&plain_punctuation(text));
    if text.contains("\"dynamic_expressions\"") {
        return from_json(&text);
    }
    for (line, number) in text.lines().zip(1..) {
        damage(line).map_or(Ok(()), |cause| Err(format!("line {number}: {cause}")))?;
    }
    let lines = text.lines().map(without_comment).zip(1..);
    let is_preamble = |&(line, _): &(&str, usize)| {
        let is_bit =
            |word: &str| word.strip_prefix('u').is_some_and(|it| it.parse::<u32>().is_ok());
        let is_word = |word| is_name(word) && !is_bit(word);
        let is_title = words(line).next().is_none_or(is_word) && !line.contains(['[', '{']);
        is_title && !line.contains("= (") && !is_spoilt_row(line) || line.starts_with("sep=")
    };
    let heading = lines.clone().take_while(is_preamble).filter(|it| !it.0.is_empty()).last();
    let lines = Vec::from_iter(lines.skip_while(is_preamble));
    let constraints = match lines.first() {
        Some((first, _)) if first.contains(OPENING) => from_rows(&bracketed_rows(&lines)?)?,
        _ => from_lines(heading.map(|(text, _)| text), &lines)?,
    };
    match constraints.lists.is_empty() && constraints.whole_code.is_none() {
        true => Err("it holds no constraint".into()),
        false => Ok(constraints),
    }
}

/// Whether a line that starts with a word is a row with a bad first cell, and so no title.
fn is_spoilt_row(line: &str) -> bool {
    const MISSING: [&str; 6] = ["nan", "inf", "na", "n/a", "none", "null"];
    let cells = line.split([',', ';', '\t']).map(str::trim).filter(|cell| !cell.is_empty());
    let mut others = cells.skip(1).peekable();
    others.peek().is_some() && others.all(|cell| cell.parse::<f64>().is_ok())
        || words(line).next().is_some_and(|word| MISSING.contains(&&word.to_lowercase()[..]))
}

/// NumPy 2 prints an integer in a list as `np.int64(7)`.
fn without_numpy_types(text: &str) -> String {
    let mut pieces = text.split("np.int64(");
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| text + &piece.replacen(')', "", 1))
}

/// What a program has done to a line, if it would otherwise be read as other positions.
fn damage(line: &str) -> Option<String> {
    let code = without_comment(line);
    let is_cell = code.contains('\t') && !code.contains(OPENING);
    let grouped = code.split('\t').find_map(|cell| cells::grouped_digits(cell, is_cell));
    match (cells::spreadsheet_error(line), grouped) {
        (Some(cell), _) => Some(format!("{cell:?} is not a position")),
        (_, Some(cell)) => {
            Some(format!("{cell:?} reads as two numbers; write it with no thousands separator"))
        }
        _ => (code.trim_end_matches(',') == "...").then(|| cells::ELLIPSIS.into()),
    }
}

fn without_comment(line: &str) -> &str {
    let code = line.split(['#', '%']).next().and_then(|code| code.split("//").next());
    code.unwrap_or_default().trim()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || ",;|\"'".contains(c)).filter(|word| !word.is_empty())
}

fn is_name(word: &str) -> bool {
    word.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

impl Row<'_> {
    fn refuse(&self, reason: impl std::fmt::Display) -> String {
        format!("line {}: {reason}", self.line)
    }

    fn numbers(&self) -> Result<Vec<usize>, String> {
        let number = |word: &&str| {
            let plain = word.parse::<u32>().ok().map(u64::from);
            let read = plain.or_else(|| value::integer(word, 0..=u32::MAX.into()).ok());
            let shown = || format!("{:?} is not a position", format!("{word:.40}"));
            read.map(|number| number as usize).ok_or_else(|| self.refuse(shown()))
        };
        self.words.iter().map(number).collect()
    }

    /// Whether its first number says how many follow.
    fn is_counted(&self) -> bool {
        self.numbers().is_ok_and(|numbers| numbers.len() > 1 && numbers[0] == numbers.len() - 1)
    }
}

fn from_rows(rows: &[Row]) -> Result<Constraints, String> {
    Ok(Constraints {
        lists: rows.iter().map(Row::numbers).collect::<Result<_, _>>()?,
        lines: rows.iter().map(|row| row.line).collect(),
        whole_code: None,
    })
}

/// Whether the positions after a line's end, within one pair of brackets, belong to the same
/// constraint. MATLAB starts a matrix's next row there, and NumPy wraps a long array.
fn is_wrapped(text: &str, has_several_arrays: bool) -> Result<bool, &'static str> {
    /// NumPy wraps at 75 columns, so its lines are at least this long without their indent.
    const LEAST_WRAPPED_LENGTH: usize = 60;
    match (text.len() >= LEAST_WRAPPED_LENGTH, has_several_arrays) {
        (true, true) => Ok(true),
        (false, false) => Ok(false),
        _ => {
            Err("this may be a new constraint, or more of the one above; end the line above with \
                  a semicolon if it is new, and else with a comma")
        }
    }
}

/// The innermost lists. In a MATLAB matrix, a semicolon or the end of a line ends one too. Where
/// the text has several named values, as that of `dpolar sets` does, only `dynamic_frozen` is read.
fn bracketed_rows<'a>(lines: &[(&'a str, usize)]) -> Result<Vec<Row<'a>>, String> {
    const NAME: &str = "dynamic_frozen";
    let mut lines = lines.to_vec();
    let named = Vec::from_iter((0..lines.len()).filter(|&index| lines[index].0.contains(NAME)));
    match named[..] {
        [] => {}
        [index] => {
            lines.drain(..index);
            lines[0].0 = lines[0].0.split_once(NAME).unwrap_or_default().1;
        }
        [_, second, ..] => {
            return Err(format!("line {}: a second code starts here; keep one", lines[second].1));
        }
    }
    let (mut rows, mut depth, mut is_row_open) = (Vec::<Row>::new(), 0_usize, false);
    let has_several_arrays = lines.iter().filter(|(text, _)| text.contains(OPENING)).count() > 1;
    // The line that ended in the middle of a row, with no sign of whether the row goes on.
    let (mut depth_of_rows, mut broken_line) = (None, None);
    for &(text, line) in &lines {
        let is_mark = |c: char| OPENING.contains(&c) || CLOSING.contains(&c) || c == ';';
        for piece in text.trim_end_matches("...").split_inclusive(is_mark) {
            let mut found = Vec::from_iter(words(piece.trim_end_matches(is_mark)));
            if piece.ends_with(OPENING) {
                // What stands before a bracket is a name, as in `x = [` or `array(`.
                found.retain(|word| !is_name(word) && !["=", ":"].contains(word));
            }
            found.retain(|word| !word.starts_with("dtype="));
            if let Some(above) = broken_line.take().filter(|_| is_row_open && !found.is_empty()) {
                is_row_open = is_wrapped(above, has_several_arrays)
                    .map_err(|reason| format!("line {line}: {reason}"))?;
            }
            match rows.last_mut() {
                _ if found.is_empty() => {}
                _ if depth == 0 => {
                    return Err(format!("line {line}: {:.40} is outside the brackets", found[0]));
                }
                _ if *depth_of_rows.get_or_insert(depth) != depth => {
                    return Err(format!(
                        "line {line}: positions stand both inside and outside inner brackets; write each constraint as one list"
                    ));
                }
                Some(row) if is_row_open => row.words.extend(found),
                _ => {
                    rows.push(Row { words: found, line });
                    is_row_open = true;
                }
            }
            is_row_open &= !piece.ends_with(is_mark);
            if piece.ends_with(OPENING) {
                depth += 1;
            } else if piece.ends_with(CLOSING) {
                depth = depth.checked_sub(1).ok_or(format!("line {line}: a bracket too many"))?;
                if depth == 0 && !named.is_empty() {
                    return Ok(rows);
                }
            }
        }
        if !text.is_empty() {
            let goes_on = depth > 1 || text.ends_with(',') || text.ends_with("...");
            broken_line = (!goes_on).then_some(text);
        }
    }
    match lines.last() {
        Some((_, line)) if depth > 0 => Err(format!("line {line}: a bracket is never closed")),
        _ => Ok(rows),
    }
}

/// Whether one kind of separator parts lists that another kind separates, as in `3 6; 5 9`.
fn has_groups(line: &str) -> bool {
    let is_list = |group: &&str| words(group).nth(1).is_some();
    [';', '|', ',', '\t', '"', ' ']
        .into_iter()
        .any(|separator| line.split(separator).filter(is_list).nth(1).is_some())
}

fn from_lines(heading: Option<&str>, lines: &[(&str, usize)]) -> Result<Constraints, String> {
    let mut rows = Vec::new();
    for &(text, line) in lines {
        let row = Row { words: words(text).collect(), line };
        if text.contains(';') && has_decimal_comma(text) {
            return Err(row.refuse("both commas and semicolons, so the commas may be decimal ones"));
        }
        if has_groups(text) {
            return Err(row.refuse(
                "its positions stand in several groups; give each constraint its own line or brackets",
            ));
        }
        rows.extend((!row.words.is_empty()).then_some(row));
    }
    let Some((first, rest)) = rows.split_first() else { return Ok(Constraints::default()) };
    if let Ok(header) = <[usize; 6]>::try_from(first.numbers()?)
        && let Some(second) = rest.first()
        && (is_name(second.words[0]) || !header.is_sorted() && ends_counted(rest))
    {
        return whole_code(first, header, rest);
    }
    if let Some(odd) = rows.iter().find(|row| !row.is_counted()) {
        let counted = rows.iter().filter(|row| row.is_counted()).count();
        if counted > 1 && 2 * counted > rows.len() {
            return Err(odd.refuse("most lines start with the count of their positions, but this one does not; mend it, or put each constraint's positions in brackets"));
        }
        return without_row_numbers(heading, from_rows(&rows)?);
    }
    // Each line may be a list, or a count and a list. Only a repeat can rule out the first.
    match polar::check_constraints(IndexSet::MAX_LENGTH, &from_rows(&rows)?.lists) {
        Err(_) => from_counted_rows(&rows),
        Ok(()) => Err(first.refuse(
            "each line's first number may be a position, or the count of those that follow; put \
             each constraint's positions in brackets, or add the code's first line of six numbers",
        )),
    }
}

/// pandas and R number a table's rows, and leave that column without a heading. pandas also heads
/// columns that have no names with their numbers.
fn without_row_numbers(
    heading: Option<&str>,
    mut table: Constraints,
) -> Result<Constraints, String> {
    let width = table.lists[1..].iter().map(Vec::len).max().unwrap_or(0);
    let is_heading =
        |list: &[usize]| list.iter().copied().eq(0..list.len()) && list.len() + 1 >= width;
    let has_numbers_as_heading =
        width > 1 && table.lists[0].len() > 1 && is_heading(&table.lists[0]);
    let (line, rows) = (table.lines[0], &table.lists[usize::from(has_numbers_as_heading)..]);
    let is_numbered = rows.len() > 1
        && rows.iter().all(|row| row.len() > 1)
        && cells::counts_up(rows.iter().map(|row| row[0]));
    let columns = match has_numbers_as_heading {
        true => Some(table.lists[0].len()),
        false => heading.map(|heading| words(heading).count()),
    };
    if is_numbered && columns == rows.iter().map(|row| row.len() - 1).max() {
        if has_numbers_as_heading {
            table.lists.remove(0);
            table.lines.remove(0);
        }
        table.lists.iter_mut().for_each(|list| _ = list.remove(0));
    } else if is_numbered || has_numbers_as_heading {
        let what = if is_numbered {
            "the first column may number the rows"
        } else {
            "this may number the columns"
        };
        return Err(format!(
            "line {line}: {what}; save the table without that, or put each constraint's positions in brackets"
        ));
    }
    Ok(table)
}

/// Whether most of the rows are counted, so that one mistake does not hide what the file is.
fn ends_counted(rows: &[Row]) -> bool {
    2 * rows.iter().filter(|row| row.is_counted()).count() >= rows.len()
}

/// Lines of `t i1 ... it`, which say that `u[it]` is the XOR of the others.
fn from_counted_rows(rows: &[Row]) -> Result<Constraints, String> {
    let mut constraints = from_rows(rows)?;
    for (list, row) in constraints.lists.iter_mut().zip(rows) {
        let count = list.remove(0);
        if count != list.len() {
            return Err(
                row.refuse(format!("it promises {count} positions, but has {}", list.len()))
            );
        }
        if list.iter().max() != list.last() {
            return Err(row.refuse("its last position is the frozen one, and must be the greatest"));
        }
    }
    Ok(constraints)
}

/// The header is `m k d n s p` in Trifonov's files, and `n k d m s p` in an `.mpec` file. The code
/// has `m` layers, dimension `k` and distance `d`, and sends `n` bits once `s` are shortened and
/// `p` are punctured.
fn whole_code(first: &Row, header: [usize; 6], mut rows: &[Row]) -> Result<Constraints, String> {
    if let Some((kernels, rest)) = rows.split_first().filter(|(row, _)| is_name(row.words[0])) {
        let is_arikan = |name: &str| ["a", "arikan"].contains(&&name.to_lowercase()[..]);
        if let Some(other) = kernels.words.iter().find(|name| !is_arikan(name)) {
            let reason =
                format!("the kernel {other:.40} is not Arikan's, which is dpolar's only one");
            return Err(kernels.refuse(reason));
        }
        rows = rest;
    }
    let [one, dimension, _, other, shortened, punctured] = header;
    let fitting = |(layers, sent_length): (usize, usize)| {
        let channel_length = 1_usize.checked_shl(layers as u32)?;
        (channel_length == sent_length + shortened + punctured)
            .then_some(Lengths { channel_length, sent_length })
    };
    let lengths = fitting((one, other)).or(fitting((other, one))).ok_or_else(|| {
        first.refuse("this is not `m k d n s p` or `n k d m s p`, with n + s + p = 2^m")
    })?;
    let Lengths { channel_length, sent_length } = lengths;
    IndexSet::check_length(channel_length).map_err(|error| first.refuse(error.reason))?;
    if !(1..=sent_length).contains(&dimension) {
        return Err(
            first.refuse(format!("the dimension {dimension} is not from 1 to {sent_length}"))
        );
    }
    if let Some((pattern, rest)) = rows.split_first().filter(|_| sent_length < channel_length) {
        let mut unsent = pattern.numbers()?;
        unsent.sort_unstable();
        if punctured > 0 || !unsent.into_iter().eq(sent_length..channel_length) {
            return Err(pattern.refuse(
                "of the patterns that a file can give, dpolar sends only that which shortens the last positions",
            ));
        }
        rows = rest;
    }
    let (constraints, frozen) = (from_counted_rows(rows)?, channel_length - dimension);
    if rows.len() != frozen {
        return Err(first.refuse(format!(
            "a code of length {channel_length} and dimension {dimension} has {frozen} frozen bits, but {} follow",
            rows.len()
        )));
    }
    Ok(Constraints { whole_code: Some(lengths), ..constraints })
}

/// A `.code.json` file of the repository barryu9/polar-subcode-design.
#[derive(Deserialize)]
struct JsonCode {
    #[serde(rename = "N")]
    length: usize,
    /// The information set.
    profile: Vec<usize>,
    /// For each dynamic frozen position, the earlier ones whose XOR it is.
    dynamic_expressions: BTreeMap<usize, Vec<usize>>,
}

fn from_json(text: &str) -> Result<Constraints, String> {
    let JsonCode { length, profile, mut dynamic_expressions } =
        serde_json::from_str(text).map_err(|error| error.to_string())?;
    let names = text
        .lines()
        .zip(1..)
        .flat_map(|(text, line)| text.split('"').skip(1).step_by(2).map(move |name| (name, line)));
    let lines = BTreeMap::from_iter(names);
    let line_of = |name: &str| lines.get(name).copied().unwrap_or(1);
    let set = IndexSet::new(length, profile)
        .map_err(|error| format!("line {}: {}", line_of("profile"), error.reason))?;
    for position in set.complement() {
        dynamic_expressions.entry(position).or_default();
    }
    let whole_code = Some(Lengths { channel_length: length, sent_length: length });
    let mut constraints = Constraints { whole_code, ..Constraints::default() };
    for (frozen, earlier) in dynamic_expressions {
        let line = line_of(&frozen.to_string());
        if frozen >= length || set.indices().binary_search(&frozen).is_ok() {
            return Err(format!("line {line}: position {frozen} is not a frozen one of this code"));
        }
        if let Some(later) = earlier.iter().find(|&&position| position >= frozen) {
            return Err(format!("line {line}: position {later} does not come before {frozen}"));
        }
        constraints.lists.push([earlier, vec![frozen]].concat());
        constraints.lines.push(line);
    }
    Ok(constraints)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_long_array_that_numpy_wraps_is_one_constraint() {
        let words =
            |range: std::ops::Range<usize>| range.map(|it| format!("{it} ")).collect::<String>();
        let wrapped = format!("[{}\n {}]", words(100..118), words(118..129));
        let lists = parse(&format!("[63 64]\n{wrapped}")).unwrap().lists;
        assert_eq!(lists, [vec![63, 64], Vec::from_iter(100..129)]);
        assert!(parse(&wrapped).unwrap_err().starts_with("line 2: this may be a new constraint"));
    }

    proptest! {
        #![proptest_config(crate::seeded(1000))]

        #[test]
        fn lists_in_brackets_read_back(
            lists in prop::collection::vec(prop::collection::vec(0..70_000_usize, 1..9), 1..9),
        ) {
            for text in [format!("{lists:?}"), format!("x = {lists:#?}")] {
                prop_assert_eq!(&parse(&text).unwrap().lists, &lists);
            }
        }

        #[test]
        fn each_list_that_is_read_has_a_line(text in r"([0-9 ]{1,12}|[\[\](){},;A=#]|\n){0,24}") {
            let Constraints { lists, lines, .. } = parse(&text).unwrap_or_default();
            prop_assert_eq!(lists.len(), lines.len());
            prop_assert!(lines.iter().all(|line| (1..=text.lines().count()).contains(line)));
        }
    }
}
