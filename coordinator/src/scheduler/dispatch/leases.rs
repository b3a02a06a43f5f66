//! A lease from its grant to its answer.

use std::ops::Range;

use common::runner::{Cost, Fault};
use common::tally::ChunkResult;

use crate::ids::{LeaseId, LedgerId, Moment, WorkerId};
use crate::ledger::Segment;
use crate::scheduler::state::Scheduler;
use crate::scheduler::state::action::{Action, Offer};
use crate::scheduler::state::job_state::VanishedWorkers;
use crate::scheduler::state::worker::{Lease, Purpose, Worker};

/// A lease is late after this many times the time that it should take, plus a grace for the network
/// and a busy host. Less would get round a frozen worker sooner, but compute more chunks twice.
const LATENESS: f64 = 2.0;
const GRACE_SECONDS: f64 = 2.0;
/// A sweep is charged at most this many times a chunk's expected time. No honest error is so large.
const MOST_OVERRUN: f64 = 1e3;
/// A worker's speeds are forgotten beyond this many jobs, which bounds the memory for each worker.
const REMEMBERED_SPEEDS: usize = 64;

impl Scheduler {
    pub(in crate::scheduler) fn core_seconds_per_unit(&self, worker: &Worker, id: LedgerId) -> f64 {
        let state = &self.jobs[&id];
        let measured =
            worker.core_seconds_per_unit.get(&id).copied().or(state.core_seconds_per_unit);
        measured.unwrap_or(state.job.rough_seconds_per_unit)
    }

    /// The deadline allows for no more than `patience_seconds`, however slow the worker is known to be.
    pub(in crate::scheduler) fn lease(
        &mut self,
        id: WorkerId,
        ledger: LedgerId,
        units: Range<u64>,
        purpose: Purpose,
        patience_seconds: f64,
    ) -> Offer {
        let (lease_id, speed) =
            (LeaseId(self.next_id()), self.core_seconds_per_unit(&self.workers[&id], ledger));
        let (Some(worker), Some(state)) = (self.workers.get_mut(&id), self.jobs.get_mut(&ledger))
        else {
            return Offer::Nothing;
        };
        if state.is_quarantined() && !worker.leases.is_empty() {
            return Offer::AfterItsLeases;
        }
        let expected_core_seconds = speed * (units.end - units.start) as f64;
        // A unit runs on one thread, so fewer units than threads take no less time.
        let seconds = worker.queued_seconds() + speed.max(expected_core_seconds / worker.threads());
        let lease = Lease {
            ledger,
            units: units.clone(),
            purpose,
            expected_core_seconds,
            deadline: self
                .now
                .plus_seconds(LATENESS * seconds.min(patience_seconds) + GRACE_SECONDS),
            is_late: false,
            is_cancelled: false,
            is_quarantined: state.is_quarantined(),
            plugin: state.job.plugin().map(String::from),
        };
        worker.leases.insert(lease_id, lease);
        if state.leases.is_empty() {
            state.throughput.resume(self.now);
        }
        state.leases.insert((id, lease_id));
        // Units that have been computed before are known to end, so they need no budget.
        let is_new = matches!(purpose, Purpose::Work(_)) && units.start >= state.ledger.end();
        let points = state.points.iter().map(|(sweep, index)| self.sweeps[sweep].point(*index));
        let wanting = points.filter(|point| is_new && point.wanted_below > 0);
        let budget_frames = wanting.filter_map(|point| point.view.goal.budget_frames()).max();
        if let Purpose::Work(sweep) = purpose
            && let Some(sweep) = self.sweeps.get_mut(&sweep)
        {
            state.ledger.claim(units.clone());
            let used = sweep.served_core_seconds - sweep.leased_core_seconds;
            self.queues.fair_core_seconds = self.queues.fair_core_seconds.max(used);
            sweep.served_core_seconds += expected_core_seconds;
            sweep.leased_core_seconds += expected_core_seconds;
        }
        self.actions.push(Action::Lease {
            worker: id,
            lease: lease_id,
            task: state.job.task.clone(),
            units,
            budget_frames,
        });
        self.requeue_worker(id);
        Offer::Leased
    }

    /// Charges a lease's sweep for the time that was `used`, in place of what was expected.
    fn charge(&mut self, lease: &Lease, used_core_seconds: f64) {
        let Purpose::Work(id) = lease.purpose else { return };
        let expected = if lease.is_live() { lease.expected_core_seconds } else { 0.0 };
        self.sweeps.entry(id).and_modify(|sweep| {
            sweep.leased_core_seconds -= expected;
            // A worker that overstates its time must not starve the sweep.
            sweep.served_core_seconds +=
                used_core_seconds.min(MOST_OVERRUN * lease.expected_core_seconds) - expected;
        });
        self.requeue(id);
    }

    /// Offers a lease's work to others, unless that has been done.
    pub(in crate::scheduler) fn release(&mut self, lease: &Lease) {
        if lease.is_live() {
            self.charge(lease, 0.0);
            match lease.purpose {
                Purpose::Work(_) => {
                    self.update(lease.ledger, |state| state.ledger.release(&lease.units));
                }
                Purpose::Audit(audit) => self.requeue_audit(lease.ledger, audit),
            }
        }
    }

    pub(in crate::scheduler) fn cancel(&mut self, id: WorkerId, lease_id: LeaseId) {
        let Some(lease) =
            self.workers.get_mut(&id).and_then(|worker| worker.leases.get_mut(&lease_id))
        else {
            return;
        };
        let before = lease.clone();
        lease.is_cancelled = true;
        self.jobs.entry(before.ledger).and_modify(|state| _ = state.leases.remove(&(id, lease_id)));
        self.actions.push(Action::Cancel { worker: id, lease: lease_id });
        self.release(&before);
    }

