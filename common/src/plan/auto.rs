//! `estimator = "auto"`: a short count tells whether a point is cheaper to count or to estimate.

use super::step::{Plan, Results, Role, Step};
use crate::reading::Goal;
use crate::sweep::Curve;
use crate::tally::StopRule;

/// An estimate to 10 % takes about as long as 200,000 counted frames, in which a point with this
/// FER has its 100 errors. Both costs grow alike with the precision.
pub const LEAST_COUNTED_FER: f64 = 5e-4;
/// The probe ends at this many errors. More would choose more sharply near [`LEAST_COUNTED_FER`],
/// where the choice hardly matters, and would waste more frames on each point that is estimated.
const PROBE_ERRORS: u64 = 10;
const PROBE_FRAMES: u64 = (PROBE_ERRORS as f64 / LEAST_COUNTED_FER) as u64;

/// Two steps for each point: its probe, and then the point itself. A point's choice does not
/// depend on the curve's other points, so adding one changes no other.
pub fn plan(curve: &Curve, results: Results) -> Plan {
    let probe_rule = StopRule {
        frame_errors: PROBE_ERRORS.min(curve.frame_errors),
        max_frames: PROBE_FRAMES.min(curve.max_frames),
    };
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
