//! Intervals at 95 %. `docs/statistics.md` gives the reasons.

mod beta;

use crate::tally::Tally;

const TAIL: f64 = 0.025;

/// The Clopper-Pearson interval.
pub fn fer_interval(tally: &Tally) -> [f64; 2] {
    let (errors, good) = (tally.frame_errors as f64, (tally.frames - tally.frame_errors) as f64);
    [beta::quantile(errors, good + 1.0, TAIL), fer_upper_limit(tally)]
}

fn fer_upper_limit(tally: &Tally) -> f64 {
    let (errors, good) = (tally.frame_errors as f64, (tally.frames - tally.frame_errors) as f64);
    beta::quantile(errors + 1.0, good, 1.0 - TAIL)
}

/// Bit errors come in bursts, a frame's at a time. This is the Clopper-Pearson interval for bursts of
/// one size, which is chosen to match the observed mean and variance of a frame's bit errors.
///
/// Clopper-Pearson's upper limit allows for one more error. Here that one has at least half of its
/// bits wrong, since the bursts that were seen may all have been small ones.
pub fn ber_interval(tally: &Tally, message_length: u32) -> [f64; 2] {
    let fer_limit = fer_upper_limit(tally);
    if tally.frame_errors == 0 {
        return [0.0, fer_limit];
    }
    let (length, frames) = (f64::from(message_length), tally.frames as f64 + 1.0);
    let limit = |sum: f64, squares: f64, level: f64| {
        let bursts = sum * sum / squares;
        beta::quantile(bursts, frames - bursts, level) * squares / sum / length
    };
    let (sum, squares) = (tally.bit_errors as f64, tally.squared_bit_errors as f64);
    let unseen = (squares / sum).max(length / 2.0);
    let upper = limit(sum + unseen, squares + unseen * unseen, 1.0 - TAIL);
    let ber = tally.ber(message_length);
    [limit(sum, squares, TAIL).min(ber), upper.min(fer_limit).max(ber)]
}

#[cfg(test)]
pub(crate) mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::*;
    use crate::tally::Failure;

    fn uniform(random: &mut Xoshiro256PlusPlus) -> f64 {
        ((random.next_u64() >> 11) as f64 + 0.5) / (1_u64 << 53) as f64
    }

    /// Runs to the given error, with bursts drawn from `(share, bits)` pairs.
    pub(crate) fn simulate(
        random: &mut Xoshiro256PlusPlus,
        fer: f64,
        bursts: &[(f64, u32)],
        errors: u64,
    ) -> Tally {
        (0..errors).fold(Tally::default(), |tally, _| {
            let frame = tally.frames + (uniform(random).ln() / (-fer).ln_1p()) as u64;
            let mut draw = uniform(random);
            let bit_errors = bursts
                .iter()
                .find(|(share, _)| {
                    draw -= share;
                    draw < 0.0
                })
                .unwrap()
                .1;
            tally.through(&Failure { frame, bit_errors, effort: Default::default() })
        })
    }

    #[test]
    fn both_intervals_cover_the_true_rate() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let shapes: [&[(f64, u32)]; 4] = [
            &[(1.0, 32)],
            &[(0.3, 60), (0.4, 100), (0.3, 140)],
            &[(0.9, 4), (0.1, 100)],
            &[(0.98, 2), (0.02, 250)],
        ];
        for errors in [10, 100] {
            for fer in [0.6, 1e-2, 1e-13] {
                for bursts in shapes {
                    let ber = fer
                        * bursts.iter().map(|&(share, bits)| share * f64::from(bits)).sum::<f64>()
                        / 512.0;
                    let covers =
                        |[low, high]: [f64; 2], rate| u32::from(low <= rate && rate <= high);
                    let (mut fer_covered, mut ber_covered) = (0, 0);
                    for _ in 0..2000 {
                        let tally = simulate(&mut random, fer, bursts, errors);
                        fer_covered += covers(fer_interval(&tally), fer);
                        ber_covered += covers(ber_interval(&tally, 512), ber);
                    }
                    println!(
                        "{errors} errors, FER {fer}, {bursts:?}: {fer_covered} and {ber_covered} of 2000"
                    );
                    assert!(fer_covered >= 1860 && ber_covered >= 1860);
                }
            }
        }
    }

    fn tally(frames: u64, frame_errors: u64, burst: u64) -> Tally {
        Tally {
            frames,
            frame_errors,
            bit_errors: frame_errors * burst,
            squared_bit_errors: frame_errors * burst * burst,
            ..Tally::default()
        }
    }

    #[test]
    fn the_fer_interval_has_the_textbook_values() {
        for (frames, errors, expected) in [
            (10, 0, [0.0, 0.308_497]),
            (10, 10, [0.691_503, 1.0]),
            (20, 5, [0.086_571, 0.491_046]),
            (1_000_000_000_000_000, 0, [0.0, 3.688_879e-15]),
            (1_000_000_000_000_000, 100, [81.363_99e-15, 121.626_8e-15]),
        ] {
            for (limit, expected) in
                fer_interval(&tally(frames, errors, 1)).into_iter().zip(expected)
            {
                assert!((limit - expected).abs() <= 1e-5 * expected, "{limit} {expected}");
            }
        }
    }

    #[test]
    fn intervals_stay_finite_and_tight_at_the_extremes() {
        for frames in [1, 2, 1000, 1_000_000, 1_000_000_000_000_000] {
            for errors in [0, 1, 2, 999, 1000, 500_000, 1_000_000]
                .into_iter()
                .filter(|&errors| errors <= frames)
            {
                for burst in [1, 100, 512] {
                    let tally = tally(frames, errors, burst);
                    let fer = errors as f64 / frames as f64;
                    for ([low, high], rate) in
                        [(fer_interval(&tally), fer), (ber_interval(&tally, 512), tally.ber(512))]
                    {
                        assert!(
                            0.0 <= low && low <= rate && rate <= high && 0.0 < high && high <= 1.0,
                            "{tally:?}"
                        );
                        assert!(errors < 999 || burst == 1 || high < 1.15 * low, "{tally:?}");
                    }
                }
            }
        }
    }
}
