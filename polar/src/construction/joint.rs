//! A channel code that is matched to its source code.
//!
//! At a joint node the source's LLR and the channel's add, so their Bhattacharyya parameters
//! multiply, and the bit is wrong with about the probability `Q(sqrt(-2 ln(Zs Zc)))`. The bits keep
//! their order, so the positions with the least sum of those are found as in a sequence alignment.

use libm::{erfc, exp};

use super::gaussian;
use crate::IndexSet;

/// The alignment takes up to a quarter of this squared in steps and in bytes.
pub(super) const MAX_LENGTH: usize = 8192;

/// `size` of the positions whose mean LLRs have these logarithms. Bits past the high-entropy set's
/// are a CRC's, which no prior protects.
pub(super) fn positions(
    p: f64,
    high_entropy_set: &IndexSet,
    size: usize,
    channel_log_means: &[f64],
) -> Vec<usize> {
    let exponent = |&log_mean: &f64| exp(log_mean) / 4.0;
    let source = gaussian::source_log_means(high_entropy_set.length(), p);
    let mut bits: Vec<f64> =
        high_entropy_set.indices().iter().map(|&h| exponent(&source[h])).collect();
    bits.resize(size, 0.0);
    let channel: Vec<f64> = channel_log_means.iter().map(exponent).collect();
    align(size, channel.len(), |bit, position| erfc((bits[bit] + channel[position]).sqrt()))
}

/// A rising position below `length` for each of `bits` bits, with the least total cost. Of equal
/// choices it takes the later.
pub(crate) fn align(bits: usize, length: usize, cost: impl Fn(usize, usize) -> f64) -> Vec<usize> {
    // Bit `b` at position `b + gaps` leaves `gaps` unused positions before it. `least[gaps]` is the
    // cost of the bits so far with at most that many.
    let columns = length - bits + 1;
    let mut least = vec![0.0; columns];
    let mut is_taken = vec![false; bits * columns];
    for (bit, is_taken) in is_taken.chunks_exact_mut(columns).enumerate() {
        let mut best = f64::INFINITY;
        for gaps in 0..columns {
            let here = least[gaps] + cost(bit, bit + gaps);
            is_taken[gaps] = here <= best;
            best = best.min(here);
            least[gaps] = best;
        }
    }
    let (mut positions, mut gaps) = (vec![0; bits], columns - 1);
    for bit in (0..bits).rev() {
        while !is_taken[bit * columns + gaps] {
            gaps -= 1;
        }
        positions[bit] = bit + gaps;
    }
    positions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_alignment_is_the_best_of_all() {
        for bits in 1..=10 {
            let cost =
                |bit: usize, position: usize| ((bit * 37 + position * position * 11) % 23) as f64;
            let total = |positions: Vec<usize>| -> f64 {
                positions.iter().enumerate().map(|(bit, &position)| cost(bit, position)).sum()
            };
            let all = (0..1_u32 << 10).filter(|mask| mask.count_ones() as usize == bits);
            let totals = all.map(|mask| total((0..10).filter(|i| mask >> i & 1 == 1).collect()));
            let found = align(bits, 10, cost);
            assert!(found.is_sorted_by(|a, b| a < b));
            assert_eq!(total(found), totals.fold(f64::INFINITY, f64::min));
        }
    }
}
