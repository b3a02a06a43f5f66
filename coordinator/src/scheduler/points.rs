//! Keeping each point's view, and the queues, in step with its ledger.

use common::reading::Progress;

use super::account::Account;
use super::state::{Mode, Scheduler};
use super::sweep::{Gate, Place, Stage};
use super::worker::Purpose;
use crate::builder::Spot;
use crate::ids::{LedgerId, SweepId};
use crate::job::{Job, Versions};
use crate::records::{Control, Head};

/// A sweep that had nothing to hand out may catch up by this long on all threads, and no more.
const CREDIT_SECONDS: f64 = 2.0;

impl Scheduler {
    /// Changes an account, and brings all that depends on it up to date.
    pub(super) fn update<T>(
        &mut self,
        id: LedgerId,
        change: impl FnOnce(&mut Account) -> T,
    ) -> Option<T> {
        let account = self.accounts.get_mut(&id)?;
        let outcome = change(account);
        self.queues.to_save.insert(id);
        for place in account.places.clone() {
            self.refresh(place);
        }
        Some(outcome)
    }

    pub(super) fn refresh_sweep(&mut self, id: SweepId) {
        let mut gate = Gate::Open;
        for spot in self.sweeps[&id].spots() {
            gate = self.refresh_point((id, spot), if spot.point == 0 { Gate::Open } else { gate });
        }
        self.requeue(id);
    }

    /// Refreshes a point, and as many of those after it as its result opens or closes.
    pub(super) fn refresh(&mut self, (id, mut spot): Place) {
        let mut gate = self.sweeps[&id].point(spot).gate;
        loop {
            gate = self.refresh_point((id, spot), gate);
            spot.point += 1;
            if self.sweeps[&id].curves[spot.curve]
                .get(spot.point)
                .is_none_or(|next| next.gate == gate)
            {
                return self.requeue(id);
            }
        }
    }

    /// Returns the gate of the next point on the curve.
    fn refresh_point(&mut self, (id, spot): Place, gate: Gate) -> Gate {
        let is_outdated = self.outdated_version(id, spot).is_some();
        let Some(sweep) = self.sweeps.get_mut(&id) else { return gate };
        let (description, may_run) = (sweep.description.clone(), sweep.may_run());
        let point = sweep.point_mut(spot);
        let mut account = point.ledger.and_then(|ledger| self.accounts.get_mut(&ledger));
        if let Some(account) = &account {
            point.view.follow(&account.ledger);
        }
        let (is_met, end) = (point.view.progress == Progress::Met, point.view.end());
        let stage = match (gate, &account) {
            (Gate::Skipped, _) => Stage::Skipped,
            (Gate::Waiting, _) => Stage::Unfinished,
            (_, Some(account)) if is_met && !account.is_in_doubt_at(end) => Stage::Done,
            (_, Some(account)) if account.failure.is_some() => Stage::Failed,
            _ if is_outdated || point.flaw.is_some() => Stage::Failed,
            _ => Stage::Unfinished,
        };
        let curve = &description.sweep.curves[spot.curve];
        let is_below = || {
            let (fer, ber) = point.view.reading.rates(curve.message_length());
            curve.stops_below(fer, ber)
        };
        let next_gate = match gate {
            Gate::Open if !curve.has_stop_below() || stage == Stage::Failed => Gate::Open,
            Gate::Open if !is_met => Gate::Waiting,
            Gate::Open if is_below() => Gate::Skipped,
            gate => gate,
        };

        let is_wanted = may_run && gate == Gate::Open && stage == Stage::Unfinished;
        let wanted_below = if is_wanted { point.view.unit_limit } else { 0 };
        if let (Some(account), Some(ledger)) = (&mut account, point.ledger) {
            match &point.view.progress {
                Progress::NeedsEffortOf(frames) if is_wanted => {
                    account.ledger.want_effort_of(frames)
                }
                Progress::Met if end == account.ledger.end() => {
                    account.ledger.close();
                    self.queues.to_save.insert(ledger);
                }
                _ => {}
            }
            if wanted_below != point.wanted_below || (is_wanted && !account.is_wanted) {
                self.queues.to_review.insert(ledger);
            }
        }
        (point.gate, point.wanted_below) = (gate, wanted_below);
        let can_be_built = is_wanted && account.is_none() && point.recipe.is_some();
        sweep.set_stage(spot, stage);
        if can_be_built {
            sweep.unbuilt.insert(spot)
        } else {
            sweep.unbuilt.remove(&spot)
        };
        if let Some(account) = account {
            sweep.set_ready(spot, &account.job.needs, is_wanted);
        }
        next_gate
    }

