//! Chooses how to estimate an experiment, from a short run that the estimate does not use.
//!
//! No choice here can bias a replica. A poor one only makes the replicas vary more.

use super::block::{Block, WIDTH};
use super::ladder::{Chains, Ladder, Mark, Rung};
use super::rig::Rig;
use super::run::Run;
use super::scout::{Lookout, Scout};
use super::setting::Guide;
use crate::decoding::list::DropCause;

/// The variance of a replica that the sizes aim at, over the FER squared: 25 replicas give 10 %.
const REPLICA_VARIANCE: f64 = 0.25;
const MAX_REPLICA_SECONDS: f64 = 3.0;
/// The widest gap that a scout looks within. With its beam's margin it is clear of saturation.
const MAX_GAP_NATS: f64 = 26.0;
/// Enough rounds of weakening or softening for any signal-to-noise ratio.
const MAX_ROUNDS: usize = 100;
const MAX_RUNGS: usize = 60;
/// A block of the highest frames out of this many sets the next rung.
const RUNG_BLOCKS: usize = 5;
/// A score this many times a level is above it by more than noise on a plateau.
const CLEAR_RISE: f64 = 1.1;
/// Chains that need smaller moves than this are stuck in a corner, and lead nowhere.
const LEAST_STEP: f64 = 0.03;

#[derive(Debug, Clone)]
pub(super) enum Plan {
    /// Errors are common, so a replica counts them in this many blocks.
    Count { blocks: usize },
    /// A cause that cannot occur has no method.
    Search { ladders: Vec<Ladder>, scout: Option<Scout> },
}

/// What the pilot learnt of one method: its rate, and the variance and time of a single block.
#[derive(Clone, Copy, Default)]
struct Prospect {
    rate: f64,
    variance: f64,
    seconds: f64,
    least_blocks: usize,
}

impl Plan {
    pub fn new(real: &mut Rig, run: &mut Run) -> Option<Self> {
        real.rough_seconds = 0.0;
        if let Some(blocks) = blocks_to_count(real, run)? {
            return Some(Self::Count { blocks });
        }
        let (mut scout, mut outranked) = match real.setting.decoder.list_size {
            1 => (None, Prospect::default()),
            _ => plan_scout(real, run).map(|(scout, prospect)| (Some(scout), prospect))?,
        };
        let (mut ladders, mut prospects, mut rate) = (Vec::new(), Vec::new(), outranked.rate);
        for cut in [DropCause::Beam, DropCause::List] {
            let Some(ceiling) = hazard_ceiling(real, cut) else { continue };
            let (ladder, prospect) = plan_ladder(real, cut, ceiling, rate, run)?;
            rate += prospect.rate;
            ladders.push(ladder);
            prospects.push(prospect);
        }

        // The pilot may have missed a cause, so each is given the effort of a tenth of the rate.
        let rate = rate.max(real.setting.reach());
        for dropped in &mut prospects {
            dropped.variance *= dropped.rate.max(0.1 * rate) * dropped.rate.max(0.1 * rate);
        }
        outranked.variance *= outranked.rate.max(0.1 * rate);
        prospects.push(outranked);
        let blocks = allot(&prospects, rate);
        for (ladder, &blocks) in ladders.iter_mut().zip(&blocks) {
            ladder.blocks = blocks;
            ladder.grain /= (ladder.blocks * WIDTH) as f64;
        }
        if let Some(scout) = &mut scout {
            scout.blocks = blocks[ladders.len()];
            scout.grain /= (scout.blocks * WIDTH) as f64;
        }
        Some(Self::Search { ladders, scout })
    }
}

/// Neyman's allocation: the blocks for each method that give a replica its variance soonest.
fn allot(prospects: &[Prospect], rate: f64) -> Vec<usize> {
    let mut blocks: Vec<usize> = prospects.iter().map(|it| it.least_blocks).collect();
    loop {
        let methods = || prospects.iter().zip(&blocks).map(|(it, &blocks)| (it, blocks as f64));
        let variance: f64 = methods().map(|(it, blocks)| it.variance / blocks.max(1.0)).sum();
        let seconds: f64 = methods().map(|(it, blocks)| it.seconds * blocks).sum();
        let gains =
            methods().map(|(it, blocks)| it.variance / (it.seconds * blocks * (blocks + 1.0)));
        let best = gains.enumerate().filter(|it| it.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1));
        match best {
            Some((best, _))
                if variance > REPLICA_VARIANCE * rate * rate && seconds < MAX_REPLICA_SECONDS =>
            {
                blocks[best] += 1 + blocks[best] / 16;
            }
            _ => return blocks,
        }
    }
}

