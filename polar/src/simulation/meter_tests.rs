//! The list decoder's meter, on the frames of whole experiments.

use crate::bits::BitRows;
use crate::decoders::BlockDecoder;
use crate::decoding::list::{BLOCK_WIDTH, DropCause, Reading};
use crate::decoding::odds;
use crate::simd::dispatch;
use crate::{Code, Decoder, DecoderKind, Experiment, InstructionSet, Outcome, Simulator};
use crate::{Verdict, construction};

fn experiment(kind: DecoderKind, list_size: usize, beam_nats: Option<f64>) -> Experiment {
    let information_set = construction::information_set(64, 20, -3.0).unwrap();
    let (code, ebn0_db) = match kind {
        DecoderKind::Scl => (Code::plain(information_set), 0.5),
        _ => {
            let high_entropy_set = construction::high_entropy_set(32, 20, 2.0).unwrap();
            (Code::double(0.07, high_entropy_set, information_set).unwrap(), -3.0)
        }
    };
    let decoder = Decoder::new(kind).with_list_size(list_size).with_beam(beam_nats);
    Experiment::new(code, decoder, ebn0_db, 0).unwrap()
}

/// The readings and outcomes of the first frames, decoded `count` at a time.
fn read(
    experiment: &Experiment,
    isa: InstructionSet,
    frames: u64,
    count: usize,
) -> Vec<(Reading, Outcome)> {
    read_with(experiment.decoder().build(experiment.code(), isa), experiment, isa, frames, count)
}

fn read_with(
    mut decoder: Box<dyn BlockDecoder>,
    experiment: &Experiment,
    isa: InstructionSet,
    frames: u64,
    count: usize,
) -> Vec<(Reading, Outcome)> {
    let mut transmitter = experiment.transmitter(BLOCK_WIDTH, isa);
    let mut decoded = BitRows::new(32 * transmitter.messages.row_count(), BLOCK_WIDTH);
    let mut results = Vec::new();
    for first in (0..frames).step_by(count) {
        dispatch!(isa, V => transmitter.transmit::<V>(first, BLOCK_WIDTH));
        let meter = decoder.meters().remove(0);
        meter.sent_channel_inputs.copy_from(&transmitter.codewords);
        meter.sent_channel_inputs.transform();
        if meter.sent_source_inputs.row_count() > 0 {
            meter.sent_source_inputs.copy_from(&transmitter.messages);
            meter.sent_source_inputs.transform();
        }
        let odds: Vec<f32> =
            transmitter.llrs.iter().map(|&llr| odds::from_exact_llr(llr.into())).collect();
        let (mut outcomes, mut distances) = (vec![Outcome::default(); count], [0; BLOCK_WIDTH]);
        decoder.decode(&odds, &mut decoded, &mut outcomes);
        decoded.distances(&transmitter.messages, &mut distances);
        let readings = decoder.meters().remove(0).readings.clone();
        let outcomes = outcomes.into_iter().zip(distances);
        results.extend(
            readings
                .into_iter()
                .zip(outcomes.map(|(outcome, bit_errors)| Outcome { bit_errors, ..outcome })),
        );
    }
    results
}

fn cases() -> [Experiment; 4] {
    [
        experiment(DecoderKind::Scl, 1, None),
        experiment(DecoderKind::Scl, 4, Some(3.0)),
        experiment(DecoderKind::JointScl, 3, Some(4.0)),
        experiment(DecoderKind::JointScl, 32, None),
    ]
}

#[test]
fn readings_do_not_depend_on_lanes_or_neighbours() {
    for case in cases() {
        let alone = read(&case, InstructionSet::best(), 128, 1);
        for isa in InstructionSet::available() {
            assert!(read(&case, isa, 128, BLOCK_WIDTH) == alone, "{}", isa.name());
        }
    }
}

#[test]
fn a_list_of_one_reads_as_it_does_in_the_general_search() {
    let (case, isa) = (&cases()[0], InstructionSet::best());
    let mut general = case.decoder().build(case.code(), isa);
    general.record_survivors();
    let expected = read_with(general, case, isa, 256, 1);
    assert!(expected.iter().any(|(reading, _)| reading.dropped_by.is_some()));
    for (found, (reading, outcome)) in read(case, isa, 256, BLOCK_WIDTH).into_iter().zip(expected) {
        // The sent path's place means nothing once it is dropped.
        assert_eq!(found, (Reading { sent: 0, ..reading }, outcome));
    }
}

#[test]
fn readings_tell_the_story_that_a_replay_tells() {
    let isa = InstructionSet::best();
    for case in cases().iter().filter(|case| case.decoder().kind == DecoderKind::Scl) {
        for (number, (reading, outcome)) in read(case, isa, 256, BLOCK_WIDTH).iter().enumerate() {
            let replay = Simulator::new(case, isa).replay(number as u64);
            let expected = match replay.verdict {
                Verdict::FellOff { list_was_full: true, .. } => Some(DropCause::List),
                Verdict::FellOff { .. } => Some(DropCause::Beam),
                _ => None,
            };
            assert_eq!(reading.dropped_by, expected);
            assert_eq!(outcome.bit_errors, replay.outcome.bit_errors);
            if expected.is_none() {
                assert_eq!(reading.winner == reading.sent, outcome.bit_errors == 0);
                let sent: Vec<bool> = replay.frame.codeword.iter().map(|&bit| bit == 1).collect();
                assert_eq!(reading.codewords[2 * reading.sent..][..2], crate::bits::pack(&sent));
            }
        }
    }
}

#[test]
fn hazards_add_up_to_the_drops_of_each_kind() {
    let mut drops_seen = [0.0; 2];
    for case in &cases()[..3] {
        let results = read(case, InstructionSet::best(), 32_000, BLOCK_WIDTH);
        for cause in [DropCause::List, DropCause::Beam] {
            let readings = || results.iter().map(|(reading, _)| reading);
            let drops =
                readings().filter(|reading| reading.dropped_by == Some(cause)).count() as f64;
            let hazard: f64 = readings().map(|reading| reading.hazards[cause]).sum();
            assert!((hazard - drops).abs() <= 4.0 * drops.sqrt(), "{cause:?}: {hazard}, {drops}");
            drops_seen[cause as usize] += drops;
        }
    }
    assert!(drops_seen.iter().all(|&drops| drops > 1000.0), "{drops_seen:?}");
}
