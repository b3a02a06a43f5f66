//! The second part of the search: more and more errors at the crossing, until it is known well enough.

use super::approach::PROBE_ERRORS;
use super::fit::{Observation, Tangent};
use super::state::{Guess, Halt, Point, Search, StepRequest};

/// The half width that the interval should have at 100 frame errors. It falls as their root.
const TOLERANCE_DB: f64 = 0.05;
/// The errors at the crossing in all, as multiples of the curve's own. A steep curve stops at the
/// least. A flat one reaches the most, and its interval stays wider than the tolerance.
const FIRST_ERRORS: f64 = 0.3;
const LEAST_ERRORS: f64 = 0.4;
const MOST_ERRORS: f64 = 8.0;
/// The bounds on the factor by which one round raises them. More would stake them on a rough guess.
const LEAST_GROWTH: f64 = 1.1;
const MOST_GROWTH: f64 = 1.4;
const LEAST_ADDED_ERRORS: f64 = 10.0;
/// A BER takes more errors, by the square of [`Point::spread`], which counts up to this.
const MOST_SPREAD: f64 = 4.0;
/// A point is cut short after the frames that this share of the target's rate would need.
const LEAST_SHARE_OF_TARGET: f64 = 0.4;

/// The rate of the point that gives the slope is this far above the target. Further out it would
/// cost less and give a surer slope, but feel more of the curve's bend.
const ANCHOR_NATS: f64 = 1.3;
/// A point this near to where one is wanted is used again, which saves a new code or pilot run.
const ANCHOR_SLACK_NATS: f64 = 0.4;
/// The same at the crossing, in standard errors, and so at most 0.1 nats.
const CENTRE_SLACK_ERRORS: f64 = 1.0;
/// A crossing is believed only this near to the point that was run for it.
const NEAR_NATS: f64 = 0.4;
/// A point with fewer errors is left out of the fit, since the logarithm of its rate is biased.
const LEAST_FITTED_ERRORS: f64 = 5.0;
/// The bounds on the slope that is believed, in nats for each dB. At the greater, the anchor is
/// still a few steps of the grid from the crossing.
const FALL_BOUNDS: [f64; 2] = [0.15, 40.0];
/// One round changes the slope by at most this factor, and moves the guess by at most so many nats.
const SLOPE_CHANGE: f64 = 2.0;
const LONGEST_MOVE_NATS: f64 = 1.0;
/// The fit is made about the last guess, and then again about each new one.
const FITS_PER_ROUND: usize = 3;
/// A curve is too flat if so many rounds find no crossing near their points. A round with the
/// most errors counts as several, since it costs so much.
const MAX_MISSES: u32 = 12;
const MISSES_OF_SPENT_ROUND: u32 = 3;

/// On the search's scale.
pub struct Found {
    pub snr_db: f64,
    pub interval_db: [f64; 2],
}

