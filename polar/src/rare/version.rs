//! The versions of the method. People publish estimates, so each version can still be run.
//!
//! Version 2 differs from version 1 on the BEC alone. Its Markov chains draw a few bits' erasures
//! afresh, and a list's levels are those of the meter's `span` score.

use crate::{Channel, Experiment};

/// The version of `Sampler::new`. It never changes, so that a program keeps its results.
pub const VERSION: u32 = 1;
/// It rises with any change that can alter a replica. Replicas of different versions must not be mixed.
pub const NEWEST_VERSION: u32 = 2;
pub(super) const ERASURE_VERSION: u32 = 2;

/// The oldest version that gives this experiment the same replicas as `version` does. Naming it
/// lets older workers and stored replicas serve wherever the method has not changed.
pub fn oldest_version_like(version: u32, experiment: &Experiment) -> u32 {
    match version {
        ERASURE_VERSION if experiment.channel() != Channel::Bec => 1,
        _ => version,
    }
}
