//! The examples give the counts that version 0.1.0 gave, on every instruction set.

use serde_json::json;

use super::*;

/// Frames, frame errors and bit errors.
const QUICKSTART: [[u64; 3]; 9] = [
    [139, 100, 9689],
    [165, 100, 9727],
    [256, 100, 9756],
    [474, 100, 9752],
    [919, 100, 9421],
    [1838, 100, 9284],
    [6579, 100, 9003],
    [21125, 100, 8490],
    [84471, 100, 8301],
];

fn assert_on_every_instruction_set(sweep: &str, flags: &str, keys: &[&str], expected: Value) {
    let sandbox = Sandbox::with_sweep(sweep);
    for isa in polar::InstructionSet::available().iter().map(|isa| isa.name()) {
        let report =
            sandbox.json(&format!("run s.toml --instruction-set {isa} --store {isa} {flags}"));
        let of_point = |point: &Value| Value::from_iter(keys.iter().map(|&key| point[key].clone()));
        assert_eq!(Value::from_iter(points(&report).into_iter().map(of_point)), expected, "{isa}");
    }
}

fn assert_quickstart(flags: &str, expected: &[[u64; 3]]) {
    let sweep = include_str!("../../examples/quickstart.toml");
    let keys = ["frames", "frame_errors", "bit_errors"];
    assert_on_every_instruction_set(sweep, flags, &keys, json!(expected));
}

#[test]
fn the_quickstart_begins_as_released() {
    assert_quickstart("--ebn0-db -3:0.25:-1.75", &QUICKSTART[..6]);
}

#[test]
#[ignore = "it takes a minute"]
fn the_whole_quickstart_is_as_released() {
    assert_quickstart("", &QUICKSTART);
}

/// At low BER no frame fails, but the beam's loss hangs on the weight of every dropped path.
#[test]
fn the_benchmark_cases_are_as_released() {
    assert_on_every_instruction_set(
        include_str!("../../examples/bench.toml"),
        "--max-frames 1000",
        &[
            "frames",
            "frame_errors",
            "bit_errors",
            "squared_bit_errors",
            "beam_loss",
            "mean_iterations",
        ],
        json!([
            [1000, 0, 0, 0, 1.3297877555427649e-08, null],
            [1000, 49, 4302, 396_870, 0.0, null],
            [1000, 14, 950, 71_772, 0.0, null],
            [1000, 0, 0, 0, 0.0, null],
            [1000, 25, 725, 24_895, null, 13.919]
        ]),
    );
}
