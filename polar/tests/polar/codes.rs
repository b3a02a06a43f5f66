//! Properties that hold for any code.

use polar::{IndexSet, Level, Verdict, reference, trellis};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use super::*;

/// Any sets at all, not just good ones, with a decoder that fits.
fn any_experiment(
    max_depth: u32,
    kinds: &'static [DecoderKind],
) -> impl Strategy<Value = Experiment> {
    let sets = (1..=max_depth, 1..=max_depth).prop_flat_map(|(source, channel)| {
        (1..=1_usize << source.min(channel)).prop_flat_map(move |k| {
            let set = |depth: u32| {
                subsequence((0..1 << depth).collect::<Vec<_>>(), k)
                    .prop_map(move |indices| IndexSet::new(1 << depth, indices).unwrap())
            };
            (set(source), set(channel))
        })
    });
    let decoder = (select(kinds), 1..70_usize, proptest::option::of(1.0..30.0))
        .prop_map(|(kind, size, beam)| list(kind, size, beam).with_max_iterations(12));
    (sets, decoder, 0.02..0.98, any::<bool>(), -4.0..4.0, any::<u64>()).prop_map(
        |((source, channel), decoder, p, systematic, ebn0_db, seed)| {
            let code = if decoder.kind.has_source_code() {
                Code::double(p, source, channel).unwrap()
            } else {
                Code::plain(channel)
            };
            Experiment::new(
                code.with_systematic(systematic && decoder.kind.can_be_systematic()),
                decoder,
                ebn0_db,
                seed,
            )
            .unwrap()
        },
    )
}

const LIST_KINDS: &[DecoderKind] =
    &[DecoderKind::JointScl, DecoderKind::SeparateScl, DecoderKind::Scl];

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn outcomes_depend_on_neither_the_instruction_set_nor_the_split(experiment in any_experiment(8, DecoderKind::ALL), cut in 0..150_u64) {
        let whole = outcomes(&mut simulator(&experiment), 0..150);
        for isa in InstructionSet::available() {
            let mut simulator = Simulator::new(&experiment, isa);
            let late = outcomes(&mut simulator, cut..150);
            prop_assert_eq!(&[outcomes(&mut simulator, 0..cut), late].concat(), &whole, "{:?}", isa);
        }
        prop_assert_eq!(simulator(&experiment).replay(cut).outcome, whole[cut as usize]);
    }

    #[test]
    fn the_encoder_matches_the_reference(experiment in any_experiment(8, DecoderKind::ALL)) {
        let (code, frame) = (experiment.code(), simulator(&experiment).frame(3));
        prop_assert_eq!(frame.codeword, reference::encode(code, &frame.message));
    }

    #[test]
    fn list_decoders_match_the_reference_but_for_close_calls(experiment in any_experiment(6, LIST_KINDS)) {
        let mut simulator = simulator(&experiment);
        for (number, outcome) in (0..).zip(outcomes(&mut simulator, 0..10)) {
            let frame = simulator.frame(number);
            let expected = reference::decode(&experiment, &frame.llrs);
            if expected.closest_call_nats > 1e-3 {
                prop_assert_eq!(simulator.decode(&frame.llrs), expected.message);
                let unit = experiment.decoder().beam_loss_unit().unwrap_or(0.0);
                prop_assert!((outcome.beam_loss_units as f64 * unit - expected.beam_loss).abs() <= 1e-3 * expected.beam_loss + 200.0 * unit);
            }
        }
    }

    #[test]
    fn a_list_of_every_word_is_the_map_decoder(small in any_experiment(3, &[DecoderKind::JointScl, DecoderKind::Scl])) {
        let (code, length) = (small.code(), small.code().message_length());
        let full = experiment(code, list(small.decoder().kind, 1 << length, None), small.ebn0_db());
        let frame = simulator(&full).frame(small.seed());
        let metric = |word: &[u8]| reference::word_metric_nats(code, word, &frame.llrs);
        let words = (0..1_u32 << length).map(|word| (0..length).map(|i| (word >> i & 1) as u8).collect::<Vec<_>>());
        let least = words.map(|word| metric(&word)).fold(f64::INFINITY, f64::min);
        let decoded = reference::decode(&full, &frame.llrs);
        prop_assert!((decoded.metric_nats - least).abs() < 1e-9);
        prop_assert!((metric(&decoded.message) - least).abs() < 1e-9);
        let replay = simulator(&full).replay(small.seed());
        prop_assert!((replay.decoded_metric_nats - least).abs() < 1e-4);
        prop_assert!(matches!(replay.verdict, Verdict::Correct | Verdict::Outranked { .. }), "{:?}", replay.verdict);
    }

    #[test]
    fn an_experiment_survives_serialisation(experiment in any_experiment(8, DecoderKind::ALL)) {
        prop_assert_eq!(serde_json::from_str::<Experiment>(&serde_json::to_string(&experiment).unwrap()).unwrap(), experiment);
    }
}

