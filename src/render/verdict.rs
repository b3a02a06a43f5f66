//! What `replay` says about one frame.

use common::sweep::Axis;
use polar::{Arithmetic, Experiment, Level, Replay, Stage, Verdict};
use serde_json::{Value, json};

/// Metrics closer than this are equal but for rounding.
const TIE_NATS: f64 = 1e-3;

fn stage_name(stage: Stage) -> &'static str {
    match stage {
        Stage::Channel => "channel",
        Stage::Source => "source",
        _ => "joint",
    }
}

fn level_name(stage: Stage, level: Level) -> String {
    match level {
        Level::Joint { channel, source } => format!("the joint bit u[{channel}] = c[{source}]"),
        Level::LowEntropy { source } => format!("the low-entropy bit c[{source}]"),
        Level::Information { channel } if stage == Stage::Source => {
            format!("the low-entropy bit c[{channel}]")
        }
        Level::Frozen { channel } if stage == Stage::Source => format!("the sent bit c[{channel}]"),
        Level::Information { channel } => format!("the information bit u[{channel}]"),
        Level::Frozen { channel } => format!("the frozen bit u[{channel}]"),
        other => format!("{other:?}"),
    }
}

fn explanation(replay: &Replay, is_min_sum: bool) -> String {
    let what = match replay.verdict {
        Verdict::Correct => return "The frame was decoded correctly.".into(),
        Verdict::FellOff { stage, number, levels, level, list_was_full } => {
            let cause = if list_was_full { "the list was full" } else { "it left the beam" };
            format!(
                "The sent word fell off the {} list at level {number} of {levels}, {}: {cause}.",
                stage_name(stage),
                level_name(stage, level)
            )
        }
        Verdict::Outranked { stage } if is_min_sum && stage != Stage::Source => format!(
            "The sent word stayed on the {} list, and lost to a word whose min-sum metric is no greater.",
            stage_name(stage)
        ),
        Verdict::Outranked { stage } => format!(
            "The sent word stayed on the {} list, and lost to a word at least as likely.",
            stage_name(stage)
        ),
        _ => "The decoder gave a wrong word.".into(),
    };
    let advice = match replay.verdict {
        _ if replay.decoded_metric_nats < replay.sent_metric_nats - TIE_NATS => {
            "The decoded word is the likelier, so only a better code would help."
        }
        _ if replay.decoded_metric_nats < replay.sent_metric_nats + TIE_NATS => {
            "The two words are equally likely, so only a better code would help."
        }
        Verdict::Outranked { stage } if is_min_sum && stage != Stage::Source => {
            "The sent word is the likelier, so wider LLRs or the exact rules may help."
        }
        Verdict::FellOff { list_was_full: true, .. } => {
            "The sent word is the likelier, so a longer list may help."
        }
        Verdict::FellOff { .. } => "The sent word is the likelier, so a wider beam may help.",
        _ => "With the source's prior the sent word is the likelier, so a better decoder may help.",
    };
    format!("{what}\n{advice}")
}

pub fn text(experiment: &Experiment, point: (Axis, f64), frame: u64, replay: &Replay) -> String {
    let decoder = experiment.decoder();
    let effort = match decoder.kind.has_list() {
        true => format!("L={}", decoder.list_size),
        false => format!("after {} iterations", replay.outcome.iterations),
    };
    let rules = if is_min_sum(experiment) { " min-sum" } else { "" };
    let saturation = decoder.arithmetic.fixed_point().map(|widths| {
        format!(
            "With {}, {} of {} LLRs saturated at {} nats.\n",
            super::widths_in_words(widths),
            replay.outcome.saturated_llrs,
            experiment.code().received_llrs(),
            widths.max_llr_nats()
        )
    });
    account(
        &format!("{} {effort}{rules}", decoder.kind.title()),
        is_min_sum(experiment),
        point,
        frame,
        replay,
    ) + &saturation.unwrap_or_default()
}

/// For a decoder that is known only by its name.
pub fn text_of(decoder: &str, point: (Axis, f64), frame: u64, replay: &Replay) -> String {
    account(decoder, false, point, frame, replay)
}

fn is_min_sum(experiment: &Experiment) -> bool {
    experiment.decoder().arithmetic != Arithmetic::Exact
}

fn account(
    decoder: &str,
    is_min_sum: bool,
    (axis, value): (Axis, f64),
    frame: u64,
    replay: &Replay,
) -> String {
    format!(
        "Frame {frame} at {}, {decoder}: {} of {} bits wrong.\nMetrics: sent {:.3} nats, decoded {:.3} nats (lower is likelier).\n{}\n",
        axis.describe(value),
        replay.outcome.bit_errors,
        replay.decoded.len(),
        replay.sent_metric_nats,
        replay.decoded_metric_nats,
        explanation(replay, is_min_sum),
    )
}

pub fn digits(bits: &[u8]) -> String {
    bits.iter().map(|bit| char::from(b'0' + bit)).collect()
}

pub fn json(
    experiment: &Experiment,
    (axis, value): (Axis, f64),
    frame: u64,
    replay: &Replay,
) -> Value {
    let (verdict, stage, level) = match replay.verdict {
        Verdict::Correct => ("correct", None, None),
        Verdict::FellOff { stage, number, list_was_full: true, .. } => {
            ("fell-off-list", Some(stage), Some(number))
        }
        Verdict::FellOff { stage, number, .. } => ("left-beam", Some(stage), Some(number)),
        Verdict::Outranked { stage } => ("outranked", Some(stage), None),
        _ => ("wrong", None, None),
    };
    let mut json = json!({
        "frame": frame, axis.key(): value, "decoder": experiment.decoder().kind,
        "bit_errors": replay.outcome.bit_errors, "iterations": replay.outcome.iterations,
        "verdict": verdict, "stage": stage.map(stage_name), "level": level, "explanation": explanation(replay, is_min_sum(experiment)),
        "sent_metric": replay.sent_metric_nats, "decoded_metric": replay.decoded_metric_nats,
        "sent": digits(&replay.frame.message), "decoded": digits(&replay.decoded),
        "codeword": digits(&replay.frame.codeword), "llr": replay.frame.llrs,
    });
    if experiment.decoder().arithmetic.fixed_point().is_some() {
        json["saturated_llrs"] = replay.outcome.saturated_llrs.into();
    }
    json
}
