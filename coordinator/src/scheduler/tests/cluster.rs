//! Workers that take time over their chunks, and a store that keeps only what was committed.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use common::reading::{Goal, Reading};
use common::report::{PointState, SweepState};
use common::sweep::Sweep;
use common::tally::{ChunkResult, Tally};

use crate::builder::{Builder, PlannedPoint, PointIndex};
use crate::description::Description;
use crate::fake::{compute, sequential};
use crate::ids::{Identity, LeaseId, Moment, WorkerId};
use crate::job::Versions;
use crate::records::{Author, Records};
use crate::scheduler::state::audit_queue::AuditQueue;
use crate::scheduler::{
    Action, Deleted, Mode, PointSnapshot, PossibleUse, Scheduler, SweepSnapshot, WorkerInfo,
};

pub const SECONDS_PER_FRAME: f64 = 1e-3;

/// Three points. `extra` lines replace those of the same key.
pub fn plan(name: &str, frame_errors: u64, max_frames: u64, extra: &str) -> Description {
    let base = ["decoder = 'scl'", "channel_length = 8", "k = 4", "ebn0_db = [0, 1, 2]"];
    let given = extra.replace("target_fer", "ebn0_db");
    let base = base.iter().filter(|line| !given.contains(&line[..line.find('=').unwrap()]));
    let file = format!(
        "name = '{name}'\nframe_errors = {frame_errors}\nmax_frames = {max_frames}\n{}\n{extra}",
        base.copied().collect::<Vec<_>>().join("\n")
    );
    Description::new(Sweep::parse(&file, &[]).unwrap(), Versions::CURRENT)
}

