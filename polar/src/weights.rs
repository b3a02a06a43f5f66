//! The lightest words of a plain code, which set its error rate at a high Eb/N0.
//!
//! [`least_word_weight`] is a depth-first branch-and-bound search of the code's tree. Successive
//! cancellation with the min-sum rules, given the LLR 1 for every bit, has an integer path metric:
//! the least weight of any `u G` whose `u` starts as the path does. So a path whose metric is above
//! the weight that is sought can be left. The weight starts at 0, and rises to the least metric that
//! was left, until a word is found.

use serde::Serialize;

use crate::chain::plain::{encode, transform};
use crate::{Code, IndexSet};

/// The longest code whose words are searched.
pub const MAX_LENGTH: usize = 256;
const MAX_DEPTH: usize = MAX_LENGTH.ilog2() as usize;

/// The search gives up after deciding this many bits, which takes about a second. More would make
/// more figures exact. It is a count and not a time, so that every machine gives the same figures.
const MAX_DECISIONS: u64 = 1 << 25;

/// A code's minimum distance and its multiplicity. A figure that is not exact is a lower bound.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LeastWeight {
    /// No codeword but 0 has fewer ones.
    pub weight: usize,
    /// Whether a word of that weight was found.
    pub weight_is_exact: bool,
    /// The words of that weight that were found.
    pub words: u64,
    /// Whether there are no others.
    pub words_are_exact: bool,
}

/// The least weight of a row of G in the information set, and how many of its rows have it.
///
/// No codeword is lighter, whatever the CRC and the precoding, until it is punctured.
pub fn least_row_weight(information_set: &IndexSet) -> (usize, usize) {
    let weights = || information_set.indices().iter().map(|row| 1 << row.count_ones());
    let least = weights().min().unwrap_or_default();
    (least, weights().filter(|&weight| weight == least).count())
}

/// The lightest words of a code with its CRC and its precoding, counting the bits that are sent.
/// It takes up to about a second.
///
/// `None` for a D-Polar code, and for one that is longer than [`MAX_LENGTH`].
pub fn least_word_weight(code: &Code) -> Option<LeastWeight> {
    let is_searched = code.p().is_none() && code.channel_length() <= MAX_LENGTH;
    is_searched.then(|| by_formula(code).unwrap_or_else(|| by_search(code, MAX_DECISIONS)))
}

/// The count of Bardet, Dragoi, Otmani and Tillich, for a decreasing monomial code: one that holds,
/// with each row, all those that are one step above it in the partial order of reliabilities. Each
/// lightest row then leads 2 to the number of those steps of the lightest words.
fn by_formula(code: &Code) -> Option<LeastWeight> {
    let (set, depth) = (code.information_set(), code.channel_length().ilog2());
    // A step sets a binary digit of the row's number, and may clear a lower one.
    let steps = |row: usize| {
        let digits = move || (0..depth).map(|digit| 1_usize << digit);
        digits().filter(move |zero| row & zero == 0).flat_map(move |zero| {
            let lower_ones = digits().filter(move |&one| one < zero && row & one != 0);
            lower_ones.chain([0]).map(move |one| row + zero - one)
        })
    };
    let members = set.membership();
    let is_decreasing = set.indices().iter().all(|&row| steps(row).all(|above| members[above]));
    let is_bare = code.crc().is_none() && !code.is_precoded() && code.rate_matching().is_default();
    (is_decreasing && is_bare).then(|| {
        let (weight, _) = least_row_weight(set);
        let lightest = set.indices().iter().filter(|row| 1 << row.count_ones() == weight);
        let words = lightest.map(|&row| 1 << steps(row).count()).sum();
        LeastWeight { weight, weight_is_exact: true, words, words_are_exact: true }
    })
}

fn by_search(code: &Code, max_decisions: u64) -> LeastWeight {
    let mut search = Search {
        basis: echelon_basis(code),
        llrs: [[1; _]; _],
        codewords: [[0; _]; _],
        weight: 0,
        next_weight: least_row_weight(code.information_set()).0,
        words: 0,
        decisions_left: max_decisions,
    };
    if !code.rate_matching().is_default() {
        // A bit weighs as much as it is sent, so a punctured word may be lighter than any row.
        let llrs = &mut search.llrs[code.channel_length().ilog2() as usize];
        llrs.fill(0);
        code.sent_positions().into_iter().for_each(|position| llrs[position] += 1);
        let punctured = (0..code.channel_length()).filter(|&it| code.pattern().is_punctured(it));
        search.next_weight = search.next_weight.saturating_sub(punctured.count());
    }
    let mut is_complete = true;
    while search.words == 0 && is_complete {
        search.weight = std::mem::replace(&mut search.next_weight, usize::MAX);
        is_complete = search.extend(0, 0, Inputs::default()).is_some();
    }
    let Search { weight, words, .. } = search;
    LeastWeight { weight, weight_is_exact: words > 0, words, words_are_exact: is_complete }
}

/// A word `u`, a bit for each position.
#[derive(Clone, Copy, Default)]
struct Inputs([u64; MAX_LENGTH / 64]);

impl Inputs {
    fn bit(self, position: usize) -> u8 {
        (self.0[position / 64] >> (position % 64) & 1) as u8
    }

    fn plus(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] ^ other.0[word]))
    }
}

