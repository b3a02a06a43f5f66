//! Stores that are old, locked or out of room.

mod damage;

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
    for format in 1..=3 {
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
        Value::Object(fields) => fields.iter().all(|(key, old)| {
            ["core_seconds", "version"].contains(&&key[..]) || still_says(&new[key], old)
        }),
        Value::Array(items) => new.as_array().is_some_and(|new| {
            new.len() == items.len() && new.iter().zip(items).all(|(new, old)| still_says(new, old))
        }),
        _ => new == old,
    }
}

#[test]
fn old_formats_migrate_with_every_kind_of_sweep_and_its_failing_frames() {
    for (format, is_merged) in [(1, false), (1, true), (2, false), (2, true)] {
        let sandbox = fixture(&format!("format-{format}-steered"));
        if is_merged {
            fs::rename(sandbox.path("store"), sandbox.path("old")).unwrap();
            // As in the Docker image, there is no temporary folder.
            let merge =
                sandbox.command("merge old --store store").env("TMPDIR", "nowhere").status();
            assert!(merge.unwrap().success());
            assert!(sandbox.read("old/marker").contains(&format!("format {format}")));
        } else {
            sandbox.ok("list --store store");
            fs::remove_file(sandbox.path("store/journal")).unwrap();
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
        if format == 2 {
            assert_eq!(sandbox.json("workers --store store")["workers"][0]["state"], "barred");
            continue;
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
fn the_quickstart_gives_its_released_counts_on_migrated_stores() {
    ["format-1-steered", "format-2-steered"].map(fixture).iter().for_each(assert_quickstart);
}

fn assert_quickstart(sandbox: &Sandbox) {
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
fn a_store_with_nothing_left_is_refused() {
    let sandbox = finished_store();
    fs::remove_dir_all(sandbox.path("store/sled")).unwrap();
    sandbox.write("store/journal", "");
    assert_refused(&sandbox, "is damaged");
}

#[test]
fn a_newer_store_is_refused_untouched() {
    let sandbox = finished_store();
    sandbox.write("store/marker", "dpolar store format 4 and whatever it may say\n");
    let before = fs::read(sandbox.path("store/journal")).unwrap();
    assert_refused(&sandbox, "has format 4, which is newer");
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
        "mount -t tmpfs -o size=1500k tmpfs store || exit 9",
        "cp -r store saved",
    );
}

/// Runs shell code in a mount namespace of its own, with the binary as `$0`.
fn with_own_mounts(sandbox: &Sandbox, script: &str) {
    let mut shell = sandbox.program("unshare");
    sandbox.spawn(shell.args(["--mount", "sh", "-exc", script, &sandbox.binary])).ends_with(0, "");
}

const NOISY: &str = "--decoder scl --channel-length 8 --k 4 --list-size 1 --ebn0-db -9";

#[test]
#[ignore = "needs the right to mount a file system"]
fn delete_frees_room_on_a_full_disk() {
    let sandbox = Sandbox::new();
    let script = format!(
        "mkdir disk; mount -t tmpfs -o size=20m tmpfs disk
        $0 run {NOISY} --store disk/store --name large --frame-errors 200000
        $0 run {NOISY} --store disk/store --name small --seed 1 --json >before.json
        ! cat /dev/zero >disk/filler
        $0 list --store disk/store
        $0 delete large --store disk/store
        head -c 1000000 /dev/zero >disk/more
        cp -r disk/store store"
    );
    with_own_mounts(&sandbox, &script);
    fs::remove_file(sandbox.path("store/journal")).unwrap();
    assert_eq!(
        sandbox.status(),
        serde_json::from_str::<Value>(&sandbox.read("before.json")).unwrap()
    );
}

/// The file system believes that it has room, but its image can hardly grow. The little room lets
/// commits reach a size at which the one that fails loses whole pages.
#[test]
#[ignore = "needs the right to mount a file system, and a loop device"]
fn work_after_a_failed_sync_outlasts_the_page_cache() {
    let sandbox = Sandbox::new();
    let script = format!(
        "mkdir outer disk; mount -t tmpfs -o size=40m tmpfs outer
        truncate -s 200m outer/image; mkfs.ext4 -q -O ^has_journal outer/image
        mount -o loop outer/image disk
        $0 run {NOISY} --store disk/store --name first; sync -f disk
        head -c 30000000 /dev/zero >outer/room; ! cat /dev/zero >outer/filler
        truncate -s -300000 outer/filler
        if $0 run {NOISY} --store disk/store --name cut --seed 1 --frame-errors 300000; then exit 9; fi
        rm outer/room
        $0 run {NOISY} --store disk/store --name later --seed 2
        $0 status --store disk/store --json >before.json
        umount disk; mount -o loop outer/image disk
        $0 status --store disk/store --json >after.json 2>said.txt"
    );
    with_own_mounts(&sandbox, &script);
    assert_eq!(sandbox.read("after.json"), sandbox.read("before.json"));
    assert_eq!(sandbox.read("said.txt"), "");
}

#[test]
fn points_that_end_at_once_store_few_errors_beyond_their_own() {
    let sandbox = Sandbox::new();
    sandbox.ok("run --decoder scl --channel-length 16 --k 8 --list-size 1 --ebn0-db -9:0.1:-4.1 --store store");
    let bytes_an_error = fs::metadata(sandbox.path("store/journal")).unwrap().len() / (50 * 100);
    assert!(bytes_an_error < 50, "{bytes_an_error}");
}
