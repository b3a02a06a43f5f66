//! Min-sum and its widths, tested through the public interface.

mod agreement;
#[path = "../precoded/random_codes.rs"]
mod random_codes;
mod rates;
mod rules;

use polar::{
    Arithmetic, Code, Decoder, DecoderKind, Experiment, FixedPoint, InstructionSet, Outcome,
    Simulator, reference,
};

fn simulator(experiment: &Experiment) -> Simulator {
    Simulator::new(experiment, InstructionSet::best())
}

fn outcomes(simulator: &mut Simulator, frames: u64) -> Vec<Outcome> {
    let mut outcomes = Vec::new();
    simulator.run(0..frames, |_, outcome| outcomes.push(outcome));
    outcomes
}

fn scl(list_size: usize, widths: FixedPoint) -> Decoder {
    let arithmetic = Arithmetic::MinSum(Some(widths));
    Decoder::new(DecoderKind::Scl).with_list_size(list_size).with_arithmetic(arithmetic)
}
