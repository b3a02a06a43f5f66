//! A sweep with its codes constructed.

use std::collections::BTreeMap;
use std::sync::Arc;

use common::sweep::Sweep;
use common::tally::StopRule;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// A point is named by its content, so sweeps that have a point in common share its work.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct PointKey {
    /// A hash of the experiment and the arithmetic's version.
    pub experiment: u128,
    pub stop: StopRule,
}

/// All that the scheduler knows of a point's code and decoder.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Job {
    /// A `polar::Experiment` as JSON.
    pub experiment: Arc<str>,
    pub arithmetic_version: u32,
    pub message_length: u32,
    pub rough_seconds_per_frame: f64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PlannedSweep {
    pub sweep: Sweep,
    /// For each curve, in rising Eb/N0.
    pub points: Vec<Vec<PointKey>>,
    pub version: String,
    pub arithmetic_version: u32,
}

#[derive(Clone)]
pub struct Plan {
    pub planned: PlannedSweep,
    pub jobs: BTreeMap<PointKey, Job>,
}

impl Plan {
    pub fn new(sweep: Sweep) -> anyhow::Result<Self> {
        let arithmetic_version = polar::ARITHMETIC_VERSION;
        let (mut points, mut jobs) = (Vec::new(), BTreeMap::new());
        for curve in &sweep.curves {
            let mut keys = Vec::new();
            for &value in curve.axis_values() {
                let experiment = curve.experiment(value)?;
                let json = serde_json::to_string(&experiment)?;
                let key = PointKey {
                    experiment: hash(&[&arithmetic_version.to_le_bytes(), json.as_bytes()]),
                    stop: curve.stop_rule(),
                };
                let job = Job {
                    experiment: json.into(),
                    arithmetic_version,
                    message_length: curve.message_length(),
                    rough_seconds_per_frame: experiment.rough_seconds_per_frame(),
                };
                jobs.insert(key, job);
                keys.push(key);
            }
            points.push(keys);
        }
        let version = env!("CARGO_PKG_VERSION").into();
        Ok(Self { planned: PlannedSweep { sweep, points, version, arithmetic_version }, jobs })
    }
}

/// The first 128 bits of the SHA-256 of the parts, end to end.
pub fn hash(parts: &[&[u8]]) -> u128 {
    let digest = parts.iter().fold(Sha256::new(), Sha256::chain_update).finalize();
    digest[..16].iter().fold(0, |hash, &byte| hash << 8 | u128::from(byte))
}
