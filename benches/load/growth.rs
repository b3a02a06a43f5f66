//! The coordinator's CPU time and memory, for some work and for ten times as much.

use crate::support::Sandbox;
use crate::{many_errors, many_points, medians};

const ROUNDS: usize = 5;

fn points(sandbox: &Sandbox, count: u32) {
    sandbox.ok(&format!("submit {} --store store --wait", many_points(count, 0)));
}

fn sweeps(sandbox: &Sandbox, count: u32) {
    for seed in 1..count {
        sandbox.ok(&format!("submit {} --store store", many_points(10, seed)));
    }
    points(sandbox, 10);
}

/// Limits change afterwards, which must copy nothing.
fn errors(sandbox: &Sandbox, count: u32) {
    for max_frames in ["1e8", "2e8", "3e8", "4e8"] {
        let sweep = many_errors(count);
        sandbox.ok(&format!("submit {sweep} --max-frames {max_frames} --store store --wait"));
    }
}

/// CPU seconds and megabytes.
fn cost(work: fn(&Sandbox, u32), count: u32) -> [f64; 2] {
    let sandbox = Sandbox::new();
    let (coordinator, _worker) = (sandbox.coordinator(""), sandbox.worker("only"));
    sandbox.wait_for_worker("only", "idle");
    work(&sandbox, count);
    sandbox.ok("status --store store --watch");
    [coordinator.cpu_seconds(), coordinator.peak_megabytes()]
}

fn print_row(name: &str, work: fn(&Sandbox, u32), count: u32) {
    let rounds = (0..ROUNDS).map(|_| (cost(work, count), cost(work, 10 * count)));
    let (small, large): (Vec<_>, Vec<_>) = rounds.unzip();
    let ([seconds, megabytes], [more_seconds, more_megabytes]) = (medians(&small), medians(&large));
    println!(
        "| {count} and {} {name} | {seconds:.2}, {more_seconds:.2} | {:.1} | {megabytes:.0}, {more_megabytes:.0} | {:.1} |",
        10 * count,
        more_seconds / seconds,
        more_megabytes / megabytes
    );
}

pub fn print() {
    println!("| work | CPU seconds | ratio | MB | ratio |\n| --- | --- | --- | --- | --- |");
    print_row("points", points, 1000);
    print_row("sweeps", sweeps, 100);
    print_row("errors", errors, 100_000);
}
