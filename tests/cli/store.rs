//! Stores that are old, locked, damaged or out of room.

use std::fs::{self, File};

use super::*;

const SHORT: &str = "--frame-errors 40 --max-frames 5000";

fn finished_store() -> Sandbox {
    let sandbox = Sandbox::with_sweep(SWEEP);
    sandbox.ok(&format!("run s.toml --store store {SHORT}"));
    sandbox
}

fn assert_refused(sandbox: &Sandbox, message: &str) {
    for command in ["run s.toml", "status", "coordinator --listen 127.0.0.1:0", "run s.toml"] {
        sandbox.fails(&format!("{command} --store store"), 1, message);
    }
}

fn fixture(name: &str) -> Sandbox {
    let (sandbox, folder) = (Sandbox::with_sweep(SWEEP), env!("CARGO_MANIFEST_DIR"));
    let mut tar = sandbox.program("tar");
    assert!(
        tar.args(["-xzf", &format!("{folder}/tests/stores/{name}.tar.gz")])
            .status()
            .unwrap()
            .success()
    );
    sandbox
}

/// Each fixture holds `SWEEP`, interrupted, and the status that its release printed.
#[test]
fn a_store_of_each_released_format_opens_whole_and_resumes() {
    for format in 1..=2 {
        let sandbox = fixture(&format!("format-{format}"));
        let then: Value = serde_json::from_str(&sandbox.read("status.json")).unwrap();
        assert!(total_frames(&then) > 0 && then["sweeps"][0]["state"] == "running");
        assert!(still_says(&sandbox.status(), &then), "format {format}");
        assert_eq!(counts(&sandbox.json("run s.toml --store store")), *EXPECTED);
    }
}

/// Whether all that `old` says is still said. Times may differ in their last digits.
fn still_says(new: &Value, old: &Value) -> bool {
    match old {
        Value::Object(fields) => {
            fields.iter().all(|(key, old)| key == "core_seconds" || still_says(&new[key], old))
        }
        Value::Array(items) => new.as_array().is_some_and(|new| {
            new.len() == items.len() && new.iter().zip(items).all(|(new, old)| still_says(new, old))
        }),
        _ => new == old,
    }
}

#[test]
fn format_1_migrates_with_every_kind_of_sweep_and_its_failing_frames() {
    for is_merged in [false, true] {
        let sandbox = fixture("format-1-steered");
        if is_merged {
            fs::rename(sandbox.path("store"), sandbox.path("old")).unwrap();
            sandbox.ok("merge old --store store");
            assert!(sandbox.read("old/marker").contains("format 1"));
        }
        let (then, now): (Value, _) =
            (serde_json::from_str(&sandbox.read("status.json")).unwrap(), sandbox.status());
        assert!(still_says(&now, &then), "{now}");
        for lines in sandbox.read("failures.txt").lines().collect::<Vec<_>>().chunks(2) {
            let failures: Value = serde_json::from_str(lines[1]).unwrap();
            assert!(still_says(
                &sandbox.json(&format!("{} --store store", lines[0]))["failures"],
                &failures
            ));
        }
        // A description that had been replaced, whose work only its old file finds.
        let replaced =
            sandbox.json("run base.toml --store store --ebn0-db -3 --seed 9 --frame-errors 20");
        assert_eq!(
            counts(&replaced),
            counts(
                &sandbox
                    .json("run base.toml --store fresh --ebn0-db -3 --seed 9 --frame-errors 20")
            )
        );
    }
}

#[test]
fn format_1_opens_though_a_power_cut_has_lost_or_torn_its_newest_blobs() {
    for (blob, kept_bytes) in [("626775", None), ("626775", Some(0)), ("626759", Some(1000))] {
        let sandbox = fixture("format-1-steered");
        let path = sandbox.path(&format!("store/blobs/{blob}"));
        match kept_bytes {
            Some(bytes) => File::options().write(true).open(path).unwrap().set_len(bytes).unwrap(),
            None => fs::remove_file(path).unwrap(),
        }
        assert_eq!(sandbox.status()["sweeps"].as_array().unwrap().len(), 6);
    }
}

#[test]
fn the_quickstart_gives_its_released_counts_on_a_migrated_store() {
    let sandbox = fixture("format-1-steered");
    sandbox.write("quickstart.toml", include_str!("../../examples/quickstart.toml"));
    let report = sandbox.json("run quickstart.toml --store store --ebn0-db -3:0.25:-1.25");
    let frames_and_bits: Vec<_> = counts(&report)
        .iter()
        .map(|point| [2, 4].map(|key| point[key].as_u64().unwrap()))
        .collect();
    let released = [
        [139, 9689],
        [165, 9727],
        [256, 9756],
        [474, 9752],
        [919, 9421],
        [1838, 9284],
        [6579, 9003],
        [21125, 8490],
    ];
    assert_eq!(frames_and_bits, released);
}

