//! All that the scheduler knows of a code, a channel and a decoder.

use std::collections::BTreeSet;
use std::sync::Arc;

use common::tally::{ChunkResult, Effort};
use common::task::{Method, Task, plugin_in};
use polar::rare::Replica;
use serde::{Deserialize, Serialize};

use crate::ids::{LedgerId, hash};

/// What a worker can compute, or what a job needs, beyond counts of the four basic decoders on AWGN.
pub type Features = Arc<BTreeSet<String>>;

/// Results from different versions are each valid, but are never added up.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Versions {
    pub arithmetic: u32,
    /// The rare-event estimator's, where it is used.
    pub estimator: Option<u32>,
}

impl Versions {
    pub const CURRENT: Self = Self {
        arithmetic: polar::ARITHMETIC_VERSION,
        estimator: Some(polar::rare::NEWEST_VERSION),
    };

    /// Whether work of these versions can be added to by a program that has the `other` ones. It has
    /// every earlier estimator too.
    pub fn fits(self, other: Self) -> bool {
        self.arithmetic == other.arithmetic && self.estimator <= other.estimator
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// A [`Task`] as JSON.
    pub task: Arc<str>,
    pub versions: Versions,
    pub needs: Features,
    pub message_length: u32,
    pub rough_seconds_per_unit: f64,
    /// The fewest units that keep one thread's lanes full.
    pub batch_units: u64,
}

impl Job {
    pub fn new(task: &Task, arithmetic: u32) -> Self {
        let estimator = match task.method {
            Method::Rare { version } => Some(version),
            _ => None,
        };
        Self {
            task: task.to_json().into(),
            versions: Versions { arithmetic, estimator },
            needs: task.needs().into(),
            message_length: task.message_length(),
            rough_seconds_per_unit: task.rough_seconds_per_unit(),
            batch_units: task.batch_units(),
        }
    }

    /// A job is named by its content, so sweeps that have it in common share its ledger.
    pub fn id(&self) -> LedgerId {
        LedgerId(hash(&[&self.versions.arithmetic.to_le_bytes(), self.task.as_bytes()]))
    }

    /// The coordinator cannot run such a job, and holds no worker to blame for what it gives.
    pub fn is_plugin(&self) -> bool {
        self.plugin().is_some()
    }

    /// The feature of its plugin.
    pub fn plugin(&self) -> Option<&str> {
        self.needs.iter().map(String::as_str).find(|feature| plugin_in(feature).is_some())
    }

    /// How many frames were decoded for a result.
    pub fn frames_in(&self, result: &ChunkResult) -> u64 {
        let replicas = result.replicas.iter().filter_map(|bytes| Replica::from_bytes(bytes).ok());
        let frames = replicas.map(|replica| replica.frames()).reduce(u64::saturating_add);
        frames.unwrap_or(result.frames.end - result.frames.start)
    }

    /// Says what, if anything, no worker could have got from it.
    pub fn check(&self, result: &ChunkResult) -> Result<(), String> {
        let (units, replicas) =
            (result.frames.end - result.frames.start, result.replicas.len() as u64);
        match self.versions.estimator {
            None if replicas == 0 => result.check(self.message_length),
            Some(_)
                if replicas == units
                    && result.failures.is_empty()
                    && result.effort == Effort::default() =>
            {
                let check = |bytes: &Vec<u8>| Replica::from_bytes(bytes).map(drop);
                result
                    .replicas
                    .iter()
                    .try_for_each(check)
                    .map_err(|error| format!("an impossible {error}"))
            }
            _ => Err(format!(
                "{replicas} replicas and {} failures for {units} units",
                result.failures.len()
            )),
        }
    }
}
