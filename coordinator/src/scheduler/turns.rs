//! Which sweep a worker serves next, which of its points, and how much of it.

use std::ops::{Bound, Range};

use super::action::{Action, Offer};
use super::state::Scheduler;
use super::worker::{LEASES_PER_WORKER, Purpose};
use crate::builder::Spot;
use crate::ids::{LedgerId, Moment, SweepId, WorkerId};
use crate::job::Features;

const CHUNK_SECONDS: f64 = 1.0;
/// For a job whose speed is only a guess, and at a point's end.
const SHORT_CHUNK_SECONDS: f64 = 0.02;
/// Beside a sweep that has just started, a chunk takes this share of that sweep's age. So a short
/// sweep never waits long for a long one.
const CHUNK_SHARE_OF_AGE: f64 = 0.05;
/// But chunks stay long enough for the coordinator to keep up with their results.
const MAX_RESULTS_PER_SECOND: f64 = 2000.0;
/// Keeps a result far below the limit on a message.
const MAX_EXPECTED_ENTRIES: f64 = 10_000.0;
const POINTS_PER_BUILD: usize = 16;
const PATROL_SECONDS: f64 = 0.05;

impl Scheduler {
    /// Acts on all that has happened. Call it after events, and as time passes.
    pub fn dispatch(&mut self, now: Moment) {
        self.now = now;
        if now >= self.queues.next_patrol {
            self.queues.next_patrol = now.plus_seconds(PATROL_SECONDS);
            self.mark_late_leases();
            self.fail_hopeless_jobs();
            self.stand_in_for_auditors();
        }
        while let Some(id) = self.queues.to_review.pop_first() {
            self.review(id);
        }
        if std::mem::take(&mut self.queues.has_newcomer) && self.queues.running.len() > 1 {
            self.make_room();
        }
        self.feed_workers();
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
        !self.queues.turns.is_empty() || !self.queues.audits.waiting().is_empty()
    }

    /// Those that hold the least go first. One that is given a lease comes round again.
    fn feed_workers(&mut self) {
        // If a worker that holds nothing finds no work, neither will another like it.
        let mut fruitless: Vec<Features> = Vec::new();
        let mut after = Bound::Unbounded;
        while self.has_work_to_give()
            && let Some(&turn @ (_, id)) =
                self.queues.hungry.range((after, Bound::Unbounded)).next()
        {
            after = Bound::Excluded(turn);
            if self.offer_audit(id) == Offer::Nothing
                && !fruitless.contains(&self.workers[&id].info.features)
                && self.offer_work(id) == Offer::Nothing
                && self.workers[&id].leases.is_empty()
                && self.queues.troubled.is_empty()
            {
                fruitless.push(self.workers[&id].info.features.clone());
            }
        }
    }

    /// Call when a worker joins or leaves, and when its leases change.
    pub(super) fn requeue_worker(&mut self, id: WorkerId) {
        (0..LEASES_PER_WORKER).for_each(|held| _ = self.queues.hungry.remove(&(held, id)));
        let worker = self.workers.get(&id).filter(|worker| worker.has_room());
        self.queues.hungry.extend(worker.map(|worker| (worker.held(), id)));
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

    /// Takes back the chunks that were cut for a slower turn of sweeps, so that a new one need not
    /// wait for them. A chunk that is long because its frames are is left to finish.
    fn make_room(&mut self) {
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

    /// The sweep that has had the least core time goes first. One that has had more does not queue
    /// behind it on this worker, since it would then delay that sweep's next chunk.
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
        while let Some(&turn @ (_, sweep)) =
            self.queues.turns.range((after, Bound::Unbounded)).next()
            && self.sweeps[&sweep].served_core_seconds <= most_core_seconds
        {
            let offer = self.offer_from(sweep, id);
            self.requeue(sweep);
            if offer != Offer::Nothing {
                return offer;
            }
            after = Bound::Excluded(turn);
        }
        Offer::Nothing
    }

    fn offer_from(&mut self, id: SweepId, worker: WorkerId) -> Offer {
        while let Some((spot, ledger)) = self.first_ready(id, worker) {
            self.build_before(id, Some(spot));
            let Some(units) = self.cut(id, spot, ledger, worker) else {
                let needs = &self.accounts[&ledger].job.needs;
                self.sweeps.entry(id).and_modify(|sweep| sweep.set_ready(spot, needs, false));
                continue;
            };
            return self.lease(worker, ledger, units, Purpose::Work(id), f64::INFINITY);
        }
        self.build_before(id, None);
        Offer::Nothing
    }

    fn first_ready(&self, id: SweepId, worker_id: WorkerId) -> Option<(Spot, LedgerId)> {
        let (sweep, worker) = (&self.sweeps[&id], &self.workers[&worker_id]);
        let servable = sweep.ready.iter().filter(|(needs, _)| worker.has(needs));
        let first = servable.filter_map(|(_, spots)| {
            let mut points =
                spots.iter().filter_map(|&spot| Some((spot, sweep.point(spot).ledger?)));
            points.find(|(_, ledger)| {
                self.accounts[ledger].is_open_to(worker_id, &self.workers, self.now)
            })
        });
        first.min()
    }

    /// Asks for codes, if a point that has none would come before the `chosen` one.
    fn build_before(&mut self, id: SweepId, chosen: Option<Spot>) {
        if let Some(sweep) = self.sweeps.get_mut(&id).filter(|sweep| !sweep.is_building)
            && sweep
                .unbuilt
                .first()
                .is_some_and(|&first| chosen.is_none_or(|chosen| first < chosen))
        {
            sweep.is_building = true;
            let spots = sweep.unbuilt.iter().copied().take(POINTS_PER_BUILD).collect();
            self.actions.push(Action::Build {
                sweep: id,
                description: sweep.description.clone(),
                spots,
            });
        }
    }

    /// The next units of a point, if more of it is worth leasing now.
    fn cut(
        &self,
        id: SweepId,
        spot: Spot,
        ledger: LedgerId,
        worker_id: WorkerId,
    ) -> Option<Range<u64>> {
        let (view, account) = (&self.sweeps[&id].point(spot).view, &self.accounts[&ledger]);
        let (worker, horizon) = (&self.workers[&worker_id], view.horizon(&account.ledger));
        let free = account.ledger.first_free().filter(|free| free.start < horizon)?;

        let units_per_second = worker.threads() / self.core_seconds_per_unit(worker, ledger);
        let seconds = if account.core_seconds_per_unit.is_some() {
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
        let full_lanes = account.job.grain_units * u64::from(worker.info.threads);
        // A plugin's batches start at multiples of its grain, and a part costs as much as the whole.
        let skew = if account.job.is_plugin() { free.start % account.job.grain_units } else { 0 };
        let size = (size as u64 / full_lanes).max(1) * full_lanes - skew;

        // A chunk ends where any stop rule does, so that each can read its effort.
        let limits = account
            .places
            .iter()
            .map(|(sweep, spot)| self.sweeps[sweep].point(*spot).view.goal.unit_limit());
        let is_new = free.start >= account.ledger.end();
        let end = limits.filter(|&limit| is_new && limit > free.start).fold(free.end, u64::min);
        Some(free.start..end.min(free.start + size))
    }
}
