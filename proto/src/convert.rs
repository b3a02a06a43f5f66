//! Between messages and the types of `common`.

use common::tally;

use crate::{Effort, Failure, Finished};

impl From<tally::Effort> for Effort {
    fn from(effort: tally::Effort) -> Self {
        Self {
            beam_loss_units_low: effort.beam_loss_units as u64,
            beam_loss_units_high: (effort.beam_loss_units >> 64) as u64,
            iterations: effort.iterations,
        }
    }
}

impl From<Effort> for tally::Effort {
    fn from(effort: Effort) -> Self {
        Self {
            beam_loss_units: u128::from(effort.beam_loss_units_high) << 64
                | u128::from(effort.beam_loss_units_low),
            iterations: effort.iterations,
        }
    }
}

impl From<tally::Failure> for Failure {
    fn from(failure: tally::Failure) -> Self {
        Self {
            frame: failure.frame,
            bit_errors: failure.bit_errors,
            effort: Some(failure.effort.into()),
        }
    }
}

impl From<Failure> for tally::Failure {
    fn from(failure: Failure) -> Self {
        Self {
            frame: failure.frame,
            bit_errors: failure.bit_errors,
            effort: failure.effort.unwrap_or_default().into(),
        }
    }
}

impl Finished {
    pub fn new(lease: u64, result: tally::ChunkResult, core_seconds: f64) -> Self {
        Self {
            lease,
            start_frame: result.frames.start,
            end_frame: result.frames.end,
            failures: result.failures.into_iter().map(Into::into).collect(),
            effort: Some(result.effort.into()),
            core_seconds,
            replicas: result.replicas,
        }
    }
}

impl From<Finished> for tally::ChunkResult {
    fn from(finished: Finished) -> Self {
        Self {
            frames: finished.start_frame..finished.end_frame,
            failures: finished.failures.into_iter().map(Into::into).collect(),
            effort: finished.effort.unwrap_or_default().into(),
            replicas: finished.replicas,
        }
    }
}
