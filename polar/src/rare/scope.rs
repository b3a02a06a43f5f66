//! Which experiments the estimator covers.

use super::frames::Distribution;
use crate::{DecoderKind, Error, Experiment, Modulation};

/// Below it, one source bit's LLR is so large that a score leaps over the thresholds, and a
/// competitor from far behind to the lead. The search can then miss the floor.
const LEAST_P: f64 = 1e-4;

/// Refuses an experiment that the estimator does not cover, with the reason.
pub fn check(experiment: &Experiment) -> Result<(), Error> {
    let (decoder, channel) = (experiment.decoder(), experiment.channel());
    let is_separate = decoder.kind == DecoderKind::SeparateScl;
    let reason = if !decoder.kind.has_list() {
        let name = decoder.kind.name();
        format!("works from the probabilities of a list's paths, and {name} has no list")
    } else if !matches!(decoder.kind, DecoderKind::JointScl | DecoderKind::Scl) && !is_separate {
        format!("cannot follow the paths of {}", decoder.kind.name())
    } else if !decoder.arithmetic.is_exact() {
        "works from the probabilities of a list's paths, which min-sum's metrics are not".into()
    } else if Distribution::of(channel, 0.5).is_none() {
        format!("does not know the noise of the {} channel", channel.name())
    } else if !matches!(experiment.modulation(), Modulation::Bpsk | Modulation::Qpsk) {
        format!(
            "needs noise that does not depend on the word that is sent, but in {} a bit's LLR \
             depends on its symbol's other bits",
            experiment.modulation().name()
        )
    } else if decoder.adaptive {
        "does not cover adaptive, whose short lists can accept a wrong word that the full list \
         would beat"
            .into()
    } else if is_separate && experiment.code().crc().is_some() {
        "does not cover sep-scl with a CRC, which decodes the source of several channel words"
            .into()
    } else if is_separate && channel.has_event_probability() {
        format!(
            "does not cover sep-scl on the {}, where the source's bias decides how ties end",
            channel.name()
        )
    } else if experiment.code().source.as_ref().is_some_and(|it| it.p.min(1.0 - it.p) < LEAST_P) {
        format!("can miss the source's floor when p is within {LEAST_P:e} of 0 or 1")
    } else {
        return Ok(());
    };
    Err(Error { parameter: "estimator", reason: format!("rare {reason}, so use count") })
}
