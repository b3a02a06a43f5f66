//! The fast decoders against the reference, on common frames.

use polar::DecoderKind::{JointScl, Scl, SeparateScl, TurboBp};
use polar::reference;

use super::*;

/// Asserts that list decoders differ only on close calls, and agree in their error counts.
fn compare(code: &Code, decoder: Decoder, ebn0_db: f64, frames: u64) {
    let experiment = experiment(code, decoder, ebn0_db);
    let mut simulator = simulator(&experiment);
    let fast = outcomes(&mut simulator, 0..frames);
    let (mut reference_errors, mut differing, mut only_one_failed) = (0, 0, 0);
    for (number, outcome) in (0..).zip(&fast) {
        let frame = simulator.frame(number);
        let expected = reference::decode(&experiment, &frame.llrs);
        let bit_errors = distance(&expected.message, &frame.message);
        reference_errors += usize::from(bit_errors > 0);
        only_one_failed += usize::from((bit_errors > 0) != (outcome.bit_errors > 0));
        if bit_errors != outcome.bit_errors
            || (bit_errors > 0 && simulator.decode(&frame.llrs) != expected.message)
        {
            assert!(
                expected.closest_call_nats < 1e-4,
                "{decoder:?} frame {number}: {}",
                expected.closest_call_nats
            );
            differing += 1;
        }
    }
    let fast_errors = frame_errors(&fast);
    println!(
        "{} L={} Nc={} {ebn0_db} dB: {frames} frames, {differing} differ, errors {fast_errors} and {reference_errors}",
        decoder.kind.name(),
        decoder.list_size,
        code.channel_length()
    );
    assert!(fast_errors > 0);
    assert!(fast_errors.abs_diff(reference_errors) as f64 <= 3.0 * (only_one_failed as f64).sqrt());
}

#[test]
fn short_codes_agree_on_1e5_frames() {
    compare(&code(16, 32, 10, 0.07, 0.0), list(JointScl, 4, None), 0.0, 40_000);
    compare(&code(32, 32, 16, 0.04, 1.0), list(JointScl, 8, Some(8.0)), 1.0, 30_000);
    compare(&code(64, 128, 38, 0.07, -1.0), list(JointScl, 3, Some(22.0)), -1.0, 10_000);
    compare(&code(32, 64, 20, 0.07, 0.0), list(SeparateScl, 4, None), 0.0, 10_000);
    compare(&code(0, 64, 32, 0.5, 2.0).with_systematic(true), list(Scl, 4, None), 2.0, 10_000);
}

#[test]
fn codes_with_a_crc_agree() {
    compare(&code_with_crc(32, 64, 16, "6", 0.0), list(JointScl, 8, Some(10.0)), 0.0, 2000);
    compare(&code_with_crc(32, 64, 20, "11", 0.0), list(SeparateScl, 4, None), 0.0, 2000);
    let systematic = code_with_crc(0, 128, 40, "32", 3.0).with_systematic(true);
    compare(&systematic, list(Scl, 12, None).with_adaptive(true), 3.0, 1000);
}

#[test]
fn the_papers_codes_agree() {
    compare(&code(512, 1024, 307, 0.07, -3.0), list(JointScl, 32, None), -2.5, 100);
    compare(&code(512, 1024, 307, 0.07, -3.0), list(JointScl, 4, Some(22.0)), -1.5, 500);
    compare(&code(1024, 1024, 512, 0.04, -2.0), list(JointScl, 32, Some(22.0)), -2.25, 200);
    compare(&code(512, 1024, 307, 0.07, -3.0), list(SeparateScl, 32, Some(22.0)), -1.5, 100);
    compare(&code(0, 1024, 512, 0.5, 1.0), list(Scl, 32, None), 1.0, 100);
    compare(&code(128, 256, 77, 0.07, -3.0), list(JointScl, 300, None), -3.0, 30);
}

