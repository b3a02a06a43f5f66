//! What each position of the channel code reads from a state, and adds to it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::ops::Range;

use crate::bits::pack;
use crate::{Code, Level, Precoder};

/// A state is some words of 32 bits: the precoder's register if there is one, and then a bit for
/// each open constraint. A constraint is open from its first position to its frozen one, after
/// which another may have its bit.
pub(super) struct Rules {
    pub precoder: Option<Precoder>,
    pub state_words: usize,
    /// The positions whose mask is the register's top bit, 32 to a word.
    takes_register: Vec<u32>,
    /// In the order of their positions. Those of position `i` start at `first_terms[i]`.
    terms: Vec<Term>,
    first_terms: Vec<usize>,
    /// The positions that are always 0, and that need not be taken into the state.
    pub is_idle: Vec<bool>,
}

/// One position's part in the syndromes of one word of the state.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub position: u32,
    pub word: u16,
    /// The bit of the word that is this position's mask. Such a term is the position's first.
    pub mask_bit: Option<u8>,
    /// The syndromes that it is added to. That clears the one that it was read from.
    pub syndromes: u32,
}

impl Rules {
    pub fn new(code: &Code) -> Self {
        let (precoder, length) = (code.precoder(), code.channel_length());
        let takes_register: Vec<bool> = (0..length)
            .map(|i| {
                precoder.is_some() && code.constraint_at(i).is_none() && !code.is_shortened_at(i)
            })
            .collect();

        // The register is 0 until a level has carried a bit.
        let levels = code.levels();
        let start = levels.iter().take_while(|level| matches!(level, Level::Frozen { .. })).count();
        let mut can_be_one = code.information_set().membership();
        for i in start..length {
            let earlier = code.constraint_at(i).unwrap_or_default();
            can_be_one[i] |= takes_register[i] || earlier.iter().any(|&other| can_be_one[other]);
        }
        let end = can_be_one.iter().rposition(|&can| can).map_or(0, |last| last + 1);
        let moves_register = |i| precoder.is_some() && (start..end).contains(&i);

        let first_word = usize::from(precoder.is_some());
        let terms = terms(code.dynamic_frozen(), &can_be_one, first_word);
        let first_term = |i| terms.partition_point(|term| (term.position as usize) < i);
        Self {
            precoder,
            state_words: terms
                .iter()
                .map(|term| usize::from(term.word) + 1)
                .fold(first_word, usize::max),
            takes_register: pack(&takes_register),
            first_terms: (0..=length).map(first_term).collect(),
            terms,
            is_idle: (0..length).map(|i| !can_be_one[i] && !moves_register(i)).collect(),
        }
    }

    /// Bit `i` tells whether position `first + i` takes the register's mask, up to its word's end.
    #[inline(always)]
    pub fn takes_register_from(&self, first: usize) -> u32 {
        self.takes_register[first / 32] >> (first % 32)
    }

    #[inline(always)]
    pub fn terms(&self, positions: Range<usize>) -> &[Term] {
        &self.terms[self.first_terms[positions.start]..self.first_terms[positions.end]]
    }
}

/// Gives each constraint the lowest bit of the state that is free while it is open.
fn terms(constraints: &[Vec<usize>], can_be_one: &[bool], first_word: usize) -> Vec<Term> {
    let varying = |positions: &Vec<usize>| -> Vec<usize> {
        positions.iter().copied().filter(|&position| can_be_one[position]).collect()
    };
    let mut constraints: Vec<Vec<usize>> = constraints.iter().map(varying).collect();
    constraints.retain(|positions| !positions.is_empty());
    constraints.sort_by_key(|positions| positions[0]);

    let mut terms = BTreeMap::new();
    let (mut open, mut free) = (BinaryHeap::new(), BinaryHeap::new());
    for positions in constraints {
        while let Some(&Reverse((frozen, slot))) = open.peek()
            && frozen < positions[0]
        {
            open.pop();
            free.push(Reverse(slot));
        }
        let slot: usize = free.pop().map_or(open.len(), |Reverse(slot)| slot);
        let frozen = positions[positions.len() - 1];
        open.push(Reverse((frozen, slot)));
        let (word, bit) = ((first_word + slot / 32) as u16, (slot % 32) as u8);
        for position in positions {
            let blank = Term { position: position as u32, word, mask_bit: None, syndromes: 0 };
            let term = terms.entry((position, word)).or_insert(blank);
            term.syndromes |= 1 << bit;
            term.mask_bit = term.mask_bit.or((position == frozen).then_some(bit));
        }
    }
    let mut terms: Vec<Term> = terms.into_values().collect();
    terms.sort_by_key(|term| (term.position, term.mask_bit.is_none()));
    terms
}
