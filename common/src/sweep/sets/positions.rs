//! What a listing's numbers mean under each key: a set, its complement, a mask or an order.

use polar::{Pattern, construction};

use super::index_file::Listing;
use super::table::Entry;

const REPEATED: &str = "is repeated";

/// The set that a curve needs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Wanted {
    pub key: &'static str,
    pub length: usize,
    pub size: usize,
    /// How many of `size` are a CRC's.
    pub crc_length: usize,
    /// Positions from this one on are frozen.
    pub sent_length: usize,
    /// Set if the code has another rate matching than that.
    pub pattern: Option<Pattern>,
    pub bit_reversed: bool,
    pub most_reliable_first: bool,
}

impl Wanted {
    pub fn is_source(self) -> bool {
        self.key == "high_entropy_set"
    }

    /// Whether this listing is taken as an order of all positions.
    pub fn takes_order(self, listing: &Listing) -> bool {
        self.key == "reliability_order" || listing.is_aff3ct
    }

    /// The information set, or the high-entropy set, in rising order.
    pub fn find(self, listing: &Listing) -> Result<Vec<usize>, String> {
        let read = |entries: &[Entry]| match self.takes_order(listing) {
            true => self.in_order(entries, listing.is_aff3ct),
            false => self.in_set(entries),
        };
        let found = match (read(&listing.entries), &listing.column) {
            (Err(_), Some(column)) => read(column),
            (whole, _) => whole,
        };
        let mut set = found.map_err(|reason| match &listing.bad_cell {
            Some(cell) if reason.starts_with("there are") || reason.ends_with(REPEATED) => {
                format!("{reason}; {cell}")
            }
            _ => reason,
        })?;
        set.sort_unstable();
        match set.last() {
            Some(last) if *last >= self.sent_length => Err(format!(
                "position {last} carries a bit, but those from sent_length = {} on must be frozen",
                self.sent_length
            )),
            _ => Ok(set),
        }
    }

    /// A position of a transform of `length`, in natural order.
    fn natural(self, index: usize, length: usize) -> usize {
        if self.bit_reversed {
            index.reverse_bits() >> (usize::BITS - length.ilog2())
        } else {
            index
        }
    }

    fn in_order(self, entries: &[Entry], is_aff3ct: bool) -> Result<Vec<usize>, String> {
        let (count, length) = (entries.len(), self.length);
        let may_be_longer = self.key == "reliability_order";
        if count != length && !(may_be_longer && count > length && count.is_power_of_two()) {
            return Err(match is_aff3ct {
                true if count > length && !self.is_source() && !may_be_longer => format!(
                    "this reads as a reliability file for length {count}, not {length}; as `reliability_order` it serves a shorter code"
                ),
                true => {
                    format!("this reads as a reliability file for length {count}, not {length}")
                }
                false => format!(
                    "there are {count} indices, but an order has all {length} positions, or all those of a longer code"
                ),
            });
        }
        if is_mask(entries, count) && count > 2 {
            return Err("this is a 0/1 mask; give it as `frozen_set` or `information_mask`".into());
        }
        // All positions are there, so it is certain whether they start at 1, as in MATLAB.
        let first = usize::from(!is_aff3ct && entries.iter().all(|&(index, _)| index > 0));
        let entries: Vec<Entry> =
            entries.iter().map(|&(index, line)| (index - first, line)).collect();
        members(&entries, count)?;
        let mut order: Vec<usize> =
            entries.iter().map(|&(index, _)| self.natural(index, count)).collect();
        if (is_aff3ct || self.most_reliable_first) == self.is_source() {
            order.reverse();
        }
        if let Some(pattern) = self.pattern {
            order.reverse();
            let set = construction::most_reliable_for(&order, pattern);
            return set.map(|set| set.indices().to_vec()).map_err(|error| error.reason);
        }
        Ok(order.into_iter().filter(|&index| index < self.sent_length).take(self.size).collect())
    }

    fn in_set(self, entries: &[Entry]) -> Result<Vec<usize>, String> {
        let Self { key, length, size, .. } = self;
        // The shortest code's one mask of each kind is also a list of both its positions.
        let is_list_too =
            length == 2 && size == 2 && entries.len() == 2 && entries[0].0 != entries[1].0;
        let is_mask = is_mask(entries, length) && !(is_list_too && key.ends_with("_set"));
        let marked = match (key, is_mask) {
            ("information_set", true) => {
                return Err("this is a 0/1 mask; give it as `frozen_set` if 1 marks a frozen position, or else as `information_mask`".into());
            }
            ("information_mask", false) => {
                return Err(format!("a mask has a 0 or a 1 for each of the {length} positions"));
            }
            (_, true) => entries.iter().map(|&(bit, _)| bit == 1).collect(),
            (_, false)
                if entries.len() > size.max(length - size)
                    && is_order(entries)
                    && !self.is_source() =>
            {
                return Err(format!(
                    "these are all {} positions, not a set; give them as `reliability_order`, least reliable first",
                    entries.len()
                ));
            }
            (_, false) => members(entries, length)?,
        };
        let is_frozen = key == "frozen_set";
        let chosen = (0..length).filter(|&index| marked[index] != is_frozen);
        let mut set: Vec<usize> = chosen.map(|index| self.natural(index, length)).collect();
        // A frozen set need not repeat what shortening freezes.
        let is_shortened =
            |index| self.pattern.map_or(index >= self.sent_length, |it| it.is_shortened(index));
        set.retain(|&index| !(is_frozen && is_shortened(index)));
        if set.len() == size {
            return Ok(set);
        }
        let count = marked.iter().filter(|&&is_marked| is_marked).count();
        Err(self.wrong_count(count, is_mask))
    }

    fn wrong_count(self, count: usize, is_mask: bool) -> String {
        let is_frozen = self.key == "frozen_set";
        let needed = if is_frozen { self.length - self.size } else { self.size };
        let what = if is_mask { "ones" } else { "indices" };
        let other_key = match (is_frozen, is_mask) {
            (true, true) => "information_mask",
            (true, false) => "information_set",
            (false, _) => "frozen_set",
        };
        let hint = if count == needed {
            format!("; they must include those from sent_length = {} on", self.sent_length)
        } else if count == self.length - needed && !self.is_source() {
            format!("; that many would fit `{other_key}`")
        } else if self.crc_length > 0 {
            format!(
                "; the information set has k positions and {} more for the crc",
                self.crc_length
            )
        } else {
            String::new()
        };
        format!("there are {count} {what}, but {needed} are needed{hint}")
    }
}

fn is_mask(entries: &[Entry], length: usize) -> bool {
    entries.len() == length && entries.iter().all(|&(bit, _)| bit <= 1)
}

/// Whether they are all the positions of some code, from 0 or from 1.
fn is_order(entries: &[Entry]) -> bool {
    entries.len().is_power_of_two() && members(entries, entries.len() + 1).is_ok()
}

/// Which positions are among the entries, if those are different positions of a transform.
fn members(entries: &[Entry], length: usize) -> Result<Vec<bool>, String> {
    let mut seen = vec![false; length];
    for &(index, line) in entries {
        let problem = match seen.get_mut(index) {
            Some(seen) if !*seen => {
                *seen = true;
                continue;
            }
            Some(_) => REPEATED.into(),
            None if index == length && entries.iter().all(|&(index, _)| index > 0) => {
                "equals the length, so the indices seem to start at 1; they must start at 0".into()
            }
            None => format!("is outside 0 to {}", length - 1),
        };
        let place = line.map_or(String::new(), |line| format!("line {line}: "));
        return Err(format!("{place}index {index} {problem}"));
    }
    Ok(seen)
}
