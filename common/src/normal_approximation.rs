//! About how often the best code of a given size must fail: the normal approximation of Kostina
//! and Verdu, "Lossy joint source-channel coding in the finite blocklength regime"
//! (arXiv:1209.1317). It is no bound.

use std::f64::consts::{LN_2, SQRT_2, TAU};

use polar::{Channel, Modulation};

use crate::sweep::{Axis, Curve};

/// All that the approximation depends on, so curves that share one compare equal.
#[derive(Debug, Clone, PartialEq)]
pub struct NormalApproximation {
    channel: Channel,
    axis: Axis,
    message_bits: f64,
    /// The chance of a 1 in the message.
    p: f64,
    sent_bits: f64,
    modulation: Modulation,
}

/// The mean and the variance of an amount of information, in bits.
type Moments = [f64; 2];

impl NormalApproximation {
    /// `None` for a chain, or a channel or a modulation that has no formula here.
    pub fn of(curve: &Curve) -> Option<Self> {
        let approximation = Self {
            channel: curve.channel,
            axis: curve.axis(),
            message_bits: curve.message_length().into(),
            p: curve.p.unwrap_or(0.5),
            sent_bits: curve.sent_length() as f64,
            modulation: curve.modulation(),
        };
        // Without fading, a symbol of QPSK is two of BPSK.
        let is_qpsk = (curve.modulation(), curve.channel) == (Modulation::Qpsk, Channel::Awgn);
        if curve.is_chain() || (curve.modulation() != Modulation::Bpsk && !is_qpsk) {
            return None;
        }
        approximation.channel_moments(0.0).map(|_| approximation)
    }

    /// Each thing that can tell it from another, as it reads in a legend.
    pub fn label_parts(&self) -> [String; 4] {
        [
            match self.modulation {
                Modulation::Bpsk => self.channel.title().into(),
                other => format!("{} {}", other.title(), self.channel.title()),
            },
            format!("{} bits", self.message_bits),
            format!("{} sent", self.sent_bits),
            format!("p={}", self.p),
        ]
    }

    #[doc(hidden)]
    pub fn traits(&self) -> [String; 4] {
        self.label_parts()
    }

    /// At a place on the curve's axis.
    pub fn fer(&self, place: f64) -> f64 {
        let [capacity, dispersion] = self.channel_moments(place).expect("`of` has checked it");
        let [entropy, varentropy] = self_information(self.p);
        let margin = self.sent_bits * capacity - self.message_bits * entropy;
        let variance = self.sent_bits * dispersion + self.message_bits * varentropy;
        libm::erfc(margin / variance.max(f64::MIN_POSITIVE).sqrt() / SQRT_2) / 2.0
    }

    /// Where on the axis it has this FER, if anywhere.
    pub fn place_of(&self, fer: f64) -> Option<f64> {
        let (mut noisy, mut clean) = match self.channel {
            _ if self.axis.is_in_decibels() => (-50.0, 50.0),
            Channel::Bsc => (0.5, 0.0),
            _ => (1.0, 0.0),
        };
        let is_reached = self.fer(noisy) >= fer && fer > self.fer(clean);
        for _ in 0..32 {
            let middle = (noisy + clean) / 2.0;
            if self.fer(middle) > fer { noisy = middle } else { clean = middle }
        }
        is_reached.then_some(noisy)
    }

    fn channel_moments(&self, place: f64) -> Option<Moments> {
        // A sent bit's share of the energy that the axis measures.
        let rate = match self.axis {
            Axis::EbN0 => self.message_bits / self.sent_bits,
            _ => 1.0 / self.modulation.bits_per_symbol() as f64,
        };
        let (esn0, probability) = (rate * 10_f64.powf(place / 10.0), place.clamp(0.0, 1.0));
        // The information density of a sent bit is 1 less this loss.
        let [loss, variance] = match self.channel {
            Channel::Bsc => self_information(probability.min(0.5)),
            Channel::Bec => [probability, probability * (1.0 - probability)],
            Channel::Awgn => moments(gaussian_losses(esn0)),
            Channel::Rayleigh => moments((-100..=12).flat_map(|step| {
                // The fade's power is exponential, and is summed in even steps of its logarithm,
                // from -25 to 3, which leave out a chance of about 2e-9.
                let power = (f64::from(step) / 4.0).exp();
                let chance = power * (-power).exp() / 4.0;
                gaussian_losses(power * esn0).map(move |(weight, loss)| (chance * weight, loss))
            })),
            _ => return None,
        };
        Some([1.0 - loss, variance])
    }
}

/// The entropy and the varentropy: the moments of `-log2` of a bit's chance, for a bit that is 1 with chance `p`.
fn self_information(p: f64) -> Moments {
    moments([p, 1.0 - p].into_iter().filter(|&chance| chance > 0.0).map(|it| (it, -it.log2())))
}

/// `log2(1 + exp(-LLR))` in even steps of the noise, to 10 deviations, each with its chance.
fn gaussian_losses(esn0: f64) -> impl Iterator<Item = (f64, f64)> {
    const STEP: f64 = 0.125;
    (-80..=80).map(move |step| {
        let noise = f64::from(step) * STEP;
        let llr = 4.0 * esn0 + (8.0 * esn0).sqrt() * noise;
        let loss = ((-llr).max(0.0) + (-llr.abs()).exp().ln_1p()) / LN_2;
        (STEP * (-noise * noise / 2.0).exp() / TAU.sqrt(), loss)
    })
}

fn moments(chances_and_values: impl Iterator<Item = (f64, f64)>) -> Moments {
    let [mean, square] = chances_and_values.fold([0.0; 2], |[mean, square], (chance, value)| {
        [mean + chance * value, square + chance * value * value]
    });
    [mean, (square - mean * mean).max(0.0)]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn approximation(channel: Channel, axis: Axis, p: f64) -> NormalApproximation {
        let modulation = Modulation::Bpsk;
        NormalApproximation { channel, axis, message_bits: 512.0, p, sent_bits: 1024.0, modulation }
    }

    #[test]
    fn the_papers_code_has_the_known_limits() {
        let best = approximation(Channel::Awgn, Axis::EbN0, 0.07);
        for (fer, ebn0_db) in [(1e-2, -3.71), (1e-4, -2.83)] {
            assert!((best.place_of(fer).unwrap() - ebn0_db).abs() < 0.006, "{fer}");
        }
    }

    /// A long code of rate 1/2 fails half of the time where the capacity is half a bit.
    #[test]
    fn each_channel_has_its_textbook_shannon_limit() {
        for (channel, axis, limit, tolerance) in [
            (Channel::Awgn, Axis::EbN0, 0.187, 1e-3),
            (Channel::Awgn, Axis::EsN0, 0.187 - 3.0103, 1e-3),
            (Channel::Rayleigh, Axis::EbN0, 1.83, 1e-2),
            (Channel::Bsc, Axis::EventProbability, 0.110_028, 1e-5),
            (Channel::Bec, Axis::EventProbability, 0.5, 1e-6),
        ] {
            let found = approximation(channel, axis, 0.5).place_of(0.5).unwrap();
            assert!((found - limit).abs() < tolerance, "{channel:?}: {found}");
        }
        // 614.4 bits arrive on average, with a deviation of 15.68: 6.532 deviations to spare.
        let erased = approximation(Channel::Bec, Axis::EventProbability, 0.5).fer(0.4);
        assert!((erased / 3.245e-11 - 1.0).abs() < 0.01, "{erased}");
    }
}