#[test]
fn the_papers_example_of_j_and_w_holds() {
    let levels = trellis(&IndexSet::new(4, [0, 2]).unwrap(), &IndexSet::new(4, [1, 3]).unwrap());
    let one_based = |wanted: fn(&Level) -> bool| {
        (1..).zip(&levels).filter(|(_, level)| wanted(level)).map(|(i, _)| i).collect::<Vec<_>>()
    };
    assert_eq!(one_based(|level| matches!(level, Level::Joint { .. })), [2, 5]);
    assert_eq!(one_based(|level| matches!(level, Level::LowEntropy { .. })), [3, 6]);
}

#[test]
fn the_default_source_code_has_no_light_unsent_row() {
    let set = construction::high_entropy_set(512, 307, 2.0).unwrap();
    assert_eq!(construction::least_unsent_row_weight(&set).unwrap().0, 32);
}

#[test]
fn every_length_works_at_extreme_noise() {
    for length in [2, 4, 32, 64, 1024, 65536] {
        for &kind in DecoderKind::ALL {
            let source_length = if kind.has_source_code() { length } else { 0 };
            let code = code(source_length, length, length, 0.3, 0.0);
            let decoder = list(kind, 4, None).with_max_iterations(20);
            let frames = if length > 1024 { 2 } else { 200 };
            let bit_errors = |ebn0_db| {
                outcomes(&mut simulator(&experiment(&code, decoder, ebn0_db)), 0..frames)
                    .iter()
                    .map(|o| o.bit_errors)
                    .sum::<u32>()
            };
            assert_eq!(bit_errors(40.0), 0, "{kind:?} {length}");
            let ber = f64::from(bit_errors(-20.0)) / (frames as usize * length) as f64;
            assert!((0.2..0.6).contains(&ber), "{kind:?} {length}: {ber}");
        }
    }
}

#[test]
fn replay_tells_a_short_list_from_a_narrow_beam() {
    let code = code(128, 256, 77, 0.07, -2.0);
    for (decoder, full) in [
        (list(DecoderKind::JointScl, 2, None), true),
        (list(DecoderKind::JointScl, 1024, Some(3.0)), false),
    ] {
        let experiment = experiment(&code, decoder, -2.0);
        let replays: Vec<_> = (0..200).map(|frame| simulator(&experiment).replay(frame)).collect();
        let mut fell_off = 0;
        for replay in &replays {
            match replay.verdict {
                Verdict::FellOff { list_was_full, .. } => {
                    assert_eq!(list_was_full, full);
                    fell_off += 1;
                }
                Verdict::Outranked { .. } => {
                    assert!(replay.decoded_metric_nats <= replay.sent_metric_nats + 1e-3)
                }
                _ => assert_eq!(replay.decoded, replay.frame.message),
            }
        }
        assert!(fell_off > 20);
    }
}
