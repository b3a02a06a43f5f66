//! One xoshiro128++ generator for each frame, and what is drawn from it.

pub(crate) mod normal;
pub(crate) mod plain;

use rand_xoshiro::rand_core::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro128PlusPlus};

use crate::simd::Vector;

/// A 128-bit hash of what a point's frames depend on.
pub(crate) struct Stream([u64; 2]);

/// A bijection in which each input bit reaches every output bit.
fn mix(word: u64) -> u64 {
    SplitMix64::seed_from_u64(word).next_u64()
}

impl Stream {
    pub fn new(identity: [u64; 6]) -> Self {
        Self([1, 2].map(|half| identity.iter().fold(mix(half), |hash, word| mix(hash ^ word))))
    }

    /// The generator's state for a frame. No two frames of a point share one.
    pub fn state(&self, frame: u64) -> [u32; 4] {
        let low = mix(self.0[0] ^ mix(frame));
        let high = mix(self.0[1] ^ low);
        // The last bit keeps the state from being zero, which the generator never leaves.
        [low as u32, (low >> 32) as u32, high as u32, (high >> 32) as u32 | 1]
    }

    /// A frame's random words, from the published generator.
    pub fn words(&self, frame: u64) -> impl FnMut() -> u32 + use<> {
        let bytes = self.state(frame).map(u32::to_le_bytes);
        let mut generator =
            Xoshiro128PlusPlus::from_seed(std::array::from_fn(|i| bytes[i / 4][i % 4]));
        move || generator.next_u32()
    }
}

/// `rand_xoshiro::Xoshiro128PlusPlus` in each lane.
pub(crate) struct Xoshiro<V>([V; 4]);

#[inline(always)]
fn rotate_left<V: Vector>(word: V, bits: u32) -> V {
    word.shift_left(bits) | word.shift_right(32 - bits)
}

impl<V: Vector> Xoshiro<V> {
    #[inline(always)]
    pub fn load(rows: &[u32], stride: usize) -> Self {
        let mut state = [V::zero(); 4];
        for (row, word) in state.iter_mut().enumerate() {
            *word = V::load(rows, row * stride);
        }
        Self(state)
    }

    #[inline(always)]
    pub fn store(&self, rows: &mut [u32], stride: usize) {
        for (row, word) in self.0.iter().enumerate() {
            word.store(rows, row * stride);
        }
    }

    #[inline(always)]
    pub fn next(&mut self) -> V {
        let [a, b, c, d] = self.0;
        self.0 = [a ^ b ^ d, a ^ b ^ c, a ^ c ^ b.shift_left(9), rotate_left(b ^ d, 11)];
        rotate_left(a.int_add(d), 7).int_add(a)
    }

    /// 32 independent bits, each 1 with probability `threshold / 2^64`.
    ///
    /// Taking the threshold's binary digits from the last, OR with a fair bit turns a probability
    /// `q` into `(1 + q) / 2`, and AND into `q / 2`.
    #[inline(always)]
    pub fn biased_bits(&mut self, threshold: u64) -> V {
        let mut bits = V::zero();
        for digit in threshold.trailing_zeros()..64 {
            let (fair, digit) =
                (self.next(), V::splat(((threshold >> digit) as u32 & 1).wrapping_neg()));
            bits = (bits & fair) | (digit & (bits | fair));
        }
        bits
    }
}

/// An event, with its probability in units of 2^-62.
#[derive(Clone, Copy)]
pub(crate) struct Chance(u64);

impl Chance {
    pub fn new(probability: f64) -> Self {
        Self((probability * libm::exp2(62.0)) as u64)
    }

    /// Whether it happens this time.
    pub fn plain(self, random: &mut impl FnMut() -> u32) -> bool {
        plain::integer(random) < self.0
    }

    /// The same for each lane, by a subtraction in two halves of 31 bits.
    #[inline(always)]
    pub fn lanes<V: Vector>(self, random: &mut Xoshiro<V>) -> V::Mask {
        let (high, low) = (random.next().shift_right(1), random.next().shift_right(1));
        let borrow = low.int_sub(V::splat(self.0 as u32 & u32::MAX >> 1)).shift_right(31);
        high.int_sub(V::splat((self.0 >> 31) as u32)).int_sub(borrow).top_bit()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{InstructionSet, dispatch};

    #[test]
    fn lanes_follow_the_published_generator() {
        let stream = Stream::new([1, 2, 3, 4, 5, 6]);
        let state = stream.state(7);
        for isa in InstructionSet::available() {
            let mut published = stream.words(7);
            dispatch!(isa, V => {
                let mut ours = Xoshiro(state.map(V::splat));
                (0..1000).for_each(|_| assert_eq!(ours.next().first_lane(), published()));
            });
        }
    }
}
