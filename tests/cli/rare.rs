//! Estimates, from the sweep file to the evidence.

use super::*;

/// Every list decoder, where errors are common and where they are far too rare to count.
const RARE: &str = r#"
source_length = 32
channel_length = 64
k = 24
p = 0.01
list_size = 4
estimator = "rare"
ebn0_db = [-2, 9]
decoder = ["j-scl", "sep-scl", "scl"]
"#;

fn estimates(report: &Value) -> Vec<Vec<Value>> {
    let keys =
        ["fer", "ber", "fer_interval", "ber_interval", "relative_error", "causes", "warning"];
    let rest = points(report).into_iter().map(|point| keys.map(|key| point[key].clone()));
    counts(report)
        .into_iter()
        .zip(rest)
        .map(|(counts, rest)| [&counts[..], &rest].concat())
        .collect()
}

static REPORT: LazyLock<Value> =
    LazyLock::new(|| Sandbox::with_sweep(RARE).json("run s.toml --threads 1"));

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn each_point_reaches_its_error_and_its_causes_add_up() {
    for point in points(&REPORT) {
        let (fer, interval) = (number(&point["fer"]), &point["fer_interval"]);
        assert!(point["estimator"] == "rare" && point["warning"].is_null(), "{point}");
        assert!(number(&point["relative_error"]) <= 0.1, "{point}");
        assert!(number(&interval[0]) < fer && fer < number(&interval[1]), "{point}");
        let causes: f64 = point["causes"].as_object().unwrap().values().map(number).sum();
        assert!((causes / fer - 1.0).abs() < 1e-12, "{point}");
    }
    let deepest = points(&REPORT)[5];
    assert!(number(&deepest["fer"]) * number(&deepest["frames"]) < 1e-3, "{deepest}");
}

#[test]
fn threads_and_instruction_sets_change_no_bit() {
    let sandbox = Sandbox::with_sweep(RARE);
    for isa in polar::InstructionSet::available().iter().map(|isa| isa.name()) {
        let line = format!("run s.toml --threads 2 --instruction-set {isa} --store {isa}");
        assert_eq!(estimates(&sandbox.json(&line)), estimates(&REPORT), "{isa}");
    }
}

#[test]
fn kills_change_no_bit_and_a_looser_error_is_read_from_the_same_work() {
    let sandbox = Sandbox::with_sweep(RARE);
    let coordinator = sandbox.coordinator("");
    let mut workers = ["a", "b"].map(|name| sandbox.worker(name));
    sandbox.ok("submit s.toml --store store --relative-error 0.001");
    let frames = sandbox.wait_for_frames_beyond(0);
    workers[0] = sandbox.worker("a");
    sandbox.wait_for_frames_beyond(frames);
    drop(coordinator);
    let _coordinator = sandbox.coordinator("");
    assert_eq!(estimates(&sandbox.json("submit s.toml --store store --wait")), estimates(&REPORT));
}

#[test]
fn a_tighter_error_goes_on_from_the_work_done() {
    let sandbox = Sandbox::with_sweep(RARE);
    let (one, tight) = ("--decoder j-scl --ebn0-db 9", "--relative-error 0.04");
    let first = total_frames(&sandbox.json(&format!("run s.toml --store store {one}")));
    let queued = sandbox.json(&format!("submit s.toml --store store {one} {tight}"));
    assert!(total_frames(&queued) >= first);
    let continued = sandbox.json(&format!("run s.toml --store store {one} {tight}"));
    assert!(total_frames(&continued) > first);
    let fresh = sandbox.json(&format!("run s.toml --store fresh {one} {tight}"));
    assert_eq!(estimates(&continued), estimates(&fresh));
}

#[test]
fn limits_end_a_curve_and_a_point() {
    let sandbox = Sandbox::with_sweep(RARE);
    let report = sandbox.json("run s.toml --decoder scl --ebn0-db 3:3:12 --stop-below-ber 1e-9");
    let states: Vec<_> = points(&report).iter().map(|point| point["state"].clone()).collect();
    assert_eq!(states, ["done", "done", "done", "skipped"]);
    let report = sandbox.json("run s.toml --decoder scl --ebn0-db 9 --max-frames 1");
    assert!(points(&report)[0]["warning"].as_str().unwrap().contains("1 of the 24 replicas"));
    sandbox.fails("run s.toml --decoder tl-bp", 2, "tl-bp");
}

#[test]
fn rivals_name_the_words_of_a_floor_and_replay_decodes_them() {
    // The code sends alike only words that differ in all 16 bits.
    let sandbox = Sandbox::with_sweep(
        "source_length = 16\nchannel_length = 32\nk = 15\np = 0.02\nebn0_db = [0, 14]\n",
    );
    sandbox.ok("run s.toml --store counted --ebn0-db 0");
    sandbox.fails("rivals s --store counted", 2, "estimator = \"rare\"");
    sandbox.ok("run s.toml --store store --estimator rare");
    sandbox.fails("rivals s --store store --ebn0-db 3", 2, "choose one of");
    let kind = &sandbox.json("rivals s --store store")["points"][0]["kinds"][0];
    assert!(kind["source_distance"] == 16 && kind["channel_distance"] == 0, "{kind}");
    assert!(number(&kind["fer_share"]) > 0.9, "{kind}");
    assert!(sandbox.ok("rivals s --store store").contains("source bits"));

    let replay = "replay s --store store --ebn0-db 14";
    let listed = &sandbox.json(replay)["failures"];
    assert!(listed.as_array().unwrap().iter().any(|it| it["frame"] == kind["example_frame"]));
    let frame = sandbox.json(&format!("{replay} --frame {}", kind["example_frame"]));
    assert!(frame["bit_errors"] == 16 && frame["verdict"] == "outranked", "{frame}");
    sandbox.fails(&format!("{replay} --frame 99"), 2, "kept no frame 99");
}

