//! The pilot's part for splitting: it chooses the score, and then each level from the one below.

use std::ops::RangeInclusive;

use super::estimate::Splitting;
use super::markov::{Level, MarkovChains, Measurement};
use super::surrogate::find_surrogate;
use crate::decoding::list::DropCause;
use crate::rare::budget::Stopped;
use crate::rare::forecast::{BlockVariance, Forecast};
use crate::rare::frames::{Chain, WIDTH};
use crate::rare::run::Run;

/// The best block of frames out of this many sets the next threshold, so about a fifth of a level
/// reaches the next. That is the usual choice: higher steps need fewer levels, but more frames on each.
const BLOCKS_PER_LEVEL: usize = 5;
/// Each level keeps a fifth, so far fewer are needed. This stops a run whose thresholds barely rise.
const MAX_LEVELS: usize = 60;
/// A score this many times a threshold is above it by more than the jitter on a plateau.
const CLEAR_RISE: f64 = 1.1;
/// Bounds the frames of a level from which few rise.
const MAX_EFFORT: usize = 16;
/// No level is added once the top one's probability, times the greatest hazard, is at most this many
/// times the FER so far. Failures are then common on it, or do not matter.
const TOP_LEVEL_EXCESS: f64 = 20.0;
/// An FER below this share of the least that can be measured is not looked for.
const NEGLIGIBLE_SHARE: f64 = 0.01;

/// The step is tuned so that this share of moves is accepted, which is in the usual range for MCMC.
const ACCEPTED_SHARE: f64 = 0.35;
/// The middle of its range, where tuning starts.
const FIRST_STEP: f64 = 0.5;
/// Chains that need smaller moves are stuck in a corner, and lead nowhere.
const STEPS: RangeInclusive<f64> = 0.03..=0.95;

/// A fit to measured runs: one block's variance over the rate squared is `a + b n²`, where the
/// hazard comes from level `n` on average. Chains forget slowly, so it grows faster than `n`.
const VARIANCE_A: f64 = 0.1;
const VARIANCE_B: f64 = 0.06;
/// By the same fit, it is this much greater where LLRs have two values and so move only in jumps.
const VARIANCE_OF_JUMPS: f64 = 4.0;
/// With fewer blocks than one for this many levels, the chains of most replicas die out on the way.
const LEVELS_PER_BLOCK: usize = 3;

/// About the most hazard that a cause gives a frame, or `None` if it drops nothing.
pub(crate) fn hazard_ceiling(real: &Chain, cause: DropCause) -> Option<f64> {
    /// The paths that a hard frame loses just beyond the beam. Where it loses many more, ordinary
    /// frames come near to that, and need no levels.
    const PATHS_AT_THE_EDGE: f64 = 8.0;
    let decoder = real.setting.decoder;
    match cause {
        DropCause::List => {
            (real.setting.forks() > decoder.list_size.ilog2() as usize).then_some(1.0)
        }
        // A list of one is always full, so its drops count as the list's.
        DropCause::Beam => {
            let nats = decoder.beam_nats.filter(|_| decoder.list_size > 1)?;
            Some((PATHS_AT_THE_EDGE * libm::exp(-nats)).min(1.0))
        }
    }
}