/// The blocks that hold about five errors, if more than one frame in 250 or so fails.
fn blocks_to_count(real: &mut Rig, run: &mut Run) -> Option<Option<usize>> {
    let (mut block, mut errors, mut hazard) = (Block::new(&real.setting, real.isa), 0, 0.0);
    for blocks in 1..=64_usize {
        block.draw(&mut run.dice);
        real.load(&block);
        run.measure(real)?;
        errors += (0..WIDTH).filter(|&frame| real.has_failed(frame)).count();
        hazard += (0..WIDTH)
            .map(|frame| real.hazard(frame, DropCause::List) + real.hazard(frame, DropCause::Beam))
            .sum::<f64>();
        if errors >= 8 {
            return Some(Some((5 * blocks).div_ceil(errors)));
        }
        if blocks >= 8 && errors as f64 + hazard < 0.004 * (blocks * WIDTH) as f64 {
            break;
        }
    }
    Some(None)
}

/// About the most hazard that a cut gives a frame, or `None` if it drops nothing.
fn hazard_ceiling(real: &Rig, cut: DropCause) -> Option<f64> {
    let decoder = real.setting.decoder;
    match cut {
        DropCause::List => {
            (real.setting.forks() > decoder.list_size.ilog2() as usize).then_some(1.0)
        }
        // A list of one is always full. A crowded frame has more, but then ordinary ones come near.
        DropCause::Beam => {
            let nats = decoder.beam_nats.filter(|_| decoder.list_size > 1)?;
            Some((8.0 * libm::exp(-nats)).min(1.0))
        }
    }
}

/// The prospect's variance is still to be multiplied by the rate.
fn plan_scout(real: &mut Rig, run: &mut Run) -> Option<(Scout, Prospect)> {
    const BLOCKS: usize = 24;
    let (power, gap_nats) = find_vantage(real, run)?;
    let mut lookout = Lookout::new(real, power, gap_nats);
    let (frames, seconds_before) = (BLOCKS * WIDTH, real.rough_seconds);
    let (mut promises, mut frame_promises, mut sightings) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..BLOCKS {
        let mut by_frame = [0.0; WIDTH];
        for sighting in lookout.watch(true, run)? {
            promises.push(sighting.promise);
            if sighting.passes {
                by_frame[sighting.frame] += sighting.promise;
                sightings.push(sighting);
            }
        }
        frame_promises.extend(by_frame);
    }
    // Rivals that fail the check still show what one that passes would weigh.
    let typical = weighted_mean(&promises).unwrap_or(libm::exp(-0.5 * gap_nats) * power);
    // A follow-up takes about eight frames, and all of them should take no more than the watch.
    let least_promise =
        (8.0 * frame_promises.iter().sum::<f64>() / frames as f64).max(0.01 * typical);
    let rate = lookout.follow_up(sightings, least_promise, frames, real, run)?;

    // Rivals come in crowds, as when a source word is heavy.
    let grain = weighted_mean(&frame_promises).unwrap_or(0.0).max(typical).max(least_promise);
    let seconds = lookout.rig.rough_seconds + real.rough_seconds - seconds_before;
    let (variance, seconds) = (2.0 * grain / WIDTH as f64, seconds / BLOCKS as f64);
    let prospect = Prospect { rate, variance, seconds, least_blocks: 2 };
    Some((Scout { power, gap_nats, least_promise, blocks: 0, grain }, prospect))
}

/// The mean of values that are their own weights: the size of those that make up their sum.
fn weighted_mean(values: &[f64]) -> Option<f64> {
    let sum: f64 = values.iter().sum();
    (sum > 0.0).then(|| values.iter().map(|value| value * (value / sum)).sum())
}

