//! Properties that hold for any code.

use polar::{Channel, Crc, IndexSet, Level, Noise, Verdict, reference, trellis};
use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};

use super::*;

/// Any sets at all, not just good ones, on any channel, with a decoder that fits.
fn any_experiment(
    max_depth: u32,
    kinds: &'static [DecoderKind],
) -> impl Strategy<Value = Experiment> {
    let sizes =
        (1..=max_depth, 1..=max_depth, any::<[Index; 3]>(), any::<[bool; 2]>(), select(kinds));
    let sets =
        sizes.prop_flat_map(|(source, channel, [k, crc, sent], [has_crc, is_shortened], kind)| {
            let k = 1 + k.index(1 << source.min(channel));
            let room = (1_usize << channel) - k;
            let crc_length =
                if has_crc && kind.has_list() { crc.index(room.min(32) + 1) } else { 0 };
            let unsent = if is_shortened { sent.index(room - crc_length + 1) } else { 0 };
            let set = |length: usize, unused: usize, size: usize| {
                subsequence(Vec::from_iter(0..length - unused), size)
                    .prop_map(move |indices| IndexSet::new(length, indices).unwrap())
            };
            (
                set(1 << source, 0, k),
                set(1 << channel, unsent, k + crc_length),
                Just((crc_length, unsent, kind)),
            )
        });
    let settings = (1..70_usize, proptest::option::of(1.0..30.0), any::<[bool; 2]>());
    let channel = prop_oneof![Just(Channel::Awgn), select(Channel::ALL)];
    (sets, settings, 0.02..0.98, channel, -4.0..4.0, any::<u64>()).prop_map(
        |(
            (source, information, (crc_length, unsent, kind)),
            (size, beam, [systematic, adaptive]),
            p,
            channel,
            db,
            seed,
        )| {
            let crc = Crc::new(1 << crc_length | (seed % (1 << crc_length)) | 1).ok();
            let sent_length = information.length() - unsent;
            let code =
                Code::new(kind.has_source_code().then_some((p, source)), information, crc).unwrap();
            let code = code.with_systematic(systematic && kind.can_be_systematic());
            let decoder = list(kind, size, beam)
                .with_max_iterations(12)
                .with_adaptive(adaptive && crc.is_some());
            let noise = match channel.has_event_probability() {
                true => Noise::EventProbability(0.25 - db / 20.0),
                false => Noise::EbN0Db(db),
            };
            Experiment::on_channel(
                code.with_sent_length(sent_length).unwrap(),
                decoder,
                channel,
                noise,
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
    fn the_transmitter_matches_the_reference(experiment in any_experiment(8, DecoderKind::ALL), number: u64) {
        let (frame, plain) = (simulator(&experiment).frame(number), reference::frame(&experiment, number));
        prop_assert_eq!((&frame.message, &frame.codeword), (&plain.message, &plain.codeword));
        for (fast, plain) in frame.llrs.iter().zip(plain.llrs) {
            prop_assert!((fast - plain).abs() < 1e-3 * (1.0 + plain.abs()), "{fast} and {plain}");
        }
        for isa in InstructionSet::available() {
            prop_assert_eq!(&Simulator::new(&experiment, isa).frame(number), &frame);
        }
    }

    #[test]
    fn batches_are_the_frames_that_run_counts(experiment in any_experiment(6, DecoderKind::ALL)) {
        let (mut simulator, length) = (simulator(&experiment), experiment.code().message_length());
        let frames = simulator.frames(5..75);
        prop_assert_eq!(&frames.messages[69 * length..], simulator.frame(74).message);
        prop_assert_eq!(simulator.encode_batch(&frames.messages), frames.codewords);
        let decoded = simulator.decode_batch(&frames.llrs);
        let errors = decoded.chunks(length).zip(frames.messages.chunks(length)).map(|(a, b)| distance(a, b));
        prop_assert!(errors.eq(outcomes(&mut simulator, 5..75).iter().map(|outcome| outcome.bit_errors)));
    }

    #[test]
    fn list_decoders_match_the_reference_but_for_close_calls(experiment in any_experiment(6, LIST_KINDS)) {
        let mut simulator = simulator(&experiment);
        for (number, outcome) in (0..).zip(outcomes(&mut simulator, 0..10)) {
            let frame = simulator.frame(number);
            let expected = reference::decode(&experiment, &frame.llrs);
            if expected.closest_call_nats > 1e-3 {
                prop_assert_eq!(simulator.decode(&frame.llrs), expected.message);
                prop_assert_eq!(outcome.failed_crc, expected.failed_crc);
                let unit = experiment.decoder().beam_loss_unit().unwrap_or(0.0);
                prop_assert!((outcome.beam_loss_units as f64 * unit - expected.beam_loss).abs() <= 1e-3 * expected.beam_loss + 200.0 * unit);
            }
        }
    }

    #[test]
    fn a_list_of_every_word_is_the_map_decoder(small in any_experiment(3, &[DecoderKind::JointScl, DecoderKind::Scl])) {
        let (code, length) = (small.code(), small.code().message_length());
        let crc_length = code.crc().map_or(0, Crc::length);
        prop_assume!(length + crc_length <= 10);
        let full = small.with_decoder(list(small.decoder().kind, 1 << (length + crc_length), None)).unwrap();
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
