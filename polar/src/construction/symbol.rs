//! How well each bit of a symbol is protected, by numerical integration over what is received.
//!
//! With `p0` and `p1` the densities of that when the bit is 0 and 1, the Bhattacharyya parameter Z
//! is the integral of `sqrt(p0 p1)`, and `phi = 1 - E[tanh(LLR/2)]` that of `2 p0 p1 / (p0 + p1)`.
//! A change to any constant here could reorder a code's positions.

use std::cell::LazyCell;

use libm::{exp, log};

use super::bhattacharyya::LEAST_EXPONENT;
use crate::{Channel, Modulation};

/// The grid's step, and how far it reaches past the outermost point, in standard deviations of the
/// noise. They give Z to five digits, and take milliseconds for 64 points.
const STEP: f64 = 0.5;
const MARGIN: f64 = 6.0;
/// The grid grows with the signal. Once the two nearest points alone have this `-ln Z`, all further
/// gain is taken to be theirs.
const MAX_INTEGRATED_EXPONENT: f64 = 16.0;
/// A fading symbol's power is sampled at the powers of e, up to this one. They start this many below
/// the power at which the SNR is 1. What is left out has a probability of about 1e-4.
const MAX_LOG_POWER: i32 = 3;
const DEEP_FADES: i32 = 9;

/// `-ln Z` and `-ln phi` of one bit.
type Exponents = [f64; 2];

/// Those of each bit of a symbol. A channel other than Rayleigh fading is taken for AWGN.
pub(super) fn exponents(channel: Channel, modulation: Modulation, esn0: f64) -> Vec<Exponents> {
    let points = modulation.points();
    let squared =
        |a: &[f64; 2], b: &[f64; 2]| (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]);
    let pairs = (0..points.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let nearest =
        pairs.map(|(a, b)| squared(&points[a], &points[b])).fold(f64::MAX, f64::min) / 4.0;
    let at_limit = LazyCell::new(|| integrate(&points, MAX_INTEGRATED_EXPONENT / nearest));
    let without_fading = |esn0: f64| match esn0 * nearest - MAX_INTEGRATED_EXPONENT {
        ..=0.0 => integrate(&points, esn0),
        gain => at_limit.iter().map(|bit| bit.map(|exponent| exponent + gain)).collect(),
    };
    if channel != Channel::Rayleigh {
        return without_fading(esn0);
    }
    let (mut sums, mut total) = (vec![[0.0; 2]; modulation.bits_per_symbol()], 0.0);
    for log_power in -(log(esn0).max(0.0) as i32) - DEEP_FADES..=MAX_LOG_POWER {
        let power = exp(log_power.into());
        let weight = power * exp(-power);
        total += weight;
        let terms = without_fading(power * esn0).into_iter().flatten();
        sums.iter_mut().flatten().zip(terms).for_each(|(sum, it)| *sum += weight * exp(-it));
    }
    to_exponents(sums, total)
}

fn integrate(points: &[[f64; 2]], esn0: f64) -> Vec<Exponents> {
    let deviation = (0.5 / esn0).sqrt();
    let outermost = points.iter().flatten().fold(0.0, |most, x| x.abs().max(most));
    let steps = ((outermost / deviation + MARGIN) / STEP) as i32;
    // For each line of the grid along an axis, the noise's density at each point's distance from it.
    let [rows, columns] = [0, 1].map(|axis| {
        let densities = |step: i32| {
            let distances =
                points.iter().map(|point| f64::from(step) * STEP - point[axis] / deviation);
            Vec::from_iter(distances.map(|distance| exp(-distance * distance / 2.0)))
        };
        Vec::from_iter((-steps..=steps).map(densities))
    });
    let (mut sums, mut total) = (vec![[0.0; 2]; points.len().ilog2() as usize], 0.0);
    let mut densities = vec![0.0; points.len()];
    for (row, column) in rows.iter().flat_map(|row| columns.iter().map(move |it| (row, it))) {
        densities.iter_mut().zip(row.iter().zip(column)).for_each(|(it, (a, b))| *it = a * b);
        // Each round takes the highest bit of the label, and then sums it out.
        for (bit, [z, phi]) in sums.iter_mut().enumerate().rev() {
            let (zeros, ones) = densities[..2 << bit].split_at_mut(1 << bit);
            let (p0, p1): (f64, f64) = (zeros.iter().sum(), ones.iter().sum());
            *z += (p0 * p1).sqrt();
            *phi += 2.0 * p0 * p1 / (p0 + p1).max(f64::MIN_POSITIVE);
            zeros.iter_mut().zip(ones).for_each(|(zero, one)| *zero += *one);
        }
        total += densities[0] / 2.0;
    }
    to_exponents(sums, total)
}

fn to_exponents(sums: Vec<[f64; 2]>, total: f64) -> Vec<Exponents> {
    sums.into_iter().map(|bit| bit.map(|sum| (-log(sum / total)).max(LEAST_EXPONENT))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chain::link::Link;
    use crate::random::Stream;

    #[test]
    fn a_bit_of_qpsk_has_the_closed_forms() {
        for esn0 in [0.01, 1.0, 20.0, 1000.0] {
            for (channel, expected) in
                [(Channel::Awgn, esn0 / 2.0), (Channel::Rayleigh, libm::log1p(esn0 / 2.0))]
            {
                for [found, _] in exponents(channel, Modulation::Qpsk, esn0) {
                    assert!(
                        (found / expected - 1.0).abs() < 0.01,
                        "{channel:?}: {found}, {expected}"
                    );
                }
            }
        }
    }

    #[test]
    fn each_bit_of_64_qam_is_as_reliable_as_its_simulated_llrs() {
        let (esn0, symbols, mut random) = (25.0, 10_000, Stream::new([0; 6]).words(0));
        let bits: Vec<u8> = (0..6 * symbols).map(|_| (random() & 1) as u8).collect();
        for channel in [Channel::Awgn, Channel::Rayleigh] {
            let link = Link::new(Modulation::Qam64, channel, 0.5 / esn0);
            let llrs = link.carry_plainly(&bits, &mut random);
            for (bit, found) in exponents(channel, Modulation::Qam64, esn0).into_iter().enumerate()
            {
                // For true LLRs, Z is the mean of sech(LLR/2), and phi that of its square.
                let sechs = llrs[bit..].iter().step_by(6).map(|llr| 1.0 / (llr / 2.0).cosh());
                for (power, exponent) in (1..).zip(found) {
                    let mean = sechs.clone().map(|it| it.powi(power)).sum::<f64>() / symbols as f64;
                    assert!((mean - exp(-exponent)).abs() < 0.015, "{channel:?}, {bit}: {mean}");
                }
            }
        }
    }
}
