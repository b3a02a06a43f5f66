//! Finds the numbers in a file of indices, as people and their programs write one.

use super::bad_cell;
use super::table::{self, Entry};
use crate::sweep::files::text::{has_decimal_comma, plain_punctuation};
use crate::sweep::keys;
use crate::sweep::values::{cells, value};

/// A word, and its line.
type Word<'a> = (&'a str, usize);

/// The numbers in a file, before it is known what they must be.
#[derive(Debug, Default, PartialEq)]
pub struct Listing {
    pub entries: Vec<Entry>,
    /// What is left of them without ranks or row numbers, if they may be a table that has those.
    pub column: Option<Vec<Entry>>,
    /// Whether it is AFF3CT's file, which has all positions with the most reliable first.
    pub is_aff3ct: bool,
    /// Whether the last column is headed as ranks.
    pub ends_with_ranks: bool,
    /// What to point at, if there are too many entries or too few.
    pub bad_cell: Option<String>,
}

/// `key` picks the list from a file that names several.
pub fn parse(text: &str, key: &str) -> Result<Listing, String> {
    let text = plain_punctuation(text);
    let mut lines = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let line = line.split(['#', '%']).next().unwrap_or_default().trim();
        if line.contains(';') && has_decimal_comma(line) && !line.contains(['[', '{']) {
            return Err(format!(
                "line {number}: both commas and semicolons, so the commas may be decimal ones"
            ));
        }
        // IPython numbers what it prints.
        let echo = line.strip_prefix("Out[").and_then(|rest| rest.split_once("]:"));
        let line = echo.map_or(line, |(_, rest)| rest.trim());
        // A declaration in C has a type and a size before its list.
        let declared = line.split_once('=').filter(|(name, _)| name.trim_end().ends_with(']'));
        let line = declared.map_or(line, |(_, rest)| rest.trim());
        if !is_remark(line) {
            // MATLAB ends a line with dots to go on in the next.
            lines.push((line.trim_end_matches("..."), number));
        }
    }
    let plain_words =
        || lines.iter().flat_map(|&(line, number)| words(line).map(move |word| (word, number)));
    match Vec::from_iter(plain_words().take(3))[..] {
        [(size, _), (channel, _), _] if index(size).is_ok() && is_channel(channel) => {
            return aff3ct(&Vec::from_iter(plain_words()));
        }
        [(channel, line), (sigma, _), _]
            if is_channel(channel) && is_sigma(sigma) && index(sigma).is_err() =>
        {
            return Err(format!(
                "line {line}: this reads as AFF3CT's reliability file, but its first line, N, is missing"
            ));
        }
        _ => {}
    }
    let titles = lines.iter().take_while(|(line, _)| is_title(line)).count();
    let (titles, data) = lines.split_at(if titles < lines.len() { titles } else { 0 });
    let heading = titles.last().copied();
    // A long table repeats its heading on each page.
    let mut data = data.to_vec();
    data.retain(|(line, _)| heading.is_none_or(|(heading, _)| *line != heading));
    let data = if heading.is_some() { without_notes(&data) } else { data };
    let entries = entries(&named_list(&data, key)?)?;
    let names = Vec::from_iter(words(heading.unwrap_or_default().0).map(str::to_lowercase));
    let ranks_from_end = names.iter().rev().position(|name| name.starts_with("rank"));
    let rank_side = ranks_from_end.map(|from_end| 1 - from_end % 2);
    let column = table::indices(&entries, rank_side, names.len() == 2);
    // Ranks that the indices were sorted by are no longer among them.
    let last_column = entries.chunk_by(|a, b| a.1 == b.1).filter_map(<[Entry]>::last);
    let is_last_kept = column.as_ref().is_none_or(|column| column.iter().eq(last_column));
    let first_word = heading.and_then(|(line, number)| Some((number, words(line).next()?)));
    Ok(Listing {
        ends_with_ranks: ranks_from_end == Some(0) && is_last_kept,
        bad_cell: bad_cell::find(&text, first_word),
        column,
        entries,
        is_aff3ct: false,
    })
}

/// A number, or a truth value of a mask.
pub fn index(word: &str) -> Result<usize, String> {
    let truth = ["false", "true"].iter().position(|name| word.eq_ignore_ascii_case(name));
    let number = || Some(value::integer(word, 0..=u32::MAX.into()).ok()? as usize);
    let plain = word.parse::<u32>().ok().map(|index| index as usize);
    plain.or(truth).or_else(number).ok_or_else(|| match word {
        "..." | ".." | "\u{2026}" | "\u{22ee}" => cells::ELLIPSIS.into(),
        _ => format!("{:?} is not an index", format!("{word:.40}")),
    })
}

/// The words between separators and brackets, without the names of calls such as `array(`.
pub fn words(line: &str) -> impl Iterator<Item = &str> {
    let is_separator = |c: char| c.is_whitespace() || ",;|[](){}<>\"'".contains(c);
    let pieces = line
        .split_inclusive(is_separator)
        .filter(|piece| !(piece.ends_with('(') && is_name(piece)));
    pieces.map(move |piece| piece.trim_end_matches(is_separator)).filter(|word| !word.is_empty())
}

