//! What the scheduler tells of its sweeps.

use std::collections::BTreeSet;
use std::sync::Arc;

use common::plan::Step;
use common::reading::{Progress, Reading};
use common::report::{CrossingReport, PointState, SweepState, SweepSummary};
use common::tally::ChunkResult;
use common::task::plugin_in;

use crate::builder::{PlannedPoint, PointIndex};
use crate::description::Description;
use crate::ids::SweepId;
use crate::job::{Features, Job, Versions};
use crate::scheduler::state::job_state::JobState;
use crate::scheduler::state::sweep::{Gate, Point, Stage, Sweep};
use crate::scheduler::state::worker::Worker;
use crate::scheduler::state::{Mode, Scheduler};

/// Evidence from so many replicas is plenty.
const MAX_REPLICAS_SHOWN: u64 = 10_000;

pub struct SweepSnapshot {
    pub description: Arc<Description>,
    pub state: SweepState,
    pub waiting: Option<String>,
    pub is_stopped: bool,
    pub curves: Vec<Vec<PointSnapshot>>,
    /// For each curve, how its search for a target has ended.
    pub conclusions: Vec<Option<Result<CrossingReport, String>>>,
}

pub struct PointSnapshot {
    pub step: Step,
    pub state: PointState,
    pub reading: Reading,
    pub versions: Option<Versions>,
    pub is_suspect: bool,
    pub failure: Option<String>,
    pub waiting: Option<String>,
    pub core_seconds: f64,
    /// While it is being worked on.
    pub units_per_second: Option<f64>,
    pub seconds_left: Option<f64>,
}

impl Scheduler {
    /// The sweeps that are shown without being named.
    pub fn names(&self) -> Vec<String> {
        self.heads
            .iter()
            .filter(|(_, head)| head.earlier_of.is_none())
            .map(|(name, _)| name.clone())
            .collect()
    }

    pub fn summary(&mut self, name: &str) -> Option<SweepSummary> {
        let id = self.load_sweep(name)?;
        let sweep = &self.sweeps[&id];
        let points = || sweep.shown().map(|index| sweep.point(index));
        let shown = || points().filter(|point| point.stage != Stage::Skipped);
        Some(SweepSummary {
            name: name.into(),
            state: sweep.state(),
            curves: sweep.curves.len(),
            points: points().count(),
            ended_points: points().filter(|point| point.stage != Stage::Unfinished).count(),
            frames: shown().fold(0, |sum, point| point.view.reading.frames().saturating_add(sum)),
            core_seconds: shown().map(|point| point.view.core_seconds).sum(),
            earlier: self.earlier_names(name),
            stopped: self.is_stopped(sweep),
        })
    }

    pub fn snapshot(&mut self, name: &str) -> Option<SweepSnapshot> {
        let id = self.load_sweep(name)?;
        let sweep = &self.sweeps[&id];
        let is_running = sweep.state() == SweepState::Running;
        let stall_reason = self.stall_reason(sweep).filter(|_| is_running);
        let offered: BTreeSet<&Features> =
            self.workers.values().map(|worker| &worker.info.features).collect();

        let mut curves: Vec<Vec<PointSnapshot>> = sweep.curves.iter().map(|_| Vec::new()).collect();
        let (mut can_go_on, mut first_obstacle) = (false, None);
        for index in sweep.shown() {
            let point = sweep.point(index);
            let is_next = is_running
                && stall_reason.is_none()
                && !offered.is_empty()
                && point.stage == Stage::Unfinished
                && point.gate == Gate::Open;
            let waiting = is_next.then(|| self.obstacle(sweep, index, &offered)).flatten();
            can_go_on |= is_next && waiting.is_none();
            first_obstacle = first_obstacle.or_else(|| waiting.clone());
            curves[index.curve].push(PointSnapshot { waiting, ..self.point_snapshot(id, index) });
        }
        Some(SweepSnapshot {
            description: sweep.description.clone(),
            state: sweep.state(),
            waiting: stall_reason.or(first_obstacle.filter(|_| !can_go_on)),
            is_stopped: self.is_stopped(sweep),
            curves,
            conclusions: sweep.curves.iter().map(|curve| curve.conclusion.clone()).collect(),
        })
    }

    /// Whether it wants to run, but this process will not run it.
    fn is_stopped(&self, sweep: &Sweep) -> bool {
        sweep.state() == SweepState::Running
            && (sweep.is_held_back || matches!(self.mode, Mode::Edit | Mode::Inspect))
    }

    fn job_state_of(&self, point: &Point) -> Option<&JobState> {
        self.jobs.get(&point.ledger?)
    }

