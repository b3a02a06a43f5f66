//! The files in `tests/inputs/`, each a small stand-in for a kind that people really have.

use super::*;

fn with_inputs() -> Sandbox {
    let sandbox = Sandbox::new();
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/inputs")).unwrap() {
        let file = file.unwrap();
        std::fs::copy(file.path(), sandbox.path(file.file_name().to_str().unwrap())).unwrap();
    }
    sandbox
}

/// The frames of each point, and the warnings.
fn run(sandbox: &Sandbox, line: &str) -> (Vec<u64>, String) {
    let output = sandbox.output(&format!("run {line} --json"));
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{line}: {log}");
    let report = serde_json::from_slice(&output.stdout).unwrap();
    let frames = points(&report).iter().map(|point| point["frames"].as_u64().unwrap()).collect();
    (frames, log.lines().filter(|line| line.to_lowercase().contains("warn")).collect())
}

#[test]
fn every_way_to_give_one_code_has_its_counts() {
    let sandbox = with_inputs();
    for (index, line) in [
        "base.toml --information-set good.txt",
        "base.toml --information-set star-sigma.pc",
        "base.toml --information-set own-sets-output.txt",
        "base.toml --information-set header.csv",
        "base.toml --information-set bit-reversed.txt --bit-reversed",
        "base.toml --reliability-order bare-order.txt",
        "base.toml --reliability-order rank-index.csv",
        "base.toml --frozen-set frozen-list.txt",
        "base.toml --frozen-set frozen-mask.txt",
        "frozen-key.toml",
    ]
    .iter()
    .enumerate()
    {
        let outcome = run(&sandbox, &format!("{line} --name n{index}"));
        assert_eq!(outcome, (vec![58_849], String::new()), "{line}");
    }
}

#[test]
fn a_likely_mistake_runs_with_a_warning_that_names_the_key() {
    for (line, advice) in [
        ("base.toml --information-set frozen-list.txt", "give it as `frozen_set`"),
        ("base.toml --information-set bit-reversed.txt", "set `bit_reversed = true`"),
        ("base.toml --frozen-set good.txt", "give it as `information_set`"),
        ("base.toml --reliability-order bare-order.txt --most-reliable-first", "reversed order"),
        ("base.toml --reliability-order 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15", "row numbers"),
        ("python-range.toml", "start:step:stop"),
        ("base.toml --ebn0-db 1:5:1", "start:step:stop"),
        ("base.toml --channel-length 32 --k 16 --information-set reversed-order.pc", "reversed"),
        ("crc-no-leading-term.toml", "a CRC of 7 bits"),
    ] {
        let (frames, warnings) = run(&with_inputs(), line);
        assert!(frames.len() == 1 && warnings.contains(advice), "{line}: {warnings}");
    }
}

#[test]
fn what_cannot_be_meant_as_written_is_refused_with_the_way_out() {
    let sandbox = with_inputs();
    for (line, advice) in [
        ("base.toml --information-set bare-order.txt", "`reliability_order`"),
        ("base.toml --information-set rank-index.csv", "`reliability_order`"),
        ("base.toml --information-set frozen-mask.txt", "0/1 mask"),
        ("base.toml --information-set no-length.pc", "first line, N, is missing"),
        ("design-key.toml", "`channel_design_ebn0_db`"),
    ] {
        sandbox.fails(&format!("run {line}"), 2, advice);
    }
    assert!(!sandbox.path("dpolar-store").exists());
}

#[test]
fn an_esn0_is_the_ebn0_of_each_sent_bit() {
    let sandbox = with_inputs();
    assert_eq!(run(&sandbox, "esn0-key.toml"), run(&sandbox, "base.toml --ebn0-db 4.0103"));
    let point = points(&sandbox.json("status esn0-key"))[0].clone();
    assert_eq!((&point["esn0_db"], &point["ebn0_db"]), (&1.0.into(), &4.0103.into()));
}

#[test]
fn a_crc_may_have_aff3cts_name() {
    let sandbox = with_inputs();
    let own = run(&sandbox, "crc-aff3ct-name.toml --crc 11 --name own --max-time 12:00:00");
    assert_eq!(run(&sandbox, "crc-aff3ct-name.toml"), own);
    for (line, bits) in [("status own", 11), ("run crc-no-leading-term.toml --dry-run", 7)] {
        assert!(sandbox.ok(line).contains(&format!("(a CRC of {bits} bits)")), "{line}");
    }
}

#[test]
fn a_crossing_between_decades_of_a_probability_is_right() {
    let sandbox = with_inputs();
    sandbox.ok("run gain-on-decades.toml");
    for ber in [3e-2, 3e-3, 5e-4] {
        let found = sandbox.json(&format!("gain gain-on-decades --ber {ber}"));
        let found = &found["crossings"][0]["event_probability"];
        let [value, width] = ["value", "plus_minus"].map(|key| found[key].as_f64().unwrap());
        // Twice the width is four standard errors.
        assert!((value - ber).abs() < 2.0 * width && width < 0.04 * ber, "{found}");
    }
}