/// At the last two noise levels, one replica takes hundreds of thousands of frames, and millions.
const EXTREME: &str = r#"
decoder = "scl"
estimator = "rare"
max_frames = 1000

[[curve]]
channel_length = 256
k = 128
ebn0_db = [3, 20]

[[curve]]
channel_length = 16
k = 8
channel = "bsc"
event_probability = 1e-300
"#;

fn states(report: &Value) -> Vec<&str> {
    points(report).iter().map(|point| point["state"].as_str().unwrap()).collect()
}

#[test]
fn only_a_point_that_passes_its_budget_fails() {
    let sandbox = Sandbox::with_sweep(EXTREME);
    sandbox.write("other.toml", RARE);
    let (_coordinator, _worker) = (sandbox.coordinator(""), sandbox.worker("a"));
    sandbox.fails("submit s.toml --store store --wait", 1, "failed");
    let report = sandbox.json("status s --store store");
    assert_eq!(states(&report), ["done", "failed", "failed"]);
    for point in &points(&report)[1..] {
        let reason = point["reason"].as_str().unwrap();
        assert!(reason.contains("more than 50000 frames; raise max_frames"), "{reason}");
    }
    let other = sandbox.json("submit other.toml --store store --wait --decoder j-scl");
    assert_eq!(estimates(&other), estimates(&REPORT)[..2]);
}

#[test]
fn a_higher_limit_lets_a_point_go_on_and_its_work_does_not_save_one_with_a_lower_limit() {
    let sandbox = Sandbox::with_sweep(
        "decoder = 'scl'\nestimator = 'rare'\nchannel_length = 16\nk = 1\nlist_size = 1\n\
         channel = 'bsc'\nevent_probability = 0.011\nmax_frames = 1e5",
    );
    let run = "run s.toml --store store";
    sandbox.fails(run, 1, "failed");
    let raised = sandbox.json(&format!("{run} --max-frames 1e6"));
    assert_eq!(states(&raised), ["done"]);
    assert_eq!(
        estimates(&raised),
        estimates(&sandbox.json("run s.toml --max-frames 1e6 --store b"))
    );
    sandbox.fails(run, 1, "failed");
    sandbox.ok("merge store --store merged");
    assert_eq!(states(&sandbox.json("status s --store merged")), ["failed"]);
}

/// The figures of version 1 are those of a release that had no other.
#[test]
fn an_earlier_version_repeats_its_estimates_and_their_failing_frames() {
    let code = "decoder = 'scl'\nchannel_length = 64\nk = 24\nlist_size = 1\nestimator = 'rare'\n";
    let erasures = "[[curve]]\nchannel = 'bec'\nevent_probability = 0.15\n";
    let curves =
        format!("{erasures}estimator_version = 1\nlabel = 'old'\n{erasures}[[curve]]\nebn0_db = 6");
    let sandbox = Sandbox::with_sweep(&format!("{code}{curves}"));
    let report = sandbox.json("run s.toml");
    let [old, new, gaussian] = points(&report)[..] else { panic!("{report}") };
    assert_eq!((number(&old["fer"]), &old["frames"]), (6.961208876361494e-6, &910_104.into()));
    assert_eq!(
        [old, new, gaussian].map(|point| number(&point["estimator_version"])),
        [1.0, 2.0, 1.0]
    );
    assert!(new["fer"] != old["fer"] && (number(&new["fer"]) / 7e-6 - 1.0).abs() < 0.35, "{new}");

    let listed = &sandbox.json("replay s --curve old")["failures"][0];
    let replayed = sandbox.json(&format!("replay s --curve old --frame {}", listed["frame"]));
    assert_eq!(replayed["bit_errors"], listed["bit_errors"]);
}

#[test]
fn the_first_versions_estimate_of_a_list_on_the_bec_is_doubted() {
    let sandbox = Sandbox::new();
    let code = "--decoder scl --channel-length 32 --k 12 --estimator rare --max-frames 20000";
    let erasures = "--channel bec --event-probability 0.2";
    for (flags, is_doubted) in [
        (format!("{erasures} --list-size 2 --estimator-version 1"), true),
        (format!("{erasures} --list-size 2 --estimator-version 2"), false),
        (format!("{erasures} --list-size 1 --estimator-version 1"), false),
        ("--ebn0-db 6 --list-size 2".into(), false),
    ] {
        let table = sandbox.ok(&format!("run {code} {flags}"));
        assert_eq!(table.contains("can be too low"), is_doubted, "{flags}: {table}");
    }
}
