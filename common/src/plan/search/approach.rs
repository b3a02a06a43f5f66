//! The first part of the search: cheap probes, until two of them enclose a rate.

use super::state::{Guess, Halt, Point, Search, StepRequest};

/// A probe that is nearer than this to an earlier one would tell nothing new.
const LEAST_MARGIN_DB: f64 = NEAR_DB / 3.0;
/// Enough to aim the next probe.
pub const PROBE_ERRORS: f64 = 20.0;
/// A probe is cut short after the frames in which the *level*, the rate that is being bracketed,
/// would give this many errors. So one that lands far below the level wastes little.
const ERRORS_AT_LEVEL: f64 = 8.0;
/// Probes aim this far below the level, so that they soon pass it.
const AIM_NATS: f64 = 0.4;
/// The approach ends once one of the two that enclose the level is this near to it, or to the other.
const NEAR_NATS: f64 = 1.0;
const NEAR_DB: f64 = 0.035;
/// Two probes give a slope if their rates differ by this much, which is five standard errors.
const SLOPE_NATS: f64 = 1.5;
/// A step while no slope is known, and the bounds on any other. Longer ones overshoot a steep curve.
const BLIND_STEP_DB: f64 = 1.0;
const LEAST_STEP_DB: f64 = 0.05;
const LONGEST_STEP_DB: f64 = 3.0;
/// A probe between two others keeps this share of their distance from each, so that they close in.
const LEAST_SHARE: f64 = 0.2;
/// A curve that falls by less than this over that span is on its floor. The slowest fall without a
/// floor, on a fading channel, is 1.8 nats.
const FLOOR_FALL_NATS: f64 = 0.7;
const FLOOR_SPAN_DB: f64 = 8.0;
/// Above this share of the FER in pure noise, a curve is flat because its waterfall has not begun.
const HIGHEST_FLOOR_SHARE: f64 = 0.5;

/// `sqrt(-ln rate)`, which is about a straight line in the SNR over the whole waterfall.
fn depth(rate: f64) -> f64 {
    (-libm::log(rate.min(1.0))).sqrt()
}

/// Where a straight line in [`depth`] meets the level. `noisy` must have the higher rate.
fn secant(noisy: &Point, clean: &Point, level: f64) -> Guess {
    let depth_per_db = (depth(clean.rate) - depth(noisy.rate)) / (clean.snr_db - noisy.snr_db);
    Guess {
        snr_db: clean.snr_db + (depth(level) - depth(clean.rate)) / depth_per_db,
        fall_nats_per_db: 2.0 * depth(level) * depth_per_db,
    }
}

fn fall_nats(noisy: &Point, clean: &Point) -> f64 {
    libm::log(noisy.rate / clean.rate)
}

