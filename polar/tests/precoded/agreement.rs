//! The fast decoder against the reference, against its own replay, and against brute force.

use polar::{Decoder, DecoderKind, Verdict, reference};
use proptest::prelude::*;

use super::random_codes::Random;
use super::*;

/// Rounding may decide between paths that are closer than this.
const CLOSE_CALL_NATS: f64 = 1e-3;
/// The fast decoder's LLRs saturate, so it may rank paths otherwise that are this far behind.
const SATURATED_NATS: f64 = 30.0;

fn bit_errors(a: &[u8], b: &[u8]) -> u32 {
    a.iter().zip(b).filter(|(a, b)| a != b).count() as u32
}

#[test]
fn the_fast_decoder_finds_the_references_words_on_every_instruction_set() {
    let (mut compared, mut wrong_words) = (0, 0);
    for seed in 0..400 {
        let mut random = Random::new(seed);
        let code = random.code(1..=8, 256);
        let experiment = random.experiment(code);
        // Two blocks, since the first decides how the second is laid out.
        let run = outcomes(&mut simulator(&experiment), 37);
        let frames = simulator(&experiment).frames(0..37);
        let decoded = simulator(&experiment).decode_batch(&frames.llrs);
        for isa in InstructionSet::available() {
            let mut simulator = Simulator::new(&experiment, isa);
            assert_eq!(outcomes(&mut simulator, 37), run, "seed {seed}, {}", isa.name());
            assert_eq!(simulator.decode_batch(&frames.llrs), decoded, "seed {seed}");
        }
        let words = decoded.chunks(experiment.code().message_length());
        for (number, word) in words.enumerate().skip(29) {
            let frame = simulator(&experiment).frame(number as u64);
            let expected = reference::decode(&experiment, &frame.llrs);
            let is_clear = expected.closest_call_nats > CLOSE_CALL_NATS
                && frame.llrs[..experiment.code().sent_length()]
                    .iter()
                    .all(|llr| llr.abs() < SATURATED_NATS);
            if is_clear || expected.message == word {
                assert_eq!(word, expected.message, "seed {seed}, frame {number}");
                assert_eq!(run[number].bit_errors, bit_errors(word, &frame.message));
                assert!(!is_clear || run[number].failed_crc == expected.failed_crc, "seed {seed}");
                compared += 1;
                wrong_words += usize::from(word != frame.message);
            }
        }
    }
    assert!(compared > 2900 && wrong_words > 500, "{compared}, {wrong_words}");
}

proptest! {
    #![proptest_config(seeded(200))]

    /// A replay takes one frame through every step, with no shortcut.
    #[test]
    fn a_run_gives_what_a_replay_gives(seed: u64) {
        let mut random = Random::new(seed);
        let code = random.code(3..=9, 512);
        let experiment = random.experiment(code);
        let run = outcomes(&mut simulator(&experiment), 35);
        for number in 30..35 {
            let replay = simulator(&experiment).replay(number);
            prop_assert_eq!(replay.outcome, run[number as usize]);
        }
    }

    #[test]
    fn a_list_that_holds_every_word_is_maximum_likelihood(seed: u64, ebn0_db in -3.0..3.0) {
        let code = Random::new(seed).code(1..=5, 4);
        let kind = if code.p().is_some() { DecoderKind::JointScl } else { DecoderKind::Scl };
        let forks = code.information_set().indices().len() + code.message_length() - code.k();
        let decoder = Decoder::new(kind).with_list_size(1 << forks).with_beam(None);
        let experiment = Experiment::new(code.clone(), decoder, ebn0_db, seed).unwrap();
        let mut simulator = simulator(&experiment);
        for number in 0..4 {
            let llrs = simulator.frame(number).llrs;
            let metric = |message: &[u8]| reference::word_metric_nats(&code, message, &llrs);
            let least = messages(&code).map(|word| metric(&word)).fold(f64::INFINITY, f64::min);
            prop_assert!(metric(&simulator.decode(&llrs)) < least + CLOSE_CALL_NATS);
            prop_assert!((reference::decode(&experiment, &llrs).metric_nats - least).abs() < 1e-9);
        }
    }
}

/// A word that ends on the list loses only to a likelier one, and one that is likelier than the
/// winner must have fallen off.
#[test]
fn a_replay_tells_a_word_that_fell_off_from_one_that_was_outranked() {
    let double = Code::double(
        0.07,
        polar::construction::high_entropy_set(32, 16, 2.0).unwrap(),
        reed_muller(32, 16).information_set().clone(),
    );
    let double = double.unwrap().with_precoding(Some(polar::Precoder::RECURSIVE), &[]).unwrap();
    for (code, kind) in [(pac(32, 16), DecoderKind::Scl), (double, DecoderKind::JointScl)] {
        let decoder = Decoder::new(kind).with_list_size(2);
        let experiment = Experiment::new(code, decoder, -1.0, 0).unwrap();
        let (mut fell_off, mut outranked) = (0, 0);
        for number in 0..400 {
            let replay = simulator(&experiment).replay(number);
            match replay.verdict {
                Verdict::Outranked { .. } => {
                    assert!(replay.decoded_metric_nats < replay.sent_metric_nats + CLOSE_CALL_NATS);
                    outranked += 1;
                }
                Verdict::FellOff { level, .. } => {
                    // Only the beam drops a path at a frozen level, and it is far too wide here.
                    assert!(!matches!(level, polar::Level::Frozen { .. }));
                    fell_off += 1;
                }
                verdict => assert_eq!(verdict, Verdict::Correct),
            }
        }
        assert!(fell_off > 10 && outranked > 10, "{fell_off}, {outranked}");
    }
}

#[test]
fn precoded_frames_allocate_nothing() {
    for seed in 0..40 {
        let mut random = Random::new(seed);
        let code = random.code(5..=8, 256);
        let mut simulator = simulator(&random.experiment(code));
        let allocations = allocation_counter::measure(|| simulator.run(0..70, |_, _| {}));
        assert_eq!(allocations.count_total, 0, "seed {seed}");
    }
}
