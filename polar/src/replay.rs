//! Why a frame was decoded as it was. The decoder only records its lists; the sent word is traced
//! through them afterwards.

use crate::reference::{encode, transform, word_metric_nats};
use crate::{Experiment, Frame, Level, Outcome};

/// The paths alive after a level: each one's place in the list before, and its new bit.
pub(crate) struct List {
    pub level: usize,
    pub paths: Vec<(usize, u8)>,
}

/// The lists of one pass along a trellis, at every level where they could change.
pub(crate) struct Survivors {
    pub levels: Vec<Level>,
    pub lists: Vec<List>,
}

/// Which of a decoder's passes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    Joint,
    Channel,
    Source,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    Correct,
    /// The sent word left the list at level `number` of `levels`. Unless the list was full, it
    /// was the beam that dropped it.
    FellOff {
        stage: Stage,
        number: usize,
        levels: usize,
        level: Level,
        list_was_full: bool,
    },
    /// The sent word stayed on the list to the end, and one at least as likely won.
    Outranked {
        stage: Stage,
    },
    /// A decoder without a list gave a wrong word.
    Wrong,
}

#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Replay {
    pub frame: Frame,
    pub decoded: Vec<u8>,
    pub outcome: Outcome,
    pub verdict: Verdict,
    /// `-ln` of the joint probability of each word. Lower is likelier.
    pub sent_metric_nats: f64,
    pub decoded_metric_nats: f64,
}

impl Replay {
    pub(crate) fn new(
        experiment: &Experiment,
        frame: Frame,
        decoded: Vec<u8>,
        outcome: Outcome,
        passes: &[Survivors],
    ) -> Self {
        let code = experiment.code();
        let bit_errors =
            frame.message.iter().zip(&decoded).filter(|(sent, found)| sent != found).count() as u32;
        let u = transform(&frame.codeword);
        let c = if code.source.is_some() { transform(&frame.message) } else { Vec::new() };
        let judge = |stage: Stage, pass: &Survivors| {
            let sent_bit = |level: Level| match level {
                Level::Joint { source, .. } | Level::LowEntropy { source } => c[source],
                Level::Information { channel } if stage == Stage::Source => c[channel],
                Level::Information { channel } => u[channel],
                Level::Frozen { .. } => 0,
            };
            trace(stage, pass, experiment.decoder().list_size, sent_bit)
        };
        let verdict = match passes {
            _ if bit_errors == 0 => Verdict::Correct,
            [only] if code.source.is_some() => judge(Stage::Joint, only),
            [_, second] if encode(code, &decoded) == frame.codeword => judge(Stage::Source, second),
            [first, ..] => judge(Stage::Channel, first),
            [] => Verdict::Wrong,
        };
        Self {
            sent_metric_nats: word_metric_nats(code, &frame.message, &frame.llrs),
            decoded_metric_nats: word_metric_nats(code, &decoded, &frame.llrs),
            frame,
            decoded,
            outcome: Outcome { bit_errors, ..outcome },
            verdict,
        }
    }
}

fn trace(
    stage: Stage,
    pass: &Survivors,
    list_size: usize,
    sent_bit: impl Fn(Level) -> u8,
) -> Verdict {
    let mut place = 0;
    for list in &pass.lists {
        let level = pass.levels[list.level];
        let sent = (place, sent_bit(level));
        let Some(next) = list.paths.iter().position(|&path| path == sent) else {
            let list_was_full = list.paths.len() == list_size;
            return Verdict::FellOff {
                stage,
                number: list.level,
                levels: pass.levels.len(),
                level,
                list_was_full,
            };
        };
        place = next;
    }
    Verdict::Outranked { stage }
}
