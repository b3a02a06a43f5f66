//! Runs the search on this machine's threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Context;
use polar::design::{Candidate, Host, Problem};
use polar::{InstructionSet, Noise};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::{oneshot, watch};

use crate::limits;
use crate::render::scientific;

pub struct Searcher {
    threads: ThreadPool,
    instruction_set: InstructionSet,
}

struct Threads {
    is_stopped: Arc<AtomicBool>,
    progress: watch::Sender<(f64, String)>,
}

impl Host for Threads {
    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        (0..count).into_par_iter().for_each(job);
    }

    fn is_stopped(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }

    fn show(&self, share_done: f64, latest: &Candidate) {
        let noise = match latest.noise {
            Noise::EbN0Db(ebn0_db) => format!(" at {ebn0_db:.2} dB"),
            Noise::EventProbability(chance) => format!(" at probability {chance}"),
            _ => String::new(),
        };
        let (k, fer) = (latest.code.k(), scientific(latest.fer));
        self.progress
            .send_replace((share_done, format!("searching: K={k}, FER about {fer}{noise}")));
    }
}

struct StopOnDrop(Arc<AtomicBool>);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl Searcher {
    pub fn new(threads: usize, instruction_set: InstructionSet) -> anyhow::Result<Self> {
        let threads = threads.min(polar::design::MAX_THREADS);
        limits::require_room_for_threads(threads)?;
        let builder = ThreadPoolBuilder::new().num_threads(threads);
        let threads = builder.thread_name(|index| format!("search-{index}")).build();
        Ok(Self { threads: threads.map_err(limits::no_room)?, instruction_set })
    }

    /// The likeliest winner comes first. Dropping the future stops the search.
    pub async fn search(
        &self,
        problem: &Problem,
        show: &mut dyn FnMut(f64, &str),
    ) -> anyhow::Result<Vec<Candidate>> {
        let stop = StopOnDrop(Arc::default());
        let (progress, mut watched) = watch::channel((0.0, String::new()));
        let host = Threads { is_stopped: stop.0.clone(), progress };
        let (problem, isa, (finish, found)) =
            (problem.clone(), self.instruction_set, oneshot::channel());
        self.threads.spawn(move || {
            // A panic would otherwise abort the process, and Python with it.
            let search =
                std::panic::AssertUnwindSafe(|| polar::design::search(&problem, isa, &host));
            let _ = std::panic::catch_unwind(search).map(|found| finish.send(found));
        });
        show(0.0, "searching");
        while watched.changed().await.is_ok() {
            let (share_done, line) = watched.borrow_and_update().clone();
            show(share_done, &line);
        }
        Ok(found.await.context("the search panicked")??)
    }
}