    fn point_snapshot(&self, id: SweepId, index: PointIndex) -> PointSnapshot {
        let point = self.sweeps[&id].point(index);
        let (view, job_state) = (&point.view, self.job_state_of(point));
        let under_way =
            job_state.filter(|state| point.wanted_below > 0 && !state.leases.is_empty());
        let state = match point.stage {
            Stage::Done => PointState::Done,
            Stage::Skipped => PointState::Skipped,
            Stage::Failed => PointState::Failed,
            Stage::Unfinished if view.reading.units > 0 || under_way.is_some() => {
                PointState::Running
            }
            Stage::Unfinished => PointState::Pending,
        };
        let outdated = self.outdated_version(id, index).map(|versions| {
            let method = versions.estimator.map_or(String::new(), |version| format!(" and estimator {version}"));
            format!("it was begun with arithmetic {}{method}; submit the sweep again to start it afresh", versions.arithmetic)
        });
        let over_budget = job_state.filter(|state| view.is_over_budget(&state.costs)).and(view.goal.budget_frames()).map(|frames| {
            format!("the estimator's pilot run, or one of its replicas, needs more than {frames} frames; raise max_frames, or choose a noisier channel")
        });
        let failure = outdated
            .or(job_state.and_then(|state| state.failure.clone()))
            .or(over_budget)
            .or(point.construction_error.clone());
        let units_per_second = under_way.and_then(|state| state.throughput.units_per_second());
        let units_left = under_way.and_then(|state| match view.progress {
            Progress::Short => {
                let (ahead, done) = (state.ledger.ahead(), view.reading.units);
                Some(
                    (view.reading.expected_units(view.goal, ahead)? - (done + ahead.units) as f64)
                        .max(0.0),
                )
            }
            _ => None,
        });
        PointSnapshot {
            step: point.step,
            state,
            reading: view.reading.clone(),
            versions: job_state.map(|state| state.job.versions),
            is_suspect: state != PointState::Skipped
                && job_state.is_some_and(|state| state.ledger.is_suspect_before(view.end())),
            failure: failure.filter(|_| state == PointState::Failed),
            waiting: None,
            core_seconds: view.core_seconds,
            units_per_second,
            seconds_left: units_left.zip(units_per_second).map(|(units, speed)| units / speed),
        }
    }

    /// Why nothing at all can work on a sweep.
    fn stall_reason(&self, sweep: &Sweep) -> Option<String> {
        let reason = match self.mode {
            Mode::Edit | Mode::Inspect => {
                "no coordinator is running on its store; `dpolar run` or `dpolar coordinator` goes on with it"
            }
            _ if sweep.is_held_back => {
                "`dpolar run` holds the store for another sweep; `dpolar resume` adds this one"
            }
            _ if self.workers.is_empty() && !self.bars.is_empty() => {
                "no worker is connected, and some are barred; see `dpolar workers`"
            }
            // The worker of `dpolar run` can only be about to join, or slow.
            Mode::RunSubmitted => return None,
            _ if self.workers.is_empty() => {
                "no worker is connected; start one with `dpolar worker`"
            }
            _ if self.workers.values().all(Worker::is_late) => {
                "every worker is late: frozen, cut off or slower than expected"
            }
            _ => return None,
        };
        Some(reason.into())
    }

    /// Why none of the connected workers can serve a point.
    fn obstacle(
        &self,
        sweep: &Sweep,
        index: PointIndex,
        offered: &BTreeSet<&Features>,
    ) -> Option<String> {
        let point = sweep.point(index);
        if let Some(name) =
            sweep.description.plugin(index.curve).filter(|_| point.point_hash.is_none())
        {
            return Some(format!(
                "no connected worker offers the plugin {name}; start one with --plugin {name}=MODULE:CLASS"
            ));
        }
        let needs = &self.job_state_of(point)?.job.needs;
        if offered.iter().any(|features| needs.is_subset(features)) {
            return None;
        }
        let is_lacking = |need: &&String| offered.iter().all(|features| !features.contains(*need));
        Some(match needs.iter().filter(is_lacking).find_map(|need| plugin_in(need)) {
            Some((name, version)) => format!(
                "no connected worker offers the plugin {name} in version {version}; start one with --plugin, or submit the sweep again to use the version that workers have"
            ),
            None => format!(
                "no connected worker can compute {}; start one with this release of dpolar",
                needs.iter().cloned().collect::<Vec<_>>().join(", ")
            ),
        })
    }

    /// A point's job, if it has been made, and the results that the point rests on. The index
    /// counts the points that are shown.
    pub fn evidence(
        &mut self,
        name: &str,
        index: PointIndex,
    ) -> Option<(Arc<Description>, PlannedPoint, Option<Job>, ChunkResult)> {
        let id = self.load_sweep(name)?;
        let sweep = &self.sweeps[&id];
        let index =
            PointIndex { point: *sweep.curves.get(index.curve)?.shown.get(index.point)?, ..index };
        let point = sweep.point(index);
        let (state, end) = (self.job_state_of(point), point.view.reading.units);
        let is_estimate = point.view.reading.summary.is_some();
        let end = if is_estimate { end.min(MAX_REPLICAS_SHOWN) } else { end };
        let mut result =
            state.map_or(ChunkResult::empty_at(0), |state| state.ledger.result_through(end));
        result.failures.retain(|failure| failure.frame < end);
        result.replicas.truncate(end as usize);
        Some((
            sweep.description.clone(),
            sweep.planned(index),
            state.map(|state| state.job.clone()),
            result,
        ))
    }
}
