//! Chooses between the search's codes and the constructions, and measures the result.

use anyhow::Context;
use common::normal_approximation::NormalApproximation;
use common::sweep::Flag;
use polar::design::Candidate;

use super::constructions;
use super::report::{DesignReport, Measured};
use super::request::{Entry, Request};
use super::search::Searcher;
use super::simulations::{Purpose, Simulations};
use super::trials::{self, SEED_OFFSET};
use crate::render::scientific;

/// A search whose last FER is this many times its goal has met a floor.
const HOPELESS: f64 = 3.0;
/// A search is run again, with a lower aim, if its codes' floors miss the limit by less than this.
const NEAR_MISS: f64 = 2.0;
/// The other code and the floors get this share of the winner's errors, unless that takes less than `CHEAP_SECONDS`.
const LESSER_SHARE: f64 = 0.3;
const CHEAP_SECONDS: f64 = 5.0;
/// Unless `max_frames` is given, these bound a FER and a floor that are too low to find.
const LONGEST_SECONDS: f64 = 600.0;
const LONGEST_FLOOR_SECONDS: f64 = 100.0;

/// The search's best code after its trial.
struct Designed {
    entry: Entry,
    candidate: Candidate,
    trial_fer: f64,
    /// The limit that its floor had to keep, and its floor over that if it does not.
    limit: Option<f64>,
    floor_excess: Option<f64>,
}

pub async fn design(
    searcher: &Searcher,
    simulations: &mut Simulations<'_>,
) -> anyhow::Result<DesignReport> {
    let (request, mut problem) = (simulations.request, simulations.request.problem.clone());
    simulations.check_name().await?;
    let mut designed =
        try_candidates(searcher.search(&problem, simulations.show).await?, simulations).await?;
    if let Some((excess, floor)) = designed.floor_excess.zip(problem.floor)
        && excess < NEAR_MISS
    {
        problem.floor = Some((floor / excess / excess).max(polar::design::LEAST_FER));
        let again =
            try_candidates(searcher.search(&problem, simulations.show).await?, simulations).await?;
        designed = if again.floor_excess < designed.floor_excess { again } else { designed };
    }

    let Designed { entry, candidate: Candidate { noise, fer, .. }, limit, floor_excess, .. } =
        designed;
    let goal_fer = problem.fer.filter(|&goal| fer < HOPELESS * goal);
    let (construction, its_excess) =
        constructions::best(simulations, entry.code.k(), noise, fer, goal_fer, limit).await?;
    // With no frozen bit, a precoder only renames the words of a plain code.
    let is_only_code = request.curve.p.is_none() && entry.code.k() == problem.most_k();
    let is_construction_better = match (its_excess, floor_excess) {
        _ if is_only_code => true,
        (None, None) => {
            let entries = std::slice::from_ref(&construction);
            let points =
                simulations.try_at("trying the best construction", entries, noise, fer).await?;
            trials::fer(&points[0]) <= designed.trial_fer
        }
        // `None`, for a floor within the limit, sorts before any excess.
        (of_construction, of_designed) => of_construction <= of_designed,
    };

    let mut ranked = [entry, construction];
    if is_construction_better {
        ranked.reverse();
    }
    // If both floors are above the goal, there is no crossing to look for.
    let is_reachable = goal_fer == problem.fer || its_excess.and(floor_excess).is_none();
    let mut seed = request.curve.seed;
    let mut measured = measure(simulations, &ranked, seed, is_reachable.then_some(fer)).await?;
    let [of_winner, of_other] = measured.each_ref().map(|it| it.rank(request.problem.floor));
    let mut has_new_winner = of_other < of_winner && !is_only_code;
    if has_new_winner {
        ranked.reverse();
    }
    if !ranked[0].code.is_precoded() && !is_only_code {
        // The search's cost suits short lists badly, but a precoder may still help these sets.
        let [construction, designed] = ranked.clone();
        let code = construction.code.clone().with_precoding(designed.code.precoder(), &[])?;
        let entries = [Entry { code, ..designed }, construction];
        let points = simulations.try_at("trying it with a precoder", &entries, noise, fer).await?;
        if trials::fer(&points[0]) < trials::fer(&points[1]) {
            (ranked, has_new_winner) = (entries, true);
        }
    }
    if has_new_winner {
        // Those frames have now chosen the winner, so they cannot also measure it.
        seed = seed.wrapping_add(2 * SEED_OFFSET);
        measured = measure(simulations, &ranked, seed, is_reachable.then_some(fer)).await?;
    }
    let unmet = why_unmet(request, &measured[0]);
    let sweeps = [Purpose::Measurement, Purpose::Trial].map(|it| simulations.sweep_name(it));
    DesignReport::new(request, (&ranked[0], seed, noise), measured, unmet, sweeps)
}

