//! The speed and memory targets, as ratios from one interleaved run.
//!
//! `cargo bench --bench speed -- [PATH-TO-AFF3CT]`. With no path, the list decoders are compared
//! with their references. Run it on a machine that is otherwise idle.

#[path = "../tests/support/mod.rs"]
mod support;

use std::collections::BTreeMap;
use std::process::Command;
use std::time::Instant;

use common::sweep::{Curve, Sweep};
use polar::{InstructionSet, Simulator, reference};
use support::{Process, Sandbox, total_frames};

const ROUNDS: usize = 5;
const SECONDS_PER_RUN: f64 = 2.0;
const PEER_FRAMES: u32 = 1500;
const PEER_FLAGS: &str = "-C POLAR -K 512 -N 1024 -m 3 -M 3 --dec-type SCL -L 32 --dec-implem FAST --dec-simd INTRA \
                          --src-implem FAST --mdm-implem FAST --chn-implem FAST -t 1 -e 1000000 --ter-freq 0";

/// Calls `work` with frame numbers until the time is up, and gives frames a second.
fn pace(seconds: f64, mut work: impl FnMut(u64) -> u64) -> f64 {
    let (began, mut frames) = (Instant::now(), 0);
    while began.elapsed().as_secs_f64() < seconds {
        frames += work(frames);
    }
    frames as f64 / began.elapsed().as_secs_f64()
}

fn simulator(curve: &Curve) -> Simulator {
    let wanted = std::env::var("DPOLAR_INSTRUCTION_SET").ok();
    let isa =
        InstructionSet::available().into_iter().find(|isa| wanted.as_deref() == Some(isa.name()));
    Simulator::new(
        &curve.experiment(curve.ebn0_db[0]).unwrap(),
        isa.unwrap_or_else(InstructionSet::best),
    )
}

fn bare_loop(curve: &Curve, seconds: f64) -> f64 {
    let mut simulator = simulator(curve);
    let block = simulator.block_frames();
    pace(seconds, |first| {
        simulator.run(first..first + block, |_, _| {});
        block
    })
}

fn reference_loop(curve: &Curve) -> f64 {
    let (experiment, mut simulator) =
        (curve.experiment(curve.ebn0_db[0]).unwrap(), simulator(curve));
    pace(SECONDS_PER_RUN / 2.0, |frame| {
        std::hint::black_box(reference::decode(&experiment, &simulator.frame(frame).llrs));
        1
    })
}

/// The peer's time to start is measured with one frame, and taken off.
fn peer(path: &str) -> f64 {
    let seconds = |frames: u32| {
        let began = Instant::now();
        let output = Command::new(path)
            .args(PEER_FLAGS.split_whitespace())
            .args(["-n", &frames.to_string()])
            .output()
            .expect("AFF3CT starts");
        assert!(
            String::from_utf8_lossy(&output.stdout).contains(&format!(" {frames} |")),
            "AFF3CT did not run {frames} frames"
        );
        began.elapsed().as_secs_f64()
    };
    f64::from(PEER_FRAMES - 1) / (seconds(PEER_FRAMES) - seconds(1))
}

fn sandbox(curve: &Curve, frames: f64) -> Sandbox {
    let curve = Curve { max_frames: frames as u64, frame_errors: 1_000_000, ..curve.clone() };
    Sandbox::with_sweep(&Sweep { name: "s".into(), curves: vec![curve] }.to_file())
}

fn isa_flag() -> String {
    std::env::var("DPOLAR_INSTRUCTION_SET")
        .map_or(String::new(), |name| format!("--instruction-set {name}"))
}

/// From the start of the process to its end.
fn through_run(curve: &Curve, frames: f64, threads: u32) -> f64 {
    let (sandbox, began) = (sandbox(curve, frames), Instant::now());
    let report = sandbox.json(&format!("run s.toml --threads {threads} {}", isa_flag()));
    total_frames(&report) as f64 / began.elapsed().as_secs_f64()
}