impl Search<'_> {
    pub fn probe(&mut self, snr_db: f64, level: f64) -> Result<(), Halt> {
        let frames = (ERRORS_AT_LEVEL / self.fer_at(level)).max(2.0 * PROBE_ERRORS);
        if !self.estimates && !self.points.is_empty() && frames > self.curve.max_frames as f64 {
            return Err(self.give_up_for_frames());
        }
        let axis_value = self.scale.nearest_point(snr_db);
        let [point] = self.run([StepRequest { axis_value, errors: PROBE_ERRORS, frames }])?;
        match point.is_out_of_frames && self.estimates {
            true => Err(self.give_up_for_frames()),
            false => Ok(()),
        }
    }

    pub fn approach(&mut self, level: f64) -> Result<Guess, Halt> {
        let [least_db, most_db] = self.scale.limits_db();
        loop {
            let Some(index) = self.points.iter().rposition(|point| point.rate > level) else {
                let snr_db = self.points[0].snr_db - LONGEST_STEP_DB;
                if snr_db < least_db {
                    return Err(self.give_up("no noise makes the rate as high as the target"));
                }
                self.probe(snr_db, level)?;
                continue;
            };
            let above = self.points[index];
            let aim = level * libm::exp(-AIM_NATS);
            let Some(&below) = self.points.get(index + 1) else {
                self.check_floor(&above)?;
                let snr_db = above.snr_db + self.step_db(index, aim);
                if snr_db > most_db {
                    return Err(
                        self.give_up("the rate stays above the target, however weak the noise")
                    );
                }
                self.probe(snr_db, level)?;
                continue;
            };
            let gap_db = below.snr_db - above.snr_db;
            let is_near = |point: &Point| libm::log(point.rate / level).abs() < NEAR_NATS;
            if gap_db < NEAR_DB || is_near(&below) || (is_near(&above) && below.rate > 0.0) {
                return Ok(self.guess(index, level));
            }
            let next = match below.rate > 0.0 {
                true => secant(&above, &below, aim).snr_db,
                false => above.snr_db + self.step_db(index, aim).min(gap_db / 2.0),
            };
            let margin_db = (LEAST_SHARE * gap_db).max(LEAST_MARGIN_DB);
            let next = next.clamp(above.snr_db + margin_db, below.snr_db - margin_db);
            if [above.axis_value, below.axis_value].contains(&self.scale.nearest_point(next)) {
                return Ok(self.guess(index, level));
            }
            self.probe(next, level)?;
        }
    }

    /// The nearest noisier point that gives a slope with this one.
    fn partner(&self, index: usize) -> Option<&Point> {
        self.points[..index]
            .iter()
            .rfind(|other| fall_nats(other, &self.points[index]) >= SLOPE_NATS)
    }

    /// How far beyond a point to look for the rate `aim`.
    fn step_db(&self, index: usize, aim: f64) -> f64 {
        let point = &self.points[index];
        let Some(partner) = self.partner(index) else { return BLIND_STEP_DB };
        let step_db = secant(partner, point, aim).snr_db - point.snr_db;
        // On a floor the secant creeps, so steps that gain little are doubled.
        let previous = &self.points[index - 1];
        let is_flat = fall_nats(previous, point) < AIM_NATS;
        let least_db = if is_flat { 2.0 * (point.snr_db - previous.snr_db) } else { 0.0 };
        step_db.max(least_db).clamp(LEAST_STEP_DB, LONGEST_STEP_DB)
    }

    /// From the point at `index`, which is above the level, and the next one, which is not.
    fn guess(&self, index: usize, level: f64) -> Guess {
        let (above, below) = (&self.points[index], &self.points[index + 1]);
        if below.rate == 0.0 {
            let gap_db = below.snr_db - above.snr_db;
            let fall_nats = libm::log(above.rate / level) + NEAR_NATS;
            return Guess {
                snr_db: above.snr_db + gap_db / 2.0,
                fall_nats_per_db: fall_nats / gap_db,
            };
        }
        let slope = secant(self.partner(index + 1).unwrap_or(above), below, level).fall_nats_per_db;
        Guess { fall_nats_per_db: slope, ..secant(above, below, level) }
    }

    /// The FER of always guessing the likeliest message. It is far below 1 for a sparse source.
    fn fer_in_pure_noise(&self) -> f64 {
        let (p, bits) = (self.curve.p.unwrap_or(0.5), self.curve.message_length().max(1));
        1.0 - libm::pow(p.max(1.0 - p), bits.into())
    }

    /// Ends the search if this point, which is above the target, is on the curve's floor.
    pub fn check_floor(&self, point: &Point) -> Result<(), Halt> {
        let earlier =
            self.points.iter().rfind(|other| other.snr_db <= point.snr_db - FLOOR_SPAN_DB);
        let is_floor = earlier.is_some_and(|earlier| {
            earlier.fer < HIGHEST_FLOOR_SHARE * self.fer_in_pure_noise()
                && fall_nats(earlier, point) < FLOOR_FALL_NATS
        });
        if is_floor {
            Err(self.give_up("the target is below the code's error floor"))
        } else {
            Ok(())
        }
    }
}
