//! What users do to sweeps.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use common::task::plugin_in;

use crate::description::Description;
use crate::ids::{LedgerId, SweepId};
use crate::records::{Control, Head, Key, to_json};
use crate::scheduler::state::Scheduler;
use crate::scheduler::state::job_state::{JobState, VanishedWorkers};
use crate::scheduler::state::sweep::Sweep;

/// Results that a sweep's new description no longer shows.
#[derive(Debug, PartialEq)]
pub struct Replaced {
    pub points: usize,
    /// The name under which the old description is kept.
    pub kept_as: String,
}

#[derive(Debug, PartialEq)]
pub enum RenameError {
    NoSuchSweep,
    /// A sweep has this name already.
    Taken(String),
}

impl Scheduler {
    /// Queues a sweep, in place of the one of its name.
    pub fn submit(&mut self, mut description: Description) -> Option<Replaced> {
        self.take_offered_plugins(&mut description);
        let name = description.sweep.name.clone();
        let old = self.load_sweep(&name).and_then(|_| self.detach(&name));
        let id = self.install(description, Control::Run);
        self.steer(&name, Control::Run);

        let (old, new) = (old?, &self.sweeps[&id]);
        let (ledgers, point_hashes): (BTreeSet<_>, BTreeSet<_>) =
            (new.ledgers().collect(), new.points().filter_map(|point| point.point_hash).collect());
        let hidden = old.shown().map(|index| old.point(index)).filter(|point| {
            point.view.reading.units > 0
                && point.ledger.is_some_and(|ledger| !ledgers.contains(&ledger))
                && point.point_hash.is_some_and(|point_hash| !point_hashes.contains(&point_hash))
        });
        let points = Some(hidden.count()).filter(|&points| points > 0)?;
        Some(Replaced { points, kept_as: self.keep_earlier(&name, &old.description) })
    }

    /// Stores a description, and reads its sweep. No sweep of that name may be attached.
    pub(in crate::scheduler) fn install(
        &mut self,
        description: Description,
        control: Control,
    ) -> SweepId {
        let name = description.sweep.name.clone();
        self.records.write(&Key::Description(name.clone()), Some(to_json(&description)));
        self.set_head(&name, Head { control, is_open: true, earlier_of: None });
        self.attach(Sweep::new(Arc::new(description), control, false))
    }

    /// Keeps a description as `NAME@1`, `NAME@2` and so on, and returns that name.
    pub(in crate::scheduler) fn keep_earlier(
        &mut self,
        name: &str,
        description: &Description,
    ) -> String {
        let mut known = self.earlier_names(name).into_iter();
        if let Some(same) = known
            .find(|earlier| self.description(earlier).is_some_and(|kept| kept.is_like(description)))
        {
            return same;
        }
        let mut names = (1..).map(|number| format!("{name}@{number}"));
        let free = names.find(|name| !self.heads.contains_key(name)).unwrap_or_default();
        self.records.write(
            &Key::Description(free.clone()),
            Some(to_json(&description.renamed(free.clone()))),
        );
        self.set_head(
            &free,
            Head { control: Control::Cancel, is_open: true, earlier_of: Some(name.into()) },
        );
        free
    }

    pub(in crate::scheduler) fn earlier_names(&self, name: &str) -> Vec<String> {
        let near = self.heads.range(format!("{name}@")..format!("{name}A"));
        near.filter(|(_, head)| head.earlier_of.as_deref() == Some(name))
            .map(|(name, _)| name.clone())
            .collect()
    }

    /// Of several versions, the one whose worker joined last is taken.
    fn take_offered_plugins(&self, description: &mut Description) -> bool {
        let offered = || {
            self.workers
                .values()
                .rev()
                .flat_map(|worker| worker.info.features.iter())
                .filter_map(|feature| plugin_in(feature))
        };
        let found = description
            .unbound_plugins()
            .filter_map(|wanted| offered().find(|(name, _)| *name == wanted));
        let found: BTreeMap<String, String> =
            found.map(|(name, version)| (name.into(), version.into())).collect();
        let has_found = !found.is_empty();
        description.plugins.extend(found);
        has_found
    }

    /// Gives the sweeps that wait for a plugin the version that workers now offer.
    pub(in crate::scheduler) fn bind_plugins(&mut self) {
        for id in self.queues.unbound.clone() {
            let mut description = Description::clone(&self.sweeps[&id].description);
            if self.sweeps[&id].may_run() && self.take_offered_plugins(&mut description) {
                self.detach(&description.sweep.name);
                self.install(description, Control::Run);
            }
        }
    }

    /// Returns whether there is such a sweep. Running one also tries its failed points again.
    pub fn steer(&mut self, name: &str, control: Control) -> bool {
        let Some(id) = self.load_sweep(name) else { return false };
        let Some(sweep) = self.sweeps.get_mut(&id) else { return false };
        (sweep.control, sweep.is_held_back) = (control, false);
        if control == Control::Run {
            let points = sweep.curves.iter_mut().flat_map(|curve| &mut curve.points);
            points.for_each(|point| point.construction_error = None);
            let is_failing = |ledger: &LedgerId| {
                self.jobs[ledger].failure.is_some() || self.queues.failing.contains(ledger)
            };
            for ledger in sweep.ledgers().filter(is_failing).collect::<Vec<_>>() {
                self.update(ledger, |state| {
                    (state.refusals, state.vanished) =
                        (BTreeMap::new(), VanishedWorkers::default());
                    state.set_failure(None);
                });
            }
            for ledger in Vec::from_iter(self.sweeps[&id].ledgers()) {
                if self.jobs.get_mut(&ledger).is_some_and(JobState::forget_unconfirmed_costs) {
                    self.update(ledger, |_| ());
                }
            }
            self.set_head(name, Head { control, is_open: true, earlier_of: None });
        }
        self.refresh_sweep(id);
        self.bind_plugins();
        true
    }

    /// Renames a sweep with its earlier descriptions. Its work is not touched.
    pub fn rename(&mut self, old: &str, new: &str) -> Result<(), RenameError> {
        self.heads.get(old).ok_or(RenameError::NoSuchSweep)?;
        let names = std::iter::once(old.to_owned()).chain(self.earlier_names(old));
        let moves: Vec<_> =
            names.map(|from| (format!("{new}{}", &from[old.len()..]), from)).collect();
        if let Some((taken, _)) = moves.iter().find(|(to, _)| self.heads.contains_key(to)) {
            return Err(RenameError::Taken(taken.clone()));
        }
        for (to, from) in moves {
            let Some(sweep) = self.load_sweep(&from).and_then(|_| self.detach(&from)) else {
                continue;
            };
            let (description, control) = (sweep.description.renamed(to.clone()), sweep.control);
            let earlier_of = (from != old).then(|| new.to_owned());
            self.forget(&from);
            self.records.write(&Key::Description(to.clone()), Some(to_json(&description)));
            self.set_head(&to, Head { control, is_open: true, earlier_of });
            self.attach(Sweep::new(Arc::new(description), control, sweep.is_held_back));
        }
        Ok(())
    }

    /// Removes a sweep's own records, but none of its work.
    pub(in crate::scheduler) fn forget(&mut self, name: &str) {
        self.detach(name);
        self.heads.remove(name);
        self.queues.pending.remove(name);
        self.records.write(&Key::Head(name.into()), None);
        self.records.write(&Key::Description(name.into()), None);
    }
}
