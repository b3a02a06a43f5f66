//! Makes frames, has a plugin decode them, and counts its errors.
//!
//! Batch `i` is always the frames from `i` times the batch's size, whichever of them are wanted.
//! So a decoder whose rounding, or whose number of iterations, depends on the whole batch still
//! gives the same counts on any workers.

use std::ops::Range;
use std::sync::Arc;

use common::runner::{Fault, Runner};
use common::tally::{ChunkResult, Failure};
use polar::{Experiment, Frames, InstructionSet, Simulator};
use serde_json::{Map, Value, json};

use super::loaded::Plugin;
use super::process::{History, IsCancelled, Process, Request, Trouble};

/// A process decodes its first batch again after this many, and whenever that number has doubled.
const BATCHES_BEFORE_RECHECK: u64 = 4;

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
        Self {
            plugin,
            simulator: Simulator::new(experiment, isa),
            message_length: code.message_length(),
            setup: json!({"code": code, "options": options}).to_string().into(),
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
        let mut process = self.plugin.borrow(&self.setup, is_cancelled)?;
        let decoded = self.decode_in(&mut process, batch, is_cancelled)?;
        // The coordinator's checks may all land in one process, and so miss random numbers that
        // were drawn once, as an untrained network's weights are.
        if batch.numbers.start == 0 {
            let mut other = self.plugin.borrow(&self.setup, is_cancelled)?;
            if self.decode_in(&mut other, batch, is_cancelled)? != decoded {
                let reason = format!(
                    "the plugin {} gave two different results for frames {:?}, in two processes; its result must depend on the LLRs alone",
                    self.plugin.name(),
                    batch.numbers
                );
                return Err(Fault { reason, is_fatal: true });
            }
            self.plugin.give_back(other);
        }
        self.plugin.give_back(process);
        Ok(decoded)
    }

    /// Also looks for a memory of earlier calls, which would make counts depend on resumes.
    fn decode_in(
        &self,
        process: &mut Process,
        Batch { numbers, frames }: &Batch,
        is_cancelled: IsCancelled,
    ) -> Result<Vec<u8>, Fault> {
        let name = self.plugin.name();
        let failed = |trouble: Trouble| trouble.into_fault(name, &format!("on frames {numbers:?}"));
        let decoded = self.ask(process, &frames.llrs, is_cancelled).map_err(failed)?;
        let mut history = process.history.take().unwrap_or_else(|| History {
            batches: 0,
            first_llrs: frames.llrs.clone(),
            first_result: decoded.clone(),
        });
        history.batches += 1;
        if history.batches >= BATCHES_BEFORE_RECHECK && history.batches.is_power_of_two() {
            let again = (self.ask(process, &history.first_llrs, is_cancelled))
                .map_err(|trouble| trouble.into_fault(name, "on a batch that it had decoded"))?;
            if again != history.first_result {
                let reason = format!(
                    "the plugin {name} gave two different results for one batch, before and after {} others; its result must depend on the LLRs alone, and not on earlier calls",
                    history.batches - 1
                );
                return Err(Fault { reason, is_fatal: true });
            }
        }
        process.history = Some(history);
        Ok(decoded)
    }

    fn ask(
        &self,
        process: &mut Process,
        llrs: &[f32],
        is_cancelled: IsCancelled,
    ) -> Result<Vec<u8>, Trouble> {
        let (body, timeout) = (bytemuck::cast_slice(llrs), self.plugin.timeout());
        let bits = process.ask(Request::Decode, body, timeout, is_cancelled)?;
        match bits.len() == self.plugin.batch_frames() as usize * self.message_length {
            true => Ok(bits),
            false => Err(Trouble::garbled()),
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
