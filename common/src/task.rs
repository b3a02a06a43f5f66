//! What a lease asks a worker to compute.

use std::collections::BTreeSet;

use polar::{Experiment, rare};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::tally::ChainLengths;

/// Decoders pool this many frames in their vector lanes.
const BLOCK_FRAMES: u64 = 32;
/// A block that takes longer is worth breaking up, where its lanes stay full all the same.
const LONG_BLOCK_SECONDS: f64 = 0.25;
/// Python may be thousands of times slower than a built-in decoder, so its first chunks are small.
const PLUGIN_SECONDS_PER_FRAME: f64 = 0.01;

/// An experiment, and what is done with its frames.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Task {
    pub experiment: Experiment,
    pub method: Method,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
pub enum Method {
    /// Count the errors of the experiment's decoder. A unit of work is a frame.
    Count,
    /// Estimate their rate. A unit of work is a replica.
    Rare { version: u32 },
    /// Count the errors of a user's decoder on the same frames.
    Plugin(PluginCall),
    /// Count those of a user's chain. The experiment gives only the channel, the seed and the noise,
    /// whose decibels are an Es/N0 if `is_esn0`.
    Chain { call: PluginCall, is_esn0: bool },
}

impl Method {
    pub fn plugin_call(&self) -> Option<&PluginCall> {
        match self {
            Self::Plugin(call) | Self::Chain { call, .. } => Some(call),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PluginCall {
    pub name: String,
    /// What the workers that offer it say of it: a [`plugin_version`].
    pub version: String,
    /// In the order of their keys.
    pub options: Map<String, Value>,
}

impl PluginCall {
    /// How many frames it decodes at a time.
    fn batch_frames(&self) -> u64 {
        let given = self.version.rsplit_once('/').and_then(|(_, size)| size.parse::<u16>().ok());
        given.filter(|&size| size > 0).map_or(BLOCK_FRAMES, u64::from)
    }
}

/// A plugin's results may depend on the size of its batches, and the coordinator cuts chunks to fit.
pub fn plugin_version(source_version: &str, batch_frames: u64) -> String {
    format!("{source_version}/{batch_frames}")
}

/// The feature of a worker that offers this version of a plugin.
pub fn plugin_feature(name: &str, version: &str) -> String {
    format!("plugin:{name}@{version}")
}

fn rare_feature(version: u32) -> String {
    format!("rare:{version}")
}

/// The name and the version, if the feature is a plugin.
pub fn plugin_in(feature: &str) -> Option<(&str, &str)> {
    feature.strip_prefix("plugin:")?.rsplit_once('@')
}

/// What a worker of this build can compute, beyond counts of the four basic decoders on AWGN.
pub fn built_in_features() -> Vec<String> {
    polar::features().into_iter().chain((1..=rare::NEWEST_VERSION).map(rare_feature)).collect()
}

impl Task {
    /// A count is written as its bare experiment. That is what stores have hashed, and what
    /// workers of the first release read.
    pub fn to_json(&self) -> String {
        match self.method {
            Method::Count => serde_json::to_string(&self.experiment),
            _ => serde_json::to_string(self),
        }
        .expect("a task has no map keys but strings")
    }

    pub fn from_json(json: &str) -> Result<Self, String> {
        match json.starts_with(r#"{"experiment""#) {
            true => serde_json::from_str(json),
            false => serde_json::from_str(json)
                .map(|experiment| Self { experiment, method: Method::Count }),
        }
        .map_err(|error| format!("cannot read the experiment: {error}"))
    }

    /// The features that a worker must have.
    pub fn needs(&self) -> BTreeSet<String> {
        let method = match &self.method {
            Method::Count => None,
            Method::Rare { version } => Some(rare_feature(*version)),
            Method::Plugin(call) | Method::Chain { call, .. } => {
                Some(plugin_feature(&call.name, &call.version))
            }
        };
        self.experiment.features().into_iter().chain(method).collect()
    }

    /// On one core. It is good for sizing work before any is measured.
    pub fn rough_seconds_per_unit(&self) -> f64 {
        match self.method {
            Method::Rare { .. } => rare::rough_seconds_per_replica(&self.experiment),
            Method::Count => self.experiment.rough_seconds_per_frame(),
            Method::Plugin(_) | Method::Chain { .. } => PLUGIN_SECONDS_PER_FRAME,
        }
    }

    /// The fewest units that keep one thread's lanes full.
    pub fn batch_units(&self) -> u64 {
        let decoder = self.experiment.decoder();
        let is_slow = self.rough_seconds_per_unit() * BLOCK_FRAMES as f64 > LONG_BLOCK_SECONDS;
        match &self.method {
            Method::Rare { .. } => 1,
            Method::Plugin(call) | Method::Chain { call, .. } => call.batch_frames(),
            // The paths of a list fill lanes too.
            Method::Count if is_slow && decoder.kind.has_list() => {
                (BLOCK_FRAMES / decoder.list_size.next_power_of_two() as u64).max(1)
            }
            Method::Count => BLOCK_FRAMES,
        }
    }

    /// The most bit errors that a frame can have.
    pub fn message_length(&self) -> u32 {
        match self.method {
            Method::Chain { .. } => ChainLengths::MAX,
            _ => self.experiment.code().message_length() as u32,
        }
    }

    /// A bound on what one thread needs.
    pub fn memory_bytes(&self) -> usize {
        let code = self.experiment.code();
        let source_length = code.high_entropy_set().map_or(0, |set| set.length());
        match self.method {
            Method::Rare { .. } => rare::memory_bytes(&self.experiment),
            _ => self.experiment.decoder().memory_bytes(code.channel_length() + source_length),
        }
    }
}