/// How much to weaken the scout's setting, and the gap to look within.
///
/// The setting is weakened until rivals are common, or until the scout's list gets crowded. The gap
/// stays within what its list holds in most frames, and gives at most a rival for each frame.
fn find_vantage(real: &Rig, run: &mut Run) -> Option<(f64, f64)> {
    const BLOCKS: usize = 8;
    let mut power = 1.0;
    for _ in 0..MAX_ROUNDS {
        let mut lookout = Lookout::new(real, power, MAX_GAP_NATS);
        let (mut gaps, mut crowding, mut is_far) = (Vec::new(), Vec::new(), true);
        for _ in 0..BLOCKS {
            let passing = lookout.watch(true, run)?.into_iter().filter(|sighting| sighting.passes);
            gaps.extend(passing.map(|sighting| sighting.gap_nats));
            for frame in 0..WIDTH {
                let [list, beam] =
                    [DropCause::List, DropCause::Beam].map(|cut| lookout.rig.hazard(frame, cut));
                crowding.push(list);
                is_far &= list + beam < 2.0 * real.setting.saturated_hazard();
            }
            if is_far && gaps.is_empty() {
                break;
            }
        }
        gaps.sort_by(f64::total_cmp);
        crowding.sort_by(f64::total_cmp);
        let room_nats = -libm::log(crowding[crowding.len() / 2]);
        if room_nats < MAX_GAP_NATS || gaps.len() >= 4 {
            let plenty_nats = gaps.get(BLOCKS * WIDTH).map_or(f64::INFINITY, |gap| gap + 0.1);
            // Few rivals pass a check, so even those at the far end of the list are worth having.
            let room_nats = room_nats + if real.setting.code.crc().is_some() { 3.0 } else { 0.0 };
            return Some((power, room_nats.min(plenty_nats).clamp(2.0, MAX_GAP_NATS)));
        }
        power *= if is_far { 0.7 } else { 0.85 };
    }
    Some((power, MAX_GAP_NATS))
}

/// The prospect's variance is still to be multiplied by the rate squared.
fn plan_ladder(
    real: &mut Rig,
    cut: DropCause,
    ceiling: f64,
    other_rates: f64,
    run: &mut Run,
) -> Option<(Ladder, Prospect)> {
    let reach = real.setting.reach();
    // The top is reached when failures would be common on it, if they mattered at all.
    let is_high_enough = |probability: f64, rate: f64| {
        probability * ceiling <= 20.0 * (other_rates + rate).max(0.01 * reach)
    };
    let guide = if is_high_enough(1.0, 0.0) { None } else { find_guide(real, cut, run)? };
    let mut guide_rig = guide.map(|guide| Rig::new(real.setting.guided(guide), real.isa));
    let seconds_before = real.rough_seconds;
    let mut chains = Chains::new(cut, real, guide_rig.as_mut());
    let (mut rungs, mut rung) = (Vec::new(), Rung::GROUND);
    // The rate, and the same with each frame multiplied by the number of rungs that lead to it.
    let (mut probability, mut rate, mut staged_rate) = (1.0, 0.0, 0.0);
    loop {
        let rate_below = |marks: &[Mark], level: f64| {
            let below = marks.iter().filter(|mark| mark.score < level);
            probability * below.map(Mark::hazard).sum::<f64>() / marks.len() as f64
        };
        let is_top = |marks: &[Mark]| {
            is_high_enough(probability, rate + rate_below(marks, f64::INFINITY))
                || rungs.len() == MAX_RUNGS
        };
        let marks = explore(&mut rung, &mut chains, is_top, run)?;
        let least_above = |level: f64| {
            chains.seed_keys.iter().copied().filter(|&score| score > level).min_by(f64::total_cmp)
        };
        let next = least_above(CLEAR_RISE * rung.level).or(least_above(rung.level));
        // A ladder that ends short has a coarse grain, which widens the interval and warns.
        let next = next.filter(|_| !is_top(&marks) && rung.step > LEAST_STEP);

        rungs.push(rung);
        let booked = rate_below(&marks, next.unwrap_or(f64::INFINITY));
        rate += booked;
        staged_rate += booked * rungs.len() as f64;
        let Some(level) = next else { break };
        let risen = marks.iter().filter(|mark| mark.score >= level).count();
        probability *= risen as f64 / marks.len() as f64;
        chains.restart(level, &mut run.dice);
        rung = Rung { level, step: if rung.step < 1.0 { rung.step } else { 0.5 }, effort: 1 };
    }
    let seconds =
        real.rough_seconds - seconds_before + guide_rig.map_or(0.0, |rig| rig.rough_seconds);
    let stages = if rate > 0.0 { staged_rate / rate } else { 1.0 };
    // A fit to measured ladders. Chains forget slowly, so it grows faster than the rungs, and
    // more so where the noise moves only in jumps.
    let jumps = if real.setting.channel.has_two_values() { 4.0 } else { 1.0 };
    let variance = jumps * (0.1 + 0.06 * stages * stages);
    // A tall, thin ladder mostly dies out, and its replicas are very skewed.
    let least_blocks = (rungs.len() / 3).max(rungs.len().min(2));
    let prospect = Prospect { rate, variance, seconds: seconds / RUNG_BLOCKS as f64, least_blocks };
    let grain = probability * ceiling / rung.effort as f64;
    Some((Ladder { cut, guide, rungs, blocks: 0, grain }, prospect))
}

