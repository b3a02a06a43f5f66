//! A sweep that has been read from the store: a view for each point, and its queue.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use common::plan::{Plan, Role, Step};
use common::reading::Reading;
use common::report::{CrossingReport, SweepState};

use super::groups::remove_member;
use crate::builder::{PlannedPoint, PointIndex};
use crate::description::Description;
use crate::ids::{LedgerId, PointHash, SweepId};
use crate::job::Features;
use crate::ledger::View;
use crate::records::Control;

/// A point among those of all sweeps.
pub type PointId = (SweepId, PointIndex);

/// Whether `stop_below_ber` or `stop_below_fer` lets a point run, makes it wait for a noisier point's
/// result, or skips it. That depends only on those results, never on timing.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Gate {
    Open,
    Waiting,
    Skipped,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stage {
    Unfinished,
    Done,
    Skipped,
    Failed,
}

/// A step of a curve's plan, with its progress.
pub struct Point {
    pub step: Step,
    pub point_hash: Option<PointHash>,
    /// `None` until its code has been constructed.
    pub ledger: Option<LedgerId>,
    pub view: View,
    pub gate: Gate,
    pub stage: Stage,
    /// It wants work on the units below this one. It is 0 if it wants none now.
    pub wanted_below: u64,
    /// Why its code could not be constructed.
    pub construction_error: Option<String>,
}

impl Point {
    pub fn new(description: &Description, curve: usize, step: Step, gate: Gate) -> Self {
        Self {
            step,
            point_hash: description.point_hash(curve, &step),
            ledger: None,
            view: View::new(step.goal),
            gate,
            stage: Stage::Unfinished,
            wanted_below: 0,
            construction_error: None,
        }
    }

    /// What its curve's plan rests on, if it is a probe that is done.
    pub fn result_as_probe(&self) -> Option<Reading> {
        let counts = self.step.role == Role::Probe && self.stage == Stage::Done;
        counts.then(|| self.view.reading.clone())
    }
}

/// A curve's [`Plan`], with a point for each step.
pub struct CurveState {
    pub points: Vec<Point>,
    pub shown: Vec<usize>,
    pub conclusion: Option<Result<CrossingReport, String>>,
}

pub struct Sweep {
    pub description: Arc<Description>,
    pub control: Control,
    /// Whether this process leaves it alone, as `dpolar run` does with sweeps other than its own.
    pub is_held_back: bool,
    pub curves: Vec<CurveState>,
    /// The curves that must be planned again, since a probe's result has come, gone or changed.
    pub to_replan: BTreeSet<usize>,
    pub unfinished_points: usize,
    pub failed_points: usize,
    /// The wanted points that may have units to hand out, by what a worker needs for them.
    pub ready: BTreeMap<Features, BTreeSet<PointIndex>>,
    /// The wanted points that have no code yet.
    pub unbuilt: BTreeSet<PointIndex>,
    pub is_building: bool,
    /// The core time that it has been charged. That includes `leased_core_seconds`, which its open
    /// leases are expected to take.
    pub served_core_seconds: f64,
    pub leased_core_seconds: f64,
    /// Its key in `Queues::by_core_time`, while it is there.
    pub queue_key: Option<u64>,
}

impl Sweep {
    pub fn new(description: Arc<Description>, control: Control, is_held_back: bool) -> Self {
        let curve_state = |curve: usize| {
            let Plan { steps, shown, conclusion } = description.plan(curve, &|_, _| None);
            let point = |step| Point::new(&description, curve, step, Gate::Open);
            CurveState { points: steps.into_iter().map(point).collect(), shown, conclusion }
        };
        let curves: Vec<CurveState> =
            (0..description.sweep.curves.len()).map(curve_state).collect();
        Self {
            unfinished_points: curves.iter().map(|curve| curve.points.len()).sum(),
            to_replan: BTreeSet::new(),
            failed_points: 0,
            description,
            control,
            is_held_back,
            curves,
            ready: BTreeMap::new(),
            unbuilt: BTreeSet::new(),
            is_building: false,
            served_core_seconds: 0.0,
            leased_core_seconds: 0.0,
            queue_key: None,
        }
    }

    pub fn name(&self) -> &str {
        &self.description.sweep.name
    }

    pub fn point(&self, index: PointIndex) -> &Point {
        &self.curves[index.curve].points[index.point]
    }

    /// An index that was taken before a change of plan may name none.
    pub fn has_point(&self, index: PointIndex) -> bool {
        index.point < self.curves[index.curve].points.len()
    }

    pub fn planned(&self, index: PointIndex) -> PlannedPoint {
        PlannedPoint { index, step: self.point(index).step }
    }

    pub fn points(&self) -> impl Iterator<Item = &Point> {
        self.curves.iter().flat_map(|curve| &curve.points)
    }

    /// Those that users see, curve by curve.
    pub fn shown(&self) -> impl Iterator<Item = PointIndex> {
        let curves = self.curves.iter().enumerate();
        curves.flat_map(|(curve, state)| {
            state.shown.iter().map(move |&point| PointIndex { point, curve })
        })
    }

    pub fn point_mut(&mut self, index: PointIndex) -> &mut Point {
        &mut self.curves[index.curve].points[index.point]
    }

    pub fn indices(&self) -> Vec<PointIndex> {
        let of_curve = |(curve, state): (usize, &CurveState)| {
            (0..state.points.len()).map(move |point| PointIndex { point, curve })
        };
        self.curves.iter().enumerate().flat_map(of_curve).collect()
    }

    pub fn ledgers(&self) -> impl Iterator<Item = LedgerId> {
        self.points().filter_map(|point| point.ledger)
    }

    pub fn may_run(&self) -> bool {
        self.control == Control::Run && !self.is_held_back
    }

    pub fn set_stage(&mut self, index: PointIndex, stage: Stage) {
        let old = std::mem::replace(&mut self.point_mut(index).stage, stage);
        for (count, counted) in [
            (&mut self.unfinished_points, Stage::Unfinished),
            (&mut self.failed_points, Stage::Failed),
        ] {
            *count = *count + usize::from(stage == counted) - usize::from(old == counted);
        }
    }

    pub fn set_ready(&mut self, index: PointIndex, needs: &Features, is_ready: bool) {
        if is_ready {
            self.ready.entry(needs.clone()).or_default().insert(index);
        } else {
            remove_member(&mut self.ready, needs, &index);
        }
    }

    pub fn has_work_to_give(&self) -> bool {
        !self.ready.is_empty() || (!self.unbuilt.is_empty() && !self.is_building)
    }

    pub fn state(&self) -> SweepState {
        match (self.unfinished_points, self.failed_points, self.control) {
            (0, 0, _) => SweepState::Done,
            (0, ..) => SweepState::Failed,
            (.., Control::Run) => SweepState::Running,
            (.., Control::Pause) => SweepState::Paused,
            (.., Control::Cancel) => SweepState::Cancelled,
        }
    }
}
