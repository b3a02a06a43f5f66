//! Sweeps, and which of their points are wanted.

use std::collections::BTreeSet;
use std::sync::Arc;

use common::report::{PointState, SweepState};
use common::tally::{Failure, StopRule, Tally};
use serde::{Deserialize, Serialize};

use super::point::Point;
use super::records::Key;
use super::{Scheduler, Seconds};
use crate::ledger::Ledger;
use crate::plan::{Plan, PlannedSweep, PointKey};

/// What the user has asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Control {
    Run,
    Pause,
    Cancel,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SweepEntry {
    pub planned: Arc<PlannedSweep>,
    control: Control,
    /// Left alone by this process only.
    #[serde(skip)]
    held_back: bool,
}

pub struct SweepSnapshot {
    pub planned: Arc<PlannedSweep>,
    pub state: SweepState,
    pub curves: Vec<Vec<PointSnapshot>>,
}

pub struct PointSnapshot {
    pub state: PointState,
    pub tally: Tally,
    pub failure: Option<String>,
    pub core_seconds: f64,
    /// Frames a second, and seconds left.
    pub pace: Option<(f64, Seconds)>,
}

/// What `stop_below_ber` makes of a point. It depends only on the points below, never on timing.
#[derive(Clone, Copy, PartialEq)]
enum Gate {
    Open,
    Waiting,
    Skipped,
}

impl Scheduler {
    pub fn submit(&mut self, plan: Plan) {
        for (key, job) in plan.jobs {
            self.points.entry(key).or_insert_with(|| {
                self.dirty.extend([Key::Job(key), Key::Head(key)]);
                Point::new(key, job)
            });
            self.catch_up(key);
        }
        let name = plan.planned.sweep.name.clone();
        let entry =
            SweepEntry { planned: Arc::new(plan.planned), control: Control::Run, held_back: false };
        self.sweeps.insert(name.clone(), entry);
        self.steer(&name, Control::Run);
    }

    /// Takes over what the same experiment has done under other stop rules.
    fn catch_up(&mut self, key: PointKey) {
        let with_limits = |limit: u64| PointKey {
            stop: StopRule { frame_errors: limit, max_frames: limit },
            ..key
        };
        let siblings = self.points.range(with_limits(0)..=with_limits(u64::MAX));
        let furthest = siblings
            .map(|(_, point)| (point, point.ledger.furthest_within(key.stop)))
            .max_by_key(|(_, tally)| tally.frames);
        if let Some((sibling, tally)) = furthest
            && tally.frames > self.points[&key].ledger.tally.frames
        {
            self.replace_ledger(key, sibling.ledger.up_to(tally), |_| false);
        }
    }

    /// Swaps in another run of frames from 0, and keeps only the chosen results beyond it.
    pub(super) fn replace_ledger(
        &mut self,
        key: PointKey,
        ledger: Ledger,
        keep_author: impl Fn(&str) -> bool,
    ) {
        let Some(point) = self.points.get_mut(&key) else { return };
        self.dirty.extend(point.progress_keys());
        point.ledger = ledger;
        point.ahead.retain(|_, finished| keep_author(&finished.author));
        self.dirty.extend(point.progress_keys());
        self.withdraw(key);
    }

    /// Returns whether there is such a sweep. Running one also tries its failed points again.
    pub fn steer(&mut self, name: &str, control: Control) -> bool {
        let Some(entry) = self.sweeps.get_mut(name) else { return false };
        (entry.control, entry.held_back) = (control, false);
        for key in entry.planned.points.iter().flatten() {
            if let Some(point) = self.points.get_mut(key)
                && control == Control::Run
                && point.job.arithmetic_version == polar::ARITHMETIC_VERSION
            {
                point.refusals.clear();
                self.dirty.extend(point.failure.take().map(|_| Key::Head(*key)));
            }
        }
        self.dirty.insert(Key::Sweep(name.into()));
        self.queues_are_stale = true;
        true
    }

    pub fn hold_back_stored_sweeps(&mut self) {
        self.sweeps.values_mut().for_each(|entry| entry.held_back = true);
        self.queues_are_stale = true;
    }

