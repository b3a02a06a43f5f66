//! Makes frames, has a plugin decode them, and counts its errors.
//!
//! Batch `i` is always the frames from `i` times the batch's size, whichever of them are wanted.
//! So a decoder whose rounding, or whose number of iterations, depends on the whole batch still
//! gives the same counts on any workers.

use std::ops::Range;
use std::sync::Arc;

use common::runner::{Fault, Runner};
use common::sweep::Axis;
use common::tally::{ChunkResult, Failure};
use polar::{Experiment, Frames, InstructionSet, Simulator};
use serde_json::{Map, Value, json};

use super::chain::point_of;
use super::loaded::Plugin;
use super::process::{CallError, IsCancelled, Request};
use super::question::Question;

pub struct Counter {
    plugin: Arc<Plugin>,
    simulator: Simulator,
    message_length: usize,
    setup: Arc<str>,
}

struct Batch {
    numbers: Range<u64>,
    frames: Frames,
}

impl Counter {
    pub fn new(
        plugin: Arc<Plugin>,
        experiment: &Experiment,
        options: &Map<String, Value>,
        isa: InstructionSet,
    ) -> Self {
        let code = experiment.code();
        let setup = json!({
            "code": code,
            "options": options,
            "point": point_of(experiment, Axis::EbN0),
            "message_bits_per_symbol": code.rate() * experiment.modulation().bits_per_symbol() as f64,
        });
        Self {
            plugin,
            simulator: Simulator::new(experiment, isa),
            message_length: code.message_length(),
            setup: setup.to_string().into(),
        }
    }

    /// The message that the plugin finds in a frame, exactly as in a sweep.
    pub fn decoded(&mut self, frame: u64, is_cancelled: IsCancelled) -> Result<Vec<u8>, Fault> {
        let batch = self.batch_of(frame);
        let decoded = self.decode(&batch, is_cancelled)?;
        Ok(decoded[self.bits_of(frame, &batch)].to_vec())
    }

    fn batch_of(&mut self, frame: u64) -> Batch {
        let size = self.plugin.batch_frames();
        let first = (frame - frame % size).min(u64::MAX - size);
        Batch { numbers: first..first + size, frames: self.simulator.frames(first..first + size) }
    }

    fn bits_of(&self, frame: u64, batch: &Batch) -> Range<usize> {
        let start = (frame - batch.numbers.start) as usize * self.message_length;
        start..start + self.message_length
    }

    fn decode(&self, batch: &Batch, is_cancelled: IsCancelled) -> Result<Vec<u8>, Fault> {
        let (plugin, setup) = (&*self.plugin, &self.setup);
        let (body, frames) = (bytemuck::cast_slice(&batch.frames.llrs), batch.numbers.clone());
        let request = Request::Decode;
        let bits =
            Question { plugin, setup, request, body, short_body: body, frames, is_cancelled }
                .ask()?;
        match bits.len() == batch.frames.messages.len() {
            true => Ok(bits),
            false => Err(CallError::garbled().into_fault(plugin.name(), "to reply")),
        }
    }
}

impl Runner for Counter {
    fn step(
        &mut self,
        result: &mut ChunkResult,
        end: u64,
        is_cancelled: IsCancelled,
    ) -> Result<(), Fault> {
        let batch = self.batch_of(result.frames.end);
        let decoded = self.decode(&batch, is_cancelled)?;
        for frame in result.frames.end..end.min(batch.numbers.end) {
            let bits = self.bits_of(frame, &batch);
            let bit_errors = distance(&batch.frames.messages[bits.clone()], &decoded[bits]);
            if bit_errors > 0 {
                result.failures.push(Failure { frame, bit_errors, effort: result.effort });
            }
            result.frames.end = frame + 1;
        }
        Ok(())
    }
}

/// Between two rows of bytes that are 0 or 1. Eight are compared at a time.
fn distance(sent: &[u8], decoded: &[u8]) -> u32 {
    let ((sent, sent_rest), (decoded, decoded_rest)) = (sent.as_chunks(), decoded.as_chunks());
    let differing = |(a, b): (&[u8; 8], &[u8; 8])| {
        (u64::from_ne_bytes(*a) ^ u64::from_ne_bytes(*b)).count_ones()
    };
    let rest = sent_rest.iter().zip(decoded_rest).filter(|(a, b)| a != b).count() as u32;
    sent.iter().zip(decoded).map(differing).sum::<u32>() + rest
}
