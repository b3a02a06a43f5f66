//! Quantiles of the beta distribution.

use libm::{exp, lgamma, log, log1p};

/// By Cantelli's inequality, the quantiles of a 95 % interval lie this near to the mean.
const SEARCHED_DEVIATIONS: f64 = 7.0;
/// They give about ten digits. The last ones are in users' exports, so the number must stay.
const BISECTIONS: i32 = 36;
/// It takes about four, unless rounding keeps it from settling.
const MOST_NEWTON_STEPS: usize = 12;
/// Each step squares the error. So after one that is this share of the range, the error is far below
/// the width at which bisection ends.
const LAST_NEWTON_STEP: f64 = 3e-8;
/// With a smaller `a`, all of the distribution is taken to lie at 0.
const LEAST_A: f64 = 1e-6;
/// From this `b` on, a difference of two `lgamma` loses too many digits, and Stirling's series is used.
const LEAST_STIRLING_B: f64 = 1e4;
const SERIES_TOLERANCE: f64 = 1e-12;
const MOST_SERIES_TERMS: u32 = 1_000_000;

/// Stays accurate for `b` up to 1e15, where the usual continued fraction loses all its digits.
pub fn quantile(a: f64, b: f64, level: f64) -> f64 {
    if a > b {
        return 1.0 - quantile(b, a, 1.0 - level);
    }
    if a < LEAST_A {
        return 0.0;
    }
    let beta = Beta::new(a, b);
    beta.bisect(level, beta.newton(level))
}

struct Beta {
    a: f64,
    b: f64,
    /// `-ln(a B(a, b))`.
    log_scale: f64,
    /// The range in which the quantile is sought.
    bounds: [f64; 2],
}

impl Beta {
    fn new(a: f64, b: f64) -> Self {
        let log_gamma_ratio = match b {
            ..LEAST_STIRLING_B => lgamma(a + b) - lgamma(b),
            _ => a * log(b) + (a + b - 0.5) * log1p(a / b) - a + (1.0 / (a + b) - 1.0 / b) / 12.0,
        };
        let (mean, deviation) = (a / (a + b), (a * b / (a + b + 1.0)).sqrt() / (a + b));
        let reach = SEARCHED_DEVIATIONS * deviation;
        let bounds = [(mean - reach).max(0.0), (mean + reach).min(1.0)];
        Self { a, b, log_scale: log_gamma_ratio - lgamma(a + 1.0), bounds }
    }

    fn range(&self) -> f64 {
        self.bounds[1] - self.bounds[0]
    }

    /// The regularised incomplete beta function, as a series of positive terms, and the density.
    fn distribution_and_density(&self, x: f64) -> (f64, f64) {
        let Self { a, b, log_scale, .. } = *self;
        let first = exp(log_scale + a * log(x) + b * log1p(-x));
        let (mut term, mut sum) = (first, first);
        for n in 0..MOST_SERIES_TERMS {
            term *= x * (a + b + f64::from(n)) / (a + 1.0 + f64::from(n));
            sum += term;
            if term <= SERIES_TOLERANCE * sum {
                break;
            }
        }
        (sum, first * a / (x * (1.0 - x)))
    }

    /// Newton's method on `ln F` against `ln x`. That is concave, so it converges from any start.
    fn newton(&self, level: f64) -> Option<f64> {
        // Two deviations from the mean, on the scale of `ln x`, is near the end of a 95 % interval.
        let (a, b) = (self.a, self.b);
        let log_deviation = (b / (a * (a + b + 1.0))).sqrt();
        let side = 2.0_f64.copysign(level - 0.5);
        let mut x = a / (a + b) * exp(side * log1p(log_deviation));
        if x >= self.bounds[1] {
            x = a / (a + b);
        }
        for _ in 0..MOST_NEWTON_STEPS {
            let (below, density) = self.distribution_and_density(x);
            let next = x * exp(log(level / below) * below / (x * density));
            if (next - x).abs() <= LAST_NEWTON_STEP * self.range() {
                return Some(next);
            }
            x = next;
            if !(0.0 < x && x < self.bounds[1]) {
                break;
            }
        }
        None
    }

    /// A `guess` from [`Self::newton`] answers all steps but the nearest, and changes no digit.
    fn bisect(&self, level: f64, guess: Option<f64>) -> f64 {
        let [mut low, mut high] = self.bounds;
        let doubt = self.range() / 2_f64.powi(BISECTIONS + 2);
        for _ in 0..BISECTIONS {
            let middle = (low + high) / 2.0;
            let is_below = match guess {
                Some(guess) if (middle - guess).abs() > doubt => middle < guess,
                _ => self.distribution_and_density(middle).0 < level,
            };
            if is_below { low = middle } else { high = middle }
        }
        (low + high) / 2.0
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(2000))]

        #[test]
        fn newtons_guess_is_found_and_changes_no_digit(
            log_a in 0.0..3.0, log_ratio in 0.0..12.0, is_upper: bool,
        ) {
            let (a, level) = (10_f64.powf(log_a), if is_upper { 0.975 } else { 0.025 });
            let beta = Beta::new(a, a * 10_f64.powf(log_ratio));
            let guess = beta.newton(level);
            prop_assert!(guess.is_some() || a > 100.0);
            prop_assert_eq!(beta.bisect(level, guess), beta.bisect(level, None));
        }
    }
}
