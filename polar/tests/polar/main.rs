//! The library, tested through its public interface.

mod agreement;
mod channels;
mod codes;
mod constructions;
mod crc;
mod frames;
mod identity;
mod priors;
mod published;
mod rare;
mod rare_cases;
mod shortcuts;
mod vectors;

use polar::construction::Design;
use polar::{
    Code, Decoder, DecoderKind, Experiment, InstructionSet, Outcome, Simulator, construction,
};

/// A D-Polar code, or with a source length of 0 a plain one.
fn code(
    source_length: usize,
    channel_length: usize,
    k: usize,
    p: f64,
    design_ebn0_db: f64,
) -> Code {
    let message_length = if source_length == 0 { k } else { source_length };
    let esn0_db = design_ebn0_db + 10.0 * (message_length as f64 / channel_length as f64).log10();
    let information_set = construction::information_set(channel_length, k, esn0_db).unwrap();
    match source_length {
        0 => Code::plain(information_set),
        _ => Code::double(
            p,
            construction::high_entropy_set(source_length, k, 2.0).unwrap(),
            information_set,
        )
        .unwrap(),
    }
}

/// The same with a CRC, for a source with p = 0.07.
fn code_with_crc(
    source_length: usize,
    channel_length: usize,
    k: usize,
    crc: &str,
    design_ebn0_db: f64,
) -> Code {
    let (without, crc) =
        (code(source_length, channel_length, k, 0.07, 0.0), crc.parse::<polar::Crc>().unwrap());
    let esn0_db = design_ebn0_db + 10.0 * without.rate().log10();
    let set = construction::information_set(channel_length, k + crc.length(), esn0_db).unwrap();
    Code::new(without.p().zip(without.high_entropy_set().cloned()), set, Some(crc)).unwrap()
}

fn list(kind: DecoderKind, list_size: usize, beam_nats: Option<f64>) -> Decoder {
    Decoder::new(kind).with_list_size(list_size).with_beam(beam_nats)
}

fn experiment(code: &Code, decoder: Decoder, ebn0_db: f64) -> Experiment {
    Experiment::new(code.clone(), decoder, ebn0_db, 0).unwrap()
}

fn simulator(experiment: &Experiment) -> Simulator {
    Simulator::new(experiment, InstructionSet::best())
}

fn outcomes(simulator: &mut Simulator, frames: std::ops::Range<u64>) -> Vec<Outcome> {
    let mut outcomes = Vec::new();
    simulator.run(frames, |_, outcome| outcomes.push(outcome));
    outcomes
}

fn frame_errors(outcomes: &[Outcome]) -> usize {
    outcomes.iter().filter(|outcome| outcome.bit_errors > 0).count()
}

fn distance(a: &[u8], b: &[u8]) -> u32 {
    a.iter().zip(b).filter(|(a, b)| a != b).count() as u32
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
