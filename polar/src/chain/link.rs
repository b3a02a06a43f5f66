//! From the sent bits to their LLRs: the mapper, the channel and the demapper.
//!
//! A channel takes two real dimensions at a time: one complex symbol, or two real ones. Zeros fill
//! the last of them.

use crate::bits::BitRows;
use crate::channels::{Model, with_model};
use crate::modulations::constellation::{Constellation, Points};
use crate::modulations::with_constellation;
use crate::random::Xoshiro;
use crate::simd::{Vector, kernel};
use crate::{Channel, Modulation};

pub(crate) struct Link {
    modulation: Modulation,
    points: Box<Points>,
    channel: Channel,
    /// As for [`Model::new`].
    noise_level: f64,
}

/// The bits that a block of frames sends, and room for `llrs[position * width + frame]`.
pub(crate) struct Sent<'a> {
    /// Those from `length` on are 0.
    pub bits: &'a BitRows,
    pub length: usize,
    pub llrs: &'a mut [f32],
}

impl Link {
    pub fn new(modulation: Modulation, channel: Channel, noise_level: f64) -> Self {
        let points = Box::new(with_constellation!(modulation, C => C::points()));
        Self { modulation, points, channel, noise_level }
    }

    /// The LLRs of one frame's sent bits.
    pub fn carry_plainly(&self, bits: &[u8], random: &mut impl FnMut() -> u32) -> Vec<f64> {
        with_constellation!(self.modulation, C => with_model!(self.channel, M => {
            carry_plainly::<C>(&M::new(self.noise_level), bits, random)
        }))
    }

    /// The same for the vector of frames from `column` on.
    #[inline(always)]
    pub fn carry<V: Vector>(&self, sent: &mut Sent, column: usize, random: Xoshiro<V>) {
        with_constellation!(self.modulation, C => with_model!(self.channel, M => {
            // A channel of flips or erasures takes only BPSK, so no other pair is compiled.
            if const { C::BITS == 1 || M::MAX_EVENT_PROBABILITY.is_none() } {
                let channel = M::new(self.noise_level);
                kernel!(V, carry::<V, C>(&self.points, &channel, sent, column, random));
            }
        }));
    }
}

fn carry_plainly<C: Constellation>(
    channel: &impl Model,
    bits: &[u8],
    random: &mut impl FnMut() -> u32,
) -> Vec<f64> {
    let mut llrs = Vec::new();
    for bits in bits.chunks(2 / C::DIMENSIONS * C::BITS) {
        let labels = bits.iter().rev().fold(0, |labels, &bit| labels << 1 | usize::from(bit));
        let [first, second] = [labels % (1 << C::BITS), labels >> C::BITS].map(C::point);
        let amplitudes = if C::DIMENSIONS == 2 { first } else { [first[0], second[0]] };
        let received = channel.plain(amplitudes, C::DIMENSIONS == 2, random);
        llrs.extend(received.chunks(C::DIMENSIONS).flat_map(C::demap_plainly).take(bits.len()));
    }
    llrs
}

