//! Error rates from other simulators.

use polar::DecoderKind::{JointScl, Scl, SeparateScl};

use super::*;

/// Runs until about 300 errors are due, and allows 3.5 standard deviations of both samples. Bit
/// errors vary in size as well as in number, which widens their spread by half.
fn assert_rates(experiment: &Experiment, fer: f64, ber: Option<f64>, their_errors: f64) {
    let frames = (300.0 / fer) as u64;
    let outcomes = outcomes(&mut simulator(experiment), 0..frames);
    let tolerance = 3.5 * (1.0 / 300.0 + 1.0 / their_errors).sqrt();
    let our_fer = frame_errors(&outcomes) as f64 / frames as f64;
    let bit_errors: f64 = outcomes.iter().map(|outcome| f64::from(outcome.bit_errors)).sum();
    let our_ber = bit_errors / frames as f64 / experiment.code().message_length() as f64;
    println!(
        "{:?} {} dB: FER {our_fer:.2e} ({fer:.2e}), BER {our_ber:.2e} ({ber:?})",
        experiment.decoder(),
        experiment.ebn0_db()
    );
    assert!((our_fer / fer).ln().abs() < tolerance);
    assert!(ber.is_none_or(|ber| (our_ber / ber).ln().abs() < 1.5 * tolerance));
}

/// An independent double-precision simulator, written from the paper.
#[test]
fn d_polar_rates_match_an_independent_simulator() {
    let code = code(512, 1024, 307, 0.07, -3.0);
    for (kind, list_size, ebn0_db, fer, ber) in [
        (JointScl, 4, -2.0, 2.11e-1, 4.06e-2),
        (JointScl, 4, -1.5, 3.71e-2, 6.79e-3),
        (JointScl, 4, -1.0, 5.04e-3, 8.57e-4),
        (JointScl, 8, -2.0, 1.22e-1, 2.33e-2),
        (JointScl, 8, -1.5, 1.54e-2, 2.74e-3),
        (JointScl, 32, -2.5, 2.28e-1, 4.20e-2),
        (JointScl, 32, -2.0, 4.56e-2, 7.85e-3),
        (JointScl, 32, -1.5, 3.08e-3, 5.32e-4),
        (SeparateScl, 32, -1.0, 3.41e-2, 4.00e-3),
        (SeparateScl, 32, -0.5, 9.86e-3, 1.01e-3),
        (SeparateScl, 32, 0.0, 2.76e-3, 2.35e-4),
    ] {
        assert_rates(
            &experiment(&code, list(kind, list_size, Some(18.0)), ebn0_db),
            fer,
            Some(ber),
            200.0,
        );
    }
}

/// The (128,96) figures are from the AFF3CT project's error_rate_references.
#[test]
fn plain_polar_rates_match_aff3ct() {
    for (ebn0_db, fer, ber) in [
        (2.0, 4.47e-1, 1.33e-1),
        (3.0, 1.43e-1, 3.64e-2),
        (4.0, 1.82e-2, 4.26e-3),
        (5.0, 1.16e-3, 2.75e-4),
    ] {
        assert_rates(
            &experiment(&code(0, 128, 96, 0.5, ebn0_db), list(Scl, 1, None), ebn0_db),
            fer,
            Some(ber),
            500.0,
        );
    }
    assert_rates(
        &experiment(&code(0, 1024, 512, 0.5, 1.5), list(Scl, 8, None), 1.5),
        6.3e-2,
        None,
        1000.0,
    );
}
