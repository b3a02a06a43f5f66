//! Turns a frame that might have been dropped into one that is.
//!
//! A dropped path is as likely to have been the sent one as its share of the hazard says. So draw
//! one, complete it to a word from its posterior, and let that word be the one that was sent. The
//! decoder meets the same metrics, and now drops the sent path. The frame is a fair sample of drops.

use crate::chain::encoder::Encoder;
use crate::chain::plain::{carried, channel_inputs, spread, transform};
use crate::decoding::list::DropCause;
use crate::rare::budget::Stopped;
use crate::rare::frames::{Chain, Stage, StageHazards};
use crate::rare::random::Random;
use crate::rare::run::Run;
use crate::{Code, Level};

/// Changes the sent word of the chain's first frame, which has these hazards, and decodes it.
pub(super) fn force_drop(
    chain: &mut Chain,
    cause: DropCause,
    hazards: StageHazards,
    run: &mut Run,
) -> Result<(), Stopped> {
    let StageHazards { first, second } = hazards;
    let target = run.random.uniform() * (first + second);
    let (stage, target) = if target < first { (0, target) } else { (1, target - first) };
    // The budget is asked first, or the sampling could stay on for the next replica's frames.
    run.pay_for(1)?;
    chain.meter(stage).sample_dropped_path(cause, target);
    chain.decode(1, DropCause::ALL);
    // Rounding may leave the target just past the last dropped path.
    let Some(bits) = chain.meter(stage).sampled_path() else { return Ok(()) };

    let path = DroppedPath { levels: chain.meter(stage).levels.clone(), bits };
    match chain.stage(stage) {
        Stage::Channel { start } => send_codeword_of(&path, start, chain, &mut run.random),
        Stage::Source => {
            // This stage holds the bits that the first found as frozen.
            let known = transform(&chain.frame(0).message);
            let inputs = path.decisions().zip(known).map(|((level, bit), known)| {
                if matches!(level, Level::Frozen { .. }) { known } else { bit }
            });
            send_source_word(&inputs.collect::<Vec<_>>(), chain, &mut run.random);
        }
    }
    run.decode(chain, 1)
}

struct DroppedPath {
    levels: Vec<Level>,
    /// They end at the level that dropped it.
    bits: Vec<u8>,
}

impl DroppedPath {
    fn decisions(&self) -> impl Iterator<Item = (Level, u8)> {
        self.levels.iter().copied().zip(self.bits.iter().copied())
    }
}

/// For the codeword that starts at position `start` of the frame.
fn send_codeword_of(path: &DroppedPath, start: usize, chain: &mut Chain, random: &mut Random) {
    let (code, sent) = (chain.setting.code.block(), chain.frame(0));
    let own = start..start + code.channel_length();
    let odds: Vec<f64> = sent.llrs[own.clone()].iter().map(|llr| clamp(libm::exp(-llr))).collect();
    let word = complete(&odds, &channel_inputs(&code, &path.levels, &path.bits), random);
    // The LLRs are signed by the sent word, so this leaves what is received as it was.
    let changed: Vec<usize> =
        own.clone().filter(|&i| word[i - start] != sent.codeword[i]).collect();
    chain.negate_llrs(0, &changed);

    if code.source.is_none() {
        let is_used = Encoder::message_positions(&chain.setting.code);
        for (position, bit) in own.zip(plain_message(&code, &word)) {
            chain.set_message_bit(0, position, bit == 1 && is_used[position]);
        }
        return;
    }
    // A stage that knows nothing of the source drops every message alike, so that stays.
    if chain.meter(0).sent_source_inputs.row_count() > 0 {
        let of_source = path.decisions().filter(|(level, _)| level.source_position().is_some());
        send_source_word(&Vec::from_iter(of_source.map(|(_, bit)| bit)), chain, random);
    }
}

/// One whose transform starts with `inputs`.
fn send_source_word(inputs: &[u8], chain: &mut Chain, random: &mut Random) {
    let (p, length) = (chain.setting.p, chain.setting.code.message_length());
    for (position, bit) in
        complete(&vec![p / (1.0 - p); length], inputs, random).into_iter().enumerate()
    {
        chain.set_message_bit(0, position, bit == 1);
    }
}

/// The message whose path starts as that of `word`, so that ties fall as they did. Its bits stand
/// at their information positions.
fn plain_message(code: &Code, word: &[u8]) -> Vec<u8> {
    if code.precoder().is_some() {
        return spread(&carried(code, word).0, code.payload_positions(), word.len());
    }
    let inputs = transform(word).into_iter().zip(code.information_set().membership());
    let inputs: Vec<u8> = inputs.map(|(bit, is_kept)| bit & u8::from(is_kept)).collect();
    if code.systematic { transform(&inputs) } else { inputs }
}

/// A word whose transform starts with `inputs`. Each later input is drawn from its posterior.
fn complete(odds: &[f64], inputs: &[u8], random: &mut Random) -> Vec<u8> {
    let (mut word, mut inputs) = (vec![0; odds.len()], inputs.iter().copied());
    decode_node(odds, &mut vec![0.0; odds.len()], &mut word, &mut |odds| {
        inputs.next().unwrap_or_else(|| u8::from(random.uniform() * (1.0 + odds) < odds))
    });
    word
}

/// Successive cancellation of one node, with `decide` choosing each bit from its odds.
fn decode_node(
    odds: &[f64],
    scratch: &mut [f64],
    word: &mut [u8],
    decide: &mut impl FnMut(f64) -> u8,
) {
    if let [odds] = odds {
        word[0] = decide(*odds);
        return;
    }
    let half = odds.len() / 2;
    let (child, scratch) = scratch.split_at_mut(half);
    let (left, right) = word.split_at_mut(half);
    let pairs = || odds[..half].iter().zip(&odds[half..]);
    child.iter_mut().zip(pairs()).for_each(|(child, (a, b))| *child = (a + b) / (1.0 + a * b));
    decode_node(child, scratch, left, decide);
    for ((child, (a, b)), &bit) in child.iter_mut().zip(pairs()).zip(&*left) {
        *child = clamp(if bit == 0 { b * a } else { b / a });
    }
    decode_node(child, scratch, right, decide);
    left.iter_mut().zip(right).for_each(|(left, right)| *left ^= *right);
}

/// Keeps the product and the quotient of two odds finite.
fn clamp(odds: f64) -> f64 {
    odds.clamp(1e-150, 1e150)
}
