//! Speed and memory, as ratios from one interleaved run.
//!
//! `cargo bench --bench speed -- [PATH-TO-AFF3CT] [--decoders-only]`. With no path, the list
//! decoders are compared with their references. Decoders are timed in CPU time, but threads and
//! workers by the clock, so those need a machine that is otherwise idle.

#[path = "../tests/support/mod.rs"]
mod support;

use std::collections::BTreeMap;
use std::process::Command;
use std::time::Instant;

use common::sweep::{Curve, Sweep};
use polar::{InstructionSet, Simulator, reference};
use support::{Process, Sandbox, total_frames};

const DECODER_ROUNDS: usize = 7;
const SECONDS_PER_DECODER: f64 = 1.0;
/// A shared machine's speed changes within a second, so instruction sets take short turns.
const TURNS: usize = 9;
const SECONDS_PER_TURN: f64 = 0.02;
const CLUSTER_ROUNDS: usize = 3;
const SECONDS_PER_RUN: f64 = 1.5;

const PEER_CHAIN: &str = "-C POLAR -N 1024 --src-implem FAST --mdm-implem FAST --chn-implem FAST \
                          --dec-implem FAST -t 1 -e 1000000 --ter-freq 0";
/// The peer's SC takes this many frames at once, with the widest vectors.
const PEER_BLOCK: u32 = 16;

/// One of the peer's decoders.
struct Peer {
    name: &'static str,
    flags: &'static str,
    frames: u32,
    /// The labels of the cases that are held against it, and their targets.
    rivals: &'static [(&'static str, &'static str)],
}

const FAST_SCL: Peer = Peer {
    name: "fast SCL",
    flags: "-K 512 -m 3 -M 3 --dec-type SCL -L 32 --dec-simd INTRA",
    frames: 32 * PEER_BLOCK,
    rivals: &[("low BER", "40, toward 50"), ("full list", "6, toward 8")],
};

const PEERS: [Peer; 4] = [
    FAST_SCL,
    Peer { rivals: &[("sep-scl", "4"), ("scl", "4")], ..FAST_SCL },
    Peer {
        name: "adaptive SCL",
        flags: "-K 528 -m 2.5 -M 2.5 --crc-type 16-CCITT --crc-implem FAST \
                --dec-type ASCL -L 32 --dec-simd INTRA",
        frames: 1000 * PEER_BLOCK,
        rivals: &[("adaptive", "1.5")],
    },
    Peer {
        name: "fastest SC",
        flags: "-K 512 -m 3 -M 3 --dec-type SC --dec-simd INTER",
        frames: 1500 * PEER_BLOCK,
        rivals: &[("list of 1", "2")],
    },
];

fn thread_cpu_seconds() -> f64 {
    // The kernel brings its count up to date when a thread yields.
    std::thread::yield_now();
    let stat = std::fs::read_to_string("/proc/thread-self/schedstat").unwrap();
    stat.split_whitespace().next().unwrap().parse::<f64>().unwrap() / 1e9
}

/// The CPU time of the processes that `work` starts and waits for.
fn children_cpu_seconds(work: impl FnOnce()) -> f64 {
    let so_far = || {
        let stat = std::fs::read_to_string("/proc/self/stat").unwrap();
        let hundredths = stat.rsplit(')').next().unwrap().split_whitespace().skip(13).take(2);
        hundredths.map(|field| field.parse::<f64>().unwrap()).sum::<f64>() / 100.0
    };
    let before = so_far();
    work();
    so_far() - before
}

