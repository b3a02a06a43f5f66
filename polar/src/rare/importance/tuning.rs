//! The pilot's part for importance sampling: it chooses the proposal, and tries it.

use super::estimate::ImportanceSampling;
use super::proposal::{Proposal, ProposalParameters};
use crate::decoding::list::DropCause;
use crate::rare::budget::Stopped;
use crate::rare::forecast::{BlockVariance, Forecast};
use crate::rare::frames::{Chain, WIDTH};
use crate::rare::run::Run;

/// A wider gap samples more competitors, but with the beam's margin it would reach saturated LLRs.
const MAX_GAP_NATS: f64 = 26.0;
const LEAST_GAP_NATS: f64 = 2.0;

pub(crate) fn tune(
    real: &mut Chain,
    run: &mut Run,
) -> Result<(ImportanceSampling, Forecast), Stopped> {
    /// More would give a better forecast, and a longer pilot.
    const BLOCKS: usize = 24;
    /// Weighing a sample takes about this many frames. The roulette leaves so few samples that
    /// weighing them takes no longer than finding them.
    const FRAMES_PER_WEIGHING: f64 = 8.0;
    /// However few samples there are, one with this share of the typical weight is hardly worth weighing.
    const NEGLIGIBLE_SHARE: f64 = 0.01;
    /// Allows for the noise in a sample's own weight.
    const VARIANCE_FACTOR: f64 = 2.0;

    let parameters = choose_proposal(real, run)?;
    let mut proposal = Proposal::new(real, parameters);
    let seconds_before = real.rough_seconds;
    let (mut weights, mut frame_weights, mut samples) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..BLOCKS {
        let mut by_frame = [0.0; WIDTH];
        for sample in proposal.sample(true, run)? {
            // A competitor that fails the CRC still shows what one that passes would weigh.
            weights.push(sample.rough_weight);
            if sample.passes_crc {
                by_frame[sample.frame] += sample.rough_weight;
                samples.push(sample);
            }
        }
        frame_weights.extend(by_frame);
    }
    // With no sample to go by: about the chance that a competitor within the gap also wins.
    let guess = libm::exp(-0.5 * parameters.gap_nats) * parameters.noise_exponent;
    let typical = size_biased_mean(&weights).unwrap_or(guess);
    let least_weight = (FRAMES_PER_WEIGHING * frame_weights.iter().sum::<f64>()
        / (BLOCKS * WIDTH) as f64)
        .max(NEGLIGIBLE_SHARE * typical);
    // A hard frame has many competitors at once, so the independent events are frames.
    let event_weight =
        size_biased_mean(&frame_weights).unwrap_or(0.0).max(typical).max(least_weight);
    let sampling =
        ImportanceSampling { proposal: parameters, least_weight, blocks: BLOCKS, event_weight };

    let rate = sampling.weigh(samples, &mut proposal, real, run)?;
    let seconds = proposal.chain.rough_seconds + real.rough_seconds - seconds_before;
    let forecast = Forecast {
        rate,
        variance: BlockVariance::TimesRate(VARIANCE_FACTOR * event_weight / WIDTH as f64),
        seconds_per_block: seconds / BLOCKS as f64,
        least_blocks: 2,
    };
    Ok((sampling, forecast))
}

/// The mean of values that are their own weights: the size of those that make up their sum.
fn size_biased_mean(values: &[f64]) -> Option<f64> {
    let sum: f64 = values.iter().sum();
    (sum > 0.0).then(|| values.iter().map(|value| value * (value / sum)).sum())
}

/// Adds noise until competitors are common, or until the proposal's list fills up. The gap then
/// stays within what that list holds in most frames, and gives at most a competitor for each frame.
fn choose_proposal(real: &Chain, run: &mut Run) -> Result<ProposalParameters, Stopped> {
    /// Competitors are common once this many blocks give this many. Adding more noise would give
    /// more, but less like those that win in the real setting.
    const BLOCKS: usize = 8;
    const ENOUGH_SAMPLES: usize = 4;
    /// The exponent falls by the first factor while all hazards are within `SATURATED` times that of
    /// saturation, and then by the second, so as not to overshoot.
    const LARGE_STEP: f64 = 0.7;
    const SMALL_STEP: f64 = 0.85;
    const SATURATED: f64 = 2.0;
    /// Enough for any signal-to-noise ratio.
    const MAX_ROUNDS: usize = 100;
    /// Few competitors pass a CRC, so even those at the far end of the list are worth having.
    const EXTRA_NATS_WITH_CRC: f64 = 3.0;
    /// Where gaps take only a few values, this keeps the limit from falling exactly on one.
    const ROUNDING_NATS: f64 = 0.1;

    let mut widest = ProposalParameters { noise_exponent: 1.0, gap_nats: MAX_GAP_NATS };
    for _ in 0..MAX_ROUNDS {
        let mut proposal = Proposal::new(real, widest);
        let (mut gaps, mut list_hazards, mut is_saturated) = (Vec::new(), Vec::new(), true);
        for _ in 0..BLOCKS {
            let passing = proposal.sample(true, run)?.into_iter().filter(|it| it.passes_crc);
            gaps.extend(passing.map(|sample| sample.gap_nats));
            for frame in 0..WIDTH {
                let hazard = |cause| proposal.chain.hazard(frame, cause);
                list_hazards.push(hazard(DropCause::List));
                is_saturated &= hazard(DropCause::List) + hazard(DropCause::Beam)
                    < SATURATED * real.setting.saturated_hazard();
            }
            if is_saturated && gaps.is_empty() {
                break;
            }
        }
        gaps.sort_by(f64::total_cmp);
        list_hazards.sort_by(f64::total_cmp);
        // How far behind a path can be, in the median frame, and still stay on the list.
        let list_nats = -libm::log(list_hazards[list_hazards.len() / 2]);
        if list_nats < MAX_GAP_NATS || gaps.len() >= ENOUGH_SAMPLES {
            let one_a_frame_nats =
                gaps.get(BLOCKS * WIDTH).map_or(f64::INFINITY, |gap| gap + ROUNDING_NATS);
            let extra_nats = real.setting.code.crc().map_or(0.0, |_| EXTRA_NATS_WITH_CRC);
            let gap_nats =
                (list_nats + extra_nats).min(one_a_frame_nats).clamp(LEAST_GAP_NATS, MAX_GAP_NATS);
            return Ok(ProposalParameters { gap_nats, ..widest });
        }
        widest.noise_exponent *= if is_saturated { LARGE_STEP } else { SMALL_STEP };
    }
    Ok(widest)
}
