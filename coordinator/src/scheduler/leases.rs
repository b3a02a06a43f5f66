//! Handing out chunks, and taking in their results.

use std::ops::Range;

use common::tally::ChunkResult;

use super::audits::AuditId;
use super::point::Finished;
use super::{Action, Scheduler, Seconds, WorkerId};
use crate::ledger::WorkerName;
use crate::plan::PointKey;

/// A worker holds chunks in reserve, so that no core waits for the network or the disk.
pub(super) const LEASES_PER_WORKER: usize = 3;
/// A lease is late after twice the time that it should take, plus this.
const GRACE: Seconds = 2.0;
const REMEMBERED_SPEEDS: usize = 64;

pub type LeaseId = u64;

/// It stays with its worker until it is answered, even when it is late or cancelled. So a worker
/// that has stopped answering gets no more work.
pub(super) struct Lease {
    pub point: PointKey,
    pub frames: Range<u64>,
    pub audit: Option<AuditId>,
    pub expected_seconds: Seconds,
    deadline: Seconds,
    /// Its frames have been offered to others. Whichever result comes first counts.
    pub is_late: bool,
    pub is_cancelled: bool,
}

impl Scheduler {
    /// Acts on all that has happened. Call it after events, and as time passes.
    pub fn dispatch(&mut self, now: Seconds) {
        self.mark_late_leases(now);
        self.fail_hopeless_points();
        if self.queues_are_stale {
            self.refresh_queues();
        }
        self.lease_audits(now);
        // How many points at the front of each queue have nothing more to give in this round.
        let mut spent = vec![0; self.queues.len()];
        for held in 0..LEASES_PER_WORKER {
            let hungry = self
                .workers
                .iter()
                .filter(|(_, worker)| worker.leases.len() == held && !worker.is_late());
            for id in hungry.map(|(&id, _)| id).collect::<Vec<_>>() {
                if let Some((point, frames)) = self.next_chunk(id, &mut spent, now) {
                    self.lease(id, point, frames, None, f64::INFINITY, now);
                }
            }
        }
        let is_idle = !self.sweeps.is_empty()
            && !self.has_paused_work
            && self.queues.is_empty()
            && self.audits.is_empty();
        for (&id, worker) in &mut self.workers {
            if is_idle && !worker.was_told_idle {
                self.actions.push(Action::TellIdle { worker: id });
            }
            worker.was_told_idle = is_idle;
        }
    }

    fn next_chunk(
        &mut self,
        id: WorkerId,
        spent: &mut [usize],
        now: Seconds,
    ) -> Option<(PointKey, Range<u64>)> {
        for _ in 0..self.queues.len() {
            self.turn = (self.turn + 1) % self.queues.len();
            for rank in spent[self.turn]..self.queues[self.turn].len() {
                let key = self.queues[self.turn][rank];
                if self.has_given_up(&self.workers[&id], key) {
                    continue;
                }
                let (seconds_per_frame, workers) =
                    (self.seconds_per_frame(id, key), self.workers.len());
                match self.points.get_mut(&key)?.cut(seconds_per_frame, workers, now) {
                    Some(frames) => return Some((key, frames)),
                    None => spent[self.turn] += usize::from(spent[self.turn] == rank),
                }
            }
        }
        None
    }

    pub(super) fn seconds_per_frame(&self, id: WorkerId, key: PointKey) -> Seconds {
        let (worker, point) = (&self.workers[&id], &self.points[&key]);
        let measured =
            worker.core_seconds_per_frame.get(&key).copied().or(point.core_seconds_per_frame);
        measured.unwrap_or(point.job.rough_seconds_per_frame) / f64::from(worker.info.threads)
    }

    /// The deadline allows for no more than `patience`, however slow the worker is known to be.
    pub(super) fn lease(
        &mut self,
        id: WorkerId,
        point: PointKey,
        frames: Range<u64>,
        audit: Option<AuditId>,
        patience: Seconds,
        now: Seconds,
    ) {
        let (lease, seconds_per_frame) = (self.next_id(), self.seconds_per_frame(id, point));
        let Some(worker) = self.workers.get_mut(&id) else { return };
        // A frame runs on one thread, so fewer frames than threads take no less time.
        let expected_seconds =
            seconds_per_frame * (frames.end - frames.start).max(worker.info.threads.into()) as f64;
        let deadline =
            now + 2.0 * (worker.queued_seconds() + expected_seconds).min(patience) + GRACE;
        worker.leases.insert(
            lease,
            Lease {
                point,
                frames: frames.clone(),
                audit,
                expected_seconds,
                deadline,
                is_late: false,
                is_cancelled: false,
            },
        );
        self.actions.push(Action::Lease {
            worker: id,
            lease,
            experiment: self.points[&point].job.experiment.clone(),
            frames,
        });
    }

