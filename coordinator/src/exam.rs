//! The coordinator's own computing: the known-answer test, or *exam*, that a worker must pass to
//! join, and the chunks of audits that it referees.

use std::ops::Range;
use std::sync::LazyLock;

use common::runner;
use common::sweep::{Curve, KEYS, Sweep};
use common::tally::ChunkResult;
use common::task::{Method, Task};
use polar::{Channel, Experiment, InstructionSet};

use crate::job::Job;

const CODE: &str = "
source_length = 128
channel_length = 128
k = 77
p = 0.07
ebn0_db = -1
beam = 12
iterations = 10
";
/// What every worker can compute. Each key that asks more of a worker adds curves of its own.
const BASIC_CURVES: &str = "[[curve]]\ndecoder = ['j-scl', 'sep-scl', 'tl-bp', 'scl']\n";
const EXAM_FRAMES: Range<u64> = (1 << 40)..(1 << 40) + 64;

/// Small, noisy points, of which a worker gets those that it says it can compute. Beam losses and
/// iteration counts are compared too, which shows errors far too small to change a decision.
pub(crate) static QUESTIONS: LazyLock<Vec<(Job, ChunkResult)>> = LazyLock::new(|| {
    // A curve that several keys share is read once.
    let exams = KEYS.iter().map(|key| key.exam).filter(|exam| !exam.is_empty());
    let (tables, files): (Vec<_>, Vec<_>) = exams.partition(|exam| exam.starts_with("[[curve]]"));
    let main = CODE.to_owned() + BASIC_CURVES + &tables.join("\n");
    let mut experiments = Vec::from_iter([&main[..]].into_iter().chain(files).flat_map(read));
    for feature in polar::features() {
        if !experiments.iter().any(|experiment| experiment.features().contains(&feature)) {
            experiments.extend(exam_of_choice(&feature).iter().flat_map(|file| read(file)));
        }
    }
    let question = |experiment| {
        let job = Job::new(&Task { experiment, method: Method::Count }, polar::ARITHMETIC_VERSION);
        let answer = compute(&job.task, EXAM_FRAMES).expect("the exam can be run");
        (job, answer)
    };
    experiments.into_iter().map(question).collect()
});

fn read(file: &str) -> Vec<Experiment> {
    let curves = Sweep::parse(file, &[]).expect("the exam is a valid sweep").curves;
    let first_point = |curve: &Curve| curve.experiment(curve.axis_values()[0]);
    curves.iter().map(first_point).collect::<Result<_, _>>().expect("the exam has valid codes")
}

/// For a feature such as `channel:bsc`, so that a new channel, decoder or modulation needs no curve of its own.
fn exam_of_choice(feature: &str) -> Option<String> {
    let (key, choice) = feature.split_once(':')?;
    let has_events = |it: &Channel| it.name() == choice && it.has_event_probability();
    let noise = if Channel::ALL.iter().any(has_events) { "event_probability = 0.15" } else { "" };
    Some(format!("{CODE}[[curve]]\n{key} = '{choice}'\n{noise}"))
}

pub(crate) fn compute(task: &str, units: Range<u64>) -> Result<ChunkResult, String> {
    let run = || {
        let mut runner = runner::built_in(&Task::from_json(task)?, InstructionSet::best(), 1)?;
        let mut result = ChunkResult::empty_at(units.start);
        while result.frames.end < units.end {
            runner.step(&mut result, units.end, &|| false)?;
        }
        Ok(result)
    };
    let outcome = std::panic::catch_unwind(run).map_err(|panic| common::panic_message(&panic))?;
    outcome.map_err(|fault: runner::Fault| fault.reason)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn each_feature_is_declared_by_a_key_and_examined() {
        let needs = |(job, _): &(Job, _)| Task::from_json(&job.task).unwrap().needs();
        let examined = BTreeSet::from_iter(QUESTIONS.iter().flat_map(needs));
        let declared = BTreeSet::from_iter(KEYS.iter().filter_map(|key| key.feature));
        let kinds = examined.iter().filter_map(|feature| feature.split(':').next());
        assert_eq!(BTreeSet::from_iter(kinds.filter(|&kind| kind != "decoder")), declared);
        assert_eq!(examined, BTreeSet::from_iter(polar::features()));
    }

    #[test]
    fn a_choice_with_no_curve_of_its_own_is_examined() {
        for feature in ["channel:bec", "channel:rayleigh", "modulation:16qam"] {
            assert_eq!(read(&exam_of_choice(feature).unwrap())[0].features(), [feature]);
        }
    }
}
