//! Removing a sweep, and the work that no other sweep can use.
//!
//! Another sweep may need a ledger without knowing it yet: it spells the same code in
//! another way and has not been started, or it waits to learn its plugin's version. Only
//! constructing its codes tells, which is slow, so that is done between the two steps here.

use std::collections::BTreeSet;
use std::sync::Arc;

use common::sweep::Curve;

use crate::builder::PointIndex;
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
    pub index: PointIndex,
    pub point_hash: PointHash,
}

/// What two points have in common if they are one experiment, however they are spelled.
fn outline(curve: &Curve, axis_value: f64) -> [u64; 4] {
    let noise = curve.ebn0_db_at(axis_value).unwrap_or(axis_value) + 0.0;
    [curve.seed, curve.channel_length as u64, curve.message_length().into(), noise.to_bits()]
}

impl Scheduler {
    fn descriptions(&mut self, is_wanted: impl Fn(&String) -> bool) -> Vec<Arc<Description>> {
        let names: Vec<String> =
            self.heads.keys().filter(|name| is_wanted(name)).cloned().collect();
        names.iter().filter_map(|name| self.description(name)).collect()
    }

    /// The first step of deleting a sweep.
    pub fn possible_uses(&mut self, name: &str) -> Vec<PossibleUse> {
        let earlier = self.earlier_names(name);
        let is_deleted = |other: &String| other == name || earlier.contains(other);
        let (deleted, others) =
            (self.descriptions(is_deleted), self.descriptions(|it| !is_deleted(it)));
        let curves = deleted.iter().flat_map(|description| &description.sweep.curves);
        let outlines: BTreeSet<_> = curves
            .flat_map(|curve| curve.axis_values().iter().map(|&value| outline(curve, value)))
            .collect();
        let plugins: BTreeSet<_> = deleted.iter().map(|description| &description.plugins).collect();

        let mut uses = Vec::new();
        for other in others {
            let unbound = plugins.iter().filter(|_| other.unbound_plugins().next().is_some());
            let bound = unbound.map(|&versions| {
                let mut bound = Description::clone(&other);
                bound.plugins = versions.clone().into_iter().chain(bound.plugins).collect();
                Arc::new(bound)
            });
            for description in bound.chain([other.clone()]) {
                for (index, curve) in description.sweep.curves.iter().enumerate() {
                    let points = curve.axis_values().iter().zip(description.point_hashes(index));
                    for (point, (&value, point_hash)) in points.enumerate() {
                        if let Some(point_hash) = point_hash
                            && outlines.contains(&outline(curve, value))
                            && (!Arc::ptr_eq(&description, &other)
                                || self.ledger_ids_of(point_hash).is_empty())
                        {
                            let index = PointIndex { point, curve: index };
                            uses.push(PossibleUse {
                                description: description.clone(),
                                index,
                                point_hash,
                            });
                        }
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
            point_hashes.extend(
                self.description(name)
                    .iter()
                    .flat_map(|description| description.all_point_hashes()),
            );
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
        self.descriptions(|_| true)
            .iter()
            .for_each(|other| in_use.extend(other.all_point_hashes()));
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