    fn gated<'a>(
        &'a self,
        planned: &'a PlannedSweep,
        curve: usize,
    ) -> impl Iterator<Item = (&'a Point, Gate)> {
        let threshold = planned.sweep.curves[curve].stop_below_ber;
        let mut next = Gate::Open;
        planned.points[curve].iter().map(move |key| {
            let (point, gate) = (&self.points[key], next);
            if let Some(threshold) = threshold
                && gate == Gate::Open
                && point.failure.is_none()
            {
                next = match point.is_complete() {
                    false => Gate::Waiting,
                    true if point.ledger.tally.ber(point.job.message_length) < threshold => {
                        Gate::Skipped
                    }
                    true => Gate::Open,
                };
            }
            (point, gate)
        })
    }

    /// Lists the wanted points, and takes back the leases of all others.
    pub(super) fn refresh_queues(&mut self) {
        let under = |control: Control| {
            self.sweeps.values().filter(move |entry| entry.control == control && !entry.held_back)
        };
        let queue = |entry: &SweepEntry| {
            let curves = (0..entry.planned.points.len())
                .flat_map(|curve| self.gated(&entry.planned, curve).enumerate());
            let mut wanted: Vec<(usize, PointKey)> = curves
                .filter(|(_, (point, gate))| {
                    *gate == Gate::Open && !point.is_complete() && point.failure.is_none()
                })
                .map(|(rank, (point, _))| (rank, point.key))
                .collect();
            // Every curve's cheap points come before any curve's dear ones.
            wanted.sort_by_key(|&(rank, _)| rank);
            wanted.into_iter().map(|(_, key)| key).collect::<Vec<_>>()
        };
        let queues = |control: Control| {
            under(control).map(queue).filter(|queue| !queue.is_empty()).collect::<Vec<_>>()
        };
        (self.has_paused_work, self.queues) =
            (!queues(Control::Pause).is_empty(), queues(Control::Run));
        let wanted: BTreeSet<PointKey> = self.queues.iter().flatten().copied().collect();
        let unwanted = self
            .points
            .values()
            .filter(|point| point.is_under_way() && !wanted.contains(&point.key));
        for key in unwanted.map(|point| point.key).collect::<Vec<_>>() {
            self.withdraw(key);
        }
        self.queues_are_stale = false;
    }

    /// One sweep, or all of them.
    pub fn snapshot(&self, name: Option<&str>) -> Vec<SweepSnapshot> {
        // A count that is being checked may yet be undone, so its point is not done.
        let audited: BTreeSet<u128> =
            self.audits.values().map(|audit| audit.point.experiment).collect();
        let snapshot = |(point, gate): (&Point, Gate)| {
            let is_settled = point.is_complete() && !audited.contains(&point.key.experiment);
            let state = match gate {
                Gate::Skipped => PointState::Skipped,
                Gate::Open if point.failure.is_some() => PointState::Failed,
                Gate::Open if is_settled => PointState::Done,
                _ if point.ledger.tally.frames > 0 || point.is_under_way() => PointState::Running,
                _ => PointState::Pending,
            };
            PointSnapshot {
                state,
                tally: point.ledger.tally,
                failure: point.failure.clone().filter(|_| state == PointState::Failed),
                core_seconds: point.ledger.core_seconds,
                pace: point.pace().filter(|_| state == PointState::Running),
            }
        };
        let sweep = |entry: &SweepEntry| {
            let planned = &entry.planned;
            let curves: Vec<Vec<PointSnapshot>> = (0..planned.points.len())
                .map(|curve| self.gated(planned, curve).map(snapshot).collect())
                .collect();
            let states = || curves.iter().flatten().map(|point| point.state);
            let state = match entry.control {
                _ if states().all(PointState::has_ended)
                    && states().any(|state| state == PointState::Failed) =>
                {
                    SweepState::Failed
                }
                _ if states().all(PointState::has_ended) => SweepState::Done,
                Control::Run => SweepState::Running,
                Control::Pause => SweepState::Paused,
                Control::Cancel => SweepState::Cancelled,
            };
            SweepSnapshot { planned: planned.clone(), state, curves }
        };
        self.sweeps
            .iter()
            .filter(|(own, _)| name.is_none_or(|name| name == *own))
            .map(|(_, entry)| sweep(entry))
            .collect()
    }

    pub fn sweep_names(&self) -> Vec<String> {
        self.sweeps.keys().cloned().collect()
    }

    /// A point's experiment and its failing frames.
    pub fn failures(
        &self,
        name: &str,
        curve: usize,
        point: usize,
    ) -> Option<(Arc<str>, Vec<Failure>)> {
        let point = &self.points[self.sweeps.get(name)?.planned.points.get(curve)?.get(point)?];
        Some((point.job.experiment.clone(), point.ledger.failures.clone()))
    }
}