/// BP that does not converge is chaotic, so only frames that stop early must agree.
#[test]
fn bp_agrees_where_it_converges() {
    for systematic in [false, true] {
        let code = code(128, 256, 77, 0.07, -1.0).with_systematic(systematic);
        let experiment = experiment(&code, Decoder::new(TurboBp).with_max_iterations(30), -1.0);
        let mut simulator = simulator(&experiment);
        let fast = outcomes(&mut simulator, 0..700);
        let (mut converged, mut reference_errors) = (0, 0);
        for (number, outcome) in (0..).zip(&fast) {
            let frame = simulator.frame(number);
            let expected = reference::decode(&experiment, &frame.llrs);
            reference_errors += usize::from(expected.message != frame.message);
            if expected.iterations <= 12 {
                assert_eq!(
                    (outcome.iterations, outcome.bit_errors),
                    (expected.iterations, distance(&expected.message, &frame.message)),
                    "frame {number}"
                );
                converged += 1;
            }
        }
        assert!(converged > 400 && reference_errors > 20, "{converged} {reference_errors}");
        assert!(frame_errors(&fast).abs_diff(reference_errors) <= 3);
    }
}

#[test]
fn beam_loss_estimates_the_errors_that_a_narrow_beam_adds() {
    let code = code(512, 1024, 307, 0.07, -3.0);
    let run = |beam| {
        outcomes(
            &mut simulator(&experiment(&code, list(JointScl, 32, Some(beam)), -1.0)),
            0..30_000,
        )
    };
    let baseline = frame_errors(&run(16.0));
    for beam in [5.0, 7.0, 9.0] {
        let narrow = run(beam);
        let unit = list(JointScl, 32, Some(beam)).beam_loss_unit().unwrap();
        let estimate =
            narrow.iter().map(|outcome| outcome.beam_loss_units as f64 * unit).sum::<f64>();
        let added = (frame_errors(&narrow) - baseline) as f64;
        println!("beam {beam}: {added} added errors, {estimate:.1} estimated");
        assert!(added < 3.0 * estimate && estimate < 3.0 * added);
    }
}

#[test]
fn frames_allocate_nothing() {
    let (double, plain) = (code(128, 256, 77, 0.07, -1.0), code(0, 256, 128, 0.5, 1.0));
    let checked = code_with_crc(128, 256, 77, "16", -1.0);
    for (code, decoder) in [
        (&double, list(JointScl, 32, None)),
        (&double, list(JointScl, 100, Some(22.0))),
        (&double, list(SeparateScl, 8, Some(22.0))),
        (&double, Decoder::new(TurboBp)),
        (&plain, list(Scl, 8, None)),
        (&checked, list(JointScl, 8, None).with_adaptive(true)),
        (&checked, list(SeparateScl, 8, None)),
    ] {
        let mut simulator = simulator(&experiment(code, decoder, -1.0));
        let allocations = allocation_counter::measure(|| simulator.run(0..200, |_, _| {}));
        assert_eq!(allocations.count_total, 0, "{decoder:?}");
    }
}

#[test]
fn the_bound_on_memory_holds_and_is_near() {
    for length in [64, 1024, 16_384] {
        let double = code_with_crc(length, length, length / 2, "6", 1.0);
        let plain = code_with_crc(0, length, length / 2, "6", 1.0);
        let mut cases = vec![(code(length, length, length / 2, 0.07, 1.0), Decoder::new(TurboBp))];
        for (size, adaptive) in [(1, false), (5, false), (32, false), (32, true), (1024, false)] {
            for (code, kind) in [(&double, JointScl), (&double, SeparateScl), (&plain, Scl)] {
                cases.push((code.clone(), list(kind, size, Some(5.0)).with_adaptive(adaptive)));
            }
        }
        for (code, decoder) in cases {
            let experiment = experiment(&code, decoder, 3.0);
            let used = allocation_counter::measure(|| drop(simulator(&experiment))).bytes_max;
            let source_length = code.high_entropy_set().map_or(0, |set| set.length());
            let bound = decoder.memory_bytes(source_length + length) as u64;
            assert!(
                used <= bound && bound < 6 * used + (4 << 20),
                "{length} {decoder:?}: {used} of {bound}"
            );
        }
    }
}
