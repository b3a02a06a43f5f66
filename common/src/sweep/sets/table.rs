//! Indices that stand in a table, beside their ranks or the numbers of their rows.

use crate::sweep::values::cells::counts_up;

/// An index, and the line that it stood on, if it came from text.
pub type Entry = (usize, Option<usize>);

/// The indices alone, in the order of their ranks, if the entries may be such a table. It may have
/// several pairs of columns side by side, as 5G's standard has. `rank_side` is the side of a pair,
/// 0 or 1, that the headings call the rank. It is sure if there are only two headings.
pub fn indices(entries: &[Entry], rank_side: Option<usize>, is_sure: bool) -> Option<Vec<Entry>> {
    let mut rows: Vec<&[Entry]> = entries.chunk_by(|a, b| a.1 == b.1).collect();
    // pandas heads columns that have no names with their numbers.
    let (first, width) = (*rows.first()?, rows.get(1)?.len());
    if first.len() + 1 == width && first.iter().map(|entry| entry.0).eq(0..first.len()) {
        rows.remove(0);
    }
    if width % 2 == 1 && counts_up(rows.iter().map(|row| row[0].0)) {
        rows.iter_mut().for_each(|row| *row = &row[1..]);
    }
    if rows.len() < 2 || rows.iter().any(|row| row.is_empty() || row.len() % 2 == 1) {
        return None;
    }
    let across: Vec<&[Entry]> = rows.iter().flat_map(|row| row.chunks(2)).collect();
    let mut down: Vec<(usize, &[Entry])> =
        rows.iter().flat_map(|row| row.chunks(2).enumerate()).collect();
    down.sort_by_key(|&(column, _)| column);
    let mut pairs: Vec<&[Entry]> = down.into_iter().map(|(_, pair)| pair).collect();
    let counts = |side: usize| {
        [&pairs, &across].iter().any(|pairs| {
            let numbers = pairs.iter().map(|pair| pair[side].0);
            counts_up(numbers.clone()) || counts_up(numbers.rev())
        })
    };
    let counting_side = (0..2).find(|&side| counts(side));
    let side = rank_side.filter(|_| is_sure).or(counting_side).or(rank_side)?;
    pairs.sort_by_key(|pair| pair[side].0);
    counts_up(pairs.iter().map(|pair| pair[side].0))
        .then(|| pairs.iter().map(|pair| pair[1 - side]).collect())
}
