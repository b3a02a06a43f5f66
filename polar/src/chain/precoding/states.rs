//! Precoding in vectors, with the state of a frame or of a path in each lane.

use super::rules::Rules;
use crate::bits::transform_column;
use crate::simd::{Buffer, Gather, MAX_LANES, Vector};
use crate::{Code, Precoder};

/// Its methods work on one *column*: the vector of lanes from that one on. Those that take `count`
/// positions from `first` on need them to lie in one word of 32, and hold their bits from bit 0 up.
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

    /// Whether a frozen position is always 0, and may be left out of the calls below.
    pub fn is_idle(&self, position: usize) -> bool {
        self.rules.is_idle[position]
    }

    #[inline(always)]
    pub fn has_register(&self) -> bool {
        self.rules.precoder.is_some()
    }

    /// Goes back to before the first level.
    pub fn restart(&mut self, lanes: usize) {
        for word in 0..self.rules.state_words {
            self.words[word * self.stride..][..lanes].fill(0);
        }
    }

    /// The masks of an unfrozen next position, given that there is a register.
    #[inline(always)]
    pub fn next_masks<V: Vector>(&self, column: usize) -> V::Mask {
        V::load(&self.words, column).top_bit()
    }

    /// Takes in the bits `v`, which are `None` at frozen positions, and returns the inputs `u`.
    #[inline(always)]
    pub fn mask<V: Vector>(
        &mut self,
        column: usize,
        first: usize,
        count: usize,
        v: Option<V>,
    ) -> V {
        let mut u = v.unwrap_or(V::zero());
        if let Some(precoder) = self.rules.precoder {
            let masks = self.advance(column, precoder.feedback(), precoder, count, v);
            u = u ^ (masks & V::splat(self.rules.takes_register_from(first)));
        }
        self.add_to_syndromes(column, first, count, u)
    }

    /// Takes in the inputs `u` of unfrozen positions, and returns the bits `v`.
    #[inline(always)]
    pub fn unmask<V: Vector>(&mut self, column: usize, first: usize, count: usize, u: V) -> V {
        self.add_to_syndromes(column, first, count, u);
        let Some(precoder) = self.rules.precoder else { return u };
        // v = u ^ mask, so a mask of 1 adds the taps as well as the feedback.
        u ^ self.advance(column, precoder.feedback() ^ precoder.taps(), precoder, count, Some(u))
    }

    /// Takes in source bits that are not sent.
    #[inline(always)]
    pub fn take_unsent<V: Vector>(&mut self, column: usize, count: usize, bits: V) {
        if let Some(precoder) = self.rules.precoder {
            self.advance(column, precoder.feedback(), precoder, count, Some(bits));
        }
    }

    /// Passes a frozen node, and writes its codewords to `words[word * width + lane]`.
    #[inline(always)]
    pub fn freeze_node<V: Vector>(
        &mut self,
        first: usize,
        length: usize,
        words: &mut [u32],
        width: usize,
    ) {
        for column in V::columns(width) {
            for word in 0..length.div_ceil(32) {
                self.mask::<V>(column, first + 32 * word, length.min(32), None)
                    .store(words, word * width + column);
            }
            transform_column::<V>(&mut words[column..], width, length);
        }
    }

    /// Takes in the codewords of a Rate-1 node, and overwrites them. The node is the channel's
    /// from position `first` on, or with `None` one of source bits that are not sent.
    #[inline(always)]
    pub fn take_node<V: Vector>(
        &mut self,
        first: Option<usize>,
        length: usize,
        words: &mut [u32],
        width: usize,
    ) {
        for column in V::columns(width) {
            transform_column::<V>(&mut words[column..], width, length);
            for word in 0..length.div_ceil(32) {
                let (bits, count) = (V::load(words, word * width + column), length.min(32));
                match first {
                    Some(first) => _ = self.unmask(column, first + 32 * word, count, bits),
                    None => self.take_unsent(column, count, bits),
                }
            }
        }
    }

    /// Picks a column's next states from the present ones. [`Self::end_gather`] then makes them so.
    #[inline(always)]
    pub fn gather<V: Vector>(&mut self, column: usize, gather: Gather<V>) {
        for word in 0..self.rules.state_words {
            let row = word * self.stride;
            gather.read(&self.words[row..]).store(&mut self.next_words, row + column);
        }
    }

    #[inline(always)]
    pub fn end_gather(&mut self) {
        std::mem::swap(&mut self.words, &mut self.next_words);
    }

    /// Moves the register on by `count` levels, and returns their masks. A mask of 1 adds
    /// `if_mask` to the register, and a bit of 1 adds the taps.
    #[inline(always)]
    fn advance<V: Vector>(
        &mut self,
        column: usize,
        if_mask: u32,
        precoder: Precoder,
        count: usize,
        mut bits: Option<V>,
    ) -> V {
        let (mut register, mut masks) = (V::load(&self.words, column), V::zero());
        for _ in 0..count {
            masks = masks.shift_right(1) | (register & V::splat(1_u32 << 31));
            let mut shifted = register.int_add(register);
            if let Some(bits) = &mut bits {
                shifted = shifted ^ V::select(bits.pop_bit(), V::splat(precoder.taps()), V::zero());
            }
            register = V::select(register.top_bit(), shifted ^ V::splat(if_mask), shifted);
        }
        register.store(&mut self.words, column);
        masks.shift_right(32 - count as u32)
    }

    /// Returns `u` with the bits of the constrained positions filled in.
    #[inline(always)]
    fn add_to_syndromes<V: Vector>(
        &mut self,
        column: usize,
        first: usize,
        count: usize,
        mut u: V,
    ) -> V {
        for term in self.rules.terms(first..first + count) {
            let at = usize::from(term.word) * self.stride + column;
            let (syndromes, place) = (V::load(&self.words, at), term.position - first as u32);
            if let Some(bit) = term.mask_bit {
                u = u | syndromes.shift_right(bit.into()).lowest_bit().shift_left(place);
            }
            (syndromes ^ V::select(u.bit(place), V::splat(term.syndromes), V::zero()))
                .store(&mut self.words, at);
        }
        u
    }
}
