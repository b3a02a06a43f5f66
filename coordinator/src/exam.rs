//! The coordinator's own computing: known answers for new workers, and rulings on disputes.

use std::ops::Range;
use std::sync::LazyLock;

use common::sweep::Sweep;
use common::tally::ChunkResult;
use polar::{DecoderKind, Experiment, InstructionSet, Simulator};

use crate::plan::Plan;

/// A small, noisy point for each decoder. Beam losses and iteration counts are compared too, which
/// makes it sensitive to errors far too small to change a decision.
pub(crate) static QUESTIONS: LazyLock<Vec<(String, ChunkResult)>> = LazyLock::new(|| {
    let decoders: Vec<&str> = DecoderKind::ALL.iter().map(|kind| kind.name()).collect();
    let file = format!(
        "decoder = {decoders:?}\nsource_length = 128\nchannel_length = 128\nk = 77\np = 0.07\nebn0_db = -1\nbeam = 12\niterations = 10"
    );
    let plan = Plan::new(Sweep::parse(&file, &[]).expect("the exam is a valid sweep"))
        .expect("the exam has valid codes");
    let answer = |experiment: &str| {
        compute(experiment, (1 << 40)..(1 << 40) + 64).expect("the exam can be run")
    };
    plan.jobs.values().map(|job| (job.experiment.to_string(), answer(&job.experiment))).collect()
});

pub(crate) fn compute(experiment: &str, frames: Range<u64>) -> Result<ChunkResult, String> {
    let experiment: Experiment =
        serde_json::from_str(experiment).map_err(|error| error.to_string())?;
    let run = || {
        let mut result = ChunkResult::empty_at(frames.start);
        result.run_to(frames.end, &mut Simulator::new(&experiment, InstructionSet::best()));
        result
    };
    std::panic::catch_unwind(run).map_err(|panic| common::panic_message(&panic))
}