/// Calls `work` with frame numbers until the time is up, and gives frames a second of CPU time.
fn pace(seconds: f64, mut work: impl FnMut(u64) -> u64) -> f64 {
    let (began, cpu_before, mut frames) = (Instant::now(), thread_cpu_seconds(), 0);
    while frames == 0 || began.elapsed().as_secs_f64() < seconds {
        frames += work(frames);
    }
    frames as f64 / (thread_cpu_seconds() - cpu_before)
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

fn pace_of(simulator: &mut Simulator, seconds: f64) -> f64 {
    let block = simulator.block_frames();
    pace(seconds, |first| {
        simulator.run(first..first + block, |_, _| {});
        block
    })
}

fn bare_loop(curve: &Curve, seconds: f64) -> f64 {
    pace_of(&mut simulator(curve), seconds)
}

fn reference_loop(curve: &Curve) -> f64 {
    let (experiment, mut simulator) =
        (curve.experiment(curve.ebn0_db[0]).unwrap(), simulator(curve));
    pace(SECONDS_PER_DECODER / 2.0, |frame| {
        std::hint::black_box(reference::decode(&experiment, &simulator.frame(frame).llrs));
        1
    })
}

impl Peer {
    /// Frames a second of CPU time. Its time to start is measured apart, and taken off.
    fn pace(&self, path: &str) -> f64 {
        let seconds = |frames: u32| {
            children_cpu_seconds(|| {
                let output = Command::new(path)
                    .args(PEER_CHAIN.split_whitespace().chain(self.flags.split_whitespace()))
                    .args(["-n", &frames.to_string()])
                    .output()
                    .unwrap_or_else(|error| panic!("cannot start AFF3CT at {path}: {error}"));
                let table = String::from_utf8_lossy(&output.stdout);
                let has_run = table.contains(&format!(" {frames} |"));
                assert!(has_run, "AFF3CT did not run {frames} frames of its {}", self.name);
            })
        };
        f64::from(self.frames) / (seconds(PEER_BLOCK + self.frames) - seconds(PEER_BLOCK))
    }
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

/// Frames a second of CPU time, on one thread. As for the peer, the time to start is taken off.
fn through_run_in_cpu_time(curve: &Curve, frames: f64) -> f64 {
    let line = format!("run s.toml --threads 1 {}", isa_flag());
    let [short, long] = [1.0, frames].map(|frames| {
        let (sandbox, mut counted) = (sandbox(curve, frames), 0);
        let seconds = children_cpu_seconds(|| counted = total_frames(&sandbox.json(&line)));
        (counted as f64, seconds)
    });
    (long.0 - short.0) / (long.1 - short.1)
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

/// A curve, and its rough frames a second.
struct Case {
    curve: Curve,
    speed: f64,
}

impl Case {
    fn time(&self, figures: &mut Figures) -> f64 {
        let speed = through_run_in_cpu_time(&self.curve, self.speed * SECONDS_PER_DECODER);
        figures.add(&format!("{}, microseconds a frame", self.curve.label), "", 1e6 / speed);
        speed
    }
}

fn find<'a>(cases: &'a [Case], label: &str) -> &'a Case {
    cases.iter().find(|case| case.curve.label == label).expect("the examples have this case")
}

/// Each of our runs comes right before or right after the peer's.
fn against_peer(figures: &mut Figures, cases: &[Case], path: &str) {
    for peer in PEERS {
        let mut theirs = None;
        for &(label, target) in peer.rivals {
            let ours = find(cases, label).time(figures);
            let theirs = *theirs.get_or_insert_with(|| {
                let speed = peer.pace(path);
                figures.add(
                    &format!("the peer's {}, microseconds a frame", peer.name),
                    "",
                    1e6 / speed,
                );
                speed
            });
            figures.add(&format!("{label}, over the peer's {}", peer.name), target, ours / theirs);
        }
    }
}

fn against_reference(figures: &mut Figures, case: &Case) {
    let ratio = case.time(figures) / reference_loop(&case.curve);
    let target = if case.curve.decoder.has_list() { "" } else { "10" };
    figures.add(&format!("{}, over its reference", case.curve.label), target, ratio);
}

/// The time of each instruction set over that of the widest, in the bare loop.
fn instruction_sets(figures: &mut Figures, curve: &Curve) {
    let (experiment, sets) =
        (curve.experiment(curve.ebn0_db[0]).unwrap(), InstructionSet::available());
    let mut simulators: Vec<_> = sets.iter().map(|&isa| Simulator::new(&experiment, isa)).collect();
    let widest = InstructionSet::best().name();
    for turn in 0..=TURNS {
        let speeds: Vec<f64> =
            simulators.iter_mut().map(|it| pace_of(it, SECONDS_PER_TURN)).collect();
        // The first turn warms them up.
        if let (Some((fastest, others)), 1..) = (speeds.split_last(), turn) {
            for (isa, speed) in sets.iter().zip(others) {
                let name = format!("{}, {}'s time over {widest}'s", curve.label, isa.name());
                figures.add(
                    &name,
                    if isa.name() == "avx2" { "up to 1.5" } else { "" },
                    fastest / speed,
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
    let files =
        [include_str!("../examples/bench.toml"), include_str!("../examples/bench-plain.toml")];
    let curves = files.into_iter().flat_map(|file| Sweep::parse(file, &[]).unwrap().curves);
    let cases: Vec<Case> =
        curves.map(|curve| Case { speed: bare_loop(&curve, 0.3), curve }).collect();
    let mut figures = Figures::default();
    for round in 1..=DECODER_ROUNDS {
        eprintln!("decoders, round {round} of {DECODER_ROUNDS}");
        if let Some(path) = &peer_path {
            against_peer(&mut figures, &cases, path);
        }
        let unmatched = |case: &&Case| peer_path.is_none() || !case.curve.decoder.has_list();
        cases.iter().filter(unmatched).for_each(|case| against_reference(&mut figures, case));
    }
    cases.iter().for_each(|case| instruction_sets(&mut figures, &case.curve));
    if !std::env::args().any(|argument| argument == "--decoders-only") {
        let (low_ber, full_list) = (find(&cases, "low BER"), find(&cases, "full list"));
        for round in 1..=CLUSTER_ROUNDS {
            eprintln!("threads and memory, round {round} of {CLUSTER_ROUNDS}");
            overheads(&mut figures, &low_ber.curve, low_ber.speed);
            scaling(&mut figures, &full_list.curve);
        }
        let [.., megabytes] = through_cluster(&full_list.curve, full_list.speed, 2);
        figures.add("a worker's MB, full list, 2 threads", "under 70", megabytes);
    }
    let widest = InstructionSet::best().name().to_owned();
    println!("instruction set: {}", std::env::var("DPOLAR_INSTRUCTION_SET").unwrap_or(widest));
    figures.print();
}