/// Runs the chains on a rung until enough frames have risen clear of it, and so tunes its step and
/// its effort. Returns the marks of all frames; the highest have become the seeds.
fn explore(
    rung: &mut Rung,
    chains: &mut Chains,
    is_top: impl Fn(&[Mark]) -> bool,
    run: &mut Run,
) -> Option<Vec<Mark>> {
    const ACCEPTED_SHARE: f64 = 0.35;
    const MAX_EFFORT: usize = 16;
    let mut marks = Vec::new();
    loop {
        while marks.len() < rung.effort * RUNG_BLOCKS * WIDTH {
            let surplus = chains.advance(*rung, run)? as f64 / WIDTH as f64 - ACCEPTED_SHARE;
            if rung.step < 1.0 {
                rung.step = (rung.step * libm::exp(surplus)).clamp(LEAST_STEP, 0.95);
            }
            for (frame, mark) in chains.current.marks.into_iter().enumerate() {
                chains.offer_as_seed(frame, mark.score);
                marks.push(mark);
            }
        }
        let risen = marks.iter().filter(|mark| mark.score > CLEAR_RISE * rung.level).count();
        if risen >= WIDTH || rung.effort == MAX_EFFORT || is_top(&marks) {
            return Some(marks);
        }
        rung.effort += 1;
    }
}

/// The decoder nearest to the real one in which ordinary frames differ in their hazard, rather than
/// have none or only that of saturation. The inner `None` is the real one.
fn find_guide(real: &mut Rig, cut: DropCause, run: &mut Run) -> Option<Option<Guide>> {
    const BLOCKS: usize = 4;
    /// What lies further behind is lost in saturation.
    const WIDEST_BEAM_NATS: f64 = 34.0;
    let mut block = Block::new(&real.setting, real.isa);
    let least = 10.0 * real.setting.saturated_hazard();
    // One frame in a block is enough to seed the first rung.
    let mut tells_apart = |rig: &mut Rig| {
        let mut clear = 0;
        for _ in 0..BLOCKS {
            block.draw(&mut run.dice);
            rig.load(&block);
            run.measure(rig)?;
            clear += (0..WIDTH).filter(|&frame| rig.hazard(frame, cut) > least).count();
        }
        Some(clear >= BLOCKS)
    };
    if tells_apart(real)? {
        return Some(None);
    }
    let mut guide = Guide { llr_scale: 1.0, beam_nats: real.setting.decoder.beam_nats };
    for _ in 0..MAX_ROUNDS {
        match (cut, &mut guide.beam_nats) {
            (DropCause::List, Some(nats)) if *nats < WIDEST_BEAM_NATS => {
                *nats = (*nats + 4.0).min(WIDEST_BEAM_NATS);
            }
            (DropCause::Beam, Some(nats)) => {
                (guide.llr_scale, *nats) = (0.75 * guide.llr_scale, (0.75 * *nats).max(1.0));
            }
            _ => guide.llr_scale *= 0.75,
        }
        if tells_apart(&mut Rig::new(real.setting.guided(guide), real.isa))? {
            break;
        }
    }
    Some(Some(guide))
}
