//! Removing a sweep, and the work that no other sweep can use.
//!
//! Another sweep may have a claim on a ledger without knowing it yet: it spells the same code in
//! another way and has not been started, or it waits to learn its plugin's version. Only
//! constructing its codes tells, which is slow, so that is done between the two steps here.

use std::collections::BTreeSet;
use std::sync::Arc;

use common::sweep::Curve;

use super::state::Scheduler;
use crate::builder::Spot;
use crate::description::Description;
use crate::ids::{LedgerId, RecipeId};
use crate::records::Key;

#[derive(Debug, PartialEq)]
pub struct Deleted {
    /// The sweep's earlier descriptions.
    pub earlier: Vec<String>,
    pub ledgers: usize,
}

/// A point of another sweep that may be one of the same experiments.
pub struct PossibleUse {
    pub description: Arc<Description>,
    pub spot: Spot,
    pub recipe: RecipeId,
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
                    let points = curve.axis_values().iter().zip(description.recipes(index));
                    for (point, (&value, recipe)) in points.enumerate() {
                        if let Some(recipe) = recipe
                            && outlines.contains(&outline(curve, value))
                            && (!Arc::ptr_eq(&description, &other)
                                || self.ledger_ids_of(recipe).is_empty())
                        {
                            let spot = Spot { point, curve: index };
                            uses.push(PossibleUse {
                                description: description.clone(),
                                spot,
                                recipe,
                            });
                        }
                    }
                }
            }
        }
        uses
    }

    /// The second step, with the ledger of each possible use. `None` if there is no such sweep.
    pub fn delete(&mut self, name: &str, uses: &[(RecipeId, LedgerId)]) -> Option<Deleted> {
        self.heads.get(name)?;
        let (earlier, mut recipes) = (self.earlier_names(name), BTreeSet::new());
        for name in earlier.iter().map(String::as_str).chain([name]) {
            recipes.extend(
                self.description(name).iter().flat_map(|description| description.all_recipes()),
            );
            self.forget(name);
        }
        let mut unused: BTreeSet<LedgerId> =
            recipes.iter().flat_map(|&recipe| self.ledgers_of(recipe)).collect();
        if self.heads.is_empty() {
            // A store may hold work that no description names, as one of format 1 can.
            recipes.extend(self.shelf.keys(Key::RECIPES).into_iter().filter_map(Key::recipe));
            self.load_everything();
            unused.extend(self.accounts.keys());
        }
        let mut in_use = Vec::new();
        for &(recipe, ledger) in uses.iter().filter(|(_, ledger)| unused.contains(ledger)) {
            self.link(recipe, ledger);
            in_use.push(recipe);
        }
        self.descriptions(|_| true).iter().for_each(|other| in_use.extend(other.all_recipes()));
        for recipe in in_use {
            recipes.remove(&recipe);
            self.ledger_ids_of(recipe).iter().for_each(|ledger| _ = unused.remove(ledger));
        }
        recipes.into_iter().for_each(|recipe| self.shelf.write(&Key::Recipe(recipe), None));
        unused.iter().for_each(|&ledger| self.remove_account(ledger));
        Some(Deleted { earlier, ledgers: unused.len() })
    }

    fn remove_account(&mut self, id: LedgerId) {
        self.review(id);
        self.accounts.remove(&id);
        for key in self.shelf.keys(&Key::ledger_prefix(id)) {
            self.shelf.write(&key, None);
        }
    }
}
