//! Which points a curve runs, and how. Most curves run their axis as it is written. With
//! `estimator = "auto"` or a target, results decide what comes next.
//!
//! A plan is a function of the curve and of the results of its own steps, and keeps no state. It
//! is made again whenever a step ends. So it is the same on any workers, and after any crash.
//!
//! People publish what these rules choose. A change to one, or to a constant, changes their counts.

mod auto;
mod search;
mod step;
#[cfg(test)]
mod tests;

use crate::reading::Goal;
use crate::sweep::{Curve, Estimator};
pub use auto::least_counted_fer;
pub use search::LEAST_COUNTED_TARGET_FER;
pub use step::{Plan, Results, Role, Step};

impl Plan {
    /// `can_estimate` is [`Curve::may_estimate`], which is too slow to ask each time.
    pub fn new<'a>(curve: &'a Curve, can_estimate: bool, results: Results<'a>) -> Self {
        if let Some(target) = curve.target() {
            return search::plan(curve, target, can_estimate, results);
        }
        if curve.estimator == Estimator::Auto && can_estimate {
            return auto::plan(curve, results);
        }
        let goal = Goal::of(curve);
        let step = |&axis_value: &f64| Step { axis_value, goal, role: Role::Final };
        let steps: Vec<Step> = curve.axis_values().iter().map(step).collect();
        Self { shown: (0..steps.len()).collect(), steps, conclusion: None }
    }
}
