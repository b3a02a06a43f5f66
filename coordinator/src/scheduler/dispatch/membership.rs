//! Workers that join and leave, and jobs that no worker can finish.

use std::collections::BTreeSet;

use common::report::WorkerReport;
use tracing::{error, info};

use crate::ids::{LedgerId, Moment, WorkerId};
use crate::scheduler::state::Scheduler;
use crate::scheduler::state::groups::remove_member;
use crate::scheduler::state::job_state::MAX_REFUSALS;
use crate::scheduler::state::sweep::Stage;
use crate::scheduler::state::worker::{Lease, Worker, WorkerInfo};

/// Once this many workers in a row have vanished with a job, most of them in quarantine, the job is
/// taken to be the cause. Fewer could fail a sound point on a cluster that often pre-empts its jobs.
const MAX_VANISHED: u32 = 12;

impl Scheduler {
    /// Refuses a worker that is barred, with the reason.
    pub fn join(&mut self, info: WorkerInfo) -> Result<WorkerId, String> {
        self.refusal_of(&info.author).map_or(Ok(()), Err)?;
        info!(
            "worker {} joined, with {} threads of {}",
            info.author.name, info.threads, info.instruction_set
        );
        let id = WorkerId(self.next_id());
        self.threads += u64::from(info.threads);
        let label = (info.author.name.clone(), info.author.host.clone());
        self.queues.failure_domains.entry(label).or_default().insert(id);
        self.workers.insert(id, Worker::new(info));
        self.requeue_worker(id);
        self.load_running_sweeps();
        self.bind_plugins();
        Ok(id)
    }

    /// Offers its work to others, and returns the leases that it was running.
    pub(in crate::scheduler) fn remove_worker(&mut self, id: WorkerId) -> Vec<Lease> {
        let held: Vec<_> = self
            .workers
            .get(&id)
            .into_iter()
            .flat_map(|worker| worker.leases.keys().copied())
            .collect();
        let mut leases: Vec<Lease> =
            held.into_iter().filter_map(|lease| self.take_lease(id, lease)).collect();
        leases.iter().for_each(|lease| self.release(lease));
        if let Some(Worker { info, .. }) = self.workers.remove(&id) {
            info!("worker {} left", info.author.name);
            self.threads -= u64::from(info.threads);
            remove_member(
                &mut self.queues.failure_domains,
                &(info.author.name, info.author.host),
                &id,
            );
            self.requeue_worker(id);
        }
        leases.retain(|lease| !lease.is_cancelled);
        leases
    }

    /// For a worker that said it was leaving, which counts against none of its jobs.
    pub fn on_worker_left(&mut self, id: WorkerId, now: Moment) {
        self.now = now;
        self.remove_worker(id);
    }

    /// For a worker that vanished. Any of its jobs may have killed it, so only one that it
    /// held alone can be failed for it.
    pub fn on_worker_vanished(&mut self, id: WorkerId, now: Moment) {
        self.now = now;
        let held: BTreeSet<(LedgerId, bool)> = self
            .remove_worker(id)
            .iter()
            .map(|lease| (lease.ledger, lease.is_quarantined))
            .collect();
        for (ledger, is_quarantined) in held {
            let Some(state) = self.jobs.get_mut(&ledger) else { continue };
            state.vanished.count += u32::from(is_quarantined || !state.is_quarantined());
            state.vanished.last = Some((now, self.last_id));
            self.queues.failing.insert(ledger);
            if state.vanished.count >= MAX_VANISHED {
                let reason = format!(
                    "{MAX_VANISHED} workers in turn vanished while running it; they may lack the memory"
                );
                self.fail(ledger, reason);
            }
        }
    }

    /// Fails the jobs that every worker which could run them has given up on.
    pub(in crate::scheduler) fn fail_hopeless_jobs(&mut self) {
        self.queues.failing.retain(|id| {
            let failing = self
                .jobs
                .get(id)
                .filter(|state| state.is_quarantined() || !state.refusals.is_empty());
            failing.is_some_and(|state| {
                state.failure.is_none()
                    && state.points.iter().any(|(sweep, index)| {
                        self.sweeps[sweep].point(*index).stage == Stage::Unfinished
                    })
            })
        });
        let hopeless = self.queues.failing.iter().filter_map(|&id| {
            let state = Some(&self.jobs[&id]).filter(|state| state.is_wanted)?;
            let mut capable =
                self.workers.values().filter(|worker| worker.has(&state.job.needs)).peekable();
            let (_, reason) = state.refusals.get(&capable.peek()?.identity())?;
            capable
                .all(|worker| state.has_given_up(worker))
                .then(|| (id, format!("every worker failed it {MAX_REFUSALS} times: {reason}")))
        });
        for (id, reason) in hopeless.collect::<Vec<_>>() {
            self.fail(id, reason);
        }
    }

    pub(in crate::scheduler) fn fail(&mut self, id: LedgerId, reason: String) {
        error!("a point failed: {}", reason.lines().next().unwrap_or_default());
        self.update(id, |state| state.set_failure(Some(reason)));
    }

    pub fn worker_reports(&self) -> Vec<WorkerReport> {
        let connected = self.workers.values().map(|worker| WorkerReport {
            name: worker.info.author.name.clone(),
            state: match worker.leases.is_empty() {
                _ if worker.is_late() => "late",
                true => "idle",
                false => "working",
            }
            .into(),
            threads: worker.info.threads,
            instruction_set: worker.info.instruction_set.clone(),
            frames: worker.frames,
            chunks: worker.chunks,
            reason: None,
            id: worker.identity().to_string(),
            features: worker.info.features.iter().cloned().collect(),
        });
        let barred = self.bars.values().map(|bar| WorkerReport {
            name: bar.author.name.clone(),
            state: "barred".into(),
            reason: Some(bar.reason.clone()),
            id: bar.author.identity.to_string(),
            ..WorkerReport::default()
        });
        connected.chain(barred).collect()
    }
}
