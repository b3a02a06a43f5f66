//! Stores with a damaged, missing or foreign file.

use std::fs;
use std::path::{Path, PathBuf};

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};

use super::*;

const TINY: &str = "--decoder scl --channel-length 8 --k 4 --list-size 1";

/// The files and folders in a folder, at any depth.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths =
        Vec::from_iter(fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()));
    paths.sort();
    let inner = paths.iter().filter(|path| path.is_dir()).flat_map(|path| entries(path));
    Vec::from_iter(inner).into_iter().chain(paths).collect()
}

/// Flips a bit among those that a file uses. sled fills the end of its log with zeros.
fn flip(path: &Path, place: impl Fn(&[u8]) -> usize) {
    let mut bytes = fs::read(path).unwrap();
    let used = bytes.iter().rposition(|&byte| byte != 0).unwrap() + 1;
    let bit = place(&bytes[..used]);
    bytes[bit / 8] ^= 1 << (bit % 8);
    fs::write(path, bytes).unwrap();
}

/// The status, and what was said beside it.
fn status(sandbox: &Sandbox) -> (Value, String) {
    let output = sandbox.output("status --store store --json");
    let said = String::from_utf8(output.stderr).unwrap();
    (serde_json::from_slice(&output.stdout).expect(&said), said)
}

#[derive(Debug, Clone)]
enum Edit {
    Run { name: u8, seed: u8, errors: u32 },
    Merge { seed: u8, errors: u32 },
    Delete(Index),
}

fn edits() -> impl Strategy<Value = Vec<Edit>> {
    let errors = || prop_oneof![1..200_u32, 5000..12_000_u32];
    let edit = prop_oneof![
        3 => (0..3_u8, 0..3_u8, errors()).prop_map(|(name, seed, errors)| Edit::Run { name, seed, errors }),
        1 => (0..3_u8, errors()).prop_map(|(seed, errors)| Edit::Merge { seed, errors }),
        2 => any::<Index>().prop_map(Edit::Delete),
    ];
    prop::collection::vec(edit, 2..6)
}

fn store_after(edits: &[Edit]) -> Sandbox {
    let sandbox = Sandbox::new();
    let run = |store: &str, name: &str, seed: u8, errors: u32| {
        let flags = format!("--store {store} --name {name} --seed {seed} --frame-errors {errors}");
        sandbox.ok(&format!("run {TINY} --ebn0-db -9,-8 {flags}"))
    };
    run("store", "first", 0, 30);
    for (number, edit) in edits.iter().enumerate() {
        match *edit {
            Edit::Run { name, seed, errors } => _ = run("store", &format!("s{name}"), seed, errors),
            Edit::Merge { seed, errors } => {
                let other = format!("other{number}");
                run(&other, &other, seed, errors);
                sandbox.ok(&format!("merge {other} --store store"));
            }
            Edit::Delete(which) => {
                let sweeps = sandbox.json("list --store store")["sweeps"].take();
                if let Some(sweeps) = sweeps.as_array().filter(|sweeps| sweeps.len() > 1) {
                    let name = which.get(sweeps)["name"].as_str().unwrap();
                    sandbox.ok(&format!("delete {name} --store store"));
                }
            }
        }
    }
    sandbox
}

proptest! {
    #![proptest_config(Config {
        cases: 5,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    })]

    #[test]
    fn no_flipped_bit_or_lost_file_changes_the_status(edits in edits(), harms: [(Index, Index, bool); 10]) {
        let sandbox = store_after(&edits);
        let before = sandbox.status();
        for (entry, bit, is_removed) in harms {
            let _ = fs::remove_dir_all(sandbox.path("store/set-aside"));
            let path = entry.get(&entries(&sandbox.path("store"))).clone();
            match (path.is_dir(), is_removed) {
                (true, _) => fs::remove_dir_all(&path).unwrap(),
                (_, true) => fs::remove_file(&path).unwrap(),
                _ => flip(&path, |bytes| bit.index(8 * bytes.len())),
            }
            let (after, said) = status(&sandbox);
            prop_assert!(after == before && said.lines().count() <= 1, "{}: {said}", path.display());
        }
    }
}

fn assert_mended(sandbox: &Sandbox, before: &Value, fault: &str) {
    let (after, said) = status(sandbox);
    assert!(
        said.lines().count() == 1 && said.contains("is mended") && said.contains(fault),
        "{said}"
    );
    assert_eq!((&after, status(sandbox)), (before, (before.clone(), String::new())));
}

#[test]
fn each_copy_mends_the_other_and_says_so_once() {
    let sandbox = finished_store();
    sandbox.ok(&format!("run {TINY} --ebn0-db -9 --frame-errors 50000 --name gone --store store"));
    // This compacts the journal.
    sandbox.ok("delete gone --store store");
    let before = sandbox.status();
    flip(&sandbox.path("store/journal"), |bytes| 4 * bytes.len());
    assert_mended(&sandbox, &before, "`journal` was damaged");
    fs::remove_file(sandbox.path("store/journal")).unwrap();
    assert_mended(&sandbox, &before, "`journal` was missing");
    fs::remove_dir_all(sandbox.path("store/sled")).unwrap();
    assert_mended(&sandbox, &before, "in sled was damaged");
    sandbox.write("store/marker", "");
    assert_mended(&sandbox, &before, "`marker`");
    sandbox.write("store/journal", &fs::read(sandbox.path("store/journal")).unwrap()[..500]);
    assert_mended(&sandbox, &before, "`journal` was damaged");
}

