//! Why a frame was decoded as it was. The decoder only records its lists; the sent word is traced
//! through them afterwards.

use crate::chain::plain::transform;
use crate::decoding::plain::word_metric_nats;
use crate::decoding::survivors::Survivors;
use crate::{Experiment, Frame, Level, Outcome};

/// Which of a decoder's passes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Along both codes at once.
    Joint,
    /// Along the channel code alone.
    Channel,
    /// Along the source code alone.
    Source,
}

/// What became of the sent word.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It was decoded.
    Correct,
    /// The sent word left the list at level `number` of `levels`. Unless the list was full, it
    /// was the beam that dropped it.
    FellOff {
        /// The pass that lost it.
        stage: Stage,
        /// Counted from 0.
        number: usize,
        /// The length of the trellis.
        levels: usize,
        /// What that level decides.
        level: Level,
        /// Whether the list had no room for it.
        list_was_full: bool,
    },
    /// The sent word stayed on the list to the end, and one at least as likely won.
    Outranked {
        /// The pass in which it lost.
        stage: Stage,
    },
    /// A decoder without a list gave a wrong word.
    Wrong,
}

/// One frame, decoded again.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Replay {
    /// What was sent and received.
    pub frame: Frame,
    /// The message that the decoder gave.
    pub decoded: Vec<u8>,
    /// As a simulation counts it.
    pub outcome: Outcome,
    /// Why it went so.
    pub verdict: Verdict,
    /// `-ln` of the joint probability of the sent word. Lower is likelier.
    pub sent_metric_nats: f64,
    /// The same for the decoded word.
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
        // Of a frame's codewords, the first that was decoded wrongly is explained.
        let first_error = frame.message.iter().zip(&decoded).take_while(|(a, b)| a == b).count();
        let block = ((code.filler_bits() + first_error) / code.k()).min(code.blocks() - 1);
        let passes =
            &passes[block * passes.len() / code.blocks()..][..passes.len() / code.blocks()];
        let u =
            transform(&frame.codeword[block * code.channel_length()..][..code.channel_length()]);
        let c = if code.source.is_some() { transform(&frame.message) } else { Vec::new() };
        let trace = |stage: Stage, pass: &Survivors| {
            trace(stage, pass, |level| match level {
                Level::Joint { source, .. } | Level::LowEntropy { source } => c[source],
                Level::Information { channel } if stage == Stage::Source => c[channel],
                Level::Information { channel } => u[channel],
                Level::Frozen { .. } => 0,
            })
        };
        let judge = |stage, pass| trace(stage, pass).err().unwrap_or(Verdict::Outranked { stage });
        let verdict = match passes {
            _ if bit_errors == 0 => Verdict::Correct,
            [only] if code.source.is_some() => judge(Stage::Joint, only),
            // Each later pass starts from one of the first's paths, in the order of their ranks.
            [first, later @ ..] => match trace(Stage::Channel, first) {
                Ok(rank) if rank < later.len() => judge(Stage::Source, &later[rank]),
                _ => judge(Stage::Channel, first),
            },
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

/// The sent word's rank on the final list, or where it fell off.
fn trace(stage: Stage, pass: &Survivors, sent_bit: impl Fn(Level) -> u8) -> Result<usize, Verdict> {
    let mut place = 0;
    for list in &pass.lists {
        let level = pass.levels[list.level];
        let sent = (place, sent_bit(level));
        let Some(next) = list.paths.iter().position(|&path| path == sent) else {
            let list_was_full = list.paths.len() == pass.list_size;
            return Err(Verdict::FellOff {
                stage,
                number: list.level,
                levels: pass.levels.len(),
                level,
                list_was_full,
            });
        };
        place = next;
    }
    Ok(pass.ranking.iter().take_while(|&&other| other != place).count())
}
