//! `target_fer`, `target_ber`, `estimator = "auto"` and ranges.

use super::*;

/// A repetition code has the FER of uncoded BPSK: 1e-3 at 6.7895 dB, and 1e-9 at 12.5495 dB.
const REPETITION: &str =
    "decoder = 'scl'\nchannel_length = 16\nk = 1\nlist_size = 2\nbeam = 'off'\n";
const SHORT: &str = "decoder = 'scl'\nchannel_length = 128\nk = 64\nlist_size = 2\n";

fn curves(report: &Value) -> &[Value] {
    report["sweeps"][0]["curves"].as_array().unwrap()
}

fn assert_holds(curve: &Value, truth: f64) {
    let [low, high] = [0, 1].map(|end| curve["crossing"]["interval"][end].as_f64().unwrap());
    assert!(low < truth && truth < high, "{}", curve["crossing"]);
}

fn estimators(report: &Value) -> Vec<&str> {
    points(report).iter().map(|point| point["estimator"].as_str().unwrap()).collect()
}

#[test]
fn a_target_finds_the_crossing_of_a_closed_form() {
    let sandbox = Sandbox::with_sweep(REPETITION);
    let counted = sandbox.json("run s.toml --target-fer 1e-3");
    assert_holds(&curves(&counted)[0], 6.7895);
    // People publish these, so they must never change.
    let chosen = points(&counted)
        .iter()
        .map(|it| (it["ebn0_db"].as_f64().unwrap(), it["frames"].as_u64().unwrap()))
        .collect::<Vec<_>>();
    assert_eq!(chosen.len(), 13);
    assert_eq!(
        chosen[5..10],
        [(5.0, 3882), (5.47, 202689), (6.41, 19687), (6.81, 558099), (6.86, 129364)]
    );

    let deep = sandbox.json("run s.toml --target-ber 1e-9 --estimator auto --name deep");
    assert_holds(&curves(&deep)[0], 12.5495);
    assert_eq!((estimators(&deep)[0], *estimators(&deep).last().unwrap()), ("count", "rare"));

    // Half of the frames with all 16 bits erased are guessed wrong.
    let erased = sandbox.json("run s.toml --target-fer 1e-2 --channel bec --name erased");
    assert_holds(&curves(&erased)[0], 0.02_f64.powf(1.0 / 16.0));
}

#[test]
fn a_range_and_a_target_rank_the_curves() {
    let sandbox = Sandbox::with_sweep(SHORT);
    let text = sandbox.ok("run s.toml --list-size 1:3:4 --k 96:-32:64 --target-fer 0.01");
    let rows = text.lines().skip_while(|line| !line.starts_with("rank")).skip(1).take(4);
    let labels = rows.map(|row| row.split_whitespace().take(4).collect::<Vec<_>>().join(" "));
    assert_eq!(
        labels.collect::<Vec<_>>(),
        ["1 SCL L=4 K=64", "2 SCL L=1 K=64", "3 SCL L=4 K=96", "4 SCL L=1 K=96"],
        "{text}"
    );

    let report = sandbox.json("status");
    assert!(text.contains("Eb/N0 (dB) for FER 1e-2"), "{text}");
    sandbox.ok("plot s --against k --energy esn0 -o k.csv");
    let esn0_db = &curves(&report)[0]["crossing"]["esn0_db"];
    assert!(
        sandbox.read("k.csv").contains(&format!("\nSCL L=1,96.0,{esn0_db},")),
        "{}",
        sandbox.read("k.csv")
    );
    sandbox.fails("plot s --against decoder", 2, "its values are not numbers");
    let gain = sandbox.json("gain s --fer 0.01");
    assert_eq!(gain["crossings"][0]["ebn0"]["db"], curves(&report)[0]["crossing"]["ebn0_db"]);
    assert!(
        sandbox
            .ok("export s")
            .lines()
            .next()
            .unwrap()
            .contains("crossing,crossing_low,crossing_high")
    );
    let last = curves(&report)[0]["points"].as_array().unwrap().last().unwrap();
    let failures = sandbox.json(&format!("replay s --curve 1 --ebn0-db {}", last["ebn0_db"]));
    assert_eq!(failures["failures"].as_array().unwrap().len() as u64, last["frame_errors"]);

    sandbox.write("again.toml", sandbox.ok("export s --format toml"));
    assert_eq!(counts(&sandbox.json("run again.toml --store fresh --threads 1")), counts(&report));
}

