//! Keeping each point's view, and the queues, in step with its ledger.

use common::plan::Role;
use common::reading::Progress;

use crate::builder::{PlannedPoint, PointIndex};
use crate::ids::{LedgerId, SweepId};
use crate::job::{Job, Versions};
use crate::records::{Control, Head};
use crate::scheduler::state::job_state::JobState;
use crate::scheduler::state::sweep::{Gate, PointId, Stage};
use crate::scheduler::state::worker::Purpose;
use crate::scheduler::state::{Mode, Scheduler};

/// A sweep that had nothing to hand out falls behind in core time. It may make up this many seconds
/// on all threads, but no more, so that it cannot then shut the others out.
const CREDIT_SECONDS: f64 = 2.0;

impl Scheduler {
    /// Changes a job's state, and brings all that depends on it up to date.
    pub(in crate::scheduler) fn update<T>(
        &mut self,
        id: LedgerId,
        change: impl FnOnce(&mut JobState) -> T,
    ) -> Option<T> {
        let state = self.jobs.get_mut(&id)?;
        let outcome = change(state);
        self.queues.to_save.insert(id);
        for point_id in state.points.clone() {
            self.refresh(point_id);
        }
        Some(outcome)
    }

    pub(in crate::scheduler) fn refresh_sweep(&mut self, id: SweepId) {
        let mut gate = Gate::Open;
        for index in self.sweeps[&id].indices() {
            gate =
                self.refresh_point((id, index), if index.point == 0 { Gate::Open } else { gate });
        }
        self.replan(id);
        self.requeue(id);
    }

    pub(in crate::scheduler) fn refresh(&mut self, point_id @ (id, index): PointId) {
        if self.sweeps[&id].has_point(index) {
            self.refresh_with_followers(point_id);
            self.replan(id);
            self.requeue(id);
        }
    }

    /// Refreshes a point, and as many of those after it as its result opens or closes.
    pub(in crate::scheduler) fn refresh_with_followers(&mut self, (id, mut index): PointId) {
        let mut gate = self.sweeps[&id].point(index).gate;
        loop {
            gate = self.refresh_point((id, index), gate);
            index.point += 1;
            let next = self.sweeps[&id].curves[index.curve].points.get(index.point);
            if next.is_none_or(|next| next.gate == gate && next.step.role != Role::Undecided) {
                return;
            }
        }
    }

    /// Returns the gate of the next point on the curve.
    fn refresh_point(&mut self, (id, index): PointId, gate: Gate) -> Gate {
        let is_outdated = self.outdated_version(id, index).is_some();
        let Some(sweep) = self.sweeps.get_mut(&id) else { return gate };
        let (description, may_run) = (sweep.description.clone(), sweep.may_run());
        // An undecided step follows its probe, and cannot be decided if that has failed.
        let has_failed_probe = sweep.point(index).step.role == Role::Undecided
            && sweep.point(PointIndex { point: index.point - 1, ..index }).stage == Stage::Failed;
        let point = sweep.point_mut(index);
        let old_result = point.result_as_probe();
        let mut state = point.ledger.and_then(|ledger| self.jobs.get_mut(&ledger));
        if let Some(state) = &state {
            point.view.follow(&state.ledger);
        }
        let (is_met, end) = (point.view.progress == Progress::Met, point.view.end());
        let stage = match (gate, &state) {
            (Gate::Skipped, _) => Stage::Skipped,
            (Gate::Waiting, _) => Stage::Unfinished,
            (_, Some(state)) if point.view.is_over_budget(&state.costs) => Stage::Failed,
            (_, Some(state)) if is_met && !state.is_in_doubt_at(end) => Stage::Done,
            (_, Some(state)) if state.failure.is_some() => Stage::Failed,
            _ if is_outdated || has_failed_probe || point.construction_error.is_some() => {
                Stage::Failed
            }
            _ => Stage::Unfinished,
        };
        let curve = &description.sweep.curves[index.curve];
        let is_below = || {
            let reading = &point.view.reading;
            let (fer, ber) = reading.rates(curve.message_length_in(&reading.tally));
            curve.stops_below(fer, ber)
        };
        let next_gate = match gate {
            gate if point.step.role == Role::Probe => gate,
            Gate::Open if !curve.has_stop_below() || stage == Stage::Failed => Gate::Open,
            Gate::Open if !is_met => Gate::Waiting,
            Gate::Open if is_below() => Gate::Skipped,
            gate => gate,
        };

        let is_wanted = may_run && gate == Gate::Open && stage == Stage::Unfinished;
        let wanted_below = if is_wanted { point.view.unit_limit } else { 0 };
        if let (Some(state), Some(ledger)) = (&mut state, point.ledger) {
            match &point.view.progress {
                Progress::NeedsEffortOf(frames) if is_wanted => state.ledger.want_effort_of(frames),
                Progress::Met if end == state.ledger.end() => {
                    state.ledger.close();
                    self.queues.to_save.insert(ledger);
                }
                _ => {}
            }
            if wanted_below != point.wanted_below || (is_wanted && !state.is_wanted) {
                self.queues.to_review.insert(ledger);
            }
        }
        (point.gate, point.wanted_below) = (gate, wanted_below);
        let can_be_built = is_wanted && state.is_none() && point.point_hash.is_some();
        sweep.set_stage(index, stage);
        if sweep.point(index).result_as_probe() != old_result {
            sweep.to_replan.insert(index.curve);
        }
        if can_be_built {
            sweep.unbuilt.insert(index)
        } else {
            sweep.unbuilt.remove(&index)
        };
        if let Some(state) = state {
            sweep.set_ready(index, &state.job.needs, is_wanted);
        }
        next_gate
    }