    pub(in crate::scheduler) fn mark_late_leases(&mut self) {
        let mut overdue = Vec::new();
        for (&id, worker) in &mut self.workers {
            if worker.leases.values().any(|lease| !lease.is_late && lease.deadline < self.now) {
                // Those queued behind a late lease are as good as late.
                for lease in worker.leases.values_mut() {
                    overdue.push((id, lease.clone()));
                    lease.is_late = true;
                }
            }
        }
        for (id, lease) in overdue {
            self.requeue_worker(id);
            self.release(&lease);
        }
    }

    /// `None` if the worker does not hold it, as when it answers twice.
    pub(in crate::scheduler) fn take_lease(
        &mut self,
        id: WorkerId,
        lease_id: LeaseId,
    ) -> Option<Lease> {
        let lease = self.workers.get_mut(&id)?.leases.remove(&lease_id)?;
        self.requeue_worker(id);
        self.jobs.entry(lease.ledger).and_modify(|state| _ = state.leases.remove(&(id, lease_id)));
        Some(lease)
    }

    pub fn on_chunk_dropped(&mut self, id: WorkerId, lease: LeaseId) {
        self.take_lease(id, lease).inspect(|lease| self.release(lease));
    }

    /// A false report can fail a point, but cannot change a result.
    pub fn on_cost(&mut self, id: WorkerId, lease: LeaseId, cost: Cost) {
        if let Some(lease) = self.workers.get(&id).and_then(|worker| worker.leases.get(&lease))
            && (cost.unit == 0 || lease.units.contains(&cost.unit))
        {
            self.update(lease.ledger, |state| state.add_cost(cost));
        }
    }

    pub fn on_chunk_failed(
        &mut self,
        id: WorkerId,
        lease: LeaseId,
        Fault { reason, is_fatal }: Fault,
    ) {
        let Some(lease) = self.take_lease(id, lease).filter(|lease| !lease.is_cancelled) else {
            return;
        };
        let author = &self.workers[&id].info.author;
        let (identity, summary) = (author.identity, reason.lines().next().unwrap_or_default());
        tracing::warn!("worker {} failed the chunk {:?}: {summary}", author.name, lease.units);
        self.release(&lease);
        // Only the worker can know that a user's decoder is at fault. Its word fails nothing else.
        if is_fatal && self.jobs[&lease.ledger].job.is_plugin() {
            return self.fail(lease.ledger, reason);
        }
        self.queues.failing.insert(lease.ledger);
        self.update(lease.ledger, |state| {
            let (count, last_reason) = state.refusals.entry(identity).or_default();
            (*count, *last_reason) = (*count + 1, reason);
        });
    }

    pub fn on_chunk_finished(
        &mut self,
        id: WorkerId,
        lease: LeaseId,
        result: ChunkResult,
        core_seconds: f64,
        now: Moment,
    ) {
        self.now = now;
        let Some(lease) = self.take_lease(id, lease) else { return };
        let (Some(state), Some(worker)) =
            (self.jobs.get_mut(&lease.ledger), self.workers.get_mut(&id))
        else {
            return;
        };
        let plausible = match core_seconds {
            _ if result.frames != lease.units => {
                Err(format!("frames {:?} for a lease of {:?}", result.frames, lease.units))
            }
            0.0..1e12 => state.job.check(&result),
            _ => Err(format!("a time of {core_seconds} s")),
        };
        if let Err(what) = plausible {
            let author = worker.info.author.clone();
            self.release(&lease);
            return self.bar(author, format!("it reported {what}"));
        }

        let units = lease.units.end - lease.units.start;
        let measured = (core_seconds / units as f64).max(1e-9);
        (state.core_seconds_per_unit, state.vanished) =
            (Some(measured), VanishedWorkers::default());
        if worker.core_seconds_per_unit.len() > REMEMBERED_SPEEDS {
            worker.core_seconds_per_unit.clear();
        }
        worker.core_seconds_per_unit.insert(lease.ledger, measured);
        match lease.purpose {
            _ if lease.is_cancelled => {}
            Purpose::Audit(audit) => self.audit_finished(lease.ledger, audit, id, &result),
            Purpose::Work(_) => self.add_result(id, &lease, &result, core_seconds),
        }
    }

    fn add_result(&mut self, id: WorkerId, lease: &Lease, result: &ChunkResult, core_seconds: f64) {
        let (Some(state), Some(worker)) =
            (self.jobs.get_mut(&lease.ledger), self.workers.get_mut(&id))
        else {
            return;
        };
        let mut piece = Segment::new(result, [worker.fingerprint].into(), core_seconds);
        piece.is_closed = state.points.iter().any(|(sweep, index)| {
            self.sweeps[sweep].point(*index).view.goal.unit_limit() == lease.units.end
        });
        let (units, blocked_ends) = (piece.sums.frames, state.ledger.ends_resting_on(&lease.units));
        if !state.ledger.accept(piece) {
            return self.release(lease);
        }
        state.throughput.add(units, self.now);
        (worker.frames, worker.chunks) =
            (worker.frames.saturating_add(state.job.frames_in(result)), worker.chunks + 1);
        self.charge(lease, core_seconds);
        // The audit comes first, so that no point is done even for a moment without it.
        self.maybe_audit(id, lease.ledger, result, core_seconds, blocked_ends);
        self.update(lease.ledger, |_| ());
    }
}
