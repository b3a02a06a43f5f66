//! `estimator = "auto"`: a short count tells whether a point is cheaper to count or to estimate.

use super::step::{Plan, Results, Role, Step};
use crate::reading::Goal;
use crate::sweep::Curve;
use crate::tally::StopRule;

/// An estimate to 10 % takes about as long as this many counted frames: from 20,000 to 80,000, on
/// two dozen codes near a FER of 1e-3.
const ESTIMATE_FRAMES: f64 = 40_000.0;
/// The counted errors that are as precise. For more, the two costs grow alike. For fewer, only the
/// count's falls, since an estimate has a least number of replicas.
const ESTIMATE_ERRORS: u64 = 100;
/// The probe ends at this many errors. More would choose more sharply near [`least_counted_fer`],
/// where the choice hardly matters, and would waste more frames on each point that is estimated.
const PROBE_ERRORS: u64 = 10;

/// The FER at which counting a point of this curve costs as much as estimating it.
pub fn least_counted_fer(curve: &Curve) -> f64 {
    curve.frame_errors.min(ESTIMATE_ERRORS) as f64 / ESTIMATE_FRAMES
}

/// Two steps for each point: its probe, and then the point itself. A point's choice does not
/// depend on the curve's other points, so adding one changes no other.
pub fn plan(curve: &Curve, results: Results) -> Plan {
    let frame_errors = PROBE_ERRORS.min(curve.frame_errors);
    let frames = (frame_errors as f64 / least_counted_fer(curve)).round() as u64;
    let probe_rule = StopRule { frame_errors, max_frames: frames.min(curve.max_frames) };
    let (mut steps, mut shown) = (Vec::new(), Vec::new());
    for &axis_value in curve.axis_values() {
        let probe = Step { axis_value, goal: Goal::Count(probe_rule), role: Role::Probe };
        let count = Step { axis_value, goal: Goal::Count(curve.stop_rule()), role: Role::Final };
        let point = match results(steps.len(), &probe) {
            None => Step { role: Role::Undecided, ..count },
            Some(probed) if curve.stop_rule().is_met(&probed.tally) => count,
            Some(probed) if probed.tally.frame_errors >= PROBE_ERRORS => count,
            Some(_) => {
                let relative_error = curve.relative_error.unwrap_or(Curve::DEFAULT_RELATIVE_ERROR);
                let goal = Goal::Estimate { relative_error, max_frames: curve.max_frames };
                Step { goal, ..count }
            }
        };
        shown.push(steps.len() + usize::from(point.role == Role::Final));
        steps.extend([probe, point]);
    }
    Plan { steps, shown, conclusion: None }
}
