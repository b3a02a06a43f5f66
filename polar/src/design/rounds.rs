//! The rounds of a search. Each draws samples, measures the present code on them, and improves it.
//!
//! Coarse rounds, on few samples, bring the code near its goal. Fine ones polish it. The code fits
//! its samples a fifth better than it fits new ones, which is why each round draws its own.

use super::cost::Cost;
use super::estimate::{Estimator, Samples};
use super::jobs::{Host, Stopped};
use super::lattice::{Band, Path};
use super::passes::improve;
use super::problem::{Candidate, Problem};
use super::start;
use crate::{InstructionSet, Noise};

/// What one round spends. More samples and a wider band cost time in proportion. The sizes and
/// the numbers of rounds below are about where the paper's code stops gaining from more.
struct RoundSize {
    /// The batches that are drawn, and those of them that are also decoded.
    batches: [usize; 2],
    /// How many steps from the path the band reaches.
    radius: usize,
    /// The rounds whose samples it uses, with its own.
    rounds_kept: usize,
    /// The share of the way to the goal's FER that the noise moves. Near it, the rest is chance.
    gain: f64,
}

const COARSE: RoundSize = RoundSize { batches: [3, 2], radius: 8, rounds_kept: 1, gain: 1.0 };
const FINE: RoundSize = RoundSize { batches: [12, 3], radius: 4, rounds_kept: 2, gain: 0.5 };
/// Coarse rounds go on until the FER and the floor are within this factor of their goals. If the
/// most are not enough, the goal is out of reach, and there are no fine ones.
const NEAR_GOAL: f64 = 3.0;
const COARSE_ROUNDS: [usize; 2] = [4, 12];
/// Above this FER nearly every sample costs the same, and there is nothing to polish.
const HOPELESS_FER: f64 = 0.9;
const FINE_ROUNDS: usize = 4;
/// Codes of fewer levels than this get more fine rounds and a finer ranking, by up to this factor.
/// They are cheap, and those of one cost differ up to threefold by the luck of their lightest words.
const LEVELS_OF_LONG_CODE: usize = 1000;
const MOST_EXTRA_EFFORT: usize = 3;
/// Each costs a trial, and the later ones seldom win.
const CANDIDATES: usize = 3;

/// The floor is aimed this far below its limit, since it varies by about as much from round to round.
const SHARE_OF_FLOOR: f64 = 0.85;
/// The weight of the floor against the FER, both as shares of their aims: at first, and its bounds.
/// It is a Lagrange multiplier, and the first is about where it ends for the paper's code.
const FIRST_FLOOR_WEIGHT: f64 = 0.3;
const FLOOR_WEIGHTS: [f64; 2] = [1e-3, 30.0];

struct Search<'a, C> {
    estimator: Estimator<'a, C>,
    path: Path,
    noise: Noise,
    floor_weight: f64,
    /// The last rounds' samples: with noise, and if the floor is limited, without.
    kept: Vec<(Samples, Option<Samples>)>,
}

pub(super) fn run(
    problem: &Problem,
    cost: &impl Cost,
    isa: InstructionSet,
    host: &dyn Host,
) -> Result<Vec<Candidate>, Stopped> {
    let problem = &problem.with_k(start::k(problem));
    let noise = start::noise(problem, isa);
    let path = start::path(&problem.ensemble(noise), problem.experiment.code().k(), isa);
    let extra = (LEVELS_OF_LONG_CODE / path.0.len()).clamp(1, MOST_EXTRA_EFFORT);
    let estimator = Estimator { problem, cost, isa, host, draws: 0 };
    let mut search =
        Search { estimator, path, noise, floor_weight: FIRST_FLOOR_WEIGHT, kept: Vec::new() };
    // The coarse rounds together take about as long as a fine one, and so does the ranking.
    let (fine_rounds, mut is_near) = (FINE_ROUNDS * extra, false);
    let share_done = |rounds: f64| rounds / (fine_rounds + 2) as f64;

    for round in 1..=COARSE_ROUNDS[1] {
        let latest = search.round(&COARSE)?;
        host.show(share_done((round as f64 / COARSE_ROUNDS[0] as f64).min(1.0)), &latest);
        let misses = problem.fer.map(|goal| (latest.fer / goal).max(goal / latest.fer));
        let excess = latest.floor.zip(problem.floor).map(|(floor, limit)| floor / limit);
        is_near = misses.into_iter().chain(excess).all(|factor| factor < NEAR_GOAL);
        if is_near && round >= COARSE_ROUNDS[0] {
            is_near = latest.fer < HOPELESS_FER;
            break;
        }
    }
    let mut finalists = Vec::new();
    search.kept.clear();
    for round in (1..=fine_rounds).filter(|_| is_near) {
        host.show(share_done(1.0 + round as f64), &search.round(&FINE)?);
        // The first has had only half of the samples.
        if round > 1 {
            finalists.retain(|path| *path != search.path);
            finalists.insert(0, search.path.clone());
        }
    }
    match is_near {
        true => search.rank(&finalists, FINE.batches[0] * extra),
        false => search.rank(&[search.path.clone()], COARSE.batches[0]),
    }
}