/// A coordinator and one worker: frames a second, the share of the time that the worker's threads
/// spent on frames that counted, and its peak megabytes.
fn through_cluster(curve: &Curve, frames: f64, threads: u32) -> [f64; 3] {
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

/// Each figure's target, and its value in each round.
#[derive(Default)]
struct Figures(BTreeMap<String, (usize, &'static str, Vec<f64>)>);

impl Figures {
    fn add(&mut self, name: &str, target: &'static str, value: f64) {
        let order = self.0.len();
        self.0.entry(name.into()).or_insert((order, target, Vec::new())).2.push(value);
    }

    fn print(self) {
        let mut rows: Vec<_> = self.0.into_iter().collect();
        rows.sort_by_key(|(_, (order, ..))| *order);
        println!("| figure | median | range | target |\n| --- | --- | --- | --- |");
        for (name, (_, target, mut values)) in rows {
            values.sort_by(f64::total_cmp);
            println!(
                "| {name} | {:.2} | {:.2} to {:.2} | {target} |",
                values[values.len() / 2],
                values[0],
                values[values.len() - 1]
            );
        }
    }
}

fn decoders(figures: &mut Figures, cases: &[Curve], speeds: &[f64], peer_path: Option<&str>) {
    let mut peer_before = peer_path.map(peer);
    for (curve, speed) in cases.iter().zip(speeds) {
        let ours = through_run(curve, speed * SECONDS_PER_RUN, 1);
        figures.add(&format!("{}, microseconds a frame", curve.label), "", 1e6 / ours);
        match peer_path.zip(peer_before).filter(|_| curve.decoder.has_list()) {
            Some((path, before)) => {
                let after = peer(path);
                figures.add("peer, microseconds a frame", "", 1e6 / after);
                let target =
                    if curve.decoder().beam_nats.is_some() { "20, toward 50" } else { "4" };
                figures.add(
                    &format!("{}, over the peer", curve.label),
                    target,
                    2.0 * ours / (before + after),
                );
                peer_before = Some(after);
            }
            None => {
                let target = if curve.decoder.has_list() { "" } else { "10" };
                figures.add(
                    &format!("{}, over its reference", curve.label),
                    target,
                    ours / reference_loop(curve),
                );
            }
        }
    }
}

fn overheads(figures: &mut Figures, curve: &Curve, speed: f64) {
    let frames = speed * SECONDS_PER_RUN;
    let (one, two) = (through_run(curve, frames, 1), through_run(curve, 2.0 * frames, 2));
    let separate: f64 = std::thread::scope(|scope| {
        [(); 2]
            .map(|()| scope.spawn(|| through_run(curve, frames, 1)))
            .map(|run| run.join().unwrap())
            .iter()
            .sum()
    });
    figures.add("2 threads over 1", "1.9, or as 2 processes", two / one);
    figures.add("2 processes over 1", "", separate / one);

    let before = bare_loop(curve, SECONDS_PER_RUN);
    let [cluster, busy_share, megabytes] = through_cluster(curve, 3.0 * frames, 1);
    figures.add(
        "coordinator and worker over the bare loop, %",
        "97",
        200.0 * cluster / (before + bare_loop(curve, SECONDS_PER_RUN)),
    );
    figures.add("that worker's time on counted frames, %", "", 100.0 * busy_share);
    figures.add("that worker's MB, 1 thread", "under 60", megabytes);
}

/// Time against L N log N, and the memory that a thread allocates against L N.
fn scaling(figures: &mut Figures, base: &Curve) {
    let longer = Curve {
        source_length: base.source_length.map(|length| 16 * length),
        channel_length: 16 * base.channel_length,
        k: 16 * base.k,
        ..base.clone()
    };
    let wider = Curve { list_size: base.list_size.map(|size| 8 * size), ..base.clone() };
    let nodes = |curve: &Curve| {
        curve
            .source_length
            .into_iter()
            .chain([curve.channel_length])
            .map(|length| length as f64 * f64::from(length.ilog2()))
            .sum::<f64>()
    };
    let heap_bytes = |curve: &Curve| {
        allocation_counter::measure(|| simulator(curve).run(0..1, |_, _| {})).bytes_max as f64
    };
    let (base_speed, base_bytes) = (bare_loop(base, 0.5), heap_bytes(base));
    for (name, curve, work, size) in [
        ("16 times the lengths", &longer, nodes(&longer) / nodes(base), 16.0),
        ("8 times the list", &wider, 8.0, 8.0),
    ] {
        figures.add(
            &format!("{name}, time over L N log N"),
            "under 2",
            base_speed / bare_loop(curve, 0.5) / work,
        );
        figures.add(
            &format!("{name}, memory over L N"),
            "under 2",
            heap_bytes(curve) / base_bytes / size,
        );
        figures.add(&format!("{name}, a worker's MB"), "", through_cluster(curve, 64.0, 1)[2]);
    }
}

fn main() {
    let peer_path = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let cases = Sweep::parse(include_str!("../examples/bench.toml"), &[]).unwrap().curves;
    let speeds: Vec<f64> = cases.iter().map(|curve| bare_loop(curve, 0.3)).collect();
    let mut figures = Figures::default();
    for round in 1..=ROUNDS {
        eprintln!("round {round} of {ROUNDS}");
        decoders(&mut figures, &cases, &speeds, peer_path.as_deref());
        overheads(&mut figures, &cases[0], speeds[0]);
        scaling(&mut figures, &cases[1]);
    }
    figures.add(
        "a worker's MB, full list, 2 threads",
        "under 70",
        through_cluster(&cases[1], speeds[1], 2)[2],
    );
    let widest = InstructionSet::best().name().to_owned();
    println!("instruction set: {}", std::env::var("DPOLAR_INSTRUCTION_SET").unwrap_or(widest));
    figures.print();
}