fn is_name(word: &str) -> bool {
    word.starts_with(|c: char| c.is_alphabetic() || c == '_') && index(word).is_err()
}

/// What spreadsheets, MATLAB and pandas put around the numbers.
fn is_remark(line: &str) -> bool {
    const STARTS: [&str; 8] =
        ["sep=", ">>", "//", "Column ", "Columns ", "Name:", "Length:", "dtype:"];
    let is_size = |word: &str| {
        word.split_once(['x', '\u{d7}']).is_some_and(|(rows, columns)| {
            rows.parse::<u32>().is_ok_and(|rows| rows > 0) && columns.parse::<u32>().is_ok()
        })
    };
    let is_matlab_size =
        line.split_once(' ').is_some_and(|(size, rest)| is_size(size) && is_name(rest));
    STARTS.iter().any(|start| line.starts_with(start))
        || is_matlab_size
        || words(line).next().is_none()
}

/// A column's header, or a sentence above it.
fn is_title(line: &str) -> bool {
    let is_assignment =
        line.split_once(['=', ':']).is_some_and(|(name, _)| words(name).count() == 1);
    words(line).next().is_some_and(is_name) && !is_assignment && !line.contains(['[', '{'])
}

/// A table's rows, without the columns at their end that hold no number.
fn without_notes<'a>(rows: &[Word<'a>]) -> Vec<Word<'a>> {
    let cut = |&(row, line): &Word<'a>| {
        let (rest, last_cell) = row.rsplit_once([',', ';', '\t'])?;
        words(last_cell).next().is_none_or(is_name).then_some((rest, line))
    };
    let mut rows = rows.to_vec();
    while let Some(shorter) =
        rows.iter().map(cut).collect::<Option<Vec<_>>>().filter(|it| it.len() > 1)
    {
        rows = shorter;
    }
    rows
}

fn is_channel(word: &str) -> bool {
    word.chars().all(char::is_alphabetic) && index(word).is_err()
}

/// AFF3CT does not read this field, and some of its files have a star there.
fn is_sigma(word: &str) -> bool {
    word == "*" || value::number(word).is_ok()
}

/// N, the channel's name, sigma, and the order.
fn aff3ct(words: &[Word]) -> Result<Listing, String> {
    let (length, (sigma, line), order) = (index(words[0].0)?, words[2], &words[3..]);
    if order.first().is_some_and(|&(_, next)| next == line) && order.len() == length + 1 {
        return Err(format!("line {line}: sigma seems to have a decimal comma"));
    }
    if !is_sigma(sigma) {
        return Err(format!("line {line}: {sigma:?} is not a sigma, or a star"));
    }
    if order.len() != length {
        return Err(format!(
            "this reads as a reliability file for length {length}, but it has {} indices",
            order.len()
        ));
    }
    Ok(Listing { entries: entries(order)?, is_aff3ct: true, ..Listing::default() })
}

/// The words of the one list, which may follow a name and `=` or `:`.
fn named_list<'a>(lines: &[Word<'a>], key: &str) -> Result<Vec<Word<'a>>, String> {
    const ATTRIBUTES: [&str; 3] = ["dtype", "shape", "device"];
    let mut lists: Vec<(&str, Vec<Word>)> = vec![("", Vec::new())];
    for &(line, number) in lines {
        for piece in line.split_inclusive(['=', ':']) {
            let mut found: Vec<&str> = words(piece.trim_end_matches(['=', ':'])).collect();
            let name = found.pop_if(|_| piece.ends_with(['=', ':']));
            if let Some((_, list)) = lists.last_mut() {
                list.extend(found.into_iter().map(|word| (word, number)));
            }
            match name {
                Some(name) if is_name(name) => lists.push((name, Vec::new())),
                Some(_) => return Err(format!("line {number}: write out each index, not a range")),
                None => {}
            }
        }
    }
    lists.retain(|(name, list)| !list.is_empty() && !ATTRIBUTES.contains(name));
    if lists.iter().any(|(name, _)| *name == key) {
        lists.retain(|(name, _)| *name == key);
    } else if let Some((name, _)) = lists.iter().find(|(name, _)| keys::holds_indices(name)) {
        return Err(format!("the file names its list `{name}`, so give it under that key"));
    }
    let text = |list: &[Word<'a>]| Vec::from_iter(list.iter().map(|&(word, _)| word));
    match lists.windows(2).find(|pair| text(&pair[0].1) != text(&pair[1].1)) {
        Some(pair) => {
            Err(format!("line {}: a second list starts here; keep only one", pair[1].1[0].1))
        }
        None => Ok(lists.pop().unwrap_or_default().1),
    }
}

fn entries(words: &[Word]) -> Result<Vec<Entry>, String> {
    let entry = |&(word, line): &Word| {
        index(word)
            .map(|index| (index, Some(line)))
            .map_err(|reason| format!("line {line}: {reason}"))
    };
    words.iter().map(entry).collect()
}
