//! The same sweep gives the same counts, however it is run.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{Rng, SeedableRng};

use super::*;

#[test]
fn threads_and_instruction_sets_change_nothing() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    for isa in polar::InstructionSet::available().iter().map(|isa| isa.name()) {
        let report =
            sandbox.json(&format!("run s.toml --threads 2 --instruction-set {isa} --store {isa}"));
        assert_eq!(counts(&report), *EXPECTED, "{isa}");
    }
}

/// If this fails, stored points can no longer be continued: raise `polar::ARITHMETIC_VERSION`.
#[test]
fn the_counts_are_pinned() {
    let pinned: Vec<[u64; 3]> =
        EXPECTED.iter().map(|point| [2, 3, 4].map(|key| point[key].as_u64().unwrap())).collect();
    assert_eq!(
        pinned,
        [
            [2986, 150, 1640],
            [7830, 150, 1564],
            [1076, 150, 1844],
            [6286, 150, 1648],
            [234, 150, 2221],
            [1131, 150, 1598],
            [737, 150, 920],
            [2607, 150, 1191],
            [150001, 9, 60]
        ]
    );
}

#[test]
fn three_workers_give_the_same_counts() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    let _workers = ["a", "b", "c"].map(|name| sandbox.worker(name));
    let _coordinator = sandbox.coordinator("");
    ["a", "b", "c"].iter().for_each(|name| sandbox.wait_for_worker(name, "idle"));
    assert_eq!(
        counts(&sandbox.json(&format!("submit s.toml --coordinator {} --wait", sandbox.address()))),
        *EXPECTED
    );
    let workers = sandbox.json("workers --store store");
    assert!(
        workers["workers"]
            .as_array()
            .unwrap()
            .iter()
            .all(|worker| worker["frames"].as_u64() > Some(0))
    );
}

#[test]
fn killing_a_worker_and_the_coordinator_changes_nothing() {
    let sandbox = Sandbox::with_sweep(ENDLESS);
    let coordinator = sandbox.coordinator("");
    let address = sandbox.address();
    let worker = || sandbox.start(&format!("worker --coordinator {address} --threads 1"));
    sandbox.ok("submit s.toml --store store");
    let mut waiter = sandbox.start(&format!("status --watch --coordinator {address}"));
    let mut workers = [worker(), worker(), worker()];
    sandbox.wait_for_frames_beyond(0);
    workers[0] = worker();
    waiter.wait_for_log("errors");
    drop(coordinator);
    assert_eq!(sandbox.status()["sweeps"][0]["state"], "running");
    let _coordinator = sandbox.coordinator(&format!("--listen {address}"));
    finish_endless(&sandbox);
    waiter.ends_with(0, "s: done");
}

#[test]
fn changed_limits_and_points_give_the_counts_of_a_fresh_run() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    let short = "--frame-errors 20 --max-frames 3000 --ebn0-db 1";
    let first = sandbox.json(&format!("run s.toml --store store {short}"));
    let queued = sandbox.json("submit s.toml --store store");
    // The ledger also keeps the rest of the chunk in which the short run stopped.
    let frames = |point: &Value| point["frames"].as_u64().unwrap();
    assert!(frames(points(&queued)[1]) >= frames(points(&first)[0]), "the work done is reused");
    assert_eq!(counts(&sandbox.json("run s.toml --store store")), *EXPECTED);
    let lowered = "--frame-errors 70 --max-frames 2500";
    assert_eq!(
        counts(&sandbox.json(&format!("run s.toml --store store {lowered}"))),
        counts(&sandbox.json(&format!("run s.toml --store fresh {lowered}")))
    );
    assert_eq!(
        counts(&sandbox.json(&format!("submit s.toml --store store {short}"))),
        counts(&first),
        "no work is dropped"
    );
}

fn soak(kills: u32) {
    let sandbox = Sandbox::with_sweep(ENDLESS);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(kills.into());
    let mut coordinator = sandbox.coordinator("");
    let mut workers = ["0", "1", "2"].map(|name| sandbox.worker(name));
    sandbox.ok("submit s.toml --store store");
    let mut shown = 0;
    for _ in 0..kills {
        // Half the kills follow at once on a restart, and half on new progress.
        if random.next_u32() % 2 == 0 {
            shown = sandbox.wait_for_frames_beyond(shown);
        }
        match random.next_u32() as usize % 5 {
            victim @ 0..3 => workers[victim] = sandbox.worker(&victim.to_string()),
            _ => {
                drop(coordinator);
                coordinator = sandbox.coordinator("");
                assert!(total_frames(&sandbox.status()) >= shown, "what status showed is lost");
            }
        }
    }
    finish_endless(&sandbox);
}

#[test]
fn a_short_soak_changes_nothing() {
    soak(16);
}

#[test]
#[ignore = "takes minutes"]
fn a_long_soak_changes_nothing() {
    soak(250);
}
