//! Limits on address space, on processes and on open files.

use std::os::unix::process::CommandExt;

use super::*;

const SHORT: &str = "decoder = 'scl'\nchannel_length = 32\nk = 16\nebn0_db = 1\nmax_frames = 100";
/// Users who have no other processes. The limit on those does not bind root, and it counts all that a
/// user runs, so tests that run at once cannot share one.
const LONE_USERS: [u32; 2] = [59_321, 59_322];

/// Runs a sweep under each limit, and returns whether each left room for it.
fn outcomes(user: u32, option: &str, limits: impl Iterator<Item = u64>) -> Vec<bool> {
    let sandbox = Sandbox::with_sweep(SHORT);
    let prepare = ["-c", "cp \"$0\" dpolar && chmod -R a+rwX . && id -u", &sandbox.binary];
    let is_root = sandbox.program("sh").args(prepare).output().unwrap().stdout == b"0\n";
    let outcome = |limit| {
        let script = format!(
            "ulimit {option} {limit}; exec ./dpolar run s.toml --threads 4 --store {limit}"
        );
        let mut command = sandbox.program("bash");
        if is_root {
            command.uid(user);
        }
        let mut run = sandbox.spawn(command.args(["-c", &script]));
        let has_room = wait_for("an exit", || run.child.try_wait().unwrap()).success();
        if has_room {
            run.ends_with(0, "s: done");
        } else {
            run.ends_with(1, &format!("(ulimit {option} {limit})"));
            assert!(run.log().contains("--threads") && !run.log().contains("panic"));
        }
        has_room
    };
    limits.map(outcome).collect()
}

#[test]
fn a_limit_on_address_space_is_named_or_leaves_room() {
    // The loader needs room for the binary itself.
    let least_kibibytes = std::fs::metadata(BINARY).unwrap().len() / 1024 + 10_000;
    let limits = (0..20).map(|step| least_kibibytes + step * step * 1000);
    let outcomes = outcomes(LONE_USERS[0], "-v", limits);
    assert!(outcomes.is_sorted() && !outcomes[0] && outcomes[15], "{outcomes:?}");
}

#[test]
fn a_limit_on_processes_is_named_or_leaves_room() {
    assert!(!outcomes(LONE_USERS[1], "-u", 1..=24)[0]);
}

#[test]
fn workers_beyond_the_limit_on_open_files_get_one_warning_and_join_later() {
    let sandbox = Sandbox::new();
    let line = "ulimit -n 48; exec \"$0\" coordinator --store store --listen 127.0.0.1:0 --address-file address";
    let coordinator = sandbox.spawn(sandbox.program("sh").args(["-c", line, &sandbox.binary]));
    coordinator.wait_for_log("listening at");
    let address = sandbox.address().replace("http://", "");
    let crowd = Vec::from_iter((0..48).map(|_| std::net::TcpStream::connect(&address).unwrap()));
    coordinator.wait_for_log("the limit of 48 open files");
    let _worker = sandbox.worker("patient");
    drop(crowd);
    coordinator.wait_for_log("worker patient joined");
    assert_eq!(coordinator.log().matches("WARN").count(), 1);
}
