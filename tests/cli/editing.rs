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
}
