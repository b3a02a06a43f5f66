//! Where a curve crosses an error rate. `docs/statistics.md` gives the method.

use crate::reading::Reading;
use crate::report::PointReport;
use crate::sweep::{Axis, Estimator, Rate};

pub(crate) const NORMAL_QUANTILE: f64 = 1.959_964;
/// A parabola through a third point shows how far a curve strays from its chord. This many times that
/// is allowed for, which keeps the coverage near 95 % when it is as large as the sampling error.
const BEND_MARGIN: f64 = 2.5;
/// A third point with a larger relative error, from under four errors, shows only its own noise.
const MOST_ERROR_OF_THIRD: f64 = 0.5;
/// Without one, the slope is taken to change by this share of its mean between the two points.
const UNSEEN_SLOPE_CHANGE: f64 = 1.0;

/// A point's error rate, which is above zero.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    pub place: f64,
    pub rate: f64,
    /// The standard error, as a share of the rate.
    pub relative_error: f64,
}

impl Sample {
    /// From a 95 % interval.
    pub fn within(place: f64, rate: f64, [low, high]: [f64; 2]) -> Self {
        Self { place, rate, relative_error: (high - low) / (2.0 * NORMAL_QUANTILE * rate) }
    }

    pub fn of_fer(place: f64, point: &PointReport) -> Option<Self> {
        let errors = point.frame_errors;
        Self::new(place, point, point.fer?, point.relative_error, [errors, errors])
    }

    pub fn of_ber(place: f64, point: &PointReport) -> Option<Self> {
        let sums = [point.bit_errors, point.squared_bit_errors];
        Self::new(place, point, point.ber?, point.ber_relative_error, sums)
    }

    /// `None` also for an estimate that gives only an upper limit.
    pub fn of_reading(
        place: f64,
        reading: &Reading,
        rate: Rate,
        message_length: u32,
    ) -> Option<Self> {
        let tally = &reading.tally;
        let estimate = reading.summary.as_ref().map(|it| it.estimate(message_length as usize));
        let (rate, relative_error) = match (estimate, rate) {
            (Some(estimate), Rate::Fer) => (estimate.fer, estimate.relative_error?),
            (Some(estimate), Rate::Ber) => (estimate.ber, estimate.ber_relative_error?),
            (None, Rate::Fer) => (
                tally.frame_errors as f64 / tally.frames as f64,
                error_of_count([tally.frame_errors; 2], tally.frames),
            ),
            (None, Rate::Ber) => (
                tally.ber(message_length),
                error_of_count([tally.bit_errors, tally.squared_bit_errors], tally.frames),
            ),
        };
        (rate > 0.0).then_some(Self { place, rate, relative_error })
    }

    fn new(
        place: f64,
        point: &PointReport,
        rate: f64,
        estimated_error: Option<f64>,
        sums: [u64; 2],
    ) -> Option<Self> {
        let relative_error = match point.estimator {
            Estimator::Rare => estimated_error?,
            _ => error_of_count(sums, point.frames),
        };
        (rate > 0.0).then_some(Self { place, rate, relative_error })
    }
}

