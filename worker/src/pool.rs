//! The threads. A chunk is cut into slices on one first-in, first-out queue, so a thread that
//! runs out of one chunk's slices goes straight on to the next chunk's.
//!
//! Each plugin has a queue and threads of its own, so that one which hangs holds up nothing else.
//! All the threads share the cores.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use common::runner::{self, Cost, Fault, Runner};
use common::sweep::Axis;
use common::tally::ChunkResult;
use common::task::{Method, Task};
use polar::InstructionSet;
use proto::Lease;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::cores::Cores;
use crate::plugin::{Chain, Counter, Plugin};

/// Sweeps that take turns would otherwise be prepared anew for each chunk.
const KEPT_RUNNERS: usize = 2;
/// A runner that may need more is kept only while no other is prepared.
const SMALL_RUNNER_BYTES: usize = 20 << 20;
/// A plugin that is silent for this long may be hung, so its core goes to other work.
const STALL: Duration = Duration::from_secs(2);

/// The result and the thread time that it took, or why there is none.
type Outcome = Result<(ChunkResult, f64), Fault>;

/// What a chunk tells its session.
pub(crate) enum Report {
    /// Only if its lease has a budget. The chunk cannot go on if the cost is above that.
    Cost {
        cost: Cost,
        is_over_budget: bool,
    },
    Ended(Outcome),
}

pub(crate) struct Pool {
    threads: ThreadPool,
    plugins: Vec<(Arc<Plugin>, ThreadPool)>,
    cores: Arc<Cores>,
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
    task: Task,
    cores: Arc<Cores>,
    cancelled: Arc<AtomicBool>,
    slices: Mutex<Vec<Option<Outcome>>>,
    report: F,
}

impl Pool {
    pub fn new(
        threads: usize,
        instruction_set: InstructionSet,
        plugins: &[Arc<Plugin>],
    ) -> anyhow::Result<Self> {
        let queue = |name: &'static str| {
            let builder = ThreadPoolBuilder::new().num_threads(threads);
            builder.thread_name(move |index| format!("{name}-{index}")).build()
        };
        let plugins = plugins.iter().map(|plugin| Ok((plugin.clone(), queue("plugin")?)));
        Ok(Self {
            threads: queue("trials")?,
            plugins: plugins.collect::<anyhow::Result<_>>()?,
            cores: Arc::new(Cores::new(threads)),
            instruction_set,
        })
    }

    /// The threads for a task, and its plugin if it has one that is offered here.
    fn queue_for(&self, task: &Task) -> (&ThreadPool, Option<&Arc<Plugin>>) {
        let Some(call) = task.method.plugin_call() else { return (&self.threads, None) };
        let offered = (self.plugins.iter())
            .find(|(plugin, _)| plugin.name() == call.name && plugin.version() == call.version);
        offered.map_or((&self.threads, None), |(plugin, threads)| (threads, Some(plugin)))
    }

    /// The last call of `report` is the only one with [`Report::Ended`].
    pub fn start(&self, lease: Lease, report: impl Fn(Report) + Send + Sync + 'static) -> Running {
        let cancelled = Arc::new(AtomicBool::new(false));
        let task = match Task::from_json(&lease.experiment) {
            Ok(task) => task,
            Err(reason) => {
                report(Report::Ended(Err(reason.into())));
                return Running(cancelled);
            }
        };
        let (threads, (queue, plugin)) =
            (self.threads.current_num_threads(), self.queue_for(&task));
        let cut = if plugin.is_some() { whole_batches } else { slices };
        let slices = cut(lease.start_frame..lease.end_frame, threads as u64, task.batch_units());
        let chunk = Arc::new(Chunk {
            lease,
            task,
            cores: self.cores.clone(),
            cancelled: cancelled.clone(),
            slices: Mutex::new(vec![None; slices.len()]),
            report,
        });
        for (index, frames) in slices.into_iter().enumerate() {
            let (chunk, isa, plugin) = (chunk.clone(), self.instruction_set, plugin.cloned());
            queue.spawn_fifo(move || {
                let run = || chunk.run_slice(frames, || prepare(&chunk.task, plugin, isa, threads));
                let outcome = catch_unwind(AssertUnwindSafe(run))
                    .unwrap_or_else(|panic| Err(common::panic_message(&panic).into()));
                let mut slices = chunk.slices.lock().unwrap_or_else(PoisonError::into_inner);
                slices[index] = Some(outcome);
                if slices.iter().all(Option::is_some) {
                    let outcome = join(chunk.lease.start_frame, slices.drain(..).flatten());
                    (chunk.report)(Report::Ended(outcome));
                }
            });
        }
        Running(cancelled)
    }
}

