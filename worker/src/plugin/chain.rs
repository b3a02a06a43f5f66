//! Has a plugin run a whole chain, which makes its own frames.
//!
//! Batch `i` is always seeded by the sweep's seed, the noise and `i`, whichever of its frames are
//! wanted. `python/dpolar/_chain.py` does that, and counts the errors.

use std::ops::Range;
use std::sync::Arc;

use common::runner::{Fault, Runner};
use common::sweep::Axis;
use common::tally::{ChainLengths, ChunkResult};
use polar::{Experiment, Noise};
use serde_json::{Map, Value, json};

use super::loaded::Plugin;
use super::process::{CallError, IsCancelled, Request};
use super::question::Question;

pub struct Chain {
    plugin: Arc<Plugin>,
    setup: Arc<str>,
    seed: u64,
    point: Value,
}

/// An experiment's noise, as `python/dpolar/_noise.py` reads it. `axis` says what its decibels are.
pub(super) fn point_of(experiment: &Experiment, axis: Axis) -> Value {
    let (axis, value) = match experiment.noise() {
        Noise::EventProbability(probability) => (Axis::EventProbability, probability),
        _ => (axis, experiment.ebn0_db()),
    };
    json!({"channel": experiment.channel(), "axis": axis.key(), "value": value})
}

impl Chain {
    pub fn new(
        plugin: Arc<Plugin>,
        experiment: &Experiment,
        axis: Axis,
        options: &Map<String, Value>,
    ) -> Self {
        let setup = json!({"options": options}).to_string().into();
        Self { plugin, setup, seed: experiment.seed(), point: point_of(experiment, axis) }
    }

    /// The sent and the decoded message of a frame, exactly as in a sweep.
    pub fn words(&self, frame: u64) -> Result<[Vec<u8>; 2], Fault> {
        let (size, never) = (self.plugin.batch_frames(), &|| false);
        let mut process = self.plugin.borrow(&self.setup, never)?;
        let body = self.body(frame / size..(frame / size).saturating_add(1));
        let bits = (process.ask(Request::Words, &body, self.plugin.timeout(), never)).map_err(
            |call_error| call_error.into_fault(self.plugin.name(), &format!("on frame {frame}")),
        )?;
        let length = bits.len() / (2 * size as usize);
        Ok([0, size]
            .map(|first| bits[(first + frame % size) as usize * length..][..length].to_vec()))
    }

    fn body(&self, batches: Range<u64>) -> Vec<u8> {
        let (seed, point, Range { start, end }) = (self.seed, &self.point, batches);
        json!({"seed": seed, "point": point, "first_batch": start, "end_batch": end})
            .to_string()
            .into()
    }
}

impl Runner for Chain {
    fn step(
        &mut self,
        result: &mut ChunkResult,
        end: u64,
        is_cancelled: IsCancelled,
    ) -> Result<(), Fault> {
        let size = self.plugin.batch_frames();
        let first = result.frames.end / size;
        let question = Question {
            plugin: &self.plugin,
            setup: &self.setup,
            request: Request::Simulate,
            body: &self.body(first..end.div_ceil(size)),
            short_body: &self.body(first..first + 1),
            frames: first * size..(first + 1) * size,
            is_cancelled,
        };
        let reply = question.ask()?;
        let garbled = || CallError::garbled().into_fault(self.plugin.name(), "to reply");
        let [message, sent, _checksum, errors @ ..] = reply.as_chunks().0 else {
            return Err(garbled());
        };
        if errors.len() < size as usize {
            return Err(garbled());
        }
        let [message_length, sent_length] = [message, sent].map(|&bytes| u32::from_ne_bytes(bytes));
        let lengths = ChainLengths { message_length, sent_length };
        let wanted = errors[(result.frames.end % size) as usize..].iter();
        for &bit_errors in wanted.take((end - result.frames.end) as usize) {
            result.record_of_chain(lengths, u32::from_ne_bytes(bit_errors));
        }
        Ok(())
    }
}
