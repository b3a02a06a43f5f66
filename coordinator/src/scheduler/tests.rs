//! The scheduler in a simulated cluster, on virtual time.

use common::report::{PointState, SweepState};
use common::sweep::Sweep;
use common::tally::{ChunkResult, Effort, Failure, Tally};
use proptest::prelude::*;

use super::*;
use crate::plan::Plan;
use crate::seeded;

/// Stands in for a decoder: about one frame in 16 fails.
fn compute(experiment: &str, frames: Range<u64>) -> ChunkResult {
    let salt =
        experiment.bytes().fold(0_u64, |sum, byte| sum.wrapping_mul(31).wrapping_add(byte.into()));
    let mut result = ChunkResult { frames: frames.clone(), ..ChunkResult::empty_at(0) };
    for frame in frames {
        let noise = (frame ^ salt).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let noise = (noise ^ noise >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 32;
        result.effort =
            result.effort + Effort { beam_loss_units: noise.into(), iterations: noise % 7 };
        if noise % 16 == 0 {
            result.failures.push(Failure {
                frame,
                bit_errors: (noise / 16 % 4) as u32 + 1,
                effort: result.effort,
            });
        }
    }
    result
}

fn plan(name: &str, frame_errors: u64, max_frames: u64, extra: &str) -> Plan {
    let file = format!(
        "name = '{name}'\ndecoder = 'scl'\nchannel_length = 8\nk = 4\nebn0_db = [0, 1, 2]\nframe_errors = {frame_errors}\nmax_frames = {max_frames}\n{extra}"
    );
    let mut plan = Plan::new(Sweep::parse(&file, &[]).unwrap()).unwrap();
    plan.jobs.values_mut().for_each(|job| job.rough_seconds_per_frame = 0.004);
    plan
}

/// One frame after another, with `None` for a skipped point.
fn sequential(plan: &Plan) -> Vec<Option<Tally>> {
    let mut skip = false;
    let run = |key: &PointKey| {
        if skip {
            return None;
        }
        let mut tally = Tally::default();
        let all = compute(&plan.jobs[key].experiment, 0..key.stop.max_frames);
        all.failures
            .iter()
            .take(key.stop.frame_errors as usize)
            .for_each(|failure| tally = tally.through(failure));
        if tally.frame_errors < key.stop.frame_errors {
            tally = Tally { frames: key.stop.max_frames, effort: all.effort, ..tally };
        }
        skip = plan.planned.sweep.curves[0].stop_below_ber.is_some_and(|ber| tally.ber(4) < ber);
        Some(tally)
    };
    plan.planned.points[0].iter().map(run).collect()
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Nature {
    Honest,
    /// Overstates every chunk's effort and hides its errors.
    Liar,
    Frozen,
    Failing,
}

#[derive(Clone)]
struct Task {
    worker: WorkerId,
    lease: LeaseId,
    experiment: Arc<str>,
    frames: Range<u64>,
}

#[derive(Default)]
struct Cluster {
    scheduler: Scheduler,
    disk: BTreeMap<Vec<u8>, Vec<u8>>,
    now: Seconds,
    workers: BTreeMap<WorkerId, Nature>,
    tasks: Vec<Task>,
    answered: Vec<Task>,
    disputes: Vec<(AuditId, ChunkResult)>,
    joined: usize,
}

impl Cluster {
    fn join(&mut self, nature: Nature, threads: u32) -> WorkerId {
        self.joined += 1;
        let name = format!("{nature:?}-{}", self.joined).into();
        let id = self
            .scheduler
            .join(WorkerInfo { name, threads, instruction_set: String::new() })
            .unwrap();
        self.workers.insert(id, nature);
        id
    }

    fn kill(&mut self, id: WorkerId) {
        self.workers.remove(&id);
        self.scheduler.leave(id);
    }

    fn dispatch(&mut self) {
        self.scheduler.dispatch(self.now);
        for action in self.scheduler.take_actions() {
            match action {
                Action::Lease { worker, lease, experiment, frames } => {
                    self.tasks.push(Task { worker, lease, experiment, frames })
                }
                // Some cancellations cross with the result.
                Action::Cancel { worker, lease }
                    if lease % 2 == 0 && self.workers.get(&worker) != Some(&Nature::Frozen) =>
                {
                    self.tasks.retain(|task| task.lease != lease);
                    self.scheduler.chunk_dropped(worker, lease);
                }
                Action::Dismiss { worker, .. } => {
                    assert_eq!(self.workers.remove(&worker), Some(Nature::Liar))
                }
                Action::Referee { audit, experiment, frames } => {
                    self.disputes.push((audit, compute(&experiment, frames)))
                }
                Action::Cancel { .. } | Action::TellIdle { .. } => {}
            }
        }
    }

    fn answer(&mut self, task: Task, seconds_per_frame: f64) {
        let mut result = compute(&task.experiment, task.frames.clone());
        match self.workers.get(&task.worker) {
            Some(Nature::Frozen) => return,
            Some(Nature::Failing) => {
                return self.scheduler.chunk_failed(task.worker, task.lease, "out of luck");
            }
            Some(Nature::Liar) => {
                (result.failures, result.effort.iterations) =
                    (Vec::new(), result.effort.iterations + 1)
            }
            Some(Nature::Honest) | None => {}
        }
        let core_seconds = seconds_per_frame * (task.frames.end - task.frames.start) as f64;
        self.scheduler.chunk_finished(task.worker, task.lease, result, core_seconds, self.now);
        self.answered.push(task);
    }

    fn commit(&mut self) {
        for (key, value) in self.scheduler.take_writes() {
            match value {
                Some(value) => self.disk.insert(key, value),
                None => self.disk.remove(&key),
            };
        }
    }

    fn crash(&mut self) {
        let scheduler = Scheduler::restore(self.disk.clone()).unwrap();
        *self = Self {
            scheduler,
            disk: std::mem::take(&mut self.disk),
            joined: self.joined,
            ..Self::default()
        };
    }

    fn tallies(&self, name: &str) -> Vec<Option<Tally>> {
        let points = self.scheduler.snapshot(Some(name)).remove(0).curves.remove(0);
        points
            .iter()
            .map(|point| (point.state != PointState::Skipped).then_some(point.tally))
            .collect()
    }

    /// Answers everything that is asked in a tenth of a second.
    fn step(&mut self) {
        self.dispatch();
        self.now += 0.1;
        std::mem::take(&mut self.tasks).into_iter().for_each(|task| self.answer(task, 0.004));
        std::mem::take(&mut self.disputes)
            .into_iter()
            .for_each(|(audit, truth)| self.scheduler.rule(audit, Ok(truth)));
    }

    /// Returns how long the sweeps took to end.
    fn settle(&mut self) -> Seconds {
        let began = self.now;
        while self.scheduler.snapshot(None).iter().any(|sweep| sweep.state == SweepState::Running) {
            assert!(self.now - began < 600.0, "the sweeps never end");
            self.step();
        }
        self.now - began
    }
}

#[derive(Debug, Clone)]
enum Event {
    Join(Nature, u32),
    Kill(usize),
    Freeze(usize),
    Answer(usize, f64),
    Repeat(usize),
    Fail(usize),
    Wait(f64),
    Commit,
    /// With or without a status just before it.
    Crash(bool),
    Steer(bool, Control),
    Submit(bool, u64, u64, bool),
}

fn event() -> impl Strategy<Value = Event> {
    let control =
        prop_oneof![4 => Just(Control::Run), 1 => Just(Control::Pause), 1 => Just(Control::Cancel)];
    prop_oneof![
        8 => (1..9_u32).prop_map(|threads| Event::Join(Nature::Honest, threads)),
        2 => any::<usize>().prop_map(Event::Kill),
        1 => any::<usize>().prop_map(Event::Freeze),
        70 => (any::<usize>(), prop_oneof![0.001..0.05, 0.001..0.05, 0.5..5.0]).prop_map(|(pick, pace)| Event::Answer(pick, pace)),
        4 => any::<usize>().prop_map(Event::Repeat),
        2 => any::<usize>().prop_map(Event::Fail),
        5 => (0.0..6.0).prop_map(Event::Wait),
        5 => Just(Event::Commit),
        2 => any::<bool>().prop_map(Event::Crash),
        2 => (any::<bool>(), control).prop_map(|(which, control)| Event::Steer(which, control)),
        2 => (any::<bool>(), 1..60_u64, 1..1000_u64, any::<bool>()).prop_map(|(which, errors, frames, gated)| Event::Submit(which, errors, frames, gated)),
    ]
}

/// Plays the events, lets one honest worker finish, and compares with a sequential run.
fn play(events: Vec<Event>) {
    let name = |which: bool| if which { "a" } else { "b" };
    let mut cluster = Cluster::default();
    let mut plans =
        BTreeMap::from([("a", plan("a", 40, 900, "")), ("b", plan("b", 20, 300, "seed = 1"))]);
    plans.values().for_each(|plan| cluster.scheduler.submit(plan.clone()));
    cluster.commit();
    cluster.join(Nature::Honest, 2);
    for event in events {
        cluster.dispatch();
        let worker =
            |pick: usize| cluster.workers.keys().copied().nth(pick % cluster.workers.len().max(1));
        match event {
            Event::Join(nature, threads) => _ = cluster.join(nature, threads),
            Event::Kill(pick) => worker(pick).into_iter().for_each(|id| cluster.kill(id)),
            Event::Freeze(pick) => worker(pick)
                .filter(|id| cluster.workers[id] == Nature::Honest)
                .into_iter()
                .for_each(|id| _ = cluster.workers.insert(id, Nature::Frozen)),
            Event::Answer(pick, pace) if !cluster.tasks.is_empty() => {
                let task = cluster.tasks.remove(pick % cluster.tasks.len());
                cluster.answer(task, pace);
            }
            Event::Repeat(pick) if !cluster.answered.is_empty() => {
                cluster.answer(cluster.answered[pick % cluster.answered.len()].clone(), 0.01)
            }
            Event::Fail(pick) if !cluster.tasks.is_empty() => {
                let task = cluster.tasks.remove(pick % cluster.tasks.len());
                cluster.scheduler.chunk_failed(task.worker, task.lease, "out of luck");
            }
            Event::Wait(seconds) => cluster.now += seconds,
            Event::Commit => cluster.commit(),
            Event::Crash(after_status) => {
                let shown = after_status.then(|| {
                    cluster.commit();
                    (cluster.tallies("a"), cluster.tallies("b"))
                });
                cluster.crash();
                assert!(
                    shown.is_none_or(|shown| shown == (cluster.tallies("a"), cluster.tallies("b")))
                );
                cluster.join(Nature::Honest, 1);
            }
            Event::Steer(which, control) => assert!(cluster.scheduler.steer(name(which), control)),
            Event::Submit(which, errors, frames, gated) => {
                let plan = plan(
                    name(which),
                    errors,
                    frames,
                    if gated { "stop_below_ber = 0.039" } else { "" },
                );
                cluster.scheduler.submit(plan.clone());
                cluster.commit();
                plans.insert(name(which), plan);
            }
            Event::Answer(..) | Event::Repeat(_) | Event::Fail(_) => {}
        }
    }
    cluster.join(Nature::Honest, 1);
    plans.keys().for_each(|name| assert!(cluster.scheduler.steer(name, Control::Run)));
    cluster.settle();
    cluster.commit();
    cluster.crash();
    for (name, plan) in plans {
        assert_eq!(cluster.tallies(name), sequential(&plan));
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn counts_equal_a_sequential_run_under_any_faults(events in proptest::collection::vec(event(), 0..150)) {
        play(events);
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    /// A worker that is alone checks itself, so here it has company, however slow or frozen.
    #[test]
    fn a_liar_is_barred_and_its_work_is_done_again(events in proptest::collection::vec(event(), 0..100), at: usize) {
        let mut events: Vec<Event> = events.into_iter().filter(|event| !matches!(event, Event::Kill(_))).collect();
        events.insert(at % (events.len() + 1), Event::Join(Nature::Liar, 4));
        play(events);
    }
}

#[test]
fn a_frozen_worker_delays_a_sweep_by_seconds() {
    let time_with = |nature: Nature| {
        let (mut cluster, plan) = (Cluster::default(), plan("a", 500, 100_000, ""));
        cluster.scheduler.submit(plan.clone());
        cluster.join(nature, 1);
        cluster.join(Nature::Honest, 1);
        let seconds = cluster.settle();
        assert_eq!(cluster.tallies("a"), sequential(&plan));
        seconds
    };
    assert!(time_with(Nature::Frozen) < time_with(Nature::Honest) + 10.0);
}

#[test]
fn a_liar_whose_only_peer_is_frozen_is_caught_by_the_coordinator() {
    let (mut cluster, plan) = (Cluster::default(), plan("a", 500, 100_000, ""));
    cluster.scheduler.submit(plan.clone());
    let peer = cluster.join(Nature::Frozen, 1);
    let liar = cluster.join(Nature::Liar, 4);
    while cluster.workers.contains_key(&liar) {
        assert!(cluster.now < 30.0, "the liar is never barred");
        cluster.step();
    }
    cluster.kill(peer);
    cluster.join(Nature::Honest, 1);
    cluster.settle();
    assert_eq!(cluster.tallies("a"), sequential(&plan));
}

#[test]
fn one_failing_worker_fails_nothing_but_all_of_them_do() {
    let (mut cluster, plan) = (Cluster::default(), plan("a", 50, 5000, ""));
    cluster.scheduler.submit(plan.clone());
    cluster.join(Nature::Failing, 1);
    cluster.settle();
    let sweep = cluster.scheduler.snapshot(None).remove(0);
    assert_eq!(sweep.state, SweepState::Failed);
    assert!(sweep.curves[0][0].failure.as_ref().unwrap().contains("out of luck"));

    cluster.join(Nature::Honest, 1);
    cluster.scheduler.steer("a", Control::Run);
    cluster.settle();
    assert_eq!(cluster.tallies("a"), sequential(&plan));
}

#[test]
fn a_chunk_that_kills_its_workers_fails_its_point() {
    let mut cluster = Cluster::default();
    cluster.scheduler.submit(plan("a", 50, 5000, ""));
    for _ in 0..32 {
        assert_eq!(cluster.scheduler.snapshot(None)[0].curves[0][0].failure, None);
        let id = cluster.join(Nature::Honest, 1);
        cluster.dispatch();
        cluster.kill(id);
    }
    assert!(
        cluster.scheduler.snapshot(None)[0].curves[0][0]
            .failure
            .as_ref()
            .unwrap()
            .contains("vanished")
    );
}

#[test]
fn raised_limits_reuse_the_work_done() {
    let mut cluster = Cluster::default();
    cluster.join(Nature::Honest, 1);
    cluster.scheduler.submit(plan("a", 30, 5000, ""));
    cluster.settle();
    let before = cluster.tallies("a");
    cluster.scheduler.submit(plan("a", 60, 9000, ""));
    assert_eq!(cluster.tallies("a"), before);
}

#[test]
fn sweeps_share_the_workers() {
    let mut cluster = Cluster::default();
    cluster.join(Nature::Honest, 1);
    cluster.scheduler.submit(plan("a", 1_000_000, 100_000_000, ""));
    cluster.scheduler.submit(plan("b", 1_000_000, 100_000_000, "seed = 1"));
    for _ in 0..20 {
        cluster.dispatch();
        std::mem::take(&mut cluster.tasks).into_iter().for_each(|task| cluster.answer(task, 0.004));
    }
    let frames =
        |name| cluster.tallies(name).iter().flatten().map(|tally| tally.frames).sum::<u64>();
    assert!(frames("a") < 2 * frames("b") && frames("b") < 2 * frames("a"));
}

#[test]
fn a_cluster_that_shuts_down_fails_nothing() {
    let mut cluster = Cluster::default();
    cluster.scheduler.submit(plan("a", 50, 5000, ""));
    for id in [(); 200].map(|()| cluster.join(Nature::Honest, 1)) {
        cluster.dispatch();
        cluster.kill(id);
    }
    assert!(
        cluster.scheduler.snapshot(None)[0].curves[0].iter().all(|point| point.failure.is_none())
    );
}