/// A count's relative error follows from the sum of each frame's errors, and of their squares.
fn error_of_count([sum, squares]: [u64; 2], frames: u64) -> f64 {
    (squares as f64 / (sum as f64 * sum as f64) - 1.0 / frames as f64).max(0.0).sqrt()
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
pub fn crossing(axis: Axis, samples: &[Sample], target: f64) -> Option<Crossing> {
    let first = samples.array_windows().position(|[noisy, clean]| {
        noisy.rate >= target && target >= clean.rate && noisy.rate > clean.rate
    })?;
    let (noisy, clean) = (samples[first], samples[first + 1]);
    // A rate falls about as a power of a probability. Decibels are a logarithm already.
    let along = |one: Sample| if axis.is_in_decibels() { one.place } else { one.place.ln() };
    let (span, drop) = (along(clean) - along(noisy), (noisy.rate / clean.rate).ln());
    // As shares of the way from the one to the other: in the rate, and along the axis.
    let fallen = |rate: f64| (noisy.rate / rate).ln() / drop;
    let gone = |sample: Sample| (along(sample) - along(noisy)) / span;

    let share = fallen(target);
    let deviation =
        ((1.0 - share) * noisy.relative_error).hypot(share * clean.relative_error) / drop;
    let thirds =
        [first.checked_sub(1), Some(first + 2)].into_iter().filter_map(|it| samples.get(it?));
    let bends = thirds.filter(|third| third.relative_error <= MOST_ERROR_OF_THIRD).map(|&third| {
        let at = gone(third);
        BEND_MARGIN * (fallen(third.rate) - at).abs() / (at * (at - 1.0))
    });
    let bend = bends.reduce(f64::max).unwrap_or(UNSEEN_SLOPE_CHANGE / 2.0);
    let width = (NORMAL_QUANTILE * deviation).hypot(bend * share * (1.0 - share)) * span.abs();

    let place = along(noisy) + share * span;
    let at = match axis.is_in_decibels() {
        true => Measure { value: place, plus_minus: width },
        false => Measure { value: place.exp(), plus_minus: place.exp() * width.exp_m1() },
    };
    at.plus_minus.is_finite().then_some(Crossing { at, between: [noisy.place, clean.place] })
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
        let mut covered = [[0, 0]; 2];
        for (case, bend) in (0..2000).map(|trial| (trial % 2, 0.2 * (trial % 2) as f64)) {
            let log_fer = |place: f64| -1.0 - place - bend * place * (place - 2.0);
            let points = [0.0, 1.0, 2.0].map(|place| {
                let fer = 10_f64.powf(log_fer(place));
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
            for (rate, exponent) in [log_fer(1.3), log_fer(1.3) - 1.0].into_iter().enumerate() {
                let samples = points.map(|both| both[rate]);
                let found = crossing(Axis::EbN0, &samples, 10_f64.powf(exponent)).unwrap().at;
                covered[case][rate] += u32::from((found.value - 1.3).abs() <= found.plus_minus);
                assert_eq!(
                    (crossing(Axis::EbN0, &samples, 0.5), crossing(Axis::EbN0, &samples, 1e-6)),
                    (None, None)
                );
            }
        }
        // The allowance for a bend is on the safe side, so it may add to the 95 %.
        let is_near = |count: &u32| (930..=990).contains(count);
        assert!(covered.as_flattened().iter().all(is_near), "{covered:?}");
    }

    #[test]
    fn an_estimate_brings_its_own_error_and_a_probability_is_taken_in_decades() {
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
        let samples = [sample(0.4, 1e-8), sample(0.1, 1e-10), sample(0.025, 1e-12)];
        let found = crossing(Axis::EventProbability, &samples, 1e-9).unwrap();
        let in_logarithm = 1.959_964 * 0.1_f64.hypot(0.1) * 4_f64.ln() / 100_f64.ln();
        assert!((found.at.value - 0.2).abs() < 1e-12 && found.between == [0.4, 0.1]);
        assert!((found.at.plus_minus - 0.2 * in_logarithm.exp_m1()).abs() < 1e-12);
    }

    #[test]
    fn the_interval_allows_for_the_bend_between_distant_points() {
        let bpsk = |ebn0_db: f64| libm::erfc(10_f64.powf(ebn0_db / 20.0)) / 2.0;
        let exact = |&place: &f64| Sample { place, rate: bpsk(place), relative_error: 0.0 };
        for (places, most) in [
            (&[4.0, 8.0][..], 0.6),
            (&[0.0, 4.0, 8.0], 0.9),
            (&[2.0, 5.0, 8.0, 11.0], 0.8),
            (&[5.75, 6.0, 6.25, 6.5], 0.01),
        ] {
            let samples = Vec::from_iter(places.iter().map(exact));
            let found = crossing(Axis::EbN0, &samples, bpsk(6.1)).unwrap().at;
            assert!(
                (found.value - 6.1).abs() <= found.plus_minus && found.plus_minus < most,
                "{found:?}"
            );
        }
    }
}
