//! Error rates against those of `aff3ct/error_rate_references`, whose LLRs have 6 bits.

use polar::construction::{high_entropy_set, information_set};

use super::*;

/// The frames that it takes to meet this many frame errors.
fn frames_until(experiment: &Experiment, wanted: u32) -> f64 {
    let (mut simulator, mut errors, mut frames) = (simulator(experiment), 0, 0);
    while errors < wanted {
        simulator
            .run(frames..frames + 32, |_, outcome| errors += u32::from(outcome.bit_errors > 0));
        frames += 32;
    }
    frames as f64 * f64::from(wanted) / f64::from(errors)
}

/// Within three standard errors, of ours and of the published count together.
fn assert_near(experiment: &Experiment, published_fer: f64, published_errors: f64) {
    const ERRORS: u32 = 1000;
    let fer = f64::from(ERRORS) / frames_until(experiment, ERRORS);
    let deviation = (1.0 / f64::from(ERRORS) + 1.0 / published_errors).sqrt();
    println!("{} dB: {fer:.2e}, published {published_fer:.2e}", experiment.ebn0_db());
    assert!((fer / published_fer).ln().abs() < 3.0 * deviation);
}

fn esn0_db(ebn0_db: f64, rate: f64) -> f64 {
    ebn0_db + 10.0 * rate.log10()
}

#[test]
fn successive_cancellation_has_the_published_rates() {
    for (ebn0_db, fer) in [(3.0, 1.35e-1), (4.0, 1.84e-2), (5.0, 1.26e-3)] {
        let code = Code::plain(information_set(128, 96, esn0_db(ebn0_db, 0.75)).unwrap());
        let experiment = Experiment::new(code, scl(1, FixedPoint::new(6)), ebn0_db, 0);
        assert_near(&experiment.unwrap(), fer, 500.0);
    }
}

#[test]
fn an_adaptive_list_has_the_published_rates() {
    for (ebn0_db, fer) in [(3.25, 8.7e-2), (3.5, 1.2e-2)] {
        let set = information_set(2048, 1755, esn0_db(ebn0_db, 1723.0 / 2048.0)).unwrap();
        let code = Code::new(None, set, "32".parse().ok()).unwrap().with_systematic(true);
        let decoder = scl(32, FixedPoint::new(6)).with_adaptive(true);
        assert_near(&Experiment::new(code, decoder, ebn0_db, 0).unwrap(), fer, 200.0);
    }
}

/// A prototype's FER rose from 0.048 to 0.056 with min-sum on the channel's side, and to 0.40 with
/// it on both.
#[test]
fn the_joint_decoder_loses_little_since_its_source_stays_exact() {
    let sets = (high_entropy_set(512, 307, 2.0), information_set(1024, 307, esn0_db(-2.0, 0.5)));
    let code = Code::double(0.07, sets.0.unwrap(), sets.1.unwrap()).unwrap();
    let [exact, min_sum] = [Arithmetic::Exact, Arithmetic::MinSum(None)].map(|arithmetic| {
        let decoder = Decoder::new(DecoderKind::JointScl).with_arithmetic(arithmetic);
        let run = outcomes(
            &mut simulator(&Experiment::new(code.clone(), decoder, -2.0, 0).unwrap()),
            8000,
        );
        run.iter().filter(|outcome| outcome.bit_errors > 0).count() as f64
    });
    println!("{exact} and {min_sum} errors in 8,000 frames");
    assert!((1.0..1.4).contains(&(min_sum / exact)));
}
