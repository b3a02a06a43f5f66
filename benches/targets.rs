//! What a search for a target costs, and how often its interval holds the truth.
//!
//! `cargo bench --bench targets`. Add `-- cost` or `-- coverage` for one part.

#[path = "../tests/support/mod.rs"]
mod support;

use serde_json::Value;
use support::{Sandbox, children_cpu_seconds};

const PAPER: &str = "--source-length 512 --channel-length 1024 --k 307 --p 0.07 --list-size 32";
/// Its FER is that of uncoded BPSK.
const REPETITION: &str = "--decoder scl --channel-length 16 --k 1 --list-size 2 --beam off";

/// The report of a run on a fresh store, and its CPU seconds.
fn run(keys: &str) -> (Value, f64) {
    let before = children_cpu_seconds();
    let report = Sandbox::new().json(&format!("run {keys}"));
    (report, children_cpu_seconds() - before)
}

/// Without a crossing it is NaN, and holds nothing.
fn interval(curve: &Value) -> [f64; 2] {
    [0, 1].map(|end| curve["crossing"]["interval"][end].as_f64().unwrap_or(f64::NAN))
}

/// Each grid starts where the FER is about a half, and stops at its first point below the target.
fn cost() {
    const SEEDS: u32 = 5;
    println!("| code | FER | half width, dB | search, CPU s | grid, CPU s | ratio |");
    println!("| --- | --- | --- | --- | --- | --- |");
    let plain = "--decoder scl --channel-length 1024 --k 512 --list-size 8 --crc 16";
    let cases = [
        ("J-SCL (512,1024,307), L=32", PAPER, -2.5, 1e-3),
        ("SCL (1024,512), L=8, CRC 16", plain, 0.75, 1e-3),
        ("SCL (1024,512), L=8, CRC 16", plain, 0.75, 1e-4),
    ];
    for (name, code, start_db, fer) in cases {
        let (mut search, mut grid, mut half_width) = (0.0, 0.0, 0.0_f64);
        for seed in 0..SEEDS {
            let (report, seconds) = run(&format!("{code} --seed {seed} --target-fer {fer}"));
            let [low, high] = interval(&report["sweeps"][0]["curves"][0]);
            (search, half_width) = (search + seconds, half_width.max((high - low) / 2.0));
            let axis = format!("--ebn0-db {start_db}:0.25:5 --stop-below-fer {fer}");
            grid += run(&format!("{code} --seed {seed} {axis}")).1;
        }
        let [search, grid] = [search, grid].map(|seconds| seconds / f64::from(SEEDS));
        let ratio = search / grid;
        println!("| {name} | {fer:e} | {half_width:.3} | {search:.1} | {grid:.1} | {ratio:.2} |");
    }
}

fn coverage() {
    println!("| keys | true crossing | held, of 100 seeds |\n| --- | --- | --- |");
    for (keys, truth) in [
        ("--target-fer 1e-3", 6.789_52),
        ("--target-fer 1e-9 --estimator auto", 12.549_55),
        // Half of the frames with all 16 bits erased are guessed wrong.
        ("--target-fer 1e-2 --channel bec", 0.02_f64.powf(1.0 / 16.0)),
    ] {
        let (report, _) = run(&format!("{REPETITION} {keys} --seed 1:1:100"));
        let intervals = report["sweeps"][0]["curves"].as_array().unwrap().iter().map(interval);
        let held = intervals.filter(|&[low, high]| low <= truth && truth <= high).count();
        println!("| `{keys}` | {truth:.4} | {held} |");
    }
}

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let parts: [(&str, fn()); 2] = [("cost", cost), ("coverage", coverage)];
    for (name, print) in parts {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            print();
            println!();
        }
    }
}
