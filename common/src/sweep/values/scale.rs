//! One scale in decibels for the noise of every channel, on which the search for a target moves.
//!
//! It is Eb/N0 where the channel has one. Otherwise it is the Es/N0 at which the AWGN channel has
//! the same Bhattacharyya parameter, `Z = exp(-Es/N0)`, so that all curves fall about as steeply.
//! `libm` gives the same bits on every machine, which the standard library does not promise.

use polar::Channel;

/// Points lie on a grid, so that they read well, and so that a later step can go on with one.
const STEPS_PER_DB: f64 = 100.0;
const SIGNIFICANT_DIGITS_OF_PROBABILITY: usize = 4;
/// No code sends a bit of information with less Eb/N0.
const SHANNON_LIMIT_DB: f64 = -1.59;

#[derive(Debug, Clone, Copy)]
pub struct Scale(pub Channel);

impl Scale {
    /// The value on the curve's axis.
    pub fn axis_value(self, snr_db: f64) -> f64 {
        let z = libm::exp(-libm::pow(10.0, snr_db / 10.0));
        match self.0 {
            Channel::Bec => z,
            // The root of Z = 2 sqrt(p (1 - p)), in a form that is exact for a small Z.
            Channel::Bsc => z * z / (2.0 + 2.0 * (1.0 - z * z).sqrt()),
            _ => snr_db,
        }
    }

    pub fn snr_db(self, axis_value: f64) -> f64 {
        let z = match self.0 {
            Channel::Bec => axis_value,
            Channel::Bsc => 2.0 * (axis_value * (1.0 - axis_value)).sqrt(),
            _ => return axis_value,
        };
        10.0 * libm::log10(-libm::log(z))
    }

    /// The axis value of the nearest point of the grid.
    pub fn nearest_point(self, snr_db: f64) -> f64 {
        if !self.0.has_event_probability() {
            return (snr_db * STEPS_PER_DB).round() / STEPS_PER_DB + 0.0;
        }
        let decimals = SIGNIFICANT_DIGITS_OF_PROBABILITY - 1;
        format!("{:.decimals$e}", self.axis_value(snr_db)).parse().expect("it is a number")
    }

    /// The search stays between these. A probability must stay above 0, and below that of pure noise.
    pub fn limits_db(self) -> [f64; 2] {
        if self.0.has_event_probability() { [-20.0, 15.0] } else { [-50.0, 50.0] }
    }

    /// The axis value at which the search starts, with more noise than any code can bear. A message
    /// bit is 1 with the chance `p`.
    pub fn first_point(self, p: f64, message_bits_per_sent_bit: f64) -> f64 {
        let entropy_bits = -p * libm::log2(p) - (1.0 - p) * libm::log2(1.0 - p);
        let rate = if self.0.has_event_probability() { message_bits_per_sent_bit } else { 1.0 };
        let [least_db, most_db] = self.limits_db();
        let limit_db = SHANNON_LIMIT_DB + 10.0 * libm::log10(entropy_bits * rate);
        self.nearest_point(limit_db.floor().clamp(least_db, most_db))
    }
}
