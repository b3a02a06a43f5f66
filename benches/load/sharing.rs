//! How much a long sweep delays a short one.

use std::time::Instant;

use crate::support::Sandbox;

const CODE: &str = "--source-length 128 --channel-length 256 --k 77 --p 0.07 --list-size 8";
const ROUNDS: u32 = 5;

pub fn print() {
    let sandbox = Sandbox::new();
    let _processes = (sandbox.coordinator(""), sandbox.worker("only"));
    let long = "--name long --ebn0-db 0 --frame-errors 1e6 --max-frames 1e12";
    sandbox.ok(&format!("submit {CODE} {long} --store store"));
    // Each sweep is deleted afterwards, so both do the same work afresh.
    let short_seconds = || {
        let began = Instant::now();
        let short = "--name short --ebn0-db -3:0.1:-1 --frame-errors 300";
        sandbox.ok(&format!("submit {CODE} {short} --store store --wait"));
        let seconds = began.elapsed().as_secs_f64();
        sandbox.ok("delete short --store store");
        seconds
    };
    let round = |_| {
        sandbox.ok("pause long --store store");
        let alone = short_seconds();
        sandbox.ok("resume long --store store");
        // By then its chunks have their full length.
        let frames = crate::support::total_frames(&sandbox.status());
        sandbox.wait_for_frames_beyond(frames + 100_000);
        (alone, short_seconds() / alone)
    };
    let mut rounds: Vec<(f64, f64)> = (0..ROUNDS).map(round).collect();
    rounds.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (alone, median) = rounds[rounds.len() / 2];
    println!(
        "A sweep of {alone:.1} s takes {median:.2} times as long beside a long one (from {:.2} to {:.2}).",
        rounds[0].1,
        rounds[rounds.len() - 1].1
    );
}