    /// What a point was begun with, if this program can no longer add to it.
    pub(in crate::scheduler) fn outdated_version(
        &self,
        id: SweepId,
        index: PointIndex,
    ) -> Option<Versions> {
        let sweep = &self.sweeps[&id];
        let versions = match sweep.point(index).ledger {
            Some(ledger) => self.jobs[&ledger].job.versions,
            None => sweep.description.versions_for(&sweep.point(index).step),
        };
        (!versions.fits(self.versions)).then_some(versions)
    }

    /// Puts a sweep in the queues that it now belongs to.
    pub(in crate::scheduler) fn requeue(&mut self, id: SweepId) {
        let (Some(sweep), queues) = (self.sweeps.get_mut(&id), &mut self.queues) else { return };
        let (is_open, name) = (sweep.unfinished_points > 0, sweep.name().to_owned());
        if !(is_open && sweep.may_run()) {
            queues.running.remove(&id);
        } else if queues.running.insert(id) {
            (queues.last_start, queues.has_new_sweep) = (self.now, true);
            sweep.served_core_seconds = queues.fair_core_seconds;
        }

        sweep.queue_key.take().map(|key| queues.by_core_time.remove(&(key, id)));
        if sweep.has_work_to_give() {
            let least = queues.fair_core_seconds - CREDIT_SECONDS * self.threads as f64;
            sweep.served_core_seconds = sweep.served_core_seconds.max(least);
            queues
                .by_core_time
                .insert((*sweep.queue_key.insert((sweep.served_core_seconds * 1e6) as u64), id));
        }

        let earlier_of = self.heads.get(&name).and_then(|head| head.earlier_of.clone());
        let head = Head { control: sweep.control, is_open, earlier_of };
        match is_open && sweep.control != Control::Cancel && !sweep.is_held_back {
            true => queues.pending.insert(name.clone()),
            false => queues.pending.remove(&name),
        };
        self.set_head(&name, head);
    }

    /// Cancels a job's leases that no running sweep wants, and queues its audits only while one does.
    pub(in crate::scheduler) fn review(&mut self, id: LedgerId) {
        let Some(state) = self.jobs.get(&id) else { return };
        let points = || state.points.iter().map(|(sweep, index)| self.sweeps[sweep].point(*index));
        let wanted_below = points().map(|point| point.wanted_below).max().unwrap_or(0);
        let is_finished =
            !state.points.is_empty() && points().all(|point| point.stage == Stage::Done);
        let is_unwanted = |(worker, lease): &(_, _)| {
            let lease = &self.workers[worker].leases[lease];
            match lease.purpose {
                Purpose::Work(_) => lease.units.start >= wanted_below,
                Purpose::Audit(_) => wanted_below == 0,
            }
        };
        let unwanted: Vec<_> = state.leases.iter().copied().filter(is_unwanted).collect();
        let Some(state) = self.jobs.get_mut(&id) else { return };
        state.is_wanted = wanted_below > 0;
        for audit in Vec::from_iter(state.audits.keys().copied()) {
            self.file_audit(id, audit);
        }
        if is_finished {
            self.drop_surplus(id);
        }
        unwanted.into_iter().for_each(|(worker, lease)| self.cancel(worker, lease));
    }

    /// Forgets results beyond a gap, and their audits, once every point has what it needs.
    fn drop_surplus(&mut self, id: LedgerId) {
        let (end, audits) = (self.jobs[&id].ledger.end(), &self.jobs[&id].audits);
        let needless = audits
            .iter()
            .filter(|(_, audit)| audit.audited.units.start > end && !audit.is_disputed());
        let needless: Vec<_> = needless.map(|(&audit, _)| audit).collect();
        self.update(id, |state| state.ledger.drop_pieces(|piece| piece.units.start > end));
        needless.into_iter().for_each(|audit| self.close_audit(id, audit));
    }

    /// Takes the jobs that an [`Action::Build`](super::Action::Build) asked for.
    pub fn on_jobs_built(&mut self, id: SweepId, jobs: Vec<(PlannedPoint, Result<Job, String>)>) {
        for (planned @ PlannedPoint { index, .. }, job) in jobs {
            let Some(sweep) = self.sweeps.get_mut(&id) else { return };
            if !sweep.has_point(index) || sweep.planned(index) != planned {
                continue;
            }
            let point = sweep.point_mut(index);
            match (job, point.point_hash) {
                (Ok(job), Some(point_hash)) => {
                    let ledger = self.open_job(job);
                    self.link(point_hash, ledger);
                }
                (job, _) => point.construction_error = job.err(),
            }
            self.refresh((id, index));
        }
        self.sweeps.entry(id).and_modify(|sweep| sweep.is_building = false);
        self.requeue(id);
    }

    /// Whether workers may be told that no work is left.
    pub(in crate::scheduler) fn is_idle(&self) -> bool {
        let has_begun =
            if self.mode == Mode::Serve { !self.heads.is_empty() } else { !self.sweeps.is_empty() };
        has_begun && self.queues.pending.is_empty()
    }
}