#[test]
fn a_flipped_bit_in_an_old_sweep_of_a_large_store_harms_no_command() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {TINY} --ebn0-db -9 --frame-errors 1e6 --name old --store store"));
    let old = counts(&sandbox.status());
    flip(&sandbox.path("store/journal"), |bytes| 4 * bytes.len());
    let _coordinator = sandbox.coordinator("");
    sandbox.ok("list --store store");
    sandbox.ok("merge store --store other");
    assert_eq!(counts(&sandbox.json("status --store other")), old);
    sandbox.ok("delete old --store store");
}

#[test]
fn if_both_copies_of_a_record_are_bad_only_that_work_is_computed_again() {
    let sandbox = Sandbox::new();
    let sweep = format!("{TINY} --ebn0-db -9 --frame-errors 50000 --store store");
    let before = sandbox.json(&format!("run {sweep}"));
    sandbox.ok("merge store --store compact");
    fs::remove_dir_all(sandbox.path("store")).unwrap();
    fs::create_dir(sandbox.path("store")).unwrap();
    for name in ["journal", "marker"] {
        fs::rename(
            sandbox.path(&format!("compact/{name}")),
            sandbox.path(&format!("store/{name}")),
        )
        .unwrap();
    }
    flip(&sandbox.path("store/journal"), |bytes| 4 * bytes.len());
    assert!(status(&sandbox).1.contains("no sound copy of some records"));

    let (_coordinator, _worker) = (sandbox.coordinator(""), sandbox.worker("w"));
    assert_eq!(counts(&sandbox.json("status --store store --watch")), counts(&before));
    let frames = sandbox.json("workers --store store")["workers"][0]["frames"].as_u64().unwrap();
    assert!((1..total_frames(&before) / 2).contains(&frames), "{frames}");
}

#[test]
fn the_journal_of_a_copy_that_went_its_own_way_costs_no_work() {
    let sandbox = finished_store();
    assert!(sandbox.program("cp").args(["-r", "store", "copy"]).status().unwrap().success());
    for (store, errors) in [("store", 100), ("copy", 200)] {
        sandbox.ok(&format!(
            "run {TINY} --ebn0-db 0 --frame-errors {errors} --name {store} --store {store}"
        ));
    }
    let both =
        [&sandbox.json("status store --store store"), &sandbox.json("status copy --store copy")]
            .map(counts);
    for name in ["journal", "marker"] {
        fs::copy(sandbox.path(&format!("copy/{name}")), sandbox.path(&format!("store/{name}")))
            .unwrap();
    }
    let advice = "merge store/set-aside/1 --store store";
    assert!(status(&sandbox).1.contains(advice));
    sandbox.ok(advice);
    assert_eq!(
        ["store", "copy"]
            .map(|name| counts(&sandbox.json(&format!("status {name} --store store")))),
        both
    );
}

#[test]
fn one_file_of_an_older_format_is_only_damage() {
    for (name, file) in [("format-1", "marker"), ("format-2", "marker"), ("format-2", "journal")] {
        let sandbox = fixture(name);
        let path = sandbox.path("store").join(file);
        let old = fs::read(&path).unwrap();
        sandbox.ok(&format!("run {TINY} --name new --ebn0-db 1 --store store"));
        let (before, _) = status(&sandbox);
        fs::write(path, old).unwrap();
        assert_mended(&sandbox, &before, "");
    }
}

#[test]
fn merge_says_when_it_leaves_work_out() {
    let (old, parted) = (fixture("format-2"), Sandbox::new());
    fs::File::options()
        .write(true)
        .open(old.path("store/journal"))
        .unwrap()
        .set_len(15_000)
        .unwrap();
    let run = |store: &str, ebn0_db: u8| {
        parted.ok(&format!("run {TINY} --name at-{ebn0_db} --ebn0-db {ebn0_db} --store {store}"))
    };
    run("store", 1);
    assert!(parted.program("cp").args(["-r", "store", "twin"]).status().unwrap().success());
    let _ = (run("store", 2), run("twin", 3), run("twin", 4), run("twin", 5));
    fs::copy(parted.path("twin/journal"), parted.path("store/journal")).unwrap();
    for sandbox in [old, parted] {
        let said = String::from_utf8(sandbox.output("merge store --store new").stderr).unwrap();
        assert!(said.contains("some of its work is left out"), "{said}");
    }
}

#[test]
fn a_coordinator_whose_lock_is_removed_stops() {
    let sandbox = finished_store();
    let (before, mut coordinator) = (sandbox.status(), sandbox.coordinator(""));
    fs::remove_file(sandbox.path("store/lock")).unwrap();
    sandbox.ok(&format!("submit {TINY} --ebn0-db 0 --name other --store store"));
    sandbox.ok("delete other --store store");
    coordinator.ends_with(1, "has lost the store");
    assert!(!coordinator.log().contains("progress is saved"));
    assert_eq!(sandbox.status(), before);
}

#[test]
fn sled_follows_a_running_coordinator() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    let (coordinator, _worker) = (sandbox.coordinator(""), sandbox.worker("w"));
    sandbox.ok("submit s.toml --store store --wait");
    wait_for("a checkpoint", || {
        let marker = sandbox.read("store/marker");
        let words = Vec::from_iter(marker.split(' '));
        (words.get(7)? == words.get(9)?).then_some(())
    });
    drop(coordinator);
    fs::remove_file(sandbox.path("store/journal")).unwrap();
    assert_eq!(counts(&sandbox.status()), *EXPECTED);
}
