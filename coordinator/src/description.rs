//! A sweep as the store keeps it. No code is constructed to make one.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use common::plan::{Plan, Results, Role, Step};
use common::sweep::{Curve, Effect, Estimator, Sweep};
use serde::{Deserialize, Serialize};

use crate::ids::{PointHash, hash};
use crate::job::Versions;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Description {
    pub sweep: Sweep,
    /// The version of dpolar that it was submitted to.
    pub release: String,
    pub versions: Versions,
    /// The version of each plugin that it names, once a worker has offered that plugin.
    pub plugins: BTreeMap<String, String>,
    /// Stored, so that a later release finds the same ledgers even if it spells a curve otherwise.
    curve_hashes: Vec<u128>,
    /// For each curve, whether `auto` may estimate it. Stored, since finding out can construct a code.
    #[serde(default)]
    may_estimate: Vec<bool>,
    #[serde(skip)]
    code_hashes: OnceLock<Vec<u128>>,
}

/// A hash of the name of a curve's axis, and of its keys with a wanted effect.
fn hash_keys(curve: &Curve, is_wanted: fn(Effect) -> bool) -> u128 {
    let keys = serde_json::to_vec(&curve.keys_with(is_wanted)).expect("keys are JSON");
    hash(&[curve.axis().key().as_bytes(), &keys])
}

impl Description {
    pub fn new(sweep: Sweep, versions: Versions) -> Self {
        Self {
            curve_hashes: sweep
                .curves
                .iter()
                .map(|curve| hash_keys(curve, Effect::can_change_outcomes))
                .collect(),
            may_estimate: sweep.curves.iter().map(Curve::may_estimate).collect(),
            sweep,
            release: env!("CARGO_PKG_VERSION").into(),
            versions,
            plugins: BTreeMap::new(),
            code_hashes: OnceLock::new(),
        }
    }

    /// The same for curves that have the same code at the same point. It is remembered, since it
    /// takes time for each point of the curve, and each point asks for it.
    pub fn code_hash(&self, curve: usize) -> u128 {
        let hash = |curve| hash_keys(curve, Effect::can_change_code);
        self.code_hashes.get_or_init(|| self.sweep.curves.iter().map(hash).collect())[curve]
    }

    /// The plugin that a curve names.
    pub fn plugin(&self, curve: usize) -> Option<&str> {
        self.sweep.curves[curve].plugin().map(|(name, _)| name)
    }

    pub fn plan<'a>(&'a self, curve: usize, results: Results<'a>) -> Plan {
        Plan::new(&self.sweep.curves[curve], self.may_estimate.get(curve) == Some(&true), results)
    }

    /// The steps of a curve while it has no result. They are all that it has, unless some are probes.
    pub fn first_steps(&self, curve: usize) -> Vec<Step> {
        self.plan(curve, &|_, _| None).steps
    }

    /// Those of its versions that matter to a step.
    pub fn versions_for(&self, step: &Step) -> Versions {
        let is_estimate = step.goal.estimator() == Estimator::Rare;
        Versions { estimator: self.versions.estimator.filter(|_| is_estimate), ..self.versions }
    }

    /// The plugins whose version is not known yet.
    pub fn unbound_plugins(&self) -> impl Iterator<Item = &str> {
        (0..self.sweep.curves.len())
            .filter_map(|curve| self.plugin(curve))
            .filter(|name| !self.plugins.contains_key(*name))
    }

    /// `None` while the step is undecided, or its plugin's version is not known.
    pub fn point_hash(&self, curve: usize, step: &Step) -> Option<PointHash> {
        let plugin = self.plugin(curve).map_or(Some(""), |name| Some(self.plugins.get(name)?))?;
        let keys = self.curve_hashes.get(curve).filter(|_| step.role != Role::Undecided)?;
        let method = match step.goal.estimator() {
            estimator if estimator == self.sweep.curves[curve].estimator => "",
            Estimator::Rare => "/rare",
            _ => "/count",
        };
        let (keys, value) = (keys.to_le_bytes(), step.axis_value.to_le_bytes());
        Some(PointHash(hash(&[&keys, &value, plugin.as_bytes(), method.as_bytes()])))
    }

    /// Whether the two ask for the same results, whatever they are named.
    pub fn is_like(&self, other: &Self) -> bool {
        self.sweep.curves == other.sweep.curves && self.plugins == other.plugins
    }

    pub fn renamed(&self, name: String) -> Self {
        let mut renamed = self.clone();
        renamed.sweep.name = name;
        renamed
    }
}
