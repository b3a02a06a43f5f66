//! Which sweep a worker serves next, which of its points, and how much of it.

use std::ops::{Bound, Range};

use crate::builder::PointIndex;
use crate::ids::{LedgerId, Moment, SweepId, WorkerId};
use crate::job::Features;
use crate::scheduler::state::Scheduler;
use crate::scheduler::state::action::{Action, Offer};
use crate::scheduler::state::worker::{LEASES_PER_WORKER, Purpose};

/// Shorter chunks lose less to a crash, but give the coordinator more results to handle.
const CHUNK_SECONDS: f64 = 1.0;
/// The shortest chunk. It is for a job whose speed is only a guess, and for a point's last errors.
const SHORT_CHUNK_SECONDS: f64 = 0.02;
/// Beside a sweep that has just started, a chunk takes this share of that sweep's age. So a short
/// sweep never waits long for a long one.
const CHUNK_SHARE_OF_AGE: f64 = 0.05;
/// But chunks stay long enough for the coordinator to keep up with their results.
const MAX_RESULTS_PER_SECOND: f64 = 2000.0;
/// Keeps a result far below the limit on a message.
const MAX_EXPECTED_ENTRIES: f64 = 10_000.0;
/// Codes are constructed in batches, so that a sweep of many small ones does not start a thread for each.
const POINTS_PER_BUILD: usize = 16;
/// The check goes through all workers, so it is not made at every event.
const DEADLINE_CHECK_SECONDS: f64 = 0.05;

impl Scheduler {
    /// Acts on all that has happened. Call it after events, and as time passes.
    pub fn dispatch(&mut self, now: Moment) {
        self.now = now;
        if now >= self.queues.next_deadline_check {
            self.queues.next_deadline_check = now.plus_seconds(DEADLINE_CHECK_SECONDS);
            self.mark_late_leases();
            self.fail_hopeless_jobs();
            self.referee_a_stuck_audit();
        }
        while let Some(id) = self.queues.to_review.pop_first() {
            self.review(id);
        }
        if std::mem::take(&mut self.queues.has_new_sweep) && self.queues.running.len() > 1 {
            self.preempt_long_chunks();
        }
        self.assign_work();
        self.tell_if_idle();
    }

    fn tell_if_idle(&mut self) {
        if !self.is_idle() {
            self.queues.last_told_idle = None;
            return;
        }
        let after = self.queues.last_told_idle.map_or(Bound::Unbounded, Bound::Excluded);
        for (&worker, _) in self.workers.range((after, Bound::Unbounded)) {
            self.actions.push(Action::TellIdle { worker });
            self.queues.last_told_idle = Some(worker);
        }
    }

    fn has_work_to_give(&self) -> bool {
        !self.queues.by_core_time.is_empty() || !self.queues.audits.waiting().is_empty()
    }

    /// Offers work to each worker that has room, those with the fewest leases first.
    fn assign_work(&mut self) {
        // If a worker that holds nothing finds no work, neither will another like it.
        let mut without_work: Vec<Features> = Vec::new();
        let mut after = Bound::Unbounded;
        while self.has_work_to_give()
            && let Some(&key @ (_, id)) =
                self.queues.workers_with_room.range((after, Bound::Unbounded)).next()
        {
            after = Bound::Excluded(key);
            if self.offer_audit(id) == Offer::Nothing
                && !without_work.contains(&self.workers[&id].info.features)
                && self.offer_work(id) == Offer::Nothing
                && self.workers[&id].leases.is_empty()
                && self.queues.failing.is_empty()
            {
                without_work.push(self.workers[&id].info.features.clone());
            }
        }
    }

    /// Call when a worker joins or leaves, and when its leases change.
    pub(in crate::scheduler) fn requeue_worker(&mut self, id: WorkerId) {
        (0..LEASES_PER_WORKER)
            .for_each(|held| _ = self.queues.workers_with_room.remove(&(held, id)));
        let worker = self.workers.get(&id).filter(|worker| worker.has_room());
        self.queues.workers_with_room.extend(worker.map(|worker| (worker.held(), id)));
    }

    /// How long a chunk should take now.
    fn chunk_seconds(&self) -> f64 {
        if self.queues.running.len() < 2 {
            return CHUNK_SECONDS;
        }
        let least = SHORT_CHUNK_SECONDS.max(self.workers.len() as f64 / MAX_RESULTS_PER_SECOND);
        (self.now.seconds_since(self.queues.last_start) * CHUNK_SHARE_OF_AGE)
            .max(least)
            .min(CHUNK_SECONDS)
    }

    /// Cancels chunks that are much longer than those now handed out, so that a new sweep need not
    /// wait for them. A running chunk is spared if it is long only because each frame is slow.
    fn preempt_long_chunks(&mut self) {
        let shortest_seconds = 4.0 * self.chunk_seconds();
        let mut long = Vec::new();
        for (&id, worker) in &self.workers {
            for (rank, (&lease_id, lease)) in worker.leases.iter().enumerate() {
                let seconds = lease.expected_core_seconds / worker.threads();
                if lease.is_live()
                    && seconds > shortest_seconds
                    && (rank > 0 || seconds < 2.0 * CHUNK_SECONDS)
                {
                    long.push((id, lease_id));
                }
            }
        }
        long.into_iter().for_each(|(worker, lease)| self.cancel(worker, lease));
    }

