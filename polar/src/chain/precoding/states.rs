//! Precoding in vectors, with the state of a frame or of a path in each lane.

use super::rules::{Rules, Term};
use crate::bits::{transform_across_words, transform_within_word};
use crate::simd::{Buffer, Gather, MAX_LANES, Vector};
use crate::{Code, Level, Precoder};

pub(crate) struct States {
    rules: Rules,
    /// `words[word * stride + lane]`, of which word 0 is the register if there is one.
    words: Buffer<u32>,
    stride: usize,
    /// Where [`Self::gather`] writes.
    next_words: Buffer<u32>,
}

impl States {
    /// `None` if the code has no precoder and no dynamic frozen bit.
    pub fn new(code: &Code, lanes: usize) -> Option<Self> {
        let rules = code.is_precoded().then(|| Rules::new(code))?;
        // The odd cache line keeps the words of a state off each other's cache sets.
        let stride = lanes + MAX_LANES;
        let [words, next_words] = [(); 2].map(|()| Buffer::new(rules.state_words * stride));
        Some(Self { rules, words, stride, next_words })
    }

    /// Whether a frozen position is always 0, and need not be passed.
    pub fn is_idle(&self, position: usize) -> bool {
        self.rules.is_idle[position]
    }

    /// The last of these levels at which a decoder needs a mask. It may forget the states there.
    pub fn last_masked_level(&self, levels: &[Level]) -> Option<usize> {
        let needs_mask = |level: &Level| match *level {
            Level::Frozen { channel } => !self.is_idle(channel),
            Level::Joint { .. } => self.registers().is_some(),
            Level::Information { .. } | Level::LowEntropy { .. } => false,
        };
        levels.iter().rposition(needs_mask)
    }

    /// Each lane's register, whose top bit is the mask of an unfrozen next position.
    #[inline(always)]
    pub fn registers(&self) -> Option<&[u32]> {
        self.rules.precoder.map(|_| &self.words[..])
    }

    /// Goes back to before the first level.
    pub fn restart(&mut self, lanes: usize) {
        for word in 0..self.rules.state_words {
            self.words[word * self.stride..][..lanes].fill(0);
        }
    }

    /// The next `count` levels, which are the channel's from position `first` on, or with `None`
    /// source bits that are not sent. Their positions must lie in one word of 32.
    #[inline(always)]
    pub fn next_levels(&mut self, first: Option<usize>, count: usize) -> NextLevels<'_> {
        NextLevels {
            words: &mut self.words,
            stride: self.stride,
            precoder: self.rules.precoder,
            takes_register: first.map_or(0, |first| self.rules.takes_register_from(first)),
            terms: first.map_or(&[], |first| self.rules.terms(first..first + count)),
            first: first.unwrap_or(0) as u32,
            count,
        }
    }

    /// Passes a Rate-0 node, and writes its codewords to `words[word * width + lane]`.
    #[inline(always)]
    pub fn freeze_node<V: Vector>(
        &mut self,
        first: usize,
        length: usize,
        words: &mut [u32],
        width: usize,
    ) {
        let words = &mut words[..length.div_ceil(32) * width];
        for word in 0..length.div_ceil(32) {
            let mut levels = self.next_levels(Some(first + 32 * word), length.min(32));
            for column in V::columns(width) {
                transform_within_word(levels.mask::<V>(column, None), length)
                    .store(words, word * width + column);
            }
        }
        if length > 32 {
            transform_across_words(words, width);
        }
    }

    /// Passes a Rate-1 node whose codewords are given, and overwrites those. `first` is as for
    /// [`Self::next_levels`].
    #[inline(always)]
    pub fn take_node<V: Vector>(
        &mut self,
        first: Option<usize>,
        length: usize,
        words: &mut [u32],
        width: usize,
    ) {
        let words = &mut words[..length.div_ceil(32) * width];
        if length > 32 {
            transform_across_words(words, width);
        }
        for word in 0..length.div_ceil(32) {
            let mut levels = self.next_levels(first.map(|first| first + 32 * word), length.min(32));
            for column in V::columns(width) {
                let bits = transform_within_word(V::load(words, word * width + column), length);
                match first {
                    Some(_) => _ = levels.unmask(column, bits),
                    None => _ = levels.mask(column, Some(bits)),
                }
            }
        }
    }

    /// Replaces the states of the first `width` lanes by those that each column's gather picks.
    #[inline(always)]
    pub fn gather<V: Vector>(&mut self, width: usize, of_column: impl Fn(usize) -> Gather<V>) {
        let (words, next_words) = (&self.words[..], &mut self.next_words[..]);
        let (stride, state_words) = (self.stride, self.rules.state_words);
        for column in V::columns(width) {
            let gather = of_column(column);
            // Most codes have one word, which is then read with no loop.
            gather.read(words).store(next_words, column);
            for word in 1..state_words {
                gather.read(&words[word * stride..]).store(next_words, word * stride + column);
            }
        }
        std::mem::swap(&mut self.words, &mut self.next_words);
    }
}