async fn try_candidates(
    mut candidates: Vec<Candidate>,
    simulations: &mut Simulations<'_>,
) -> anyhow::Result<Designed> {
    let problem = &simulations.request.problem;
    let Candidate { noise, fer, .. } = *candidates.first().context("the search was stopped")?;
    let entry =
        |candidate: &Candidate| Entry { origin: "designed".into(), code: candidate.code.clone() };
    let entries = Vec::from_iter(candidates.iter().map(entry));
    let points = simulations.try_at("trying the search's codes", &entries, noise, fer).await?;
    let fers = Vec::from_iter(candidates.iter().zip(&points).map(|(candidate, point)| {
        // The trial and the search's own estimate are pooled, as two counts would be.
        let errors = point.relative_error.map_or(point.frame_errors as f64, |it| 1.0 / (it * it));
        let frames = errors / trials::fer(point) + candidate.errors / candidate.fer;
        if frames > 0.0 { (errors + candidate.errors) / frames } else { trials::fer(point) }
    }));
    let has_source = simulations.request.curve.p.is_some();
    let missed_fer = problem.fer.filter(|&goal| has_source && fer >= HOPELESS * goal);
    let limit = [problem.floor, missed_fer].into_iter().flatten().reduce(f64::min);
    let best = simulations.best_of(&entries, &fers, limit).await?;
    Ok(Designed {
        entry: entries[best.index].clone(),
        candidate: candidates.swap_remove(best.index),
        trial_fer: trials::fer(&points[best.index]),
        limit,
        floor_excess: best.floor_excess,
    })
}

/// The goal and the floor of both codes, of which the first is the winner. With no FER to expect,
/// only the floors are measured.
async fn measure(
    simulations: &mut Simulations<'_>,
    ranked: &[Entry; 2],
    seed: u64,
    expected_fer: Option<f64>,
) -> anyhow::Result<[Measured; 2]> {
    let request = simulations.request;
    let errors = request.curve.errors_of_precision();
    let cheap_errors = request.frames_in(CHEAP_SECONDS) * expected_fer.unwrap_or(1.0);
    let lesser_errors = cheap_errors.clamp((LESSER_SHARE * errors).ceil(), errors.ceil());
    let keys = |place: &[Flag], errors: f64, seconds: f64| {
        let given =
            request.precision().filter(|(key, _)| ["estimator", "max_frames"].contains(key));
        let given = Vec::from_iter(given.chain([("seed", seed.to_string())]));
        [place, &trials::precision(errors, request.frames_in(seconds)), &given].concat()
    };
    // The search for a crossing spends no frames far below its target, and needs no bound.
    let seconds = if request.problem.fer.is_some() { f64::INFINITY } else { LONGEST_SECONDS };
    let mut curves = Vec::new();
    for (entry, errors) in
        ranked.iter().zip([errors, lesser_errors]).filter(|_| expected_fer.is_some())
    {
        curves.push(request.curve_of(entry, keys(&[request.goal()], errors, seconds))?);
    }
    let goals = curves.len();
    for (rank, entry) in ranked.iter().enumerate().filter(|_| request.curve.p.is_some()) {
        let entry = Entry { origin: format!("floor of {}", entry.origin), ..entry.clone() };
        let errors =
            if rank == 0 && request.problem.floor.is_some() { errors } else { lesser_errors };
        let keys = keys(&Request::noiseless(), errors, LONGEST_FLOOR_SECONDS);
        curves.push(request.curve_of(&entry, keys)?);
    }
    let reports = simulations.run(Purpose::Measurement, "measuring", &curves).await?;
    let (goals, floors) = reports.split_at(goals);
    Ok([0, 1].map(|rank| Measured::new(&ranked[rank], goals.get(rank), floors.get(rank))))
}

/// Why the winner does not meet the goal, if it does not.
fn why_unmet(request: &Request, winner: &Measured) -> Option<String> {
    let (problem, curve) = (&request.problem, &request.curve);
    let floor = winner.floor.map_or(String::new(), |floor| scientific(floor.value));
    let is_floor_above = |limit: f64| winner.has_floor_above(Some(limit));
    let bits = problem.information_bits(0.0);
    let advice = if bits > problem.most_k() as f64 {
        format!("a message holds about {bits:.0} bits, and this size carries {}", problem.most_k())
    } else if problem.is_k_free {
        "a longer channel code or list would lower it".into()
    } else {
        "give a greater k, or leave it to the design".into()
    };
    if let Some(fer) = problem.fer.filter(|_| winner.interval.is_none()) {
        let cause = match is_floor_above(fer) {
            true => format!("the best one's floor is {floor}; {advice}"),
            false => winner.no_crossing.clone().unwrap_or_default(),
        };
        return Some(format!("no code that was found reaches a FER of {fer:e}: {cause}"));
    }
    if let Some(limit) = problem.floor.filter(|&limit| is_floor_above(limit)) {
        return Some(format!(
            "no code that was found has a floor of {limit:e}: the lowest is {floor}; {advice}"
        ));
    }
    let (&value, best_code) = curve.axis_values().first().zip(NormalApproximation::of(curve))?;
    // The approximation is poor for the shortest codes, so the measurement must bear it out.
    let fails_most = winner.fer.is_some_and(|fer| fer.interval[1] > 0.5);
    (fails_most && best_code.fer(value) > 0.5).then(|| {
        let limit = best_code.place_of(0.5).map_or(advice, |limit| {
            format!("the limit is at {}", curve.axis().describe(format_args!("{limit:.3}")))
        });
        let place = curve.axis().describe(value);
        format!("{place} is beyond the channel's capacity, so any code fails most frames; {limit}")
    })
}