#[test]
fn a_truncated_or_emptied_store_is_refused() {
    for (file, kept_share) in [
        ("journal", 0.0),
        ("journal", 0.1),
        ("journal", 0.5),
        ("journal", 0.99),
        ("marker", 0.0),
        ("marker", 0.8),
    ] {
        let sandbox = finished_store();
        let path = sandbox.path(&format!("store/{file}"));
        let used = fs::metadata(&path).unwrap().len();
        File::options()
            .write(true)
            .open(&path)
            .unwrap()
            .set_len((used as f64 * kept_share) as u64)
            .unwrap();
        assert_refused(&sandbox, "is damaged");
    }
    let sandbox = finished_store();
    fs::remove_file(sandbox.path("store/journal")).unwrap();
    assert_refused(&sandbox, "`journal` is missing");
}

#[test]
fn removing_the_marker_accepts_what_is_left_of_a_store() {
    let sandbox = finished_store();
    let older = fs::read(sandbox.path("store/journal")).unwrap();
    sandbox.ok("run s.toml --store store --frame-errors 50 --max-frames 6000");
    sandbox.write("store/journal", older);
    assert_refused(&sandbox, "truncated or replaced");
    fs::remove_file(sandbox.path("store/marker")).unwrap();
    assert!(total_frames(&sandbox.status()) > 0);
    assert_eq!(counts(&sandbox.json("run s.toml --store store")), *EXPECTED);
}

#[test]
fn a_newer_store_is_refused_untouched() {
    let sandbox = finished_store();
    sandbox.write("store/marker", "dpolar store format 3 and whatever it may say\n");
    let before = fs::read(sandbox.path("store/journal")).unwrap();
    assert_refused(&sandbox, "has format 3, which is newer");
    assert_eq!(fs::read(sandbox.path("store/journal")).unwrap(), before);
}

#[test]
fn a_held_store_refuses_a_second_coordinator_but_answers_status() {
    let sandbox = finished_store();
    let offline = sandbox.status();
    let _coordinator = sandbox.coordinator("");
    sandbox.fails("coordinator --store store --listen 127.0.0.1:0", 1, "is locked");
    assert_eq!(sandbox.status(), offline);
}

/// `limit` is shell code that restricts the room for `store`, and `lift` code that frees it again.
fn fill_the_disk(shell: &[&str], limit: &str, lift: &str) {
    let sandbox = Sandbox::with_sweep(&ENDLESS.replace("ebn0_db = 1", "ebn0_db = -4"));
    let script = format!(
        "mkdir -p store; {limit}; \"$0\" coordinator --store store --listen 127.0.0.1:0 --address-file address; status=$?; {lift}; exit $status"
    );
    let mut coordinator =
        sandbox.spawn(sandbox.program(shell[0]).args(&shell[1..]).args(["-c", &script, BINARY]));
    coordinator.wait_for_log("listening at");
    sandbox.ok("submit s.toml --coordinator-file address");
    let (worker, mut shown) = (sandbox.worker("w"), 0);
    wait_for("the disk to fill", || {
        let status = serde_json::from_slice(
            &sandbox.output("status --coordinator-file address --json").stdout,
        );
        status.map(|report| shown = total_frames(&report)).err()
    });
    coordinator.ends_with(1, "is full");
    drop(worker);
    let saved = total_frames(&sandbox.json("status --store saved"));
    assert!(shown > 0 && saved >= shown, "{shown} frames were shown, and {saved} saved");
    let run = |store: &str| {
        counts(&sandbox.json(&format!("run s.toml --max-frames {} --store {store}", saved + 1000)))
    };
    assert_eq!(run("saved"), run("fresh"));
}

#[test]
fn a_limit_on_file_size_is_named_and_loses_no_committed_work() {
    fill_the_disk(&["sh"], "trap '' XFSZ; ulimit -f 200", "mv store saved");
}

#[test]
#[ignore = "needs the right to mount a file system"]
fn a_full_disk_is_named_and_loses_no_committed_work() {
    fill_the_disk(
        &["unshare", "--mount", "sh"],
        "mount -t tmpfs -o size=150k tmpfs store || exit 9",
        "cp -r store saved",
    );
}

#[test]
fn points_that_end_at_once_store_few_errors_beyond_their_own() {
    let sandbox = Sandbox::new();
    sandbox.ok("run --decoder scl --channel-length 16 --k 8 --list-size 1 --ebn0-db -9:0.1:-4.1 --store store");
    let bytes_an_error = fs::metadata(sandbox.path("store/journal")).unwrap().len() / (50 * 100);
    assert!(bytes_an_error < 50, "{bytes_an_error}");
}
