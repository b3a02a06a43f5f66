//! `dpolar design`, on codes so short that a design takes a second or two.

use super::*;

const SIZE: &str = "--source-length 32 --channel-length 32 --p 0.05 --list-size 2";

fn winner(report: &Value) -> &Value {
    &report[if report["is_designed"] == true { "designed" } else { "construction" }]
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn a_design_meets_its_goal_and_is_the_same_on_a_cluster_and_across_kills() {
    let (here, line) = (Sandbox::new(), format!("design {SIZE} --fer 2e-2 --floor 2e-3 -o s.toml"));
    let report = here.json(&format!("{line} --threads 1"));
    let file = here.read("s.toml");
    assert!(file.contains("--fer 2e-2 --floor 2e-3\n") && file.contains("version 1 of its design"));
    let fer_at = |ebn0_db: f64| {
        let line = format!("run s.toml --ebn0-db {ebn0_db} --seed 77 --frame-errors 2000");
        number(&points(&here.json(&line))[0]["fer"])
    };
    assert!((0.015..0.026).contains(&fer_at(number(&winner(&report)["ebn0_db"]))));
    assert!((1e-4..2.2e-3).contains(&fer_at(30.0)));
    let trials = here.json(&format!("status {}", report["sweeps"][1].as_str().unwrap()));
    let curves = trials["sweeps"][0]["curves"].as_array().unwrap();
    assert!(
        curves.len() > 10 && curves.iter().all(|curve| curve["parameters"]["seed"] == 1_000_000)
    );

    let cluster = Sandbox::new();
    let (coordinator, line) =
        (cluster.coordinator(""), format!("{line} --coordinator-file address"));
    let mut waiting = cluster.start(&line);
    waiting.wait_for_log("waiting");
    waiting.signal("INT");
    waiting.ends_with(130, "Run the same command again");
    let (killed, _workers) = (cluster.start(&line), [cluster.worker("a"), cluster.worker("b")]);
    cluster.wait_for_frames_beyond(0);
    drop((killed, coordinator));
    let _coordinator = cluster.coordinator("");
    assert_eq!(cluster.json(&format!("{line} --threads 3 --instruction-set portable")), report);
    assert_eq!(cluster.read("s.toml"), file);
    assert_eq!(cluster.json("list --store store")["sweeps"].as_array().unwrap().len(), 2);
}

#[test]
fn the_file_of_a_shortened_plain_code_gives_the_printed_fer() {
    let sandbox = Sandbox::new();
    let size = "--decoder scl --channel-length 64 --sent-length 56 --k 28 --list-size 8";
    let report =
        sandbox.json(&format!("design {size} --channel bec --event-probability 0.25 -o s.toml"));
    let [designed, construction] =
        ["designed", "construction"].map(|it| &report[it]["fer"]["value"]);
    assert!(report["is_designed"] == true && number(designed) < number(construction), "{report}");
    assert_eq!(points(&sandbox.json("run s.toml --store other"))[0]["fer"], *designed);
}

/// Near the designed code's noise, the least FER is that of a construction whose floor is too high.
#[test]
fn the_construction_is_one_that_reaches_the_goal() {
    let size = "--source-length 128 --channel-length 256 --p 0.07 --list-size 8";
    let sandbox = Sandbox::new();
    let report = sandbox.json(&format!("design {size} --fer 1e-2 -o s.toml"));
    let grid = sandbox.json(&format!("run {size} --k 80:4:88 --target-fer 1e-2"));
    let crossings = grid["sweeps"][0]["curves"].as_array().unwrap().iter();
    let best = crossings.filter_map(|it| it["crossing"]["ebn0_db"].as_f64()).reduce(f64::min);
    assert!(number(&report["construction"]["ebn0_db"]) < best.unwrap() + 0.1, "{report}");
}

#[test]
fn the_verdict_is_that_of_the_table() {
    let plain = "--decoder scl --channel-length 16 --k 8 --list-size 2";
    let double = "--source-length 32 --channel-length 32 --p 0.07 --k 20 --list-size 2";
    for (keys, shown) in [
        (format!("{double} --ebn0-db 2 --floor 1e-2"), "keeps to the floor's limit, and no"),
        (format!("{plain} --fer 1e-6"), "8  ~"),
    ] {
        let text = Sandbox::new().ok(&format!("design {keys} -o s.toml"));
        assert!(text.contains(shown), "{text}");
    }
    for seed in 0..8 {
        let line = format!("design {plain} --ebn0-db 3 --frame-errors 1 --seed {seed}");
        let report = Sandbox::new().json(&line);
        let fers = ["designed", "construction"].map(|it| number(&report[it]["fer"]["value"]));
        let is_reversed = number(&winner(&report)["fer"]["value"]) > fers[0].min(fers[1]);
        let says = |text: &str| report["sweep_file"].as_str().unwrap().contains(text);
        assert!(!says(if is_reversed { "times as often" } else { "disagree" }), "{report}");
    }
}

/// With no frozen bit there is one code.
#[test]
fn a_construction_that_cannot_be_beaten_is_the_result() {
    let sandbox = Sandbox::new();
    let text = sandbox.ok("design --decoder scl --channel-length 2 --k 2 --ebn0-db 3 -o s.toml");
    assert!(text.contains("found nothing better"), "{text}");
    let file = sandbox.read("s.toml");
    assert!(file.contains("information_set = [0,1]") && !file.contains("precoder"), "{file}");
}

#[test]
fn a_goal_out_of_reach_ends_with_the_reason_and_the_best_code() {
    for (goal, reason) in [
        ("--k 10 --fer 1e-4", "reaches a FER of 1e-4: the best one's floor is"),
        ("--k 10 --ebn0-db 2 --floor 1e-4", "has a floor of 1e-4: the lowest is"),
        ("--ebn0-db -12", "-12 dB is beyond the channel's capacity"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.fails(&format!("design {SIZE} {goal} -o s.toml"), 1, reason);
        assert!(sandbox.read("s.toml").contains(reason));
        sandbox.ok("run s.toml");
    }
}

#[test]
fn a_bad_request_is_refused_before_any_work() {
    let (sandbox, plain) = (Sandbox::new(), "--decoder scl --fer 1e-2 --channel-length");
    for (keys, reason) in [
        (SIZE.to_owned(), "a design has one goal"),
        (format!("{SIZE} --fer 1e-2 --ebn0-db 1"), "a design has one goal"),
        (format!("{SIZE} --ebn0-db 1:1:3"), "one value for each key"),
        (format!("{SIZE} --fer 1e-2 --k 9,10"), "one value for each key"),
        (format!("{SIZE} --fer 2"), "--fer (fer): 2e0 is not from 1e-12 to 0.5"),
        (format!("{SIZE} --fer nan"), "--fer (fer): NaN is not from"),
        (format!("{SIZE} --fer 1e-2 --floor 0"), "--floor (floor): 0e0 is not from"),
        (format!("{SIZE} --fer 1e-2 --crc 6"), "--crc (crc): the design chooses the code"),
        (format!("{SIZE} --fer 1e-2 --decoder tl-bp"), "a design is for j-scl or scl"),
        (format!("{plain} 64"), "--k (k): a plain code needs it"),
        (format!("{plain} 8192 --k 99"), "lengths up to 4096, not 8192"),
    ] {
        sandbox.fails(&format!("design {keys} -o s.toml"), 2, reason);
    }
    sandbox.fails(&format!("design {SIZE} --fer 1e-2 -o no/s.toml"), 2, "there is no folder no");
    assert!(!sandbox.path("dpolar-store").exists() && !sandbox.path("s.toml").exists());
    sandbox.ok(&format!("run {plain} 8 --k 4 --ebn0-db 0 --name mine").replace("--fer 1e-2", ""));
    sandbox.fails(
        &format!("design {plain} 8 --k 4 --name mine -o s.toml"),
        2,
        "is taken by a sweep",
    );
}
