//! Polarisation of a codeword whose bits are not equally well protected.
//!
//! Each position starts from the logarithm of a measure of reliability, `-ln Z` or the mean LLR.
//! Both measures add up over a bit's copies. They are 0 if it is punctured, and infinite if it is
//! shortened.

use libm::{exp, log1p};

use crate::Pattern;

/// The logarithm for each input. `of_symbol` has that of each bit of a symbol, and `check_node`
/// gives that of the XOR of two bits.
pub(super) fn polarise(
    pattern: Pattern,
    of_symbol: &[f64],
    check_node: fn(f64, f64) -> f64,
) -> Vec<f64> {
    let unsent = |i| if pattern.is_shortened(i) { f64::INFINITY } else { f64::NEG_INFINITY };
    let mut logs: Vec<f64> = (0..pattern.length).map(unsent).collect();
    for (position, &log) in pattern.sent_positions().into_iter().zip(of_symbol.iter().cycle()) {
        logs[position] = log_of_sum(logs[position], log);
    }
    for half in (0..pattern.length.ilog2()).rev().map(|stage| 1 << stage) {
        for node in logs.chunks_exact_mut(2 * half) {
            let (upper, lower) = node.split_at_mut(half);
            for (a, b) in upper.iter_mut().zip(lower) {
                let worse = if (*a + *b).is_finite() { check_node(*a, *b) } else { a.min(*b) };
                (*a, *b) = (worse, log_of_sum(*a, *b));
            }
        }
    }
    logs
}

fn log_of_sum(a: f64, b: f64) -> f64 {
    a.max(b) + if (a - b).is_finite() { log1p(exp(-(a - b).abs())) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::super::{bhattacharyya, gaussian};
    use super::*;
    use crate::RateMatching;

    #[test]
    fn two_copies_of_each_bit_are_three_decibels() {
        let twice = RateMatching::FiveG.pattern(256, 512, 100).unwrap();
        for esn0_db in [-30.0, 0.0, 20.0] {
            let start = gaussian::log_means(1, esn0_db);
            let expected = gaussian::log_means(256, esn0_db + 10.0 * 2_f64.log10());
            let found = polarise(twice, &start, gaussian::unequal_check_node);
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-8), "{esn0_db}");
        }
    }

    /// With erasures the recursion is exact, so it loses no capacity.
    #[test]
    fn the_inputs_of_an_erasure_channel_hold_what_is_sent() {
        let chances = [0.2, 0.7];
        let start = chances.map(|chance: f64| (-chance.ln()).ln());
        // One is punctured, and the other knows its 28 shortened inputs.
        for (size, known) in [(20, 0.0), (80, 28.0)] {
            let pattern = RateMatching::FiveG.pattern(128, 100, size).unwrap();
            let logs = polarise(pattern, &start, bhattacharyya::unequal_check_node);
            let capacity: f64 = logs.iter().map(|log| 1.0 - (-log.exp()).exp()).sum();
            assert!((capacity - known - 50.0 * (0.8 + 0.3)).abs() < 1e-9, "{capacity}");
            for (position, &log) in logs.iter().enumerate() {
                assert_eq!(log == f64::NEG_INFINITY, pattern.is_punctured(position));
                assert_eq!(log == f64::INFINITY, pattern.is_shortened(position));
            }
        }
    }
}