/// For each position, a `u` of the code whose first 1 is there, if it has one. At the other
/// positions a bit follows from those before it, be it frozen, dynamic frozen or a CRC's.
fn echelon_basis(code: &Code) -> Vec<Option<Inputs>> {
    let mut basis = vec![None; code.channel_length()];
    // A CRC with an offset adds one word to all, and only their differences count.
    let offset = transform(&encode(code, &vec![0; code.k()]));
    for bit in 0..code.k() {
        let message: Vec<u8> = (0..code.k()).map(|other| u8::from(other == bit)).collect();
        let mut inputs = Inputs::default();
        for (position, bit) in transform(&encode(code, &message)).into_iter().enumerate() {
            inputs.0[position / 64] |= u64::from(bit ^ offset[position]) << (position % 64);
        }
        for (position, slot) in basis.iter_mut().enumerate() {
            if inputs.bit(position) == 1 {
                inputs = inputs.plus(*slot.get_or_insert(inputs));
            }
        }
    }
    basis
}

struct Search {
    basis: Vec<Option<Inputs>>,
    /// `[layer][position]`. Each node has places of its own, so going back restores nothing.
    llrs: [[i16; MAX_LENGTH]; MAX_DEPTH + 1],
    codewords: [[u8; MAX_LENGTH]; MAX_DEPTH + 1],
    /// The weight that is sought, and the least metric above it that was met.
    weight: usize,
    next_weight: usize,
    words: u64,
    decisions_left: u64,
}

impl Search {
    /// Counts the words that continue a path from position `first` on. `inputs` is one `u` of the
    /// code that does. `None` if it gave up.
    fn extend(&mut self, first: usize, mut metric: usize, inputs: Inputs) -> Option<()> {
        for position in first..self.basis.len() {
            self.decisions_left = self.decisions_left.checked_sub(1)?;
            let (llr, bit) = (self.leaf_llr(position), inputs.bit(position));
            let penalty = |bit: u8| (if bit == 0 { -llr } else { llr }).max(0) as usize;
            if let Some(other) = self.basis[position]
                && self.admits(metric + penalty(1 - bit))
            {
                self.decide(position, 1 - bit);
                self.extend(position + 1, metric + penalty(1 - bit), inputs.plus(other))?;
            }
            metric += penalty(bit);
            if !self.admits(metric) {
                return Some(());
            }
            self.decide(position, bit);
        }
        self.words += u64::from(inputs.0 != Inputs::default().0);
        Some(())
    }

    fn admits(&mut self, metric: usize) -> bool {
        if metric > self.weight {
            self.next_weight = self.next_weight.min(metric);
        }
        metric <= self.weight
    }

    /// Computes the nodes that start at `position`: a right one by `g`, and left ones by `f`.
    fn leaf_llr(&mut self, position: usize) -> i16 {
        let depth = self.basis.len().ilog2();
        for layer in (0..depth.min(position.trailing_zeros() + 1) as usize).rev() {
            let (size, (below, above)) = (1 << layer, self.llrs.split_at_mut(layer + 1));
            let parent = position & !(2 * size - 1);
            let (upper, lower) = above[0][parent..][..2 * size].split_at(size);
            let llrs = below[layer][position..].iter_mut().zip(upper.iter().zip(lower));
            if parent == position {
                llrs.for_each(|(llr, (&a, &b))| *llr = a.min(b).max(-a.max(b)));
            } else {
                for ((llr, (a, b)), &bit) in llrs.zip(&self.codewords[layer][parent..]) {
                    *llr = if bit == 0 { b + a } else { b - a };
                }
            }
        }
        self.llrs[0][position]
    }

    /// Writes the codewords of the nodes that end at `position`.
    fn decide(&mut self, position: usize, bit: u8) {
        self.codewords[0][position] = bit;
        for layer in 0..position.trailing_ones() as usize {
            let (size, (below, above)) = (1 << layer, self.codewords.split_at_mut(layer + 1));
            let parent = position + 1 - 2 * size..position + 1;
            let (left, right) = below[layer][parent.clone()].split_at(size);
            let (sums, copies) = above[0][parent].split_at_mut(size);
            for (((sum, copy), left), right) in sums.iter_mut().zip(copies).zip(left).zip(right) {
                (*sum, *copy) = (left ^ right, *right);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::construction::information_set;

    #[test]
    fn the_search_and_the_formula_agree() {
        for (length, k) in [(64, 22), (128, 64), (256, 40), (256, 128)] {
            let code = Code::plain(information_set(length, k, 2.0).unwrap());
            assert_eq!(by_formula(&code), Some(by_search(&code, MAX_DECISIONS)));
        }
    }

    #[test]
    fn a_search_that_gives_up_gives_lower_bounds() {
        let set = information_set(64, 32, 2.0).unwrap();
        let code = Code::new(None, set, "11".parse().ok()).unwrap();
        let exact = by_search(&code, MAX_DECISIONS);
        let mut kinds = Vec::new();
        for max_decisions in (0..100).map(|step| 1.2_f64.powi(step) as u64) {
            let found = by_search(&code, max_decisions);
            assert!(found.weight <= exact.weight && found.words <= exact.words);
            assert!(!found.weight_is_exact || found.weight == exact.weight);
            assert!(!found.words_are_exact || found == exact);
            kinds.push((found.weight_is_exact, found.words_are_exact));
        }
        kinds.dedup();
        assert_eq!(kinds, [(false, false), (true, false), (true, true)]);
    }
}