/// What one frame after another gives, with `None` for a skipped point.
pub fn expected(description: &Description) -> Vec<Option<Tally>> {
    let mut readings: Vec<Reading> = Vec::new();
    let shown = loop {
        let plan = description.plan(0, &|index, _| readings.get(index));
        let Some(&step) = plan.steps.get(readings.len()) else { break plan.shown };
        let Goal::Count(stop) = step.goal else { panic!("the stand-in only counts") };
        let index = PointIndex { point: readings.len(), curve: 0 };
        let job = Builder::default().job(description, PlannedPoint { index, step }).unwrap();
        let tally = sequential(&job.task, stop);
        readings.push(Reading { units: tally.frames, tally, summary: None });
    };
    let mut skip = false;
    let result = |index: usize| {
        let tally = (!skip).then_some(readings[index].tally)?;
        skip = description.sweep.curves[0].stop_below_ber.is_some_and(|ber| tally.ber(4) < ber);
        Some(tally)
    };
    shown.into_iter().map(result).collect()
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Nature {
    Honest,
    /// Every result is wrong, each liar's in its own way.
    Liar,
    /// Hides every second error, so a chunk with few of them may be right.
    Hider,
    /// Sees no errors, so all of its kind agree.
    Blind,
    Frozen,
    Failing,
    /// Dies as soon as it is given a code of length 16.
    Small,
}

#[derive(Clone)]
pub struct Chunk {
    pub lease: LeaseId,
    pub task: Arc<str>,
    pub units: Range<u64>,
}

pub struct Machine {
    pub nature: Nature,
    pub info: WorkerInfo,
    pub seconds_per_frame: f64,
    /// It runs them in order.
    pub chunks: VecDeque<Chunk>,
    pub began: f64,
    errors_seen: u64,
}

pub struct Cluster {
    pub scheduler: Scheduler,
    pub disk: Arc<Mutex<Records>>,
    pub versions: Versions,
    pub now: f64,
    pub machines: BTreeMap<WorkerId, Machine>,
    pub dismissed: Vec<Identity>,
    pub told_idle: Vec<WorkerId>,
    /// Every chunk that was handed out.
    pub leased: Vec<(WorkerId, Chunk)>,
    pub builds: usize,
    pub rulings: usize,
    builder: Builder,
    joined: u64,
}

impl Default for Cluster {
    fn default() -> Self {
        let disk = Arc::<Mutex<Records>>::default();
        Self {
            scheduler: Scheduler::new(disk.clone(), Mode::Serve, Versions::CURRENT),
            disk,
            versions: Versions::CURRENT,
            now: 0.0,
            machines: BTreeMap::new(),
            dismissed: Vec::new(),
            told_idle: Vec::new(),
            leased: Vec::new(),
            builds: 0,
            rulings: 0,
            builder: Builder::default(),
            joined: 0,
        }
    }
}

impl Cluster {
    pub fn moment(&self) -> Moment {
        Moment { seconds: self.now }
    }

    /// All have one name, each on its own host.
    pub fn info(&mut self, threads: u32, features: &[&str]) -> WorkerInfo {
        self.joined += 1;
        let author = Author {
            identity: Identity(self.joined),
            name: "node".into(),
            host: Some(self.joined.to_string()),
        };
        let features = Arc::new(features.iter().map(|&feature| feature.into()).collect());
        WorkerInfo { author, threads, instruction_set: String::new(), features }
    }

    pub fn join(&mut self, nature: Nature, threads: u32) -> WorkerId {
        let info = self.info(threads, &[]);
        self.join_as(nature, info).unwrap()
    }

    pub fn join_as(&mut self, nature: Nature, info: WorkerInfo) -> Result<WorkerId, String> {
        let id = self.scheduler.join(info.clone())?;
        let (seconds_per_frame, chunks) = (SECONDS_PER_FRAME, VecDeque::new());
        self.machines.insert(
            id,
            Machine { nature, info, seconds_per_frame, chunks, began: 0.0, errors_seen: 0 },
        );
        Ok(id)
    }

    pub fn kill(&mut self, id: WorkerId) {
        self.machines.remove(&id);
        self.scheduler.on_worker_vanished(id, self.moment());
    }

    pub fn submit(&mut self, description: &Description) {
        self.scheduler.submit(Description::clone(description));
        self.commit();
    }

    pub fn delete(&mut self, name: &str) -> Option<Deleted> {
        let ledger_of = |PossibleUse { description, point, point_hash }| {
            (point_hash, self.builder.job(&description, point).unwrap().id())
        };
        let uses = Vec::from_iter(self.scheduler.possible_uses(name).into_iter().map(ledger_of));
        self.scheduler.delete(name, &uses)
    }

    /// Until the scheduler asks for nothing more.
    pub fn dispatch(&mut self) {
        loop {
            self.scheduler.dispatch(self.moment());
            self.check_queues();
            let actions = self.scheduler.take_actions();
            if actions.is_empty() {
                return;
            }
            actions.into_iter().for_each(|action| self.perform(action));
        }
    }

    /// What was kept up by increments must be what going through everything finds.
    fn check_queues(&self) {
        let Scheduler { workers, jobs, queues, .. } = &self.scheduler;
        let workers_with_room = workers.iter().filter(|(_, worker)| worker.has_room());
        assert_eq!(
            queues.workers_with_room,
            workers_with_room.map(|(&id, worker)| (worker.held(), id)).collect()
        );
        assert_eq!(queues.failure_domains.values().flatten().count(), workers.len());
        let mut audits = AuditQueue::default();
        for (&ledger, state) in jobs.iter().filter(|(_, state)| state.is_wanted) {
            state.audits.iter().for_each(|(&id, audit)| audits.file((id, ledger), audit));
        }
        assert_eq!(queues.audits, audits);
    }

    fn perform(&mut self, action: Action) {
        match action {
            Action::Lease { worker, lease, task, units, .. } => {
                let Some(machine) = self.machines.get_mut(&worker) else { return };
                if machine.chunks.is_empty() {
                    machine.began = self.now;
                }
                let is_fatal = machine.nature == Nature::Small && task.contains("\"16:");
                machine.chunks.push_back(Chunk { lease, task, units });
                self.leased.push((worker, machine.chunks.back().unwrap().clone()));
                if is_fatal {
                    self.kill(worker);
                }
            }
            Action::Cancel { worker, lease } => {
                let Some(machine) = self.machines.get_mut(&worker) else { return };
                if let Some(rank) = machine.chunks.iter().position(|chunk| chunk.lease == lease)
                    && machine.nature != Nature::Frozen
                    // A chunk that is nearly done crosses with its cancellation.
                    && (rank > 0 || machine.finish_time().unwrap() > self.now + 0.01)
                {
                    machine.chunks.remove(rank);
                    machine.began = if rank == 0 { self.now } else { machine.began };
                    self.scheduler.on_chunk_dropped(worker, lease);
                }
            }
            Action::Dismiss { worker, .. } => {
                let Some(machine) = self.machines.remove(&worker) else { return };
                self.dismissed.push(machine.info.author.identity);
            }
            Action::Referee { ledger, audit, task, units } => {
                self.rulings += 1;
                self.scheduler.on_referee_result(ledger, audit, Ok(compute(&task, units)));
            }
            Action::Build { sweep, description, points } => {
                let job = self.builder.job(&description, points[0]);
                let job = job.map(|job| crate::job::Job {
                    rough_seconds_per_unit: SECONDS_PER_FRAME,
                    batch_units: 4,
                    ..job
                });
                self.builds += 1;
                self.scheduler.on_jobs_built(sweep, vec![(points[0], job)]);
            }
            Action::TellIdle { worker } => self.told_idle.push(worker),
        }
    }

    pub fn answer(&mut self, id: WorkerId, chunk: &Chunk) {
        let (moment, Some(machine)) = (self.moment(), self.machines.get_mut(&id)) else { return };
        let mut result = compute(&chunk.task, chunk.units.clone());
        match machine.nature {
            Nature::Failing => {
                return self.scheduler.on_chunk_failed(
                    id,
                    chunk.lease,
                    "out of luck".to_owned().into(),
                );
            }
            Nature::Liar => {
                result.failures.clear();
                result.effort.iterations += machine.info.author.identity.0;
            }
            Nature::Blind => result.failures.clear(),
            Nature::Hider => result.failures.retain(|_| {
                machine.errors_seen += 1;
                machine.errors_seen % 2 == 1
            }),
            _ => {}
        }
        let core_seconds = machine.seconds_per_frame * (chunk.units.end - chunk.units.start) as f64;
        self.scheduler.on_chunk_finished(id, chunk.lease, result, core_seconds, moment);
    }

    /// Makes a worker report frames that it was not given. It must hold a chunk.
    pub fn report_nonsense(&mut self, id: WorkerId) {
        let chunk = self.machines.get_mut(&id).unwrap().chunks.pop_front().unwrap();
        self.scheduler.on_chunk_finished(
            id,
            chunk.lease,
            ChunkResult::empty_at(0),
            1.0,
            self.moment(),
        );
    }

    /// Goes on to the next result, or for at most a tenth of a second.
    pub fn step(&mut self) {
        self.dispatch();
        let finishes =
            self.machines.iter().filter_map(|(&id, machine)| Some((machine.finish_time()?, id)));
        match finishes
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|&(time, _)| time <= self.now + 0.1)
        {
            Some((time, id)) => {
                self.now = self.now.max(time);
                let machine = self.machines.get_mut(&id).unwrap();
                machine.began = self.now;
                let chunk = machine.chunks.pop_front().unwrap();
                self.answer(id, &chunk);
            }
            None => self.now += 0.1,
        }
    }

    /// Returns how long it took.
    pub fn run_until(&mut self, mut is_over: impl FnMut(&mut Self) -> bool) -> f64 {
        let began = self.now;
        while !is_over(self) {
            assert!(self.now - began < 900.0, "it never ends");
            self.step();
        }
        self.now - began
    }

    pub fn run_for(&mut self, seconds: f64) {
        let end = self.now + seconds;
        self.run_until(|cluster| cluster.now >= end);
    }

    pub fn finish(&mut self, name: &str) -> f64 {
        self.run_until(|cluster| cluster.state(name) != SweepState::Running)
    }

    pub fn commit(&mut self) {
        let writes = self.scheduler.take_writes().unwrap();
        let mut disk = self.disk.lock().unwrap();
        for (key, value) in writes {
            match value {
                Some(value) => disk.insert(key, value),
                None => disk.remove(&key),
            };
        }
    }

    /// Loses what was not committed, and all workers.
    pub fn crash(&mut self) {
        self.scheduler = Scheduler::new(self.disk.clone(), Mode::Serve, self.versions);
        self.machines.clear();
    }

    pub fn records(&mut self) -> Records {
        self.commit();
        self.disk.lock().unwrap().clone()
    }

    pub fn state(&mut self, name: &str) -> SweepState {
        self.scheduler.summary(name).unwrap().state
    }

    pub fn snapshot(&mut self, name: &str) -> SweepSnapshot {
        self.scheduler.snapshot(name).unwrap()
    }

    pub fn points(&mut self, name: &str) -> Vec<PointSnapshot> {
        self.snapshot(name).curves.remove(0)
    }

    pub fn tallies(&mut self, name: &str) -> Vec<Option<Tally>> {
        let tally = |point: PointSnapshot| {
            (point.state != PointState::Skipped).then_some(point.reading.tally)
        };
        self.points(name).into_iter().map(tally).collect()
    }

    /// Since this was last asked.
    pub fn frames_leased(&mut self) -> u64 {
        self.leased.drain(..).map(|(_, chunk)| chunk.units.end - chunk.units.start).sum()
    }
}

impl Machine {
    fn finish_time(&self) -> Option<f64> {
        let units = &self.chunks.front().filter(|_| self.nature != Nature::Frozen)?.units;
        let rounds = (units.end - units.start).div_ceil(self.info.threads.into());
        Some(self.began + rounds as f64 * self.seconds_per_frame)
    }
}