fn prepare(
    task: &Task,
    plugin: Option<Arc<Plugin>>,
    isa: InstructionSet,
    threads: usize,
) -> Result<Box<dyn Runner>, Fault> {
    match (&task.method, plugin) {
        (Method::Chain { call, is_esn0 }, Some(plugin)) => {
            let axis = if *is_esn0 { Axis::EsN0 } else { Axis::EbN0 };
            Ok(Box::new(Chain::new(plugin, &task.experiment, axis, &call.options)))
        }
        (Method::Plugin(call), Some(plugin)) => {
            Ok(Box::new(Counter::new(plugin, &task.experiment, &call.options, isa)))
        }
        _ => runner::built_in(task, isa, threads),
    }
}

/// A plugin decodes all of a batch for any frame of it, so no two slices share one.
fn whole_batches(frames: Range<u64>, threads: u64, batch: u64) -> Vec<Range<u64>> {
    let batches = slices(frames.start / batch..frames.end.div_ceil(batch), threads, 1);
    let frame = |number: u64| number.saturating_mul(batch).min(frames.end).max(frames.start);
    batches.into_iter().map(|batches| frame(batches.start)..frame(batches.end)).collect()
}

/// Decoders waste lanes on a part of a batch.
fn slices(frames: Range<u64>, threads: u64, batch: u64) -> Vec<Range<u64>> {
    let share = frames.end.saturating_sub(frames.start).div_ceil(threads).max(1);
    let size = if share < batch { share } else { share.next_multiple_of(batch) };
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
    task_json: String,
    is_small: bool,
    runner: Box<dyn Runner>,
}

impl<F: Fn(Report)> Chunk<F> {
    fn run_slice(
        &self,
        frames: Range<u64>,
        prepare: impl FnOnce() -> Result<Box<dyn Runner>, Fault>,
    ) -> Outcome {
        thread_local! {
            /// The newest is first. One is taken out while in use, so that a fault discards it.
            static KEPT: RefCell<Vec<Prepared>> = const { RefCell::new(Vec::new()) };
        }
        let is_cancelled = || self.cancelled.load(Ordering::Relaxed);
        let check = || if is_cancelled() { Err("cancelled".to_owned()) } else { Ok(()) };
        check()?;
        let core = Cell::new(Some(self.cores.take()));
        let (began, task_json) = (Instant::now(), &self.lease.experiment);
        let known = KEPT.with_borrow_mut(|kept| {
            let known = kept.extract_if(.., |prepared| prepared.task_json == *task_json).next();
            kept.retain(|prepared| prepared.is_small);
            kept.truncate(KEPT_RUNNERS - 1);
            known
        });
        let mut prepared = match known {
            Some(known) => known,
            None => {
                let is_small = self.task.memory_bytes() <= SMALL_RUNNER_BYTES;
                Prepared { task_json: task_json.clone(), is_small, runner: prepare()? }
            }
        };
        prepared.runner.set_budget(self.lease.budget_frames.unwrap_or(u64::MAX));
        let mut result = ChunkResult::empty_at(frames.start);
        while result.frames.end < frames.end && !is_cancelled() {
            let step_began = Instant::now();
            // A plugin's runner asks this all the while that it waits.
            let is_unwanted = || {
                if self.task.method.plugin_call().is_some() && step_began.elapsed() > STALL {
                    core.take();
                }
                is_cancelled()
            };
            let stepped = prepared.runner.step(&mut result, frames.end, &is_unwanted);
            if let Some(budget_frames) = self.lease.budget_frames {
                for cost in prepared.runner.costs() {
                    (self.report)(Report::Cost {
                        cost,
                        is_over_budget: cost.frames > budget_frames,
                    });
                }
            }
            stepped?;
        }
        KEPT.with_borrow_mut(|kept| kept.insert(0, prepared));
        check()?;
        Ok((result, began.elapsed().as_secs_f64()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plugins_slices_cover_the_chunk_and_share_no_batch() {
        for (start, length, threads, batch) in
            (0..5000).map(|case| (case % 23, 1 + case % 41, 1 + case % 5, 1 + case % 7))
        {
            let slices = whole_batches(start..start + length, threads, batch);
            assert!(slices.len() as u64 <= threads);
            assert!(slices.iter().cloned().flatten().eq(start..start + length), "{slices:?}");
            assert!(slices[1..].iter().all(|slice| slice.start % batch == 0), "{slices:?}");
        }
    }
}
