//! Sweeps that are replaced, listed, deleted and merged.

use super::*;

const SHORT: &str = "--frame-errors 20 --max-frames 3000";

fn stderr(sandbox: &Sandbox, line: &str) -> String {
    let output = sandbox.output(line);
    assert!(output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_replaced_sweep_says_what_is_no_longer_shown_and_how_to_get_it_back() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    let first = sandbox.json(&format!("run s.toml {SHORT}"));
    let said = stderr(&sandbox, &format!("run s.toml {SHORT} --ebn0-db 1"));
    assert!(said.contains("5 of its points") && said.contains("`dpolar status s@1`"), "{said}");
    assert_eq!(counts(&sandbox.json("status s@1")), counts(&first));
    assert_eq!(sandbox.json("list")["sweeps"][0]["earlier"][0], "s@1");

    sandbox.ok("export s@1 --format toml -o old.toml");
    assert_eq!(counts(&sandbox.json("submit old.toml --name s")), counts(&first));
}

#[test]
fn running_a_finished_sweep_again_warns_of_nothing() {
    let sandbox = Sandbox::new();
    for _ in 0..12 {
        let said = stderr(
            &sandbox,
            "run --decoder scl --channel-length 8 --k 4 --max-frames 1 --beam off --ebn0-db 0:0.02:4",
        );
        assert!(!said.contains("WARN") && !said.contains("replaces"), "{said}");
    }
}

#[test]
fn delete_frees_the_work_that_no_other_sweep_uses() {
    let sandbox = Sandbox::new();
    let noisy = "--decoder scl --channel-length 8 --k 4 --list-size 1 --frame-errors 50000";
    sandbox.ok(&format!("run {noisy} --name both --ebn0-db -9,-8"));
    let one = sandbox.json(&format!("run {noisy} --name one --ebn0-db -9"));
    let bytes = || std::fs::metadata(sandbox.path("dpolar-store/journal")).unwrap().len();
    let before = bytes();
    assert!(before < 16 * 100_000);
    let lines = sandbox.ok("list");
    assert!(lines.lines().count() == 3 && lines.contains("2/2"), "{lines}");

    sandbox.ok("delete both");
    assert!(bytes() < before * 2 / 3);
    assert_eq!(sandbox.json("status"), one);
    sandbox.fails("delete both", 2, "no sweep named");
}

#[test]
fn merge_keeps_the_longer_work_and_refuses_another_sweep_of_one_name() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    let short = sandbox.json(&format!("run s.toml --store store --name short {SHORT}"));
    sandbox.ok("run s.toml --store laptop");
    let _coordinator = sandbox.coordinator("");
    sandbox.ok("merge laptop --coordinator-file address");
    assert_eq!(counts(&sandbox.json("status s --store store")), *EXPECTED);
    assert_eq!(counts(&sandbox.json("status short --store store")), counts(&short));

    let before = sandbox.status();
    sandbox.ok("submit s.toml --store laptop --name new --seed 2");
    sandbox.ok("submit s.toml --store laptop --name short --seed 1");
    sandbox.fails("merge laptop --store store", 2, "a sweep named \"short\", and they differ in");
    sandbox.fails("merge nowhere --store store", 2, "there is no store at nowhere");
    sandbox.ok("merge store --store store");
    assert_eq!(sandbox.status(), before);

    sandbox.fails("rename short new --store laptop", 2, "a sweep named \"new\" already");
    sandbox.fails("rename short ../up --store laptop", 2, "the new name");
    sandbox.ok("rename short other --store laptop");
    sandbox.ok("merge laptop --store store");
    assert_eq!(sandbox.json("list --store store")["sweeps"].as_array().unwrap().len(), 4);
}

const TINY: &str = "--channel-length 16 --k 8 --frame-errors 20";

#[test]
fn merge_joins_the_points_of_one_curve() {
    for (axis, parts) in [
        ("--ebn0-db", ["1,2", "3,4"]),
        ("--channel bsc --event-probability", ["0.1,0.3", "0.2,0.1"]),
    ] {
        let sandbox = Sandbox::new();
        let run = |store: &str, values: &str| {
            sandbox.json(&format!("run --decoder scl {TINY} {axis} {values} --store {store}"))
        };
        let _ = (run("store", parts[0]), run("laptop", parts[1]));
        sandbox.ok("merge laptop --store store");
        let all = if axis == "--ebn0-db" { "1,2,3,4" } else { "0.1,0.2,0.3" };
        let (merged, whole) = (sandbox.status(), run("whole", all));
        assert_eq!(counts(&merged), counts(&whole));
        assert_eq!(merged["sweeps"][0]["sweep_file"], whole["sweeps"][0]["sweep_file"]);
    }
}

#[test]
fn delete_keeps_the_work_of_a_queued_sweep_that_spells_the_code_another_way() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run --decoder scl {TINY} --name old --ebn0-db 1 --seed 5"));
    let old = sandbox.json(&format!("run --decoder scl {TINY} --name old --ebn0-db 2"));
    sandbox.ok(&format!(
        "submit --decoder scl {TINY} --name new --ebn0-db 2 --channel-design-ebn0-db 2"
    ));
    assert_eq!(
        sandbox.ok("delete old"),
        "old@1: deleted\nold: deleted, with the work on 1 points\n"
    );
    assert_eq!(counts(&sandbox.json("status new")), counts(&old));
}

/// Offers the plugin `mine`, which is the decoder that its experiment names.
pub fn start_plugin_worker(sandbox: &Sandbox) {
    let hello = proto::Hello { features: vec!["plugin:mine@1/32".into()], ..mock::hello("python") };
    mock::spawn(sandbox.address(), hello, |lease| {
        let experiment = common::task::Task::from_json(&lease.experiment).unwrap().experiment;
        let experiment = serde_json::to_string(&experiment).unwrap();
        vec![mock::Answer::Finished(mock::honestly(&proto::Lease { experiment, ..lease.clone() }))]
    });
}

#[test]
fn delete_keeps_the_work_of_a_sweep_that_waits_for_its_plugin() {
    let sandbox = Sandbox::new();
    let sweep = format!("--decoder plugin:mine {TINY} --ebn0-db 1 --store store");
    let coordinator = sandbox.coordinator("");
    start_plugin_worker(&sandbox);
    sandbox.ok(&format!("submit {sweep} --name old --wait"));
    drop(coordinator);
    sandbox.ok(&format!("submit {sweep} --name new"));
    assert_eq!(sandbox.ok("delete old --store store"), "old: deleted, with the work on 0 points\n");

    let _coordinator = sandbox.coordinator("");
    start_plugin_worker(&sandbox);
    assert_eq!(points(&sandbox.json("status --store store --watch"))[0]["frame_errors"], 20);
    assert_eq!(sandbox.json("workers --store store")["workers"][0]["chunks"], 0);
}