impl Search<'_> {
    pub fn refine(&mut self, mut guess: Guess) -> Result<Found, Halt> {
        let wanted_errors = self.curve.errors_of_precision();
        let tolerance_db = TOLERANCE_DB * (100.0 / wanted_errors).sqrt();
        let most_errors = MOST_ERRORS * wanted_errors.max(PROBE_ERRORS);
        // The errors that are wanted at the crossing in all, and how many the next round adds.
        let mut errors = (FIRST_ERRORS * wanted_errors.min(100.0)).max(PROBE_ERRORS);
        let (mut added_errors, mut misses) = (errors, 0);
        loop {
            guess.fall_nats_per_db = guess.fall_nats_per_db.clamp(FALL_BOUNDS[0], FALL_BOUNDS[1]);
            let centre = self.run_pair(guess, errors, added_errors)?;
            let (tangent, improved) = self.fit_near(guess);
            let unit_db = 1.0 / guess.fall_nats_per_db;
            let is_near = (improved.snr_db - centre.snr_db).abs() < NEAR_NATS * unit_db;
            let found = tangent.filter(|_| is_near).and_then(|tangent| {
                let place_db = |distance: f64| improved.snr_db + distance * unit_db;
                let interval_db = tangent.interval()?.map(place_db);
                Some(Found { snr_db: place_db(tangent.level_nats / tangent.fall), interval_db })
            });
            let half_width_db = found.as_ref().map_or(f64::INFINITY, Found::half_width_db);
            let is_spent = errors >= most_errors || centre.is_out_of_frames;
            let is_enough = half_width_db <= tolerance_db && errors >= LEAST_ERRORS * wanted_errors;
            if let Some(found) = found.filter(|_| is_spent || is_enough) {
                return Ok(found);
            }
            misses += u32::from(!is_near) + MISSES_OF_SPENT_ROUND * u32::from(is_spent);
            if misses >= MAX_MISSES {
                return Err(match centre.is_out_of_frames {
                    true => self.give_up_for_frames(),
                    false => {
                        self.give_up("the curve is too flat near the target, as on an error floor")
                    }
                });
            }
            if is_near {
                let shortfall = (half_width_db / tolerance_db) * (half_width_db / tolerance_db);
                let growth = shortfall.max(LEAST_ERRORS * wanted_errors / errors);
                let total = (errors * growth.clamp(LEAST_GROWTH, MOST_GROWTH)).min(most_errors);
                (added_errors, errors) = ((total - errors).max(LEAST_ADDED_ERRORS), total);
            } else if centre.rate > self.target.value {
                self.check_floor(&centre)?;
            }
            guess = improved;
        }
    }

    /// Runs a point at the guess, which is returned, and a noisier one for the slope.
    fn run_pair(&mut self, guess: Guess, errors: f64, added_errors: f64) -> Result<Point, Halt> {
        let spread = self.spread();
        let frames_per_error = 1.0 / (LEAST_SHARE_OF_TARGET * self.fer_at(self.target.value));
        let request = |axis_value, errors: f64| StepRequest {
            axis_value,
            errors,
            frames: errors * frames_per_error,
        };

        let (anchor, anchor_errors) = self.place_near(guess, -ANCHOR_NATS, ANCHOR_SLACK_NATS);
        let (centre, centre_errors) =
            self.place_near(guess, 0.0, CENTRE_SLACK_ERRORS / errors.max(100.0).sqrt());
        let requests = [
            request(anchor, anchor_errors.max(errors * spread * spread)),
            request(centre, centre_errors + added_errors * spread * spread),
        ];
        Ok(self.run(requests)?[1])
    }

    /// The spread of the point with the most errors. A point with few may have met no long burst.
    fn spread(&self) -> f64 {
        let surest = self.points.iter().max_by(|a, b| a.errors.total_cmp(&b.errors));
        surest.map_or(1.0, |point| point.spread.min(MOST_SPREAD))
    }

    /// The axis value at this distance from the guess, or that of the surest point near there, with
    /// the errors that it has already.
    fn place_near(&self, guess: Guess, distance_nats: f64, slack_nats: f64) -> (f64, f64) {
        let [least_db, most_db] = self.scale.limits_db();
        let snr_db =
            (guess.snr_db + distance_nats / guess.fall_nats_per_db).clamp(least_db, most_db);
        let fresh = self.scale.nearest_point(snr_db);
        let near = self.points.iter().filter(|point| {
            point.axis_value == fresh
                || (point.snr_db - snr_db).abs() * guess.fall_nats_per_db < slack_nats
        });
        let surest = near.max_by(|a, b| a.errors.total_cmp(&b.errors));
        surest.map_or((fresh, 0.0), |point| (point.axis_value, point.errors))
    }

    /// A better guess, and the tangent there, in the old guess's unit of distance.
    fn fit_near(&self, guess: Guess) -> (Option<Tangent>, Guess) {
        let unit_db = 1.0 / guess.fall_nats_per_db;
        let (mut moved_nats, mut fall) = (0.0, 1.0);
        let fit_at = |moved_nats: f64| {
            Tangent::fit(&self.observations(guess.snr_db + moved_nats * unit_db, unit_db))
        };
        for _ in 0..FITS_PER_ROUND {
            let Some(tangent) = fit_at(moved_nats) else { break };
            fall = tangent.fall.clamp(1.0 / SLOPE_CHANGE, SLOPE_CHANGE);
            moved_nats = (moved_nats + tangent.level_nats / fall)
                .clamp(-LONGEST_MOVE_NATS, LONGEST_MOVE_NATS);
        }
        let snr_db = guess.snr_db + moved_nats * unit_db;
        (fit_at(moved_nats), Guess { snr_db, fall_nats_per_db: fall / unit_db })
    }

    /// In log odds, a curve is nearly straight at high rates too.
    fn observations(&self, origin_db: f64, unit_db: f64) -> Vec<Observation> {
        let log_odds = |rate: f64| libm::log(rate / (1.0 - rate));
        let spread = self.spread();
        let rated = self.points.iter().filter(|point| {
            point.errors >= LEAST_FITTED_ERRORS * spread * spread
                && 0.0 < point.rate
                && point.rate < 1.0
        });
        let observations = rated.map(|point| Observation {
            distance: (point.snr_db - origin_db) / unit_db,
            excess_nats: log_odds(point.rate) - log_odds(self.target.value),
            standard_error_nats: point.relative_error * (spread / point.spread).max(1.0)
                / (1.0 - point.rate),
        });
        observations.collect()
    }
}

impl Found {
    fn half_width_db(&self) -> f64 {
        (self.interval_db[1] - self.interval_db[0]) / 2.0
    }
}
