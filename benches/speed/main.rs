//! Speed and memory, as ratios from one interleaved run.
//!
//! `cargo bench --bench speed -- [PART...] [PATH-TO-AFF3CT] [--against=PATH-TO-DPOLAR]`. The parts are
//! `decoders`, `estimates`, `cluster`, `precoding`, `5g` and `searches`, and all run if none is
//! named. With no AFF3CT, the list decoders are compared with their references. `--against` runs the
//! cases of `decoders` in turns with another build, and then only the parts that are named.
//!
//! `DPOLAR_INSTRUCTION_SET=avx2` runs our side, and the other build's, with that instruction set.
//! The rows against AFF3CT's 8-bit decoders need its default build, which has all precisions.
//!
//! Decoders are timed in CPU time, but `cluster` by the clock, so it needs an idle machine.

mod codes;
mod estimates;
mod figures;
mod peer;
#[path = "../../tests/support/mod.rs"]
mod support;
mod timing;

use common::sweep::{Curve, Sweep};
use figures::Figures;
use peer::against_peer;
use polar::{InstructionSet, Simulator, reference};
use timing::*;

const DECODER_ROUNDS: usize = 7;
/// A shared machine's speed changes within a second, so instruction sets take short turns.
const TURNS: usize = 9;
const SECONDS_PER_TURN: f64 = 0.02;
const CLUSTER_ROUNDS: usize = 3;
const SECONDS_PER_RUN: f64 = 1.5;

fn reference_loop(curve: &Curve) -> f64 {
    let (experiment, mut simulator) =
        (curve.experiment(curve.ebn0_db[0]).unwrap(), simulator(curve));
    pace(SECONDS_PER_DECODER / 2.0, |frame| {
        std::hint::black_box(reference::decode(&experiment, &simulator.frame(frame).llrs));
        1
    })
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

/// Our speed over another build's. Which of the two goes first changes with each round.
fn against_build(figures: &mut Figures, cases: &[Case], other: &str) {
    let other = std::fs::canonicalize(other).expect(other).display().to_string();
    for round in 0..DECODER_ROUNDS {
        eprintln!("against {other}, round {} of {DECODER_ROUNDS}", round + 1);
        // The other build may lack min-sum.
        let is_exact = |case: &&Case| case.curve.fixed_point().is_none();
        for Case { curve, speed } in cases.iter().filter(is_exact) {
            let mut binaries = [support::BINARY, &other];
            binaries.rotate_left(round % 2);
            let mut speeds =
                binaries.map(|it| through_run_in_cpu_time(it, curve, speed * SECONDS_PER_DECODER));
            speeds.rotate_right(round % 2);
            let [ours, theirs] = speeds;
            figures.add(&format!("{}, microseconds a frame", curve.label), "", 1e6 / ours);
            figures.add(
                &format!("{}, speed over the other build's", curve.label),
                "",
                ours / theirs,
            );
        }
    }
}

fn decoders(figures: &mut Figures, cases: &[Case], peer_path: Option<&str>) {
    for round in 1..=DECODER_ROUNDS {
        eprintln!("decoders, round {round} of {DECODER_ROUNDS}");
        if let Some(path) = peer_path {
            against_peer(figures, cases, path);
        }
        let [fixed_point, exact] = ["8-bit scl", "scl"].map(|it| find(cases, it).time(figures));
        figures.add("8-bit scl, over our exact scl", "2", fixed_point / exact);
        let unmatched = |case: &&Case| peer_path.is_none() || !case.curve.decoder.has_list();
        cases.iter().filter(unmatched).for_each(|case| against_reference(figures, case));
    }
    cases.iter().for_each(|case| instruction_sets(figures, &case.curve));
}

fn cluster(figures: &mut Figures, cases: &[Case]) {
    let (low_ber, full_list) = (find(cases, "low BER"), find(cases, "full list"));
    for round in 1..=CLUSTER_ROUNDS {
        eprintln!("threads and memory, round {round} of {CLUSTER_ROUNDS}");
        overheads(figures, &low_ber.curve, low_ber.speed);
        scaling(figures, &full_list.curve);
    }
    let [.., megabytes] = through_cluster(&full_list.curve, full_list.speed, 2);
    figures.add("a worker's MB, full list, 2 threads", "under 70", megabytes);
}

fn main() {
    const PARTS: [&str; 6] = ["decoders", "estimates", "cluster", "precoding", "5g", "searches"];
    let words =
        Vec::from_iter(std::env::args().skip(1).map(|it| it.replace("--decoders-only", PARTS[0])));
    let other = words.iter().find_map(|word| word.strip_prefix("--against="));
    let words = words.iter().map(String::as_str).filter(|word| !word.starts_with('-'));
    let (parts, paths): (Vec<_>, Vec<_>) = words.partition(|word| PARTS.contains(word));
    let is_wanted = |part| parts.contains(&part) || parts.is_empty() && other.is_none();

    let files = [
        include_str!("../../examples/bench.toml"),
        include_str!("../../examples/bench-plain.toml"),
        include_str!("../../examples/bench-fixed-point.toml"),
    ];
    let curves = files.into_iter().flat_map(|file| Sweep::parse(file, &[]).unwrap().curves);
    let cases: Vec<Case> =
        curves.map(|curve| Case { speed: bare_loop(&curve, 0.3), curve }).collect();
    let mut figures = Figures::default();
    if let Some(other) = other {
        against_build(&mut figures, &cases, other);
    }
    for part in PARTS.into_iter().filter(|&part| is_wanted(part)) {
        match part {
            "decoders" => decoders(&mut figures, &cases, paths.first().copied()),
            "estimates" => estimates::estimates(&mut figures),
            "cluster" => cluster(&mut figures, &cases),
            "precoding" => codes::precoding(&mut figures),
            "5g" => codes::five_g(&mut figures),
            _ => codes::searches(&mut figures),
        }
    }
    let cpu_info = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        let mut fields = cpu_info.lines().filter_map(|line| line.split_once(':'));
        fields.find(|(key, _)| key.trim() == name).map_or("?", |(_, value)| value.trim())
    };
    let [name, family, model] = ["model name", "cpu family", "model"].map(field);
    println!("processor: {name}, family {family}, model {model}");
    let widest = InstructionSet::best().name().to_owned();
    println!("instruction set: {}", std::env::var("DPOLAR_INSTRUCTION_SET").unwrap_or(widest));
    figures.print();
}
