//! Error rates against published ones, and against those of an independent prototype.

use polar::{Decoder, DecoderKind};

use super::*;

/// The FER of PAC (128,64) at 2, 2.5, 3 and 3.5 dB for each list size. They are from
/// aff3ct/error_rate_references, with min-sum and about 100 errors a point.
const PAC_TABLE: [(usize, [f64; 4]); 3] = [
    (8, [6.8e-2, 2.0e-2, 5.5e-3, 8.2e-4]),
    (32, [1.9e-2, 4.1e-3, 6.4e-4, 5.8e-5]),
    (128, [8.5e-3, 1.4e-3, 1.6e-4, 1.0e-5]),
];

/// The prototype's FER for the designed code with a list of 32, each to about 10 %.
const DESIGNED_RATES: [(f64, f64); 4] =
    [(-2.25, 4.0e-3), (-2.0, 1.3e-3), (-1.75, 5.8e-4), (2.0, 4e-4)];

/// Counts to 100 errors, and gives the FER over `expected`.
fn ratio(code: &Code, list_size: usize, ebn0_db: f64, expected: f64) -> f64 {
    let kind = if code.p().is_some() { DecoderKind::JointScl } else { DecoderKind::Scl };
    let decoder = Decoder::new(kind).with_list_size(list_size);
    let mut simulator = simulator(&Experiment::new(code.clone(), decoder, ebn0_db, 0).unwrap());
    let (mut frames, mut errors) = (0, 0);
    while errors < 100 && frames as f64 * expected < 400.0 {
        simulator
            .run(frames..frames + 64, |_, outcome| errors += u32::from(outcome.bit_errors > 0));
        frames += 64;
    }
    let fer = f64::from(errors) / frames as f64;
    println!("L={list_size}, {ebn0_db} dB: {fer:.2e} in {frames} frames, against {expected:.1e}");
    fer / expected
}

/// Two rates of 100 errors each lie within this factor, but for three standard deviations.
const SAMPLING_FACTOR: f64 = 1.53;

fn check_pac_table(is_wanted: impl Fn(f64) -> bool) {
    for (list_size, rates) in PAC_TABLE {
        for (ebn0_db, published) in [2.0, 2.5, 3.0, 3.5].into_iter().zip(rates) {
            if is_wanted(published) {
                // The exact rules do better than min-sum, by up to about 30 %.
                let ratio = ratio(&pac(128, 64), list_size, ebn0_db, published);
                assert!((0.7 / SAMPLING_FACTOR..SAMPLING_FACTOR).contains(&ratio), "{ratio}");
            }
        }
    }
}

fn check_designed(code: &Code, (ebn0_db, expected): (f64, f64)) {
    let ratio = ratio(code, 32, ebn0_db, expected);
    assert!((1.0 / SAMPLING_FACTOR..SAMPLING_FACTOR).contains(&ratio), "{ratio}");
}

#[test]
fn pac_meets_the_published_table_at_its_high_rates() {
    check_pac_table(|published| published > 2e-3);
}

#[test]
#[ignore = "takes minutes"]
fn pac_meets_the_published_table_at_its_low_rates() {
    check_pac_table(|published| published <= 2e-3);
}

#[test]
fn the_designed_code_has_the_prototypes_highest_rate() {
    check_designed(&designed().code, DESIGNED_RATES[0]);
}

#[test]
#[ignore = "takes a minute"]
fn the_designed_code_has_the_prototypes_other_rates() {
    let code = designed().code;
    DESIGNED_RATES[1..].iter().for_each(|&point| check_designed(&code, point));
    check_designed(&code.with_precoding(None, &[]).unwrap(), (-1.75, 6.2e-3));
}
