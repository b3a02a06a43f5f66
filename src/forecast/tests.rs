use common::report::{PointState, SweepState};
use common::sweep::Sweep;

use super::*;
use crate::render::likely_count;

/// Points at 0, 1, 2 and 3 dB, of which the first have these frames and errors. The last of those
/// runs at 1,000 frames a second on two cores.
fn sweep(extra_keys: &str, counts: &[(u64, u64)]) -> SweepReport {
    let file =
        format!("decoder = 'scl'\nchannel_length = 8\nk = 4\nebn0_db = '0:1:3'\n{extra_keys}");
    let parameters = Sweep::parse(&file, &[]).unwrap().curves.remove(0);
    let mut points = vec![PointReport::default(); 4];
    for (point, &(frames, frame_errors)) in points.iter_mut().zip(counts) {
        let fer = frame_errors as f64 / frames as f64;
        *point = PointReport {
            state: if frame_errors < 100 { PointState::Running } else { PointState::Done },
            frames,
            frame_errors,
            fer: Some(fer),
            ber: Some(fer / 10.0),
            core_seconds: frames as f64 / 500.0,
            ..PointReport::default()
        };
    }
    points[counts.len() - 1].frames_per_second = Some(1000.0);
    SweepReport {
        name: "s".into(),
        state: SweepState::Running,
        version: String::new(),
        arithmetic_version: 1,
        sweep_file: String::new(),
        curves: vec![CurveReport { label: "c".into(), ..CurveReport::new(parameters, points) }],
        waiting: None,
        stopped: false,
    }
}

fn frames_left(sweep: &SweepReport) -> Vec<String> {
    Forecast::new(sweep).points[0].iter().map(|point| likely_count(point.frames)).collect()
}

#[test]
fn before_the_first_error_there_is_only_a_bound() {
    let sweep = sweep("", &[(3000, 0)]);
    assert_eq!(frames_left(&sweep)[0], "over 100k");
    assert!(Forecast::new(&sweep).seconds.unwrap().at_least);
}

#[test]
fn neighbours_foretell_a_point_with_no_error_and_those_after_it() {
    let sweep = sweep("", &[(1000, 100), (10_000, 100), (100, 0)]);
    assert_eq!(frames_left(&sweep)[2..], ["about 110k", "about 1.0M"]);
    assert_eq!(Forecast::new(&sweep).seconds.unwrap().value.round(), 1110.0);
}

#[test]
fn the_share_done_goes_by_the_work_and_no_point_outlasts_its_sweep() {
    let mut sweep = sweep("", &[(1000, 100), (10_000, 100), (99_000, 99), (100, 0)]);
    assert!((0.09..0.11).contains(&Forecast::new(&sweep).share_done));
    // The last point has hardly a core for now.
    let [.., noisier, last] = &mut sweep.curves[0].points[..] else { unreachable!() };
    (noisier.frames_per_second, last.frames_per_second) = (Some(999.0), Some(1.0));
    let forecast = Forecast::new(&sweep);
    assert_eq!(forecast.points[0][3].seconds, forecast.seconds);
    assert!(forecast.points[0][2].seconds.unwrap().value < 2.0);
}

#[test]
fn stop_rules_cut_the_forecast_short() {
    let counts = [(1000, 100), (10_000, 100), (100, 0)];
    assert_eq!(frames_left(&sweep("max_frames = 50100", &counts))[2..], ["about 50k"; 2]);
    let stopping = Forecast::new(&sweep("stop_below_ber = 5e-4", &counts));
    assert_eq!(
        stopping.points[0].iter().map(|point| point.is_skipped).collect::<Vec<_>>(),
        [false, false, false, true]
    );
    assert_eq!(stopping.seconds.unwrap().value.round(), 110.0);
}

#[test]
fn an_estimate_that_has_not_begun_goes_by_its_neighbour() {
    let mut sweep = sweep("", &[(5000, 1), (0, 0)]);
    sweep.curves[0].points.iter_mut().for_each(|point| point.estimator = Estimator::Rare);
    sweep.curves[0].points[0].relative_error = Some(0.2);
    assert_eq!(frames_left(&sweep)[..2], ["about 15k", "about 20k"]);
}

#[test]
fn an_estimate_goes_by_its_relative_error() {
    let mut sweep = sweep("", &[(50_000, 1)]);
    let point = &mut sweep.curves[0].points[0];
    (point.estimator, point.relative_error) = (Estimator::Rare, Some(0.2));
    assert_eq!(frames_left(&sweep)[0], "about 150k");
    sweep.curves[0].points[0].seconds_left = Some(300.0);
    assert_eq!(frames_left(&sweep)[0], "about 300k");
    sweep.curves[0].points[0].frames = 0;
    assert_eq!(speed(&sweep.curves[0].points[0]), None);
}
