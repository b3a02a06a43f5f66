//! A moment's decoding on this thread, to learn a curve's speed and its higher error rates.

use std::time::{Duration, Instant};

use common::report::{CurveReport, PointReport};
use common::sweep::Curve;
use polar::{InstructionSet, Simulator};

const MOST_POINTS: usize = 16;
const ENOUGH_ERRORS: u64 = 30;

/// Tries points that have no frames yet, from the noisiest on, and writes what it saw into them.
/// It counts even where the sweep would estimate, and cannot run a plugin.
pub fn try_points(curve: &mut CurveReport, time: Duration) {
    if curve.parameters.plugin().is_some() {
        return;
    }
    let (deadline, stride) = (Instant::now() + time, curve.points.len().div_ceil(MOST_POINTS));
    let places = curve.parameters.axis_values().iter();
    for (&place, point) in places.zip(&mut curve.points).step_by(stride) {
        let Some(left) = deadline.checked_duration_since(Instant::now()) else { return };
        if point.frames == 0 && !point.state.has_ended() {
            let Some(seen) = try_point(&curve.parameters, place, left / 2) else { return };
            *point = seen;
            // Cleaner points would show even less.
            if point.frame_errors < ENOUGH_ERRORS / 6 {
                return;
            }
        }
    }
}

fn try_point(curve: &Curve, place: f64, time: Duration) -> Option<PointReport> {
    let mut simulator = Simulator::new(&curve.experiment(place).ok()?, InstructionSet::best());
    let (began, mut seen) = (Instant::now(), PointReport::default());
    while seen.frames == 0 || (seen.frame_errors < ENOUGH_ERRORS && began.elapsed() < time) {
        let end = seen.frames + simulator.block_frames();
        simulator.run(seen.frames..end, |_, outcome| {
            seen.frame_errors += u64::from(outcome.bit_errors > 0);
            seen.bit_errors += u64::from(outcome.bit_errors);
        });
        seen.frames = end;
    }
    let frames = seen.frames as f64;
    Some(PointReport {
        fer: Some(seen.frame_errors as f64 / frames),
        ber: Some(seen.bit_errors as f64 / frames / f64::from(curve.message_length())),
        core_seconds: began.elapsed().as_secs_f64(),
        ..seen
    })
}
