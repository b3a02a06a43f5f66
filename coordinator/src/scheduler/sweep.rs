//! A sweep that has been read from the store: a view for each point, and its queue.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use common::reading::Goal;
use common::report::SweepState;

use super::groups::remove_member;
use crate::builder::Spot;
use crate::description::Description;
use crate::ids::{LedgerId, RecipeId, SweepId};
use crate::job::Features;
use crate::ledger::View;
use crate::records::Control;

/// A point among those of all sweeps.
pub type Place = (SweepId, Spot);

/// What `stop_below_ber` makes of a point. It depends only on the points before, never on timing.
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

pub struct Point {
    pub recipe: Option<RecipeId>,
    /// `None` until its code has been constructed.
    pub ledger: Option<LedgerId>,
    pub view: View,
    pub gate: Gate,
    pub stage: Stage,
    /// It wants the units before this one to be worked on now.
    pub wanted_below: u64,
    /// Why its code could not be constructed.
    pub flaw: Option<String>,
}

pub struct Sweep {
    pub description: Arc<Description>,
    pub control: Control,
    /// Left alone by this process only.
    pub is_held_back: bool,
    pub curves: Vec<Vec<Point>>,
    pub unfinished_points: usize,
    pub failed_points: usize,
    /// The wanted points that may have units to hand out, by what a worker needs for them.
    pub ready: BTreeMap<Features, BTreeSet<Spot>>,
    /// The wanted points that have no code yet.
    pub unbuilt: BTreeSet<Spot>,
    pub is_building: bool,
    /// The core time that it has been given, with what its leases should take.
    pub served_core_seconds: f64,
    pub leased_core_seconds: f64,
    /// Its place among the sweeps that have something to hand out.
    pub turn: Option<u64>,
}

impl Sweep {
    pub fn new(description: Arc<Description>, control: Control, is_held_back: bool) -> Self {
        let points = |(index, curve)| {
            let point = |recipe| Point {
                recipe,
                ledger: None,
                view: View::new(Goal::of(curve)),
                gate: Gate::Open,
                stage: Stage::Unfinished,
                wanted_below: 0,
                flaw: None,
            };
            description.recipes(index).map(point).collect()
        };
        let curves: Vec<Vec<Point>> =
            description.sweep.curves.iter().enumerate().map(points).collect();
        Self {
            unfinished_points: curves.iter().map(Vec::len).sum(),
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
            turn: None,
        }
    }

    pub fn name(&self) -> &str {
        &self.description.sweep.name
    }

    pub fn point(&self, spot: Spot) -> &Point {
        &self.curves[spot.curve][spot.point]
    }

    pub fn point_mut(&mut self, spot: Spot) -> &mut Point {
        &mut self.curves[spot.curve][spot.point]
    }

    pub fn spots(&self) -> Vec<Spot> {
        let of_curve = |(curve, points): (usize, &Vec<Point>)| {
            (0..points.len()).map(move |point| Spot { point, curve })
        };
        self.curves.iter().enumerate().flat_map(of_curve).collect()
    }

    pub fn ledgers(&self) -> impl Iterator<Item = LedgerId> {
        self.curves.iter().flatten().filter_map(|point| point.ledger)
    }

    pub fn may_run(&self) -> bool {
        self.control == Control::Run && !self.is_held_back
    }

    pub fn set_stage(&mut self, spot: Spot, stage: Stage) {
        let old = std::mem::replace(&mut self.point_mut(spot).stage, stage);
        for (count, counted) in [
            (&mut self.unfinished_points, Stage::Unfinished),
            (&mut self.failed_points, Stage::Failed),
        ] {
            *count = *count + usize::from(stage == counted) - usize::from(old == counted);
        }
    }

    pub fn set_ready(&mut self, spot: Spot, needs: &Features, is_ready: bool) {
        if is_ready {
            self.ready.entry(needs.clone()).or_default().insert(spot);
        } else {
            remove_member(&mut self.ready, needs, &spot);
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