/// Some levels that the states are about to pass, with their rules looked up once for all lanes.
///
/// Each method passes them for one *column*: the vector of lanes from that one on. The levels' bits
/// stand in a lane from its lowest bit up.
pub(crate) struct NextLevels<'a> {
    words: &'a mut [u32],
    stride: usize,
    precoder: Option<Precoder>,
    takes_register: u32,
    terms: &'a [Term],
    first: u32,
    count: usize,
}

impl NextLevels<'_> {
    /// Takes in the bits `v`, which are `None` at frozen positions, and returns the inputs `u`.
    #[inline(always)]
    pub fn mask<V: Vector>(&mut self, column: usize, v: Option<V>) -> V {
        let mut u = v.unwrap_or(V::zero());
        if let Some(precoder) = self.precoder {
            let masks = self.advance(column, precoder.feedback(), precoder.taps(), v);
            u = u ^ (masks & V::splat(self.takes_register));
        }
        self.add_to_syndromes(column, u)
    }

    /// Takes in the inputs `u` of unfrozen positions, and returns the bits `v`.
    #[inline(always)]
    pub fn unmask<V: Vector>(&mut self, column: usize, u: V) -> V {
        self.add_to_syndromes(column, u);
        let Some(precoder) = self.precoder else { return u };
        // v = u ^ mask, so a mask of 1 adds the taps as well as the feedback.
        u ^ self.advance(column, precoder.feedback() ^ precoder.taps(), precoder.taps(), Some(u))
    }

    /// Moves the register on, and returns the masks. A mask of 1 adds `if_mask` to the register,
    /// and a 1 in `bits` adds `if_bit`.
    #[inline(always)]
    fn advance<V: Vector>(
        &mut self,
        column: usize,
        if_mask: u32,
        if_bit: u32,
        mut bits: Option<V>,
    ) -> V {
        let (mut register, mut masks) = (V::load(self.words, column), V::zero());
        for _ in 0..self.count {
            masks = masks.shift_right(1) | (register & V::splat(1_u32 << 31));
            let mut shifted = register.int_add(register);
            if let Some(bits) = &mut bits {
                shifted = shifted ^ V::select(bits.pop_bit(), V::splat(if_bit), V::zero());
            }
            register = V::select(register.top_bit(), shifted ^ V::splat(if_mask), shifted);
        }
        register.store(self.words, column);
        masks.shift_right(32 - self.count as u32)
    }

    /// Returns `u` with the bits of the constrained positions filled in.
    #[inline(always)]
    fn add_to_syndromes<V: Vector>(&mut self, column: usize, mut u: V) -> V {
        for term in self.terms {
            let at = usize::from(term.word) * self.stride + column;
            let syndromes = V::load(self.words, at);
            let place = if self.count == 1 { 0 } else { term.position - self.first };
            if let Some(bit) = term.mask_bit {
                u = u | syndromes.shift_right(bit.into()).lowest_bit().shift_left(place);
            }
            (syndromes ^ V::select(u.bit(place), V::splat(term.syndromes), V::zero()))
                .store(self.words, at);
        }
        u
    }
}