#[inline(always)]
fn carry<V: Vector, C: Constellation>(
    points: &Points,
    channel: &impl Model,
    sent: &mut Sent,
    column: usize,
    mut random: Xoshiro<V>,
) {
    let (symbols, width, length) = (2 / C::DIMENSIONS, sent.bits.width(), sent.length);
    let (words, llrs) = (&sent.bits.words()[column..], &mut sent.llrs[column..]);
    let mut word = V::zero();
    for pair in 0..length.div_ceil(symbols * C::BITS) {
        let mut amplitudes = [V::zero(); 2];
        for symbol in 0..symbols {
            let mut labels = V::zero();
            for bit in 0..C::BITS {
                let position = (pair * symbols + symbol) * C::BITS + bit;
                if position.is_multiple_of(32) && position < length {
                    word = V::load(words, position / 32 * width);
                }
                labels = labels | word.pop_bit_to(bit as u32);
            }
            amplitudes[symbol * C::DIMENSIONS..][..C::DIMENSIONS]
                .copy_from_slice(&C::map(points, labels)[..C::DIMENSIONS]);
        }
        let received = channel.lanes(amplitudes, C::DIMENSIONS == 2, &mut random);
        for symbol in 0..symbols {
            let of_bits = C::demap(points, &received[symbol * C::DIMENSIONS..][..C::DIMENSIONS]);
            for (bit, llr) in of_bits[..C::BITS].iter().enumerate() {
                let position = (pair * symbols + symbol) * C::BITS + bit;
                if position < length {
                    llr.store(llrs, position * width);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modulations::qpsk::Qpsk;
    use crate::random::Stream;
    use crate::simd::{Buffer, InstructionSet, MAX_LANES, dispatch};

    /// More points than a vector has lanes, of unequal energies, whose bits straddle words.
    struct Spiral<const DIMENSIONS: usize>;

    impl<const DIMENSIONS: usize> Constellation for Spiral<DIMENSIONS> {
        const NAME: &str = "";
        const TITLE: &str = "";
        const BITS: usize = 5;
        const DIMENSIONS: usize = DIMENSIONS;

        fn point(label: usize) -> [f64; 2] {
            let (radius, angle) = ((label as f64 / 15.5).sqrt(), 2.4 * label as f64);
            [radius * angle.cos(), radius * angle.sin()]
        }
    }

    fn bits(length: usize) -> Vec<u8> {
        let mut random = Stream::new([0; 6]).words(0);
        (0..length).map(|_| (random() & 1) as u8).collect()
    }

    fn plain_llrs<C: Constellation>(channel: Channel, variance: f64, bits: &[u8]) -> Vec<f64> {
        let random = &mut Stream::new([1; 6]).words(0);
        with_model!(channel, M => carry_plainly::<C>(&M::new(variance), bits, random))
    }

    fn assert_vectors_match_plain<C: Constellation>(channel: Channel) {
        let (bits, variance) = (bits(203), 0.05);
        let mut block = BitRows::new(bits.len(), MAX_LANES);
        block.set_frame(0, &Vec::from_iter(0..bits.len()), &bits);
        let state = Stream::new([1; 6]).state(0).map(|word| [word; MAX_LANES]).concat();
        for isa in InstructionSet::available() {
            let mut llrs = Buffer::new(bits.len() * MAX_LANES);
            let sent = &mut Sent { bits: &block, length: bits.len(), llrs: &mut llrs };
            dispatch!(isa, V => with_model!(channel, M => {
                let random = Xoshiro::load(&state, MAX_LANES);
                carry::<V, C>(&C::points(), &M::new(variance), sent, 0, random)
            }));
            let expected = plain_llrs::<C>(channel, variance, &bits);
            for (&fast, plain) in llrs.iter().step_by(MAX_LANES).zip(expected) {
                let error = f64::from(fast).clamp(-60.0, 60.0) - plain.clamp(-60.0, 60.0);
                assert!(error.abs() < 1e-3, "{channel:?}, {}: {fast}, {plain}", isa.name());
            }
        }
    }

    #[test]
    fn any_constellation_gives_its_plain_llrs_in_vectors() {
        for channel in [Channel::Awgn, Channel::Rayleigh] {
            assert_vectors_match_plain::<Spiral<1>>(channel);
            assert_vectors_match_plain::<Spiral<2>>(channel);
            for &modulation in Modulation::ALL {
                with_constellation!(modulation, C => assert_vectors_match_plain::<C>(channel));
            }
        }
    }

    #[test]
    fn qpsk_is_bpsk_at_half_the_energy_for_each_bit() {
        let bits = bits(64);
        let of_bpsk = plain_llrs::<crate::modulations::bpsk::Bpsk>(Channel::Awgn, 0.6, &bits);
        for (qpsk, bpsk) in plain_llrs::<Qpsk>(Channel::Awgn, 0.3, &bits).iter().zip(of_bpsk) {
            assert!((qpsk - bpsk).abs() < 1e-9, "{qpsk}, {bpsk}");
        }
    }

    /// A bit whose LLR is `l` is wrong with the probability `1 / (1 + exp(|l|))`.
    #[test]
    fn the_llrs_of_a_fading_complex_symbol_are_true() {
        let bits = bits(50_000);
        let llrs = plain_llrs::<Spiral<2>>(Channel::Rayleigh, 0.02, &bits);
        let wrong = llrs.iter().zip(&bits).filter(|&(&llr, &bit)| (llr < 0.0) != (bit == 1));
        let expected: f64 = llrs.iter().map(|llr| 1.0 / (1.0 + llr.abs().exp())).sum();
        assert!((wrong.count() as f64 - expected).abs() < 5.0 * expected.sqrt(), "{expected}");
    }
}
