//! What `status` of one sweep costs in a large store, and how large that store is.

use std::time::{Duration, Instant};

use crate::support::Sandbox;
use crate::{many_errors, many_points};

const ERRORS: u32 = 1_000_000;
const COMMAND: &str = "status errors --store store";

/// Milliseconds, and the most megabytes that were seen.
fn one_status(sandbox: &Sandbox) -> (f64, f64) {
    let (began, mut process, mut megabytes) = (Instant::now(), sandbox.start(COMMAND), 0.0);
    while let Some(now) = process.peak_megabytes_if_alive() {
        megabytes = now;
        std::thread::sleep(Duration::from_micros(500));
    }
    let milliseconds = began.elapsed().as_secs_f64() * 1e3;
    process.ends_with(0, &ERRORS.to_string());
    (milliseconds, megabytes)
}

fn print_row(sandbox: &Sandbox, source: &str) {
    print_figures(source, (0..9).map(|_| one_status(sandbox)));
}

fn print_figures(source: &str, rounds: impl Iterator<Item = (f64, f64)>) {
    let (mut times, megabytes): (Vec<f64>, Vec<f64>) = rounds.unzip();
    times.sort_by(f64::total_cmp);
    let megabytes = megabytes.into_iter().fold(0.0, f64::max);
    println!(
        "| {source} | {:.0}, {:.0} | {megabytes:.0} |",
        times[times.len() / 2],
        times[times.len() - 1]
    );
}

pub fn print() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {} --store store", many_errors(ERRORS)));
    println!("A stored error takes {:.1} bytes.\n", sandbox.store_bytes() / f64::from(ERRORS));
    for seed in 0..10 {
        sandbox.ok(&format!("run {} --store store", many_points(10_000, seed)));
    }
    println!("| status from | ms: median, worst | MB |\n| --- | --- | --- |");
    print_row(&sandbox, "the store");
    let coordinator = sandbox.coordinator("");
    print_row(&sandbox, "a coordinator");
    drop(coordinator);
    // Only the first command after a kill has anything to recover.
    let after_kill = (10..13).map(|seed| {
        let _processes = (sandbox.coordinator(""), sandbox.worker("only"));
        sandbox.ok(&format!("submit {} --store store --wait", many_points(10_000, seed)));
        sandbox.ok(&format!("delete points-{} --store store", seed - 10));
        sandbox.ok(&format!("submit {} --store store --wait", many_points(500, seed + 10)));
    });
    print_figures("the store, after a kill", after_kill.map(|()| one_status(&sandbox)));
}
