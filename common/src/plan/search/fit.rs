//! A curve's level and slope at one place, from the points around it.
//!
//! The model is `excess = level - fall v + bend v²`, where `v` is the distance from that place. It is
//! fitted by weighted least squares. A point's weight falls with its distance, since no parabola
//! follows a curve far.

use crate::crossing::NORMAL_QUANTILE;

/// A waterfall's bend is about -0.04, and 0.3 where a floor is two fifths of its rate. The fit takes
/// this as a first measurement of the bend's size, so that two points are enough for it.
const USUAL_BEND: f64 = 0.2;
/// A point is taken to stray from the parabola by this times the cube of its distance.
const USUAL_CUBIC: f64 = 0.02;
/// That factor grows by this times the bend, since a curve that bends toward a floor is less like one.
const CUBIC_PER_BEND: f64 = 1.5;

/// A point's rate against the target.
#[derive(Debug, Clone, Copy)]
pub struct Observation {
    /// Toward less noise. Its unit is about the distance over which the rate falls by a factor e.
    pub distance: f64,
    /// The log odds of the rate, less those of the target.
    pub excess_nats: f64,
    pub standard_error_nats: f64,
}

/// The fitted curve's tangent at distance 0.
#[derive(Debug, Clone, Copy)]
pub struct Tangent {
    pub level_nats: f64,
    pub fall: f64,
    bend: f64,
    level_variance: f64,
    fall_variance: f64,
    covariance: f64,
}

impl Tangent {
    /// `None` unless the observations lie at two places or more.
    pub fn fit(observations: &[Observation]) -> Option<Self> {
        let bend = Self::fit_with(observations, USUAL_CUBIC)?.bend;
        Self::fit_with(observations, USUAL_CUBIC + CUBIC_PER_BEND * bend.max(0.0))
    }

    fn fit_with(observations: &[Observation], cubic: f64) -> Option<Self> {
        observations.iter().find(|it| it.distance != observations[0].distance)?;
        // The normal equations, for the level, the fall and the bend.
        let (mut matrix, mut sums) = ([[0.0; 3]; 3], [0.0; 3]);
        matrix[2][2] = 1.0 / (USUAL_BEND * USUAL_BEND);
        for &Observation { distance, excess_nats, standard_error_nats } in observations {
            let terms = [1.0, -distance, distance * distance];
            let stray_nats = cubic * distance * distance * distance;
            let weight =
                1.0 / (standard_error_nats * standard_error_nats + stray_nats * stray_nats);
            for row in 0..3 {
                sums[row] += weight * terms[row] * excess_nats;
                (0..3)
                    .for_each(|column| matrix[row][column] += weight * terms[row] * terms[column]);
            }
        }
        // Eliminating the bend leaves two equations, whose inverse matrix holds the variances.
        let share = |row: usize| matrix[row][2] / matrix[2][2];
        let entry =
            |row: usize, column: usize| matrix[row][column] - share(row) * matrix[2][column];
        let [level_sum, fall_sum] = [0, 1].map(|row| sums[row] - share(row) * sums[2]);
        let determinant = entry(0, 0) * entry(1, 1) - entry(0, 1) * entry(0, 1);
        let [level_variance, fall_variance, covariance] =
            [entry(1, 1), entry(0, 0), -entry(0, 1)].map(|it| it / determinant);
        let level_nats = level_variance * level_sum + covariance * fall_sum;
        let fall = covariance * level_sum + fall_variance * fall_sum;
        (determinant > 0.0).then_some(Self {
            level_nats,
            fall,
            bend: sums[2] / matrix[2][2] - share(0) * level_nats - share(1) * fall,
            level_variance,
            fall_variance,
            covariance,
        })
    }

    /// Fieller's 95 % interval: the distances at which the tangent does not differ significantly
    /// from 0. `None` unless it falls significantly, since they are then unbounded.
    pub fn interval(&self) -> Option<[f64; 2]> {
        let quantile_squared = NORMAL_QUANTILE * NORMAL_QUANTILE;
        // The ends are the roots of `a v² - 2 b v + c`.
        let a = self.fall * self.fall - quantile_squared * self.fall_variance;
        let b = self.level_nats * self.fall - quantile_squared * self.covariance;
        let c = self.level_nats * self.level_nats - quantile_squared * self.level_variance;
        let root = (b * b - a * c).sqrt();
        (self.fall > 0.0 && a > 0.0).then(|| [(b - root) / a, (b + root) / a])
    }
}