    /// The sweep that has had the least core time goes first. A sweep is skipped if it has had over
    /// a chunk more than a sweep that this worker is serving, whose next chunk it would delay.
    fn offer_work(&mut self, id: WorkerId) -> Offer {
        let worker = &self.workers[&id];
        let held =
            worker.leases.values().filter(|lease| lease.is_live()).filter_map(|lease| match lease
                .purpose
            {
                Purpose::Work(sweep) => self.sweeps.get(&sweep),
                Purpose::Audit(_) => None,
            });
        let most_core_seconds =
            held.map(|sweep| sweep.served_core_seconds).fold(f64::INFINITY, f64::min)
                + self.chunk_seconds() * worker.threads();
        let mut after = Bound::Unbounded;
        while let Some(&key @ (_, sweep)) =
            self.queues.by_core_time.range((after, Bound::Unbounded)).next()
            && self.sweeps[&sweep].served_core_seconds <= most_core_seconds
        {
            let offer = self.offer_from(sweep, id);
            self.requeue(sweep);
            if offer != Offer::Nothing {
                return offer;
            }
            after = Bound::Excluded(key);
        }
        Offer::Nothing
    }

    fn offer_from(&mut self, id: SweepId, worker: WorkerId) -> Offer {
        while let Some((index, ledger)) = self.first_ready(id, worker) {
            self.build_before(id, Some(index));
            let Some(units) = self.next_chunk(id, index, ledger, worker) else {
                let needs = &self.jobs[&ledger].job.needs;
                self.sweeps.entry(id).and_modify(|sweep| sweep.set_ready(index, needs, false));
                continue;
            };
            return self.lease(worker, ledger, units, Purpose::Work(id), f64::INFINITY);
        }
        self.build_before(id, None);
        Offer::Nothing
    }

    fn first_ready(&self, id: SweepId, worker_id: WorkerId) -> Option<(PointIndex, LedgerId)> {
        let (sweep, worker) = (&self.sweeps[&id], &self.workers[&worker_id]);
        let servable = sweep.ready.iter().filter(|(needs, _)| worker.has(needs));
        let first = servable.filter_map(|(_, indices)| {
            let mut points =
                indices.iter().filter_map(|&index| Some((index, sweep.point(index).ledger?)));
            points.find(|(_, ledger)| {
                self.jobs[ledger].is_open_to(worker_id, &self.workers, self.now)
            })
        });
        first.min()
    }

    /// Asks for codes, if a point that has none would come before the `chosen` one.
    fn build_before(&mut self, id: SweepId, chosen: Option<PointIndex>) {
        if let Some(sweep) = self.sweeps.get_mut(&id).filter(|sweep| !sweep.is_building)
            && sweep
                .unbuilt
                .first()
                .is_some_and(|&first| chosen.is_none_or(|chosen| first < chosen))
        {
            sweep.is_building = true;
            let points =
                sweep.unbuilt.iter().take(POINTS_PER_BUILD).map(|&index| sweep.planned(index));
            self.actions.push(Action::Build {
                sweep: id,
                description: sweep.description.clone(),
                points: points.collect(),
            });
        }
    }

    /// The next units of a point, if more of it is worth leasing now.
    fn next_chunk(
        &self,
        id: SweepId,
        index: PointIndex,
        ledger: LedgerId,
        worker_id: WorkerId,
    ) -> Option<Range<u64>> {
        let (view, state) = (&self.sweeps[&id].point(index).view, &self.jobs[&ledger]);
        let (worker, horizon) = (&self.workers[&worker_id], view.horizon(&state.ledger));
        let free = state.ledger.first_free().filter(|free| free.start < horizon)?;
        let is_new = free.start >= state.ledger.end();
        let unaffordable = view.first_unaffordable(&state.costs).filter(|_| is_new);
        let free = free.start..free.end.min(unaffordable.unwrap_or(u64::MAX));
        if free.is_empty() {
            return None;
        }

        let units_per_second = worker.threads() / self.core_seconds_per_unit(worker, ledger);
        let seconds = if state.core_seconds_per_unit.is_some() {
            self.chunk_seconds()
        } else {
            SHORT_CHUNK_SECONDS
        };
        let fair_share = (horizon - free.start) as f64 / (2 * self.workers.len()) as f64;
        let size = fair_share
            .clamp(SHORT_CHUNK_SECONDS * units_per_second, seconds * units_per_second)
            .min(
                view.goal.useful_entries().min(MAX_EXPECTED_ENTRIES)
                    * view.reading.units_per_entry(),
            );
        let full_lanes = state.job.batch_units * u64::from(worker.info.threads);
        // A plugin's batches start at multiples of their size, and a part costs as much as the whole.
        let skew = if state.job.is_plugin() { free.start % state.job.batch_units } else { 0 };
        let size = (size as u64 / full_lanes).max(1) * full_lanes - skew;

        // A chunk ends at any point's `max_frames`, since its effort is kept only as a sum.
        let limits = state
            .points
            .iter()
            .map(|(sweep, index)| self.sweeps[sweep].point(*index).view.goal.unit_limit());
        let end = limits.filter(|&limit| is_new && limit > free.start).fold(free.end, u64::min);
        Some(free.start..end.min(free.start + size))
    }
}
