//! Removing a sweep, and the work that no other sweep can use.
//!
//! Another sweep may need a ledger without knowing it yet: it spells the same code in
//! another way and has not been started, or it waits to learn its plugin's version. Only
//! constructing its codes tells, which is slow, so that is done between the two steps here.

use std::collections::BTreeSet;
use std::sync::Arc;

use common::plan::{Role, Step};
use common::reading::Goal;

use crate::builder::{PlannedPoint, PointIndex};
use crate::description::Description;
use crate::ids::{LedgerId, PointHash};
use crate::records::Key;
use crate::scheduler::state::Scheduler;

#[derive(Debug, PartialEq)]
pub struct Deleted {
    /// The sweep's earlier descriptions.
    pub earlier: Vec<String>,
    pub ledgers: usize,
}

/// A point of another sweep that may be one of the same experiments.
pub struct PossibleUse {
    pub description: Arc<Description>,
    pub point: PlannedPoint,
    pub point_hash: PointHash,
}

/// What two points have in common if they are one experiment, however they are spelled.
fn outline(description: &Description, point: PlannedPoint) -> [u64; 4] {
    let (curve, axis_value) = (&description.sweep.curves[point.index.curve], point.step.axis_value);
    let noise = curve.ebn0_db_at(axis_value).unwrap_or(axis_value) + 0.0;
    [curve.seed, curve.channel_length as u64, curve.message_length().into(), noise.to_bits()]
}

impl Scheduler {
    fn descriptions(&mut self, is_wanted: impl Fn(&String) -> bool) -> Vec<Arc<Description>> {
        let names: Vec<String> =
            self.heads.keys().filter(|name| is_wanted(name)).cloned().collect();
        names.iter().filter_map(|name| self.description(name)).collect()
    }

    /// The steps that a sweep has, or may come to have whatever its probes show.
    fn possible_points(&mut self, description: &Description) -> Vec<PlannedPoint> {
        let mut points = Vec::new();
        for (curve, keys) in description.sweep.curves.iter().enumerate() {
            let mut steps = description.first_steps(curve);
            if keys.target().is_some()
                && let Some(id) = self.load_sweep(&description.sweep.name)
            {
                steps = self.sweeps[&id].curves[curve].points.iter().map(|it| it.step).collect();
            }
            for (point, mut step) in steps.into_iter().enumerate() {
                // Its probe stands for a count, so only an estimate is left.
                if let (Role::Undecided, Some(relative_error)) = (step.role, keys.relative_error) {
                    let goal = Goal::Estimate { relative_error, max_frames: keys.max_frames };
                    step = Step { goal, role: Role::Final, ..step };
                }
                points.push(PlannedPoint { index: PointIndex { point, curve }, step });
            }
        }
        points
    }

    fn possible_point_hashes(&mut self, description: &Description) -> Vec<PointHash> {
        let points = self.possible_points(description).into_iter();
        points.filter_map(|point| description.point_hash(point.index.curve, &point.step)).collect()
    }

    /// The first step of deleting a sweep.
    pub fn possible_uses(&mut self, name: &str) -> Vec<PossibleUse> {
        let earlier = self.earlier_names(name);
        let is_deleted = |other: &String| other == name || earlier.contains(other);
        let (deleted, others) =
            (self.descriptions(is_deleted), self.descriptions(|it| !is_deleted(it)));
        let mut outlines = BTreeSet::new();
        for description in &deleted {
            let points = self.possible_points(description).into_iter();
            outlines.extend(points.map(|point| outline(description, point)));
        }
        let plugins: BTreeSet<_> = deleted.iter().map(|description| &description.plugins).collect();

        let mut uses = Vec::new();
        for other in others {
            let unbound = plugins.iter().filter(|_| other.unbound_plugins().next().is_some());
            let bound = unbound.map(|&versions| {
                let mut bound = Description::clone(&other);
                bound.plugins = versions.clone().into_iter().chain(bound.plugins).collect();
                Arc::new(bound)
            });
            let mut points = self.possible_points(&other);
            points.retain(|&point| outlines.contains(&outline(&other, point)));
            for description in bound.chain([other.clone()]) {
                for &point in &points {
                    if let Some(point_hash) = description.point_hash(point.index.curve, &point.step)
                        && (!Arc::ptr_eq(&description, &other)
                            || self.ledger_ids_of(point_hash).is_empty())
                    {
                        uses.push(PossibleUse {
                            description: description.clone(),
                            point,
                            point_hash,
                        });
                    }
                }
            }
        }
        uses
    }

    /// The second step, with the ledger of each possible use. `None` if there is no such sweep.
    pub fn delete(&mut self, name: &str, uses: &[(PointHash, LedgerId)]) -> Option<Deleted> {
        self.heads.get(name)?;
        let (earlier, mut point_hashes) = (self.earlier_names(name), BTreeSet::new());
        for name in earlier.iter().map(String::as_str).chain([name]) {
            if let Some(description) = self.description(name) {
                point_hashes.extend(self.possible_point_hashes(&description));
            }
            self.forget(name);
        }
        let mut unused: BTreeSet<LedgerId> =
            point_hashes.iter().flat_map(|&point_hash| self.ledgers_of(point_hash)).collect();
        if self.heads.is_empty() {
            // A store may hold work that no description names, as one of format 1 can.
            point_hashes
                .extend(self.records.keys(Key::POINTS).into_iter().filter_map(Key::point_hash));
            self.load_everything();
            unused.extend(self.jobs.keys());
        }
        let mut in_use = Vec::new();
        for &(point_hash, ledger) in uses.iter().filter(|(_, ledger)| unused.contains(ledger)) {
            self.link(point_hash, ledger);
            in_use.push(point_hash);
        }
        for other in self.descriptions(|_| true) {
            in_use.extend(self.possible_point_hashes(&other));
        }
        for point_hash in in_use {
            point_hashes.remove(&point_hash);
            self.ledger_ids_of(point_hash).iter().for_each(|ledger| _ = unused.remove(ledger));
        }
        point_hashes
            .into_iter()
            .for_each(|point_hash| self.records.write(&Key::Point(point_hash), None));
        unused.iter().for_each(|&ledger| self.remove_job(ledger));
        Some(Deleted { earlier, ledgers: unused.len() })
    }

    fn remove_job(&mut self, id: LedgerId) {
        self.review(id);
        self.jobs.remove(&id);
        for key in self.records.keys(&Key::ledger_prefix(id)) {
            self.records.write(&key, None);
        }
    }
}