    fn mark_late_leases(&mut self, now: Seconds) {
        let is_overdue = |lease: &Lease| !lease.is_late && lease.deadline < now;
        let overdue =
            self.workers.iter().filter(|(_, worker)| worker.leases.values().any(is_overdue));
        for id in overdue.map(|(&id, _)| id).collect::<Vec<_>>() {
            let Some(mut worker) = self.workers.remove(&id) else { continue };
            // Those queued behind a late lease are as good as late.
            for lease in worker.leases.values_mut() {
                self.release(lease);
                lease.is_late = true;
            }
            self.workers.insert(id, worker);
        }
    }

    /// Offers a lease's work to others, unless that has been done or it is not needed.
    pub(super) fn release(&mut self, lease: &Lease) {
        match lease.audit {
            _ if lease.is_late || lease.is_cancelled => {}
            Some(audit) => self.requeue_audit(audit),
            None => self
                .points
                .get_mut(&lease.point)
                .into_iter()
                .for_each(|point| point.reopen(&lease.frames)),
        }
    }

    /// Cancels the leases that would add to a point's count.
    pub(super) fn withdraw(&mut self, key: PointKey) {
        for (&id, worker) in &mut self.workers {
            for (&lease_id, lease) in &mut worker.leases {
                if lease.point == key && lease.audit.is_none() && !lease.is_cancelled {
                    lease.is_cancelled = true;
                    self.actions.push(Action::Cancel { worker: id, lease: lease_id });
                }
            }
        }
        self.points.entry(key).and_modify(|point| point.reopen_all());
        self.queues_are_stale = true;
    }

    pub(super) fn take_lease(
        &mut self,
        id: WorkerId,
        lease: LeaseId,
    ) -> Option<(WorkerName, Lease)> {
        let worker = self.workers.get_mut(&id)?;
        Some((worker.info.name.clone(), worker.leases.remove(&lease)?))
    }

    pub fn chunk_dropped(&mut self, id: WorkerId, lease: LeaseId) {
        if let Some((_, lease)) = self.take_lease(id, lease) {
            self.release(&lease);
        }
    }

    /// A result for a lease that the worker does not hold, such as a repeated one, is ignored.
    pub fn chunk_finished(
        &mut self,
        id: WorkerId,
        lease: LeaseId,
        result: ChunkResult,
        core_seconds: f64,
        now: Seconds,
    ) {
        let Some((author, lease)) = self.take_lease(id, lease) else { return };
        let (Some(point), Some(worker)) =
            (self.points.get_mut(&lease.point), self.workers.get_mut(&id))
        else {
            return;
        };
        let plausible = match core_seconds {
            _ if result.frames != lease.frames => {
                Err(format!("frames {:?} for a lease of {:?}", result.frames, lease.frames))
            }
            0.0..1e12 => result.check(point.job.message_length),
            _ => Err(format!("a time of {core_seconds} s")),
        };
        if let Err(what) = plausible {
            self.release(&lease);
            return self.bar(&author, format!("it reported {what}"));
        }

        let frames = lease.frames.end - lease.frames.start;
        let measured = (core_seconds / frames as f64).max(1e-9);
        point.core_seconds_per_frame = Some(measured);
        if worker.core_seconds_per_frame.len() > REMEMBERED_SPEEDS {
            worker.core_seconds_per_frame.clear();
        }
        worker.core_seconds_per_frame.insert(lease.point, measured);
        if let Some(audit) = lease.audit {
            return self.audit_finished(audit, author, result);
        }
        let finished = Finished { result, author, core_seconds };
        if lease.is_cancelled || !point.accept(finished.clone(), now, &mut self.dirty) {
            return;
        }
        (worker.frames, worker.chunks) = (worker.frames.saturating_add(frames), worker.chunks + 1);

        if point.is_complete() {
            self.withdraw(lease.point);
        }
        self.maybe_audit(id, lease.point, finished);
    }
}
