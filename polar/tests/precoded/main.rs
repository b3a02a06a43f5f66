//! Precoders and dynamic frozen bits, tested through the public interface.

mod agreement;
mod encoding;
mod random_codes;
mod rates;
mod refusals;
mod weights;

use polar::construction::{Design, Method, Request};
use polar::{Channel, Code, Experiment, InstructionSet, Outcome, Simulator};
use proptest::test_runner::{Config, RngSeed};
use serde::Deserialize;

fn reed_muller(length: usize, k: usize) -> Code {
    let design = Design::at_esn0_db(Channel::Awgn, 0.0);
    Code::plain(Method::Rm.information_set(Request::new(length, length, k), design).unwrap())
}

/// Arikan's PAC code.
fn pac(length: usize, k: usize) -> Code {
    reed_muller(length, k).with_precoding(Some("1011011".parse().unwrap()), &[]).unwrap()
}

/// A D-Polar code that was designed for the recursive precoder, and one of its words. Both are from
/// a double-precision prototype that shares no code with this crate.
#[derive(Deserialize)]
struct Designed {
    code: Code,
    source: String,
    codeword: String,
}

fn designed() -> Designed {
    serde_json::from_str(include_str!("designed.json")).unwrap()
}

fn simulator(experiment: &Experiment) -> Simulator {
    Simulator::new(experiment, InstructionSet::best())
}

fn outcomes(simulator: &mut Simulator, frames: u64) -> Vec<Outcome> {
    let mut outcomes = Vec::new();
    simulator.run(0..frames, |_, outcome| outcomes.push(outcome));
    outcomes
}

/// Every message of a tiny code.
fn messages(code: &Code) -> impl Iterator<Item = Vec<u8>> {
    let length = code.message_length();
    (0..1_u32 << length).map(move |word| (0..length).map(|bit| (word >> bit & 1) as u8).collect())
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
