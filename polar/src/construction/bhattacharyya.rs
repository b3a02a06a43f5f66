//! Arikan's recursion: a channel of parameter Z splits into two, of `2Z - Z^2` and `Z^2`.
//!
//! Z is kept as `ln(-ln Z)`, which neither a long code's best positions nor its worst can underflow.

use std::f64::consts::LN_2;

use libm::{exp, expm1, log, log1p};

/// The least `-ln Z` that a design starts from. A channel that passes nothing has 0, whose logarithm
/// would give no order. Any tiny value serves.
pub(super) const LEAST_EXPONENT: f64 = 1e-10;

/// `ln(-ln Z)` of each position, from the channel's.
pub(super) fn log_exponents(length: usize, channel: f64) -> Vec<f64> {
    polarise(length, channel, check_node)
}

/// Splits a channel until there are `length`, following the logarithm of a measure of reliability.
/// The better half always has twice the measure, be it `-ln Z` or the mean LLR.
pub(super) fn polarise(length: usize, channel: f64, worse_half: fn(f64) -> f64) -> Vec<f64> {
    let mut logs = vec![channel];
    while logs.len() < length {
        logs = logs.iter().flat_map(|&log| [worse_half(log), log + LN_2]).collect();
    }
    logs
}

/// Solves `1 - out = (1 - a) (1 - b)`.
pub(super) fn unequal_check_node(log_a: f64, log_b: f64) -> f64 {
    let (worse, better) = (log_a.min(log_b), log_a.max(log_b));
    let capacity = |log_exponent: f64| -expm1(-exp(log_exponent));
    match exp(worse) {
        ..1e-12 if exp(better) < 1e-12 => worse + better,
        ..1e-12 => worse + log(capacity(better)),
        ..1.0 => log(-log1p(-capacity(worse) * capacity(better))),
        exponent => log(exponent - log1p(exp(exponent - exp(better)) * capacity(worse))),
    }
}

/// Solves `1 - out = (1 - in)^2`.
pub(super) fn check_node(log_exponent: f64) -> f64 {
    let exponent = exp(log_exponent);
    match exponent {
        // Here 1 - Z equals the exponent to twelve digits.
        ..1e-12 => 2.0 * log_exponent,
        ..1.0 => log(-log1p(-expm1(-exponent) * expm1(-exponent))),
        _ => log(exponent - log(2.0 - exp(-exponent))),
    }
}
