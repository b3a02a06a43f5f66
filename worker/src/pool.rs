//! The threads. A chunk is cut into slices on one first-in, first-out queue, so a thread that
//! runs out of one chunk's slices goes straight on to the next chunk's.

use std::cell::RefCell;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use common::tally::ChunkResult;
use polar::{Experiment, InstructionSet, Simulator};
use proto::Lease;

/// Decoders work on blocks of at least this many frames, and waste lanes on a part of one.
const BLOCK_FRAMES: u64 = 32;
/// The longest that a thread should go without looking for a cancellation.
const STRIDE_SECONDS: f64 = 0.25;

/// The result and the thread time that it took, or why there is none.
type Outcome = Result<(ChunkResult, f64), String>;

pub(crate) struct Pool {
    threads: rayon::ThreadPool,
    instruction_set: InstructionSet,
}

/// Dropping it cancels the chunk.
pub(crate) struct Running(Arc<AtomicBool>);

impl Drop for Running {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

struct Chunk<F> {
    lease: Lease,
    cancelled: Arc<AtomicBool>,
    slices: Mutex<Vec<Option<Outcome>>>,
    report: F,
}

impl Pool {
    pub fn new(threads: usize, instruction_set: InstructionSet) -> anyhow::Result<Self> {
        let builder = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(|index| format!("trials-{index}"));
        Ok(Self { threads: builder.build()?, instruction_set })
    }

    /// Calls `report` once, from one of the threads.
    pub fn start(&self, lease: Lease, report: impl Fn(Outcome) + Send + Sync + 'static) -> Running {
        let slices =
            slices(lease.start_frame..lease.end_frame, self.threads.current_num_threads() as u64);
        let cancelled = Arc::new(AtomicBool::new(false));
        let chunk = Arc::new(Chunk {
            lease,
            cancelled: cancelled.clone(),
            slices: Mutex::new(vec![None; slices.len()]),
            report,
        });
        for (index, frames) in slices.into_iter().enumerate() {
            let (chunk, instruction_set) = (chunk.clone(), self.instruction_set);
            self.threads.spawn_fifo(move || {
                let run = || {
                    run_slice(&chunk.lease.experiment, instruction_set, frames, &chunk.cancelled)
                };
                let outcome = catch_unwind(AssertUnwindSafe(run))
                    .unwrap_or_else(|panic| Err(common::panic_message(&panic)));
                let mut slices = chunk.slices.lock().unwrap_or_else(PoisonError::into_inner);
                slices[index] = Some(outcome);
                if slices.iter().all(Option::is_some) {
                    (chunk.report)(join(chunk.lease.start_frame, slices.drain(..).flatten()));
                }
            });
        }
        Running(cancelled)
    }
}

fn slices(frames: Range<u64>, threads: u64) -> Vec<Range<u64>> {
    let share = frames.end.saturating_sub(frames.start).div_ceil(threads).max(1);
    let size = if share < BLOCK_FRAMES { share } else { share.next_multiple_of(BLOCK_FRAMES) };
    let starts = (frames.start..frames.end.max(frames.start + 1)).step_by(size as usize);
    starts.map(|start| start..(start + size).min(frames.end)).collect()
}

fn join(start: u64, slices: impl Iterator<Item = Outcome>) -> Outcome {
    let (mut whole, mut core_seconds) = (ChunkResult::empty_at(start), 0.0);
    for slice in slices {
        let (result, seconds) = slice?;
        whole.append(&result);
        core_seconds += seconds;
    }
    Ok((whole, core_seconds))
}

struct Prepared {
    experiment: String,
    simulator: Simulator,
    stride_frames: u64,
}

fn run_slice(
    experiment: &str,
    instruction_set: InstructionSet,
    frames: Range<u64>,
    cancelled: &AtomicBool,
) -> Outcome {
    thread_local! {
        /// Taken out while in use, so that a panic discards it.
        static LAST: RefCell<Option<Prepared>> = const { RefCell::new(None) };
    }
    let check =
        || if cancelled.load(Ordering::Relaxed) { Err("cancelled".to_owned()) } else { Ok(()) };
    check()?;
    let began = Instant::now();
    let mut prepared = match LAST.take().filter(|last| last.experiment == experiment) {
        Some(last) => last,
        None => prepare(experiment, instruction_set)?,
    };
    let mut result = ChunkResult::empty_at(frames.start);
    while result.frames.end < frames.end && check().is_ok() {
        result.run_to(
            frames.end.min(result.frames.end + prepared.stride_frames),
            &mut prepared.simulator,
        );
    }
    LAST.set(Some(prepared));
    check().map(|()| (result, began.elapsed().as_secs_f64()))
}

fn prepare(json: &str, instruction_set: InstructionSet) -> Result<Prepared, String> {
    let experiment: Experiment = serde_json::from_str(json)
        .map_err(|error| format!("cannot read the experiment: {error}"))?;
    let simulator = Simulator::new(&experiment, instruction_set);
    let affordable = (STRIDE_SECONDS / experiment.rough_seconds_per_frame()) as u64;
    let stride_frames =
        if affordable < BLOCK_FRAMES { affordable.max(1) } else { simulator.block_frames() };
    Ok(Prepared { experiment: json.to_owned(), simulator, stride_frames })
}
