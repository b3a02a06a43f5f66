//! Turns a frame that might have been dropped into one that is.
//!
//! A dropped path is as likely to have been the sent one as its share of the hazard says. So draw
//! one, complete it to a word from its posterior, and let that word be the one that was sent. The
//! decoder meets the same metrics, and now drops the sent path. The frame is a fair sample of drops.

use crate::Level;
use crate::chain::encoder::Encoder;
use crate::chain::plain::{carried, channel_inputs, spread, transform};
use crate::decoding::list::DropCause;
use crate::rare::budget::Stopped;
use crate::rare::frames::{Chain, StageHazards, WIDTH};
use crate::rare::random::Random;
use crate::rare::run::Run;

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
    chain.decode(1, true);
    // Rounding may leave the target just past the last dropped path.
    let Some(bits) = chain.meter(stage).sampled_path() else { return Ok(()) };

    let (sent, levels) = (chain.frame(0), chain.meter(stage).levels.clone());
    let decided = |keep: fn(&Level) -> bool| -> Vec<u8> {
        bits.iter().zip(&levels).filter(|(_, level)| keep(level)).map(|(&bit, _)| bit).collect()
    };
    let prior = vec![chain.setting.p / (1.0 - chain.setting.p); sent.message.len()];
    let message = if stage == 1 {
        // The second stage holds the bits that the first found as frozen.
        let known = transform(&sent.message);
        let inputs = bits.iter().zip(&levels).zip(known).map(|((&bit, level), known)| {
            if matches!(level, Level::Frozen { .. }) { known } else { bit }
        });
        Some(complete(&prior, &inputs.collect::<Vec<_>>(), &mut run.random))
    } else {
        let odds: Vec<f64> = sent.llrs.iter().map(|llr| clamp(libm::exp(-llr))).collect();
        let inputs = channel_inputs(&chain.setting.code, &levels, &bits);
        let word = complete(&odds, &inputs, &mut run.random);
        for (position, _) in
            word.iter().zip(&sent.codeword).enumerate().filter(|(_, (a, b))| a != b)
        {
            chain.llrs[position * WIDTH] *= -1.0;
        }
        if chain.setting.code.source.is_none() {
            Some(plain_message(chain, &word))
        } else if chain.meter(0).sent_source_inputs.row_count() > 0 {
            let inputs =
                decided(|level| matches!(level, Level::Joint { .. } | Level::LowEntropy { .. }));
            Some(complete(&prior, &inputs, &mut run.random))
        } else {
            // A first stage that knows nothing of the source drops every message alike.
            None
        }
    };
    for (position, bit) in message.into_iter().flatten().enumerate() {
        chain.set_message_bit(0, position, bit == 1);
    }
    run.decode(chain, 1)
}

/// The message whose path starts as that of `word`, so that ties fall as they did.
fn plain_message(chain: &Chain, word: &[u8]) -> Vec<u8> {
    let code = &chain.setting.code;
    if code.precoder().is_some() {
        return spread(&carried(code, word).0, code.payload_positions(), word.len());
    }
    let keep = |bits: Vec<u8>, mask: Vec<bool>| -> Vec<u8> {
        bits.into_iter().zip(mask).map(|(bit, is_kept)| bit & u8::from(is_kept)).collect()
    };
    let inputs = keep(transform(word), code.information_set().membership());
    keep(
        if code.systematic { transform(&inputs) } else { inputs },
        Encoder::message_positions(code),
    )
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
