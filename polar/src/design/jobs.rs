//! How a search shares out its work, since this crate starts no threads.

use std::sync::Mutex;

use super::problem::Candidate;

/// A search has no more jobs than this at a time, so more threads would only wait.
pub const MAX_THREADS: usize = 36;

/// What a search needs from the program that runs it. Nothing here can change its result.
pub trait Host: Sync {
    /// Calls `job` once with each number below `count`, in any order and on any threads.
    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        (0..count).for_each(job);
    }

    /// Whether to give up. It is asked before each job.
    fn is_stopped(&self) -> bool {
        false
    }

    /// Hears of each round's code, with the share of the search that is done.
    fn show(&self, _share_done: f64, _latest: &Candidate) {}
}

/// One thread, and no progress.
impl Host for () {}

/// The host asked to give up.
#[derive(Debug)]
pub(super) struct Stopped;

/// The results of `count` jobs, in order.
pub(super) fn map<T: Send>(
    host: &dyn Host,
    count: usize,
    job: impl Fn(usize) -> T + Sync,
) -> Result<Vec<T>, Stopped> {
    let results = Vec::from_iter((0..count).map(|_| Mutex::new(None)));
    host.for_each(count, &|number| {
        let result = (!host.is_stopped()).then(|| job(number));
        *results[number].lock().expect("only this job takes it") = result;
    });
    results.into_iter().map(|result| result.into_inner().ok().flatten().ok_or(Stopped)).collect()
}
