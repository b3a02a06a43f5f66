//! Ways to time a curve's first point.

use std::time::Instant;

use common::sweep::{Curve, Sweep};
use polar::{InstructionSet, Simulator};

use crate::figures::Figures;
use crate::support::{self, Process, Sandbox, total_frames};

pub const SECONDS_PER_DECODER: f64 = 1.0;

fn thread_cpu_seconds() -> f64 {
    // The kernel brings its count up to date when a thread yields.
    std::thread::yield_now();
    let stat = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap();
    stat.split_whitespace().next().unwrap().parse::<f64>().unwrap() / 1e9
}

/// The CPU time of the processes that `work` starts and waits for.
pub fn children_cpu_seconds(work: impl FnOnce()) -> f64 {
    let before = support::children_cpu_seconds();
    work();
    support::children_cpu_seconds() - before
}

/// A sweep file, from keys with spaces between them.
fn file(keys: &str) -> String {
    keys.replace(' ', "\n")
}

pub fn curve(keys: &str) -> Curve {
    Sweep::parse(&file(keys), &[]).unwrap().curves.remove(0)
}

/// The FER and the CPU seconds of a whole run, on one thread.
pub fn run(keys: &str) -> (f64, f64) {
    let (sandbox, mut report) = (Sandbox::with_sweep(&file(keys)), Default::default());
    let line = format!("run s.toml --threads 1 {}", isa_flag());
    let seconds = children_cpu_seconds(|| report = sandbox.json(&line));
    (support::points(&report)[0]["fer"].as_f64().unwrap(), seconds)
}

/// Calls `work` with frame numbers until the time is up, and gives frames a second of CPU time.
pub fn pace(seconds: f64, mut work: impl FnMut(u64) -> u64) -> f64 {
    let (began, cpu_before, mut frames) = (Instant::now(), thread_cpu_seconds(), 0);
    while frames == 0 || began.elapsed().as_secs_f64() < seconds {
        frames += work(frames);
    }
    frames as f64 / (thread_cpu_seconds() - cpu_before)
}

pub fn simulator(curve: &Curve) -> Simulator {
    let wanted = std::env::var("DPOLAR_INSTRUCTION_SET").ok();
    let isa =
        InstructionSet::available().into_iter().find(|isa| wanted.as_deref() == Some(isa.name()));
    Simulator::new(
        &curve.experiment(curve.axis_values()[0]).unwrap(),
        isa.unwrap_or_else(InstructionSet::best),
    )
}

pub fn pace_of(simulator: &mut Simulator, seconds: f64) -> f64 {
    let block = simulator.block_frames();
    pace(seconds, |first| {
        simulator.run(first..first + block, |_, _| {});
        block
    })
}

/// Frames a second of the decoder alone, with the count of its errors: the chain, less its other parts.
pub fn decoder_alone(curve: &Curve) -> f64 {
    // The difference is small, so the two take many short turns.
    const TURNS: u32 = 25;
    let (mut simulator, seconds) = (simulator(curve), SECONDS_PER_DECODER / f64::from(2 * TURNS));
    let (block, mut total) = (simulator.block_frames(), 0.0);
    for _ in 0..TURNS {
        let without_decoder = pace(seconds, |first| {
            simulator.prepare_block(first);
            block
        });
        total += 1.0 / pace_of(&mut simulator, seconds) - 1.0 / without_decoder;
    }
    f64::from(TURNS) / total
}

pub fn bare_loop(curve: &Curve, seconds: f64) -> f64 {
    pace_of(&mut simulator(curve), seconds)
}

pub fn sandbox(curve: &Curve, frames: f64) -> Sandbox {
    let curve = Curve { max_frames: frames as u64, frame_errors: 1_000_000, ..curve.clone() };
    Sandbox::with_sweep(&Sweep { name: "s".into(), curves: vec![curve] }.to_file())
}

fn isa_flag() -> String {
    std::env::var("DPOLAR_INSTRUCTION_SET")
        .map_or(String::new(), |name| format!("--instruction-set {name}"))
}

/// From the start of the process to its end.
pub fn through_run(curve: &Curve, frames: f64, threads: u32) -> f64 {
    let (sandbox, began) = (sandbox(curve, frames), Instant::now());
    let report = sandbox.json(&format!("run s.toml --threads {threads} {}", isa_flag()));
    total_frames(&report) as f64 / began.elapsed().as_secs_f64()
}

/// Frames a second of CPU time, on one thread. As for the peer, the time to start is taken off.
pub fn through_run_in_cpu_time(binary: &str, curve: &Curve, frames: f64) -> f64 {
    let line = format!("run s.toml --threads 1 {}", isa_flag());
    let [short, long] = [1.0, frames].map(|frames| {
        let (mut sandbox, mut counted) = (sandbox(curve, frames), 0);
        sandbox.binary = binary.into();
        let seconds = children_cpu_seconds(|| counted = total_frames(&sandbox.json(&line)));
        (counted as f64, seconds)
    });
    (long.0 - short.0) / (long.1 - short.1)
}

/// A coordinator and one worker: frames a second, the share of the time that the worker's threads
/// spent on frames that counted, and its peak megabytes.
pub fn through_cluster(curve: &Curve, frames: f64, threads: u32) -> [f64; 3] {
    let sandbox = sandbox(curve, frames);
    let _coordinator = sandbox.coordinator("");
    let worker: Process = sandbox.start(&format!(
        "worker --coordinator-file address --name w --threads {threads} {}",
        isa_flag()
    ));
    sandbox.wait_for_worker("w", "idle");
    let began = Instant::now();
    let report = sandbox.json("submit s.toml --coordinator-file address --wait");
    let (seconds, core_seconds) = (
        began.elapsed().as_secs_f64(),
        support::points(&report)[0]["core_seconds"].as_f64().unwrap(),
    );
    [
        total_frames(&report) as f64 / seconds,
        core_seconds / seconds / f64::from(threads),
        worker.peak_megabytes(),
    ]
}

/// A curve, and its rough frames a second.
pub struct Case {
    pub curve: Curve,
    pub speed: f64,
}

impl Case {
    pub fn time(&self, figures: &mut Figures) -> f64 {
        let speed =
            through_run_in_cpu_time(support::BINARY, &self.curve, self.speed * SECONDS_PER_DECODER);
        figures.add(&format!("{}, microseconds a frame", self.curve.label), "", 1e6 / speed);
        speed
    }
}

pub fn find<'a>(cases: &'a [Case], label: &str) -> &'a Case {
    cases.iter().find(|case| case.curve.label == label).expect("the examples have this case")
}
