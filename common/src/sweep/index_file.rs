//! Sets of indices: plain lists, and AFF3CT's reliability files.

use super::text::{has_decimal_comma, plain_punctuation};
use super::value;

/// An index, and the line that it stood on, if it came from a file.
pub(super) type Entry = (usize, Option<usize>);

/// Which end of a reliability order makes the set.
#[derive(Clone, Copy)]
pub(super) enum Take {
    MostReliable,
    LeastReliable,
}

/// The `k` indices in a file, in rising order.
pub(super) fn parse(text: &str, length: usize, k: usize, take: Take) -> Result<Vec<usize>, String> {
    let text = plain_punctuation(text);
    let mut words: Vec<(&str, usize)> = Vec::new();
    // Spreadsheets may name their separator in a first line.
    for (line, number) in text.lines().zip(1..).filter(|(line, _)| !line.starts_with("sep=")) {
        let line = line.split(['#', '%']).next().unwrap_or_default();
        if line.contains(';') && has_decimal_comma(line) {
            return Err(format!(
                "line {number}: both commas and semicolons, so the commas may be decimal ones"
            ));
        }
        let separated = line.split(|c: char| c.is_whitespace() || ",;[]\"".contains(c));
        words.extend(separated.filter(|word| !word.is_empty()).map(|word| (word, number)));
    }
    let entries = |words: &[(&str, usize)]| -> Result<Vec<Entry>, String> {
        let entry = |&(word, line): &(&str, usize)| {
            index(word)
                .map(|index| (index, Some(line)))
                .map_err(|reason| format!("line {line}: {reason}"))
        };
        words.iter().map(entry).collect()
    };
    match &words[..] {
        [(size, _), (channel, _), (sigma, line), order @ ..]
            if index(size).is_ok() && channel.chars().all(char::is_alphabetic) =>
        {
            if index(size) != Ok(length) {
                return Err(format!(
                    "this reads as a reliability file for length {size}, not {length}"
                ));
            }
            if order.first().is_some_and(|(_, next)| next == line) && order.len() == length + 1 {
                return Err(format!("line {line}: sigma seems to have a decimal comma"));
            }
            value::number(sigma).map_err(|reason| format!("line {line}: {reason}"))?;
            let order = entries(order)?;
            check(&order, length, length)?;
            match take {
                Take::MostReliable => check(&order[..k], length, k),
                Take::LeastReliable => check(&order[length - k..], length, k),
            }
        }
        _ => check(&entries(&words)?, length, k),
    }
}

pub(super) fn index(word: &str) -> Result<usize, String> {
    value::integer(word, 0..=u32::MAX.into())
        .map(|index| index as usize)
        .map_err(|_| format!("{word:?} is not an index"))
}

/// The indices in rising order, if they are `k` different positions of a transform.
pub(super) fn check(entries: &[Entry], length: usize, k: usize) -> Result<Vec<usize>, String> {
    let mut seen = vec![false; length];
    for &(index, line) in entries {
        let place = line.map_or(String::new(), |line| format!("line {line}: "));
        match seen.get_mut(index) {
            Some(seen) if !*seen => *seen = true,
            Some(_) => return Err(format!("{place}index {index} is repeated")),
            None if index == length && entries.iter().all(|&(index, _)| index > 0) => {
                return Err(format!(
                    "{place}index {index} equals the length, so the indices seem to start at 1; they must start at 0"
                ));
            }
            None => return Err(format!("{place}index {index} is outside 0 to {}", length - 1)),
        }
    }
    match entries.len() == k {
        true => Ok((0..length).filter(|&index| seen[index]).collect()),
        false => Err(format!("there are {} indices, but {k} are needed", entries.len())),
    }
}