impl<C: Cost> Search<'_, C> {
    /// Each path's code as a candidate, and the samples that they were all tried on.
    fn try_out(
        &mut self,
        paths: &[Path],
        batches: [usize; 2],
    ) -> Result<(Vec<Candidate>, Samples, Option<Samples>), Stopped> {
        let (problem, noise) = (self.estimator.problem, self.noise);
        let noisy = self.estimator.sample(&problem.ensemble(noise), paths, batches)?;
        // The floor has less weight, so it needs fewer samples, and they are quick to decode.
        let fewer = [batches[0].div_ceil(2).max(batches[1]); 2];
        let noiseless = (problem.floor)
            .map(|_| self.estimator.sample(&problem.ensemble(noise).noiseless(), paths, fewer))
            .transpose()?;
        let candidates = paths.iter().enumerate().map(|(index, path)| Candidate {
            code: problem.code(path),
            noise,
            fer: noisy.estimates[index].fer,
            errors: noisy.estimates[index].errors,
            floor: noiseless.as_ref().map(|samples| samples.estimates[index].fer),
        });
        Ok((candidates.collect(), noisy, noiseless))
    }

    /// Returns the code that it started with.
    fn round(&mut self, size: &RoundSize) -> Result<Candidate, Stopped> {
        let Estimator { problem, cost, isa, host, .. } = self.estimator;
        if self.kept.len() >= size.rounds_kept {
            self.kept.remove(0);
        }
        let paths = [self.path.clone()];
        let (mut tried, noisy, noiseless) = self.try_out(&paths, size.batches)?;
        let latest = tried.remove(0);
        self.kept.push((noisy, noiseless));
        if let Some(goal) = problem.fer {
            let aim = latest.fer * libm::pow(goal / latest.fer, size.gain);
            self.noise = problem.noise_for(aim, latest.fer, self.noise);
        }
        let floors = latest.floor.zip(problem.floor);
        let excess = floors.map_or(0.0, |(floor, limit)| floor / (SHARE_OF_FLOOR * limit));
        self.floor_weight *= excess.sqrt().clamp(0.5, 2.0);
        self.floor_weight = self.floor_weight.clamp(FLOOR_WEIGHTS[0], FLOOR_WEIGHTS[1]);

        let of_floor = self.floor_weight * excess;
        let batches = self.kept.iter().flat_map(|(noisy, noiseless)| {
            noisy.weighted(1.0).chain(noiseless.iter().flat_map(|it| it.weighted(of_floor)))
        });
        let band = Band::around(&self.path, problem.family(), size.radius);
        let better = improve(&self.path, band, &Vec::from_iter(batches), cost, isa, host)?;
        if problem.admits(&better) {
            self.path = better;
        }
        Ok(latest)
    }

    /// The best few, by the real decoder on common samples. Those within the floor come first.
    fn rank(&mut self, paths: &[Path], batches: usize) -> Result<Vec<Candidate>, Stopped> {
        self.kept.clear();
        let limit = self.estimator.problem.floor.unwrap_or(f64::INFINITY);
        let (mut candidates, ..) = self.try_out(paths, [batches; 2])?;
        let key = |it: &Candidate| [it.floor.filter(|&floor| floor > limit).unwrap_or(0.0), it.fer];
        candidates.sort_by(|a, b| key(a).partial_cmp(&key(b)).expect("a FER is a number"));
        candidates.truncate(CANDIDATES);
        Ok(candidates)
    }
}
