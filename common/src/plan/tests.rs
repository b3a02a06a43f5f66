//! Plans on simulated curves, whose crossings are known. A frame is a coin toss, so they take no time.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::*;
use crate::reading::Reading;
use crate::sweep::Sweep;
use crate::tally::{Failure, Tally};

const MESSAGE_BITS: f64 = 512.0;

fn curve(keys: &str) -> Curve {
    let file = format!("decoder = 'scl'\nchannel_length = 1024\nk = {MESSAGE_BITS}\n{keys}");
    Sweep::parse(&file, &[]).unwrap().curves.remove(0)
}

/// As in a ledger, a step at a place goes on with the frames of earlier steps there. Bursts are of
/// 2 or 60 bits, and 13.6 on average.
fn count(step: &Step, fer: f64, seed: u64) -> Reading {
    let Goal::Count(stop) = step.goal else { panic!("{step:?} is no count") };
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed << 32 ^ step.axis_value.to_bits());
    let mut uniform = || ((random.next_u64() >> 11) + 1) as f64 / 2_f64.powi(53);
    let mut tally = Tally::default();
    while !stop.is_met(&tally) {
        let frame = tally.frames.saturating_add((uniform().ln() / (-fer).ln_1p()) as u64);
        let bit_errors = if uniform() < 0.2 { 60 } else { 2 };
        tally = match frame < stop.max_frames {
            true => tally.through(&Failure { frame, bit_errors, effort: tally.effort }),
            false => Tally { frames: stop.max_frames, ..tally },
        };
    }
    Reading { units: tally.frames, tally, summary: None }
}

/// The last plan, and the frames that it took.
fn carry_out(curve: &Curve, fer: impl Fn(f64) -> f64, seed: u64) -> (Plan, u64) {
    let mut ended: Vec<(Step, Reading)> = Vec::new();
    loop {
        let plan = Plan::new(curve, false, &|index, step| {
            ended.get(index).inspect(|(own, _)| assert_eq!(own, step)).map(|(_, reading)| reading)
        });
        let Some(&next) = plan.steps.get(ended.len()) else {
            let frames = plan.shown.iter().map(|&index| ended[index].1.frames()).sum();
            return (plan, frames);
        };
        assert!(ended.len() < 100, "it does not end: {plan:?}");
        ended.push((next, count(&next, fer(next.axis_value).min(1.0), seed)));
    }
}

/// A waterfall that is at 1/2 at 0.3 dB.
fn waterfall(sigmas_per_db: f64, db: f64) -> f64 {
    libm::erfc((db - 0.3) * sigmas_per_db / std::f64::consts::SQRT_2) / 2.0
}

fn solve(fer: impl Fn(f64) -> f64, target: f64, [mut noisy, mut clean]: [f64; 2]) -> f64 {
    for _ in 0..60 {
        let middle = (noisy + clean) / 2.0;
        if fer(middle) > target { noisy = middle } else { clean = middle }
    }
    noisy
}

