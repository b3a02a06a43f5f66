//! A stand-in for a decoder, for tests that need millions of frames.

use std::ops::Range;

use common::tally::{ChunkResult, Effort, Failure, StopRule, Tally};

/// About one frame in 16 fails. Below 0 dB, twice as many do for each decibel.
pub fn compute(task: &str, frames: Range<u64>) -> ChunkResult {
    let salt = task.bytes().fold(0_u64, |sum, byte| sum.wrapping_mul(31).wrapping_add(byte.into()));
    let json: serde_json::Value = serde_json::from_str(task).unwrap_or_default();
    let period = (16.0 * json["ebn0_db"].as_f64().unwrap_or(0.0).min(0.0).exp2()).ceil() as u64;
    let mut result = ChunkResult { frames: frames.clone(), ..ChunkResult::empty_at(0) };
    for frame in frames {
        let noise = (frame ^ salt).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let noise = (noise ^ noise >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32;
        result.effort =
            result.effort + Effort { beam_loss_units: noise.into(), iterations: noise % 7 };
        if noise % period == 0 {
            let bit_errors = (noise / 16 % 4) as u32 + 1;
            result.failures.push(Failure { frame, bit_errors, effort: result.effort });
        }
    }
    result
}

/// One frame after another.
pub fn sequential(task: &str, stop: StopRule) -> Tally {
    let all = compute(task, 0..stop.max_frames);
    let tally =
        all.failures.iter().take(stop.frame_errors as usize).fold(Tally::default(), Tally::through);
    if tally.frame_errors < stop.frame_errors { all.sums() } else { tally }
}
