//! The parts of a plan.

use crate::reading::{Goal, Reading};
use crate::report::CrossingReport;

/// A point, and how much of it to compute.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Step {
    pub axis_value: f64,
    pub goal: Goal,
    pub role: Role,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// No other step depends on its result, but through `stop_below_ber` or `stop_below_fer`.
    Final,
    /// Its result chooses later steps.
    Probe,
    /// It stands for a step that a probe has yet to choose, and must not run.
    Undecided,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Plan {
    /// As more of them end, steps are added or decided, but none that runs is changed.
    pub steps: Vec<Step>,
    /// The steps that users see as the curve's points, from the noisiest to the cleanest.
    pub shown: Vec<usize>,
    /// Once the search for a target has ended: the crossing, or the reason why there is none.
    pub conclusion: Option<Result<CrossingReport, String>>,
}

/// The result of a step, given with its number in the plan, if it has ended.
pub type Results<'a> = &'a dyn Fn(usize, &Step) -> Option<&'a Reading>;
