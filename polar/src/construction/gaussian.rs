//! Gaussian approximation (GA) of density evolution.
//!
//! An LLR is taken as normal with mean `m` and variance `2m`, and `phi(m) = 1 - E[tanh(LLR/2)]`.
//! Means are kept as logarithms, since those of a long code's worst channels underflow.

use std::f64::consts::{LN_2, LN_10};
use std::sync::LazyLock;

use libm::{cosh, exp, log, log1p, sinh};

use super::bhattacharyya;

/// The logarithm of each position's mean LLR.
pub(super) fn log_means(length: usize, esn0_db: f64) -> Vec<f64> {
    bhattacharyya::polarise(length, 2.0 * LN_2 + esn0_db * LN_10 / 10.0, check_node)
}

/// The same for a source whose bits are 1 with probability `p`. It starts from the normal LLR with
/// the prior's `phi`, since that is what the approximation follows. An equal Bhattacharyya parameter
/// would underrate the prior, and waste good positions on bits that it protects.
pub(super) fn source_log_means(length: usize, p: f64) -> Vec<f64> {
    let prior_exponent = (-log(4.0 * p * (1.0 - p))).max(bhattacharyya::LEAST_EXPONENT);
    bhattacharyya::polarise(length, log_mean_with(log(prior_exponent)), check_node)
}

/// Solves `1 - phi(out) = (1 - phi(in))^2`, in logarithms of the means.
fn check_node(log_mean: f64) -> f64 {
    log_mean_with(bhattacharyya::check_node(log_phi_exponent(log_mean)))
}

/// The same for two inputs that differ.
pub(super) fn unequal_check_node(log_a: f64, log_b: f64) -> f64 {
    log_mean_with(bhattacharyya::unequal_check_node(
        log_phi_exponent(log_a),
        log_phi_exponent(log_b),
    ))
}

/// The inverse of [`log_phi_exponent`].
pub(super) fn log_mean_with(target: f64) -> f64 {
    // The curve's slope stays within 0.15 of 1, so each round gains about one of a double's digits.
    const ROUNDS: usize = 16;
    (0..ROUNDS).fold(target + LN_2, |guess, _| guess + target - log_phi_exponent(guess))
}

// The table runs over `ln m` from -28 to 28, beyond which its values are constant. Its step is fine
// enough for the six digits that a test asks of the check node. A change could reorder positions.
const TABLE_START: f64 = -28.0;
const TABLE_STEP: f64 = 1.0 / 32.0;
const TABLE_POINTS: usize = 56 * 32;

/// `ln(-ln phi(m))` from `ln m`. It runs from `ln(m/2)` to `ln(m/4)`, so its gap to `ln m` is
/// smooth, and constant outside the table.
fn log_phi_exponent(log_mean: f64) -> f64 {
    static GAPS: LazyLock<Vec<f64>> = LazyLock::new(|| {
        let log_means = (0..TABLE_POINTS).map(|i| TABLE_START + i as f64 * TABLE_STEP);
        log_means.map(|log_mean| log(phi_exponent(exp(log_mean))) - log_mean).collect()
    });
    let place = ((log_mean - TABLE_START) / TABLE_STEP).clamp(1.0, (TABLE_POINTS - 3) as f64);
    let (index, t) = (place as usize, place.fract());
    let [a, b, c, d] = std::array::from_fn(|offset| GAPS[index + offset - 1]);
    let cubic = t * (t - 1.0) * (d * (t + 1.0) - a * (t - 2.0)) / 6.0
        + (t + 1.0) * (t - 2.0) * (b * (t - 1.0) - c * t) / 2.0;
    log_mean + cubic
}

/// `-ln phi(m)`, from `phi(m) = exp(-m/4) E[sech(Z/2)]` with `Z ~ N(0, 2m)`. The trapezoid rule
/// converges exponentially on this integrand.
fn phi_exponent(mean: f64) -> f64 {
    // On each side of 0. They reach 80 standard deviations, or 80 where sech has fallen to 1e-17.
    const POINTS: i32 = 160;
    let sigma = (2.0 * mean).sqrt();
    let step = sigma.min(1.0) / 2.0;
    let expectation = |of: &dyn Fn(f64) -> f64| {
        let term = |z: f64| of(z) * exp(-z * z / (4.0 * mean));
        let tail: f64 = (1..POINTS).map(|i| term(f64::from(i) * step)).sum();
        (term(0.0) + 2.0 * tail) * step / (sigma * std::f64::consts::TAU.sqrt())
    };
    let log_expectation = match mean {
        // Summing 1 - sech avoids cancellation.
        ..1.0 => log1p(-expectation(&|z| 2.0 * sinh(z / 4.0) * sinh(z / 4.0) / cosh(z / 2.0))),
        _ => log(expectation(&|z| 1.0 / cosh(z / 2.0))),
    };
    mean / 4.0 - log_expectation
}

#[cfg(test)]
mod tests {
    use super::*;

    fn phi_by_definition(mean: f64) -> f64 {
        let sigma = (2.0 * mean).sqrt();
        let term = |z: f64| 2.0 / (1.0 + (mean + sigma * z).exp()) * (-z * z / 2.0).exp();
        (-30_000..30_000).map(|i| term(f64::from(i) / 1e3)).sum::<f64>()
            / 1e3
            / std::f64::consts::TAU.sqrt()
    }

    #[test]
    fn the_check_node_solves_its_equation() {
        for mean in [0.01, 0.3, 1.0, 2.5, 10.0, 37.0, 200.0] {
            let (before, after) =
                (phi_by_definition(mean), phi_by_definition(exp(check_node(log(mean)))));
            assert!((after / (before * (2.0 - before)) - 1.0).abs() < 1e-6, "{mean}");
        }
    }

    #[test]
    fn long_codes_keep_the_partial_order_at_extreme_design_points() {
        for esn0_db in [-100.0, -20.0, 0.0, 40.0] {
            let set = crate::construction::information_set(65536, 20000, esn0_db);
            let members = set.unwrap().membership();
            for index in (0..65536).filter(|&index| members[index]) {
                assert!((0..16).all(|bit| members[index | 1 << bit]), "{esn0_db} dB, {index}");
            }
        }
    }
}
