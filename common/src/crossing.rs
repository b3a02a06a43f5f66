//! Where a curve crosses an error rate. `docs/statistics.md` gives the method.

use crate::report::PointReport;
use crate::sweep::Estimator;

const NORMAL_QUANTILE: f64 = 1.959_964;

/// A point's error rate, which is above zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    pub place: f64,
    pub rate: f64,
    /// The standard error, as a share of the rate.
    pub relative_error: f64,
}

impl Sample {
    pub fn of_fer(place: f64, point: &PointReport) -> Option<Self> {
        let errors = point.frame_errors;
        Self::new(place, point, point.fer?, point.relative_error, [errors, errors])
    }

    pub fn of_ber(place: f64, point: &PointReport) -> Option<Self> {
        let sums = [point.bit_errors, point.squared_bit_errors];
        Self::new(place, point, point.ber?, point.ber_relative_error, sums)
    }

    /// A count's error follows from the sum of each frame's errors, and of their squares.
    fn new(
        place: f64,
        point: &PointReport,
        rate: f64,
        estimated_error: Option<f64>,
        [sum, squares]: [u64; 2],
    ) -> Option<Self> {
        let variance = squares as f64 / (sum as f64).powi(2) - 1.0 / point.frames as f64;
        let relative_error = match point.estimator {
            Estimator::Count => variance.max(0.0).sqrt(),
            Estimator::Rare => estimated_error?,
        };
        (rate > 0.0).then_some(Self { place, rate, relative_error })
    }
}

/// A place or a distance on a curve's axis, and the half width of its 95 % interval.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Measure {
    pub value: f64,
    pub plus_minus: f64,
}

impl Measure {
    /// Treats the two as independent, which overstates the error of curves on common frames.
    pub fn distance_to(self, other: Self) -> Self {
        Self {
            value: (self.value - other.value).abs(),
            plus_minus: self.plus_minus.hypot(other.plus_minus),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Crossing {
    pub at: Measure,
    /// The places of the two samples that it rests on.
    pub between: [f64; 2],
}

/// Where the rate first falls to `target`, by interpolating its logarithm between neighbouring
/// samples, which run from the noisiest to the cleanest. It never extrapolates.
pub fn crossing(samples: &[Sample], target: f64) -> Option<Crossing> {
    let [noisy, clean] =
        (samples.windows(2).map(|pair| [pair[0], pair[1]])).find(|[noisy, clean]| {
            noisy.rate >= target && target >= clean.rate && noisy.rate > clean.rate
        })?;
    let (span, drop) = (clean.place - noisy.place, (noisy.rate / clean.rate).ln());
    let share = (noisy.rate / target).ln() / drop;
    let deviation = ((1.0 - share) * noisy.relative_error).hypot(share * clean.relative_error);
    let at = Measure {
        value: noisy.place + share * span,
        plus_minus: NORMAL_QUANTILE * deviation * span.abs() / drop,
    };
    Some(Crossing { at, between: [noisy.place, clean.place] })
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::SeedableRng;

    use super::*;
    use crate::statistics::tests::simulate;

    #[test]
    fn a_crossing_covers_the_true_one_and_never_extrapolates() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
        let mut covered = [0, 0];
        for _ in 0..1000 {
            let points = [(0.0, 1e-1), (1.0, 1e-2), (2.0, 1e-3)].map(|(place, fer)| {
                let tally = simulate(&mut random, fer, &[(0.5, 5), (0.5, 15)], 100);
                let point = PointReport {
                    frames: tally.frames,
                    frame_errors: tally.frame_errors,
                    bit_errors: tally.bit_errors,
                    squared_bit_errors: tally.squared_bit_errors,
                    fer: Some(tally.frame_errors as f64 / tally.frames as f64),
                    ber: Some(tally.ber(100)),
                    ..Default::default()
                };
                [Sample::of_fer(place, &point).unwrap(), Sample::of_ber(place, &point).unwrap()]
            });
            for (rate, exponent) in [-2.3, -3.3].into_iter().enumerate() {
                let samples = points.map(|both| both[rate]);
                let found = crossing(&samples, 10_f64.powf(exponent)).unwrap().at;
                covered[rate] += u32::from((found.value - 1.3).abs() <= found.plus_minus);
                assert_eq!((crossing(&samples, 0.5), crossing(&samples, 1e-6)), (None, None));
            }
        }
        assert!(covered.iter().all(|count| (930..=970).contains(count)), "{covered:?}");
    }

    #[test]
    fn an_estimate_brings_its_own_error_on_a_falling_axis() {
        let sample = |place: f64, fer: f64| {
            let point = PointReport {
                estimator: Estimator::Rare,
                frames: 1000,
                fer: Some(fer),
                relative_error: Some(0.2),
                ..Default::default()
            };
            Sample::of_fer(place, &point).unwrap()
        };
        let found = crossing(&[sample(0.4, 1e-8), sample(0.3, 1e-10)], 1e-9).unwrap();
        let expected = 1.959_964 * 0.1_f64.hypot(0.1) * 0.1 / 100_f64.ln();
        assert!((found.at.value - 0.35).abs() < 1e-12 && found.between == [0.4, 0.3]);
        assert!((found.at.plus_minus - expected).abs() < 1e-12);
    }
}
