//! A replay takes one frame through every step. A run pools frames and takes shortcuts, and must
//! come to the same word and the same beam loss.

use polar::DecoderKind::{JointScl, Scl, SeparateScl};

use super::*;

#[test]
fn a_run_gives_what_a_replay_gives() {
    let (double, plain) = (code(256, 256, 128, 0.01, 1.0), code(0, 256, 160, 0.5, 3.0));
    let mut lossy_cases = 0;
    for (code, kind) in [(&double, JointScl), (&double, SeparateScl), (&plain, Scl)] {
        for size in [1, 3, 24, 32] {
            for beam in [None, Some(6.0), Some(22.0), Some(45.0)] {
                // Frames fail at the first, and nodes saturate at the second.
                for ebn0_db in [-3.0, 6.0] {
                    let experiment = experiment(code, list(kind, size, beam), ebn0_db);
                    // Two blocks, since the first decides how the second is laid out.
                    let run = outcomes(&mut simulator(&experiment), 0..39);
                    for number in 27..39 {
                        let (replay, outcome) =
                            (simulator(&experiment).replay(number), run[number as usize]);
                        assert_eq!(
                            (
                                distance(&replay.decoded, &replay.frame.message),
                                replay.outcome.beam_loss_units
                            ),
                            (outcome.bit_errors, outcome.beam_loss_units),
                            "{kind:?}, L={size}, beam {beam:?}, {ebn0_db} dB, frame {number}"
                        );
                    }
                    lossy_cases +=
                        usize::from(run.iter().any(|outcome| outcome.beam_loss_units > 0));
                }
            }
        }
    }
    assert!(lossy_cases > 20, "{lossy_cases}");
}

/// A list of one decides by the odds alone, where a longer list compares rounded weights.
#[test]
fn a_list_of_one_breaks_near_ties_like_a_list() {
    let code = Code::plain(polar::IndexSet::new(2, [1]).unwrap());
    let experiment = experiment(&code, list(Scl, 1, None), 0.0);
    let (mut fast, mut ones) = (simulator(&experiment), 0);
    for last_places in -40..=40 {
        let mut frame = fast.frame(0);
        frame.llrs = vec![0.0, f64::from(last_places) * f64::from(f32::EPSILON) / 4.0];
        let decoded = fast.decode(&frame.llrs);
        assert_eq!(decoded, simulator(&experiment).replay_frame(frame).decoded, "{last_places}");
        ones += decoded[0];
    }
    assert!((35..=40).contains(&ones), "{ones}");
}