#[test]
fn a_search_takes_the_same_points_across_kills() {
    let file = format!(
        "{SHORT}frame_errors = 30\n[[curve]]\ntarget_fer = 3e-3\n[[curve]]\ntarget_fer = 1e-4\nestimator = 'auto'\nlist_size = 1\n"
    );
    let sandbox = Sandbox::with_sweep(&file);
    let _workers = ["a", "b"].map(|name| sandbox.worker(name));
    let mut coordinator = sandbox.coordinator("");
    sandbox.ok("submit s.toml --store store");
    for frames in [1000, 30_000] {
        sandbox.wait_for_frames_beyond(frames);
        drop(coordinator);
        coordinator = sandbox.coordinator("");
    }
    let disturbed = sandbox.json("submit s.toml --store store --wait");
    let alone = sandbox.json("run s.toml --store alone --threads 1");
    assert_eq!(counts(&disturbed), counts(&alone));
    for (disturbed, alone) in curves(&disturbed).iter().zip(curves(&alone)) {
        assert!(alone["crossing"].is_object() && disturbed["crossing"] == alone["crossing"]);
    }
}

#[test]
fn a_target_that_cannot_be_met_ends_with_the_reason() {
    let sandbox = Sandbox::with_sweep(
        "source_length = 64\nchannel_length = 128\nk = 24\np = 0.07\nlist_size = 2\n",
    );
    let text = sandbox.ok("run s.toml --target-fer 1e-4");
    assert!(text.contains("below the code's error floor; the nearest FER was"), "{text}");
    let curve = curves(&sandbox.json("status"))[0].clone();
    assert!(curve["crossing"].is_null() && curve["no_crossing"].is_string());

    sandbox.fails(
        "run s.toml --target-fer 1e-3 --ebn0-db 1",
        2,
        "give ebn0_db or target_fer, not both",
    );
    sandbox.fails("run s.toml --target-fer 3", 2, "3 is not strictly between 0 and 1");
    sandbox.fails("sets s.toml --target-fer 1e-3", 2, "give --ebn0-db");
}

#[test]
fn auto_counts_and_estimates_on_one_curve_and_shares_their_work() {
    let sandbox = Sandbox::with_sweep(&format!("{REPETITION}ebn0_db = [4, 5, 11, 12]\n"));
    let auto = sandbox.json("run s.toml --estimator auto");
    assert_eq!(estimators(&auto), ["count", "count", "rare", "rare"]);
    let counted = sandbox.json("run s.toml --ebn0-db 4:1:5 --store other");
    let estimated =
        sandbox.json("run s.toml --ebn0-db 11,12 --estimator rare --store other --name rare");
    assert_eq!(counts(&auto), [counts(&counted), counts(&estimated)].concat());

    assert_eq!(sandbox.json("gain s --fer 1e-5")["crossings"][0]["estimated"], true);
    assert_eq!(sandbox.json("rivals s")["points"][0]["ebn0_db"], 12.0);
    let stopped = sandbox.json("run s.toml --estimator auto --stop-below-fer 1e-5 --name stopped");
    let states = points(&stopped).iter().map(|point| point["state"].clone()).collect::<Vec<_>>();
    assert_eq!(states, ["done", "done", "done", "skipped"]);

    // A sweep that has not begun may yet want any of these.
    sandbox.ok("submit s.toml --estimator auto --ebn0-db 12 --source-length 16 --name later");
    sandbox.ok("delete s");
    sandbox.ok("delete stopped");
    assert_eq!(counts(&sandbox.json("status later"))[0][2..], counts(&auto)[3][2..]);

    let unservable = sandbox
        .json("run s.toml --estimator auto --crc 6 --adaptive --ebn0-db 20 --max-frames 30000");
    assert_eq!(estimators(&unservable), ["count"]);
}

#[test]
fn a_count_of_hours_is_told_of_estimates() {
    let file = "decoder = 'scl'\nchannel_length = 1024\nk = 512\nlist_size = 8\nebn0_db = [1, 1.5, 9]\nmax_frames = 1e12\n";
    let sandbox = Sandbox::with_sweep(file);
    sandbox.start("run s.toml --threads 1").wait_for_log("counting will take over an hour");
    assert!(sandbox.ok("run s.toml --dry-run").contains("counting will take over an hour"));
    assert!(!sandbox.ok("run s.toml --dry-run --crc 6 --adaptive").contains("counting will"));
}
