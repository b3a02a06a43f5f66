//! The fast decoder against the plain integer one, on random codes, widths and lists.

use polar::{Standard, Verdict};

use super::random_codes::Random;
use super::*;

/// Two blocks, since the first decides how the second is laid out.
const FRAMES: usize = 37;

fn arithmetic(random: &mut Random) -> Arithmetic {
    let most = random.pick(&[6, 8, 16]);
    let llr_bits = random.within(2..=most);
    let widths = FixedPoint::new(llr_bits as u32)
        .with_fraction_bits(random.within(0..=llr_bits - 1) as u32)
        .with_sum_bits(random.within(llr_bits..=most.max(8)) as u32);
    Arithmetic::MinSum((!random.one_in(8)).then_some(widths))
}

/// A random experiment whose code has a source or not, and is precoded half of the time.
fn experiment(random: &mut Random, has_source: bool) -> Experiment {
    let mut codes = std::iter::repeat_with(|| random.code(1..=9, 512));
    let mut code = codes.find(|code| code.p().is_some() == has_source).unwrap();
    if random.one_in(2) {
        code = code.with_precoding(None, &[]).unwrap();
    }
    if !has_source && random.one_in(10) {
        let (standard, payload_length, sent_length) = random.pick(&[
            (Standard::Uplink, 15, 200),
            (Standard::Uplink, 70, 100),
            (Standard::Uplink, 361, 1100),
            (Standard::Downlink, 40, 216),
        ]);
        code = standard.code(payload_length, sent_length, 0).unwrap();
    }
    let exact = random.experiment(code);
    exact.with_decoder(exact.decoder().with_arithmetic(arithmetic(random))).unwrap()
}

/// The outcomes, once every instruction set has given the same.
fn common_outcomes(experiment: &Experiment, seed: u64) -> Vec<Outcome> {
    let run = outcomes(&mut simulator(experiment), FRAMES as u64);
    for isa in InstructionSet::available() {
        let other = outcomes(&mut Simulator::new(experiment, isa), FRAMES as u64);
        assert_eq!(other, run, "seed {seed}, {}", isa.name());
    }
    run
}

fn bit_errors(a: &[u8], b: &[u8]) -> u32 {
    a.iter().zip(b).filter(|(a, b)| a != b).count() as u32
}

#[test]
fn a_plain_code_is_decoded_bit_for_bit_as_the_reference_does() {
    let (mut wrong, mut saturating, mut lossy) = (0, 0, 0);
    for seed in 0..600 {
        let experiment = experiment(&mut Random::new(seed), false);
        let (run, mut simulator) = (common_outcomes(&experiment, seed), simulator(&experiment));
        for number in [0, 1, 31, 32, 33, 36] {
            let (frame, outcome) = (simulator.frame(number), run[number as usize]);
            let expected = reference::decode(&experiment, &frame.llrs);
            assert_eq!(simulator.decode(&frame.llrs), expected.message, "seed {seed}, {number}");
            assert_eq!(
                (outcome.bit_errors, outcome.failed_crc),
                (bit_errors(&expected.message, &frame.message), expected.failed_crc),
                "seed {seed}, frame {number}"
            );
            // Each path's loss is rounded to a unit at each level.
            let unit = experiment.decoder().beam_loss_unit().unwrap_or(1.0);
            let (units, expected) = (outcome.beam_loss_units as f64, expected.beam_loss / unit);
            let rounding = (experiment.decoder().list_size * frame.llrs.len()) as f64;
            assert!((units - expected).abs() <= 1e-4 * units + rounding, "seed {seed}, {number}");
            wrong += usize::from(outcome.bit_errors > 0);
            saturating += usize::from(outcome.saturated_llrs > 0);
            lossy += usize::from(units > 10.0 * rounding);
        }
    }
    assert!(wrong > 1000 && saturating > 1000 && lossy > 100, "{wrong}, {saturating}, {lossy}");
}

/// Halves, zeros and the ends of the range, which no channel gives often enough.
#[test]
fn llrs_that_tie_and_saturate_are_decoded_as_the_reference_does() {
    for seed in 1000..1300 {
        let mut random = Random::new(seed);
        let experiment = experiment(&mut random, false);
        if experiment.code().standard().is_some() {
            continue;
        }
        let widths = experiment.decoder().arithmetic.fixed_point().unwrap_or(FixedPoint::new(16));
        let (step, most) =
            (0.5_f32.powi(widths.fraction_bits as i32), widths.max_llr_nats() as f32);
        let sizes = [f32::INFINITY, 1e30, most + step / 2.0, most, 2.5 * step, step / 2.0, 0.0];
        let (sizes, length) = (&sizes[..random.within(1..=7)], experiment.code().channel_length());
        let llrs = Vec::from_iter(
            (0..FRAMES * length).map(|_| random.pick(sizes) * random.pick(&[1.0, -1.0])),
        );
        let found = simulator(&experiment).decode_lists(&llrs, None);
        for isa in InstructionSet::available() {
            let other = Simulator::new(&experiment, isa).decode_lists(&llrs, None);
            assert_eq!(other, found, "seed {seed}, {}", isa.name());
        }
        let words = found.messages.chunks(experiment.code().message_length());
        for (llrs, word) in llrs.chunks(length).zip(words).skip(30) {
            let mut llrs = Vec::from_iter(llrs.iter().map(|&llr| f64::from(llr)));
            // A batch takes the shortened bits for certain, whatever it is given.
            llrs[experiment.code().sent_length()..].fill(polar::CERTAIN_LLR);
            assert_eq!(word, reference::decode(&experiment, &llrs).message, "seed {seed}");
        }
    }
}

/// The source's side is in floats, so rounding may decide between paths that are very close.
#[test]
fn a_d_polar_code_is_decoded_as_the_reference_does_but_for_close_calls() {
    const CLOSE_CALL_NATS: f64 = 1e-3;
    let (mut compared, mut wrong) = (0, 0);
    for seed in 0..300 {
        let experiment = experiment(&mut Random::new(seed), true);
        let (run, mut simulator) = (common_outcomes(&experiment, seed), simulator(&experiment));
        for number in [0, 31, 32, 36] {
            let frame = simulator.frame(number);
            let (expected, word) =
                (reference::decode(&experiment, &frame.llrs), simulator.decode(&frame.llrs));
            assert_eq!(run[number as usize].bit_errors, bit_errors(&word, &frame.message));
            if expected.closest_call_nats > CLOSE_CALL_NATS || expected.message == word {
                assert_eq!(word, expected.message, "seed {seed}, frame {number}");
                compared += 1;
                wrong += usize::from(word != frame.message);
            }
        }
    }
    assert!(compared > 900 && wrong > 200, "{compared}, {wrong}");
}

/// A replay takes one frame through every step, with no shortcut.
#[test]
fn a_run_gives_what_a_replay_gives() {
    for seed in 2000..2400 {
        let experiment = experiment(&mut Random::new(seed), seed % 2 == 0);
        let run = outcomes(&mut simulator(&experiment), FRAMES as u64);
        for number in 30..35 {
            let replay = simulator(&experiment).replay(number);
            assert_eq!(replay.outcome, run[number as usize], "seed {seed}, frame {number}");
            assert_ne!(replay.verdict, Verdict::Wrong);
        }
    }
}

#[test]
fn frames_allocate_nothing() {
    for seed in 0..40 {
        let mut simulator = simulator(&experiment(&mut Random::new(seed), seed % 2 == 0));
        let allocations = allocation_counter::measure(|| simulator.run(0..70, |_, _| {}));
        assert_eq!(allocations.count_total, 0, "seed {seed}");
    }
}