    /// What a point was begun with, if this program can no longer add to it.
    pub(super) fn outdated_version(&self, id: SweepId, spot: Spot) -> Option<Versions> {
        let sweep = &self.sweeps[&id];
        let versions = match sweep.point(spot).ledger {
            Some(ledger) => self.accounts[&ledger].job.versions,
            None => sweep.description.versions_for(spot.curve),
        };
        (!versions.fits(self.versions)).then_some(versions)
    }

    /// Puts a sweep in the queues that it now belongs to.
    pub(super) fn requeue(&mut self, id: SweepId) {
        let (Some(sweep), queues) = (self.sweeps.get_mut(&id), &mut self.queues) else { return };
        let (is_open, name) = (sweep.unfinished_points > 0, sweep.name().to_owned());
        if !(is_open && sweep.may_run()) {
            queues.running.remove(&id);
        } else if queues.running.insert(id) {
            (queues.last_start, queues.has_newcomer) = (self.now, true);
            sweep.served_core_seconds = queues.fair_core_seconds;
        }

        sweep.turn.take().map(|turn| queues.turns.remove(&(turn, id)));
        if sweep.has_work_to_give() {
            let least = queues.fair_core_seconds - CREDIT_SECONDS * self.threads as f64;
            sweep.served_core_seconds = sweep.served_core_seconds.max(least);
            queues.turns.insert((*sweep.turn.insert((sweep.served_core_seconds * 1e6) as u64), id));
        }

        let earlier_of = self.heads.get(&name).and_then(|head| head.earlier_of.clone());
        let head = Head { control: sweep.control, is_open, earlier_of };
        match is_open && sweep.control != Control::Cancel && !sweep.is_held_back {
            true => queues.pending.insert(name.clone()),
            false => queues.pending.remove(&name),
        };
        self.set_head(&name, head);
    }

    /// Takes back the leases that no running sweep wants, and lets only such sweeps' audits go on.
    pub(super) fn review(&mut self, id: LedgerId) {
        let Some(account) = self.accounts.get(&id) else { return };
        let points = || account.places.iter().map(|(sweep, spot)| self.sweeps[sweep].point(*spot));
        let wanted_below = points().map(|point| point.wanted_below).max().unwrap_or(0);
        let is_finished =
            !account.places.is_empty() && points().all(|point| point.stage == Stage::Done);
        let is_unwanted = |(worker, lease): &(_, _)| {
            let lease = &self.workers[worker].leases[lease];
            match lease.purpose {
                Purpose::Work(_) => lease.units.start >= wanted_below,
                Purpose::Audit(_) => wanted_below == 0,
            }
        };
        let unwanted: Vec<_> = account.leases.iter().copied().filter(is_unwanted).collect();
        let Some(account) = self.accounts.get_mut(&id) else { return };
        account.is_wanted = wanted_below > 0;
        for audit in Vec::from_iter(account.audits.keys().copied()) {
            self.file_audit(id, audit);
        }
        if is_finished {
            self.drop_surplus(id);
        }
        unwanted.into_iter().for_each(|(worker, lease)| self.cancel(worker, lease));
    }

    /// Forgets results beyond a gap, and their audits, once every point has what it needs.
    fn drop_surplus(&mut self, id: LedgerId) {
        let (end, audits) = (self.accounts[&id].ledger.end(), &self.accounts[&id].audits);
        let moot = audits
            .iter()
            .filter(|(_, audit)| audit.claim.units.start > end && !audit.is_disputed());
        let moot: Vec<_> = moot.map(|(&audit, _)| audit).collect();
        self.update(id, |account| account.ledger.drop_pieces(|piece| piece.units.start > end));
        moot.into_iter().for_each(|audit| self.close_audit(id, audit));
    }

    /// Takes the jobs that an [`Action::Build`](super::Action::Build) asked for.
    pub fn built(&mut self, id: SweepId, jobs: Vec<(Spot, Result<Job, String>)>) {
        for (spot, job) in jobs {
            let Some(point) = self.sweeps.get_mut(&id).map(|sweep| sweep.point_mut(spot)) else {
                return;
            };
            match (job, point.recipe) {
                (Ok(job), Some(recipe)) => {
                    let ledger = self.open_account(job);
                    self.link(recipe, ledger);
                }
                (job, _) => point.flaw = job.err(),
            }
            self.refresh((id, spot));
        }
        self.sweeps.entry(id).and_modify(|sweep| sweep.is_building = false);
        self.requeue(id);
    }

    /// Whether workers that wait for nothing else may go.
    pub(super) fn is_idle(&self) -> bool {
        let has_begun =
            if self.mode == Mode::Serve { !self.heads.is_empty() } else { !self.sweeps.is_empty() };
        has_begun && self.queues.pending.is_empty()
    }
}