/// `other_rates` is what the other causes are so far known to add to the FER.
pub(crate) fn tune(
    real: &mut Chain,
    cause: DropCause,
    ceiling: f64,
    other_rates: f64,
    run: &mut Run,
) -> Result<(Splitting, Forecast), Stopped> {
    let negligible = NEGLIGIBLE_SHARE * real.setting.least_fer();
    let is_high_enough = |probability: f64, rate: f64| {
        probability * ceiling <= TOP_LEVEL_EXCESS * (other_rates + rate).max(negligible)
    };
    let surrogate = if is_high_enough(1.0, 0.0) { None } else { find_surrogate(real, cause, run)? };
    let mut surrogate_chain =
        surrogate.map(|surrogate| Chain::new(real.setting.for_surrogate(surrogate), real.isa));
    let seconds_before = real.rough_seconds;
    let mut chains = MarkovChains::new(cause, real, surrogate_chain.as_mut());
    let (mut levels, mut level) = (Vec::new(), Level::FIRST);
    let (mut probability, mut rate, mut rate_times_level) = (1.0, 0.0, 0.0);
    loop {
        let rate_below = |frames: &[Measurement], threshold: f64| {
            let below = frames.iter().filter(|frame| frame.score < threshold);
            probability * below.map(|frame| frame.hazards.total()).sum::<f64>()
                / frames.len() as f64
        };
        let is_top = |frames: &[Measurement]| {
            is_high_enough(probability, rate + rate_below(frames, f64::INFINITY))
                || levels.len() == MAX_LEVELS
        };
        let frames = explore(&mut level, &mut chains, is_top, run)?;
        let least_seed_above = |least: f64| {
            chains.seed_keys.iter().copied().filter(|&score| score > least).min_by(f64::total_cmp)
        };
        let next =
            least_seed_above(CLEAR_RISE * level.threshold).or(least_seed_above(level.threshold));
        // Levels that end too low leave a large event weight, which widens the interval and warns.
        let next = next.filter(|_| !is_top(&frames) && level.step > *STEPS.start());

        levels.push(level);
        let added = rate_below(&frames, next.unwrap_or(f64::INFINITY));
        rate += added;
        rate_times_level += added * levels.len() as f64;
        let Some(threshold) = next else { break };
        let risen = frames.iter().filter(|frame| frame.score >= threshold).count();
        probability *= risen as f64 / frames.len() as f64;
        chains.restart(threshold, &mut run.random);
        let step = if level.step < 1.0 { level.step } else { FIRST_STEP };
        level = Level { threshold, step, effort: 1 };
    }

    let surrogate_seconds = surrogate_chain.map_or(0.0, |chain| chain.rough_seconds);
    let seconds = real.rough_seconds - seconds_before + surrogate_seconds;
    let mean_level = if rate > 0.0 { rate_times_level / rate } else { 1.0 };
    let jumps = if real.setting.channel.has_two_values() { VARIANCE_OF_JUMPS } else { 1.0 };
    let variance = jumps * (VARIANCE_A + VARIANCE_B * mean_level * mean_level);
    let forecast = Forecast {
        rate,
        variance: BlockVariance::TimesRateSquared(variance),
        seconds_per_block: seconds / BLOCKS_PER_LEVEL as f64,
        least_blocks: (levels.len() / LEVELS_PER_BLOCK).max(levels.len().min(2)),
    };
    let event_weight = probability * ceiling / level.effort as f64;
    Ok((Splitting { cause, surrogate, levels, blocks: 0, event_weight }, forecast))
}

/// Runs the chains on a level until a block of frames has risen clear of it, and so tunes its step
/// and its effort. Returns all frames' measurements; the highest frames have become the seeds.
fn explore(
    level: &mut Level,
    chains: &mut MarkovChains,
    is_top: impl Fn(&[Measurement]) -> bool,
    run: &mut Run,
) -> Result<Vec<Measurement>, Stopped> {
    let mut frames = Vec::new();
    loop {
        while frames.len() < level.effort * BLOCKS_PER_LEVEL * WIDTH {
            let surplus = chains.advance(*level, run)? as f64 / WIDTH as f64 - ACCEPTED_SHARE;
            if level.step < 1.0 {
                level.step = (level.step * libm::exp(surplus)).clamp(*STEPS.start(), *STEPS.end());
            }
            for (frame, measurement) in chains.current.measurements.into_iter().enumerate() {
                chains.offer_as_seed(frame, measurement.score);
                frames.push(measurement);
            }
        }
        let risen = frames.iter().filter(|it| it.score > CLEAR_RISE * level.threshold).count();
        if risen >= WIDTH || level.effort == MAX_EFFORT || is_top(&frames) {
            return Ok(frames);
        }
        level.effort += 1;
    }
}