#[test]
fn the_interval_covers_the_true_crossing() {
    const SEEDS: u64 = 400;
    type Case = (&'static str, fn(f64) -> f64, f64);
    let cases: [Case; 11] = [
        ("target_fer = 1e-3", |db| waterfall(1.5, db), 1e-3),
        ("target_fer = 1e-5", |db| waterfall(0.7, db), 1e-5),
        ("target_fer = 1e-4", |db| waterfall(12.0, db), 1e-4),
        ("target_fer = 0.3", |db| waterfall(1.5, db), 0.3),
        ("target_fer = 1e-2", |db| waterfall(1.5, db + 8.0), 1e-2),
        ("target_fer = 1e-3\nframe_errors = 1000", |db| waterfall(1.5, db), 1e-3),
        ("target_fer = 1e-3\nframe_errors = 10", |db| waterfall(1.5, db), 1e-3),
        ("target_fer = 1e-3", |db| waterfall(1.5, db) + 4e-4, 1e-3),
        ("target_fer = 1e-3\nchannel = 'rayleigh'", |db| 10_f64.powf(-db / 10.0), 1e-3),
        ("target_ber = 1e-5", |db| waterfall(1.5, db), 1e-5 * MESSAGE_BITS / 13.6),
        ("target_fer = 1e-4\nchannel = 'bec'", |erased| waterfall(40.0, 0.75 - erased), 1e-4),
    ];
    let mut failures = Vec::new();
    for (keys, fer, target) in cases {
        let curve = curve(keys);
        let ends = if curve.axis().is_in_decibels() { [-20.0, 45.0] } else { [1.0, 0.0] };
        let truth = solve(fer, target, ends);
        let (mut covered, mut frames, mut width, mut points) = (0, 0, 0.0, 0);
        for seed in 0..SEEDS {
            let (plan, spent) = carry_out(&curve, fer, seed);
            let [low, high] = plan.conclusion.unwrap().map_or([0.0; 2], |found| found.interval);
            covered += u64::from(low <= truth && truth <= high);
            (frames, width, points) =
                (frames + spent, width + high - low, points + plan.shown.len());
        }
        let mean = |sum: f64| sum / SEEDS as f64;
        let (coverage, cost) = (mean(covered as f64), mean(frames as f64 * target));
        println!(
            "{keys:?}: covered {coverage:.3}, half width {:.3}, {cost:.0} / FER frames, {:.1} points",
            mean(width / 2.0),
            mean(points as f64)
        );
        // 400 seeds have a standard error of 1.1 %.
        failures.extend((!(0.915..=0.985).contains(&coverage)).then_some(keys));
    }
    assert_eq!(failures, [""; 0]);
}

#[test]
fn a_crossing_is_as_precise_as_asked_and_most_frames_lie_near_it() {
    for (keys, tolerance_db) in [("", 0.05), ("frame_errors = 2500", 0.01)] {
        let curve = curve(&format!("target_fer = 1e-4\n{keys}"));
        for seed in 0..20 {
            let (plan, frames) = carry_out(&curve, |db| waterfall(1.5, db), seed);
            let [low, high] = plan.conclusion.unwrap().unwrap().interval;
            assert!(high - low <= 2.0 * tolerance_db, "{low} to {high}");
            assert!(frames as f64 * 1e-4 < 4.0 * curve.frame_errors as f64, "{frames}");
        }
    }
}

#[test]
fn a_target_out_of_reach_ends_soon_with_the_reason() {
    type Case = (&'static str, fn(f64) -> f64, &'static str, u64);
    let cases: [Case; 6] = [
        (
            "target_fer = 1e-6",
            |db| waterfall(1.5, db) + 1e-3,
            "below the code's error floor",
            400_000,
        ),
        ("target_fer = 1e-3", |db| waterfall(1.5, db) + 2e-3, "floor", 400_000),
        ("target_fer = 1e-3", |_| 1.0, "however weak the noise", 2000),
        ("target_ber = 0.3", |db| waterfall(1.5, db), "no noise makes the rate as high", 2000),
        ("target_fer = 1e-3\nchannel = 'bsc'", |_| 1.0, "however weak the noise", 2000),
        ("target_fer = 1e-9", |db| waterfall(1.5, db), "raise it, or set estimator", 10_000),
    ];
    for (keys, fer, cause, most_frames) in cases {
        for seed in 0..20 {
            let (plan, frames) = carry_out(&curve(keys), fer, seed);
            let reason = plan.conclusion.unwrap().expect_err(keys);
            assert!(reason.contains(cause) && reason.contains("the nearest"), "{keys}: {reason}");
            assert!(frames < most_frames, "{keys}: {frames}");
        }
    }
}

#[test]
fn a_sparse_sources_plateau_is_no_floor() {
    let file = "source_length = 64\nchannel_length = 64\nk = 32\np = 0.003\ntarget_fer = 1e-3";
    let curve = Sweep::parse(file, &[]).unwrap().curves.remove(0);
    for seed in 0..50 {
        let (plan, _) = carry_out(&curve, |db| 0.175 * waterfall(0.7, db), seed);
        assert!(plan.conclusion.unwrap().is_ok(), "{seed}");
    }
}

#[test]
fn any_search_ends_with_its_points_in_order() {
    use proptest::prelude::*;
    let shapes = (-2.0..2.5_f64, -20.0..30.0_f64, -12.0..0.0_f64, -7.0..-0.05_f64);
    let keys = (prop::sample::select(vec!["awgn", "bsc", "bec"]), any::<bool>(), 1..300_u64);
    proptest!(crate::seeded(600), |((slope, shift, floor, target) in shapes, (channel, is_fer, errors) in keys)| {
        let [slope, floor, target] = [slope, floor, target].map(|power| 10_f64.powf(power));
        let rate = if is_fer { "fer" } else { "ber" };
        let curve = curve(&format!("target_{rate} = {target}\nchannel = '{channel}'\nframe_errors = {errors}"));
        let is_db = curve.axis().is_in_decibels();
        let db = |value: f64| if is_db { value } else { -10.0 * value.log10() };
        let (plan, _) = carry_out(&curve, |value| waterfall(slope, db(value) - shift) + floor, 0);
        let places = Vec::from_iter(plan.shown.iter().map(|&index| db(plan.steps[index].axis_value)));
        prop_assert!(places.is_sorted_by(|a, b| a < b) && places.iter().all(|it| it.is_finite()));
        if let Ok(crossing) = plan.conclusion.unwrap() {
            let [low, high] = crossing.interval;
            prop_assert!(low <= crossing.axis_value() && crossing.axis_value() <= high);
        }
    });
}

#[test]
fn auto_counts_a_point_whose_probe_finds_errors_and_estimates_the_others() {
    let curve = curve("estimator = 'auto'\nebn0_db = [1, 4, 5]\nframe_errors = 400");
    let probes = Plan::new(&curve, true, &|_, _| None).steps;
    let readings = [count(&probes[0], 1e-2, 0), count(&probes[2], 1e-5, 0)];
    let plan = Plan::new(&curve, true, &|index, _| readings.get(index / 2));
    let shown = Vec::from_iter(plan.shown.iter().map(|&index| plan.steps[index]));
    assert_eq!(shown[0].goal, Goal::Count(curve.stop_rule()));
    assert_eq!(shown[1].goal, Goal::Estimate { relative_error: 0.05, max_frames: 100_000_000 });
    assert_eq!((shown[2], plan.steps[5].role), (probes[4], Role::Undecided));

    let counted = Plan::new(&curve, false, &|_, _| None).steps;
    assert_eq!(Vec::from_iter(counted.iter().map(|step| step.goal)), [shown[0].goal; 3]);
}

#[test]
fn auto_counts_further_down_if_few_errors_are_wanted() {
    let probe = |errors: u64| {
        let curve = curve(&format!("estimator = 'auto'\nebn0_db = 1\nframe_errors = {errors}"));
        let goal = Plan::new(&curve, true, &|_, _| None).steps[0].goal;
        let Goal::Count(rule) = goal else { panic!("{goal:?} is no count") };
        (rule.frame_errors, rule.max_frames)
    };
    let expected = [(1, 40_000), (10, 40_000), (10, 16_000), (10, 4000), (10, 4000)];
    assert_eq!([1, 10, 25, 100, 1000].map(probe), expected);
}
