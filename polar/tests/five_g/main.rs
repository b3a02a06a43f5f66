//! 5G's codes, its rate matching and its modulations, tested through the public interface.

mod agreement;
mod rates;
mod words;

use polar::{Channel, Code, Decoder, DecoderKind, Experiment, InstructionSet, Modulation};
use polar::{Noise, RateMatching, Simulator, Standard, reference};

fn simulator(experiment: &Experiment) -> Simulator {
    Simulator::new(experiment, InstructionSet::best())
}

fn list_of(code: &Code, size: usize) -> Decoder {
    let kind = if code.p().is_some() { DecoderKind::JointScl } else { DecoderKind::Scl };
    Decoder::new(kind).with_list_size(size)
}
