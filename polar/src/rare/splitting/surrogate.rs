//! Chooses the decoder whose score the levels refer to.

use std::ops::RangeInclusive;

use crate::CERTAIN_LLR;
use crate::decoding::list::{DropCause, Score};
use crate::rare::budget::Stopped;
use crate::rare::frames::{Block, Chain, Surrogate, WIDTH};
use crate::rare::run::Run;

/// A decoder will do if one frame in each of these blocks has a score that tells something. That is
/// enough to seed the second level.
const TRIAL_BLOCKS: usize = 4;
/// A hazard tells something once it is this many times that of saturation.
const CLEAR_OF_SATURATION: f64 = 10.0;
/// Finer steps would find a nearer decoder, whose score follows the real hazard better, but later.
const BEAM_STEP_NATS: f64 = 4.0;
const SCALE_STEP: f64 = 0.75;
/// Paths that lie further behind are lost in saturation.
const BEAMS_NATS: RangeInclusive<f64> = 1.0..=34.0;
/// They shrink LLRs by 3e-13, which is enough for any signal-to-noise ratio.
const MAX_ROUNDS: usize = 100;
/// The LLR that a bit which is not erased starts with, for the span score. A greater one leaves
/// more lists short, and with a smaller one, many far paths outweigh a near one. Chosen by the time
/// to 10 % of a few codes.
const SPAN_LLR_NATS: f64 = 7.0;

/// The decoder nearest to the real one in which ordinary frames differ in their score, rather than
/// have none or only that of saturation. `None` if the real one will do.
pub(super) fn find_surrogate(
    real: &mut Chain,
    cause: DropCause,
    run: &mut Run,
) -> Result<Option<Surrogate>, Stopped> {
    let beam_nats = real.setting.decoder.beam_nats;
    let mut surrogate =
        Surrogate { llr_scale: 1.0, prior_scale: 1.0, beam_nats, score: Score::Hazard };
    let chain_of = |real: &Chain, it| Chain::new(real.setting.for_surrogate(it), real.isa);
    if real.setting.uses_erasure_method && cause == DropCause::List {
        surrogate.llr_scale = SPAN_LLR_NATS / CERTAIN_LLR;
        surrogate.beam_nats = beam_nats.map(|nats| nats.max(*BEAMS_NATS.end()));
        surrogate.score = Score::Span;
        if will_do(&mut chain_of(real, surrogate), cause, run)? {
            return Ok(Some(surrogate));
        }
    } else if will_do(real, cause, run)? {
        return Ok(None);
    }
    for _ in 0..MAX_ROUNDS {
        surrogate = soften(surrogate, cause);
        if will_do(&mut chain_of(real, surrogate), cause, run)? {
            break;
        }
    }
    Ok(Some(surrogate))
}

/// One step further from the real decoder.
fn soften(mut surrogate: Surrogate, cause: DropCause) -> Surrogate {
    match (cause, &mut surrogate.beam_nats) {
        (DropCause::List, Some(nats)) if *nats < *BEAMS_NATS.end() => {
            *nats = (*nats + BEAM_STEP_NATS).min(*BEAMS_NATS.end());
        }
        (DropCause::Beam, Some(nats)) => {
            surrogate.llr_scale *= SCALE_STEP;
            *nats = (SCALE_STEP * *nats).max(*BEAMS_NATS.start());
        }
        _ => surrogate.llr_scale *= SCALE_STEP,
    }
    // On the BEC the prior decides which paths can tie, so the span needs the real one.
    if surrogate.score == Score::Hazard {
        surrogate.prior_scale = surrogate.llr_scale;
    }
    surrogate
}

fn will_do(chain: &mut Chain, cause: DropCause, run: &mut Run) -> Result<bool, Stopped> {
    let least_score = CLEAR_OF_SATURATION * chain.setting.saturated_hazard();
    let (mut block, mut clear) = (Block::new(&chain.setting, chain.isa), 0);
    for _ in 0..TRIAL_BLOCKS {
        block.draw(&mut run.random);
        chain.load(&block);
        run.measure(chain)?;
        clear += (0..WIDTH).filter(|&frame| chain.hazard(frame, cause) > least_score).count();
    }
    Ok(clear >= TRIAL_BLOCKS)
}
