//! What must not hold a sweep up, and what is said when something does.

use std::io::Read;
use std::net::TcpStream;

use super::*;

fn limited(sandbox: &Sandbox, limit: &str, line: &str) -> Process {
    let script = format!("ulimit {limit}; exec \"$0\" {line}");
    sandbox.spawn(sandbox.program("sh").args(["-c", &script, BINARY]))
}

#[test]
fn waiting_commands_outlast_a_coordinator_and_say_why_nothing_moves() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    let coordinator = sandbox.coordinator("");
    let submit = sandbox.start("submit s.toml --store store --wait");
    submit.wait_for_log("no worker is connected");
    let watch = sandbox.start("status --watch --store store");
    watch.wait_for_log("no worker is connected");
    assert!(sandbox.ok("status --store store").contains("no worker is connected"));

    drop(coordinator);
    [&submit, &watch].iter().for_each(|waiter| waiter.wait_for_log("lost the coordinator"));
    assert!(sandbox.ok("status --store store").contains("no coordinator is running"));
    let (_coordinator, _worker) = (sandbox.coordinator(""), sandbox.worker("w"));
    [submit, watch].iter_mut().for_each(|waiter| waiter.ends_with(0, "s: done"));
}

#[test]
fn a_worker_of_the_first_release_gets_only_the_sweeps_that_it_understands() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    let _coordinator = sandbox.coordinator("");
    sandbox.write("new.toml", "decoder = 'scl'\nchannel_length = 32\nk = 16\nebn0_db = 1\n[[curve]]\ncrc = '6'\n[[curve]]\nestimator = 'rare'\nrelative_error = 0.3");
    let mut waiter = sandbox.start("submit new.toml --store store --wait");
    let released = mock::spawn(sandbox.address(), mock::hello("released"), |lease| {
        assert!(mock::experiment(lease).features().is_empty());
        vec![mock::Answer::Finished(mock::honestly(lease))]
    });
    assert_eq!(counts(&sandbox.json("submit s.toml --store store --wait")), *EXPECTED);
    waiter.wait_for_log("no connected worker can compute");
    let _new = sandbox.worker("new");
    waiter.ends_with(0, "new: done");
    assert!(!released.is_finished());
}

#[test]
fn a_point_that_does_not_fit_in_memory_fails_alone_and_kills_no_worker() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    let _coordinator = sandbox.coordinator("");
    let mut worker =
        limited(&sandbox, "-v 330000", "worker --coordinator-file address --threads 1");
    let large =
        "--name large --decoder scl --channel-length 65536 --k 32768 --list-size 1024 --ebn0-db 1";
    sandbox.fails(&format!("submit {large} --store store --wait"), 1, "MiB of memory");
    assert_eq!(counts(&sandbox.json("submit s.toml --store store --wait")), *EXPECTED);
    assert!(worker.child.try_wait().unwrap().is_none());
}

#[test]
fn connections_that_never_speak_time_out_and_commits_go_on() {
    let sandbox = Sandbox::with_sweep(ENDLESS);
    let coordinator = limited(
        &sandbox,
        "-n 64",
        "coordinator --store store --listen 127.0.0.1:0 --address-file address",
    );
    coordinator.wait_for_log("listening at");
    sandbox.ok("submit s.toml --store store");
    let _worker = sandbox.worker("w");
    sandbox.wait_for_frames_beyond(0);
    let silent: Vec<TcpStream> = (0..70)
        .map(|_| TcpStream::connect(sandbox.address().replace("http://", "")).unwrap())
        .collect();
    let marker = sandbox.read("store/marker");
    wait_for("a commit", || (sandbox.read("store/marker") != marker).then_some(()));
    for mut stream in silent {
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.read_to_end(&mut Vec::new()).unwrap();
    }
    finish_endless(&sandbox);
}

#[test]
fn a_cluster_that_calls_at_once_waits_for_a_busy_coordinator() {
    let sandbox = Sandbox::new();
    let coordinator = sandbox.coordinator("");
    let address = sandbox.address().replace("http://", "").parse().unwrap();
    let limit = std::fs::read_to_string("/proc/sys/net/core/somaxconn").unwrap_or("128".into());
    coordinator.signal("STOP");
    let calls = (0..limit.trim().parse::<u32>().unwrap().min(500))
        .map(|_| TcpStream::connect_timeout(&address, PATIENCE / 10).unwrap());
    let _waiting: Vec<TcpStream> = calls.collect();
    coordinator.signal("CONT");
    assert_eq!(sandbox.status()["sweeps"], serde_json::json!([]));
}

#[test]
fn an_advertised_ipv6_address_gets_brackets() {
    let sandbox = Sandbox::new();
    let _coordinator = sandbox.coordinator("--advertise ::1");
    assert!(sandbox.address().starts_with("http://[::1]:"));
}

#[tokio::test]
async fn a_report_without_its_sets_lacks_nothing_else() {
    let sandbox = Sandbox::with_sweep(
        "decoder = 'scl'\nchannel_length = 8\nk = 4\nebn0_db = 1\ninformation_set = [3, 5, 6, 7]",
    );
    sandbox.ok("run s.toml --store store");
    let _coordinator = sandbox.coordinator("");
    let mut client = mock::remote(&sandbox.address()).connect().await.unwrap();
    let request = proto::StatusRequest { without_sets: true, ..Default::default() };
    let short: Value =
        serde_json::from_str(&client.status(request).await.unwrap().get_ref().json).unwrap();
    let mut whole = sandbox.status();
    let sweep = &mut whole["sweeps"][0];
    let file = std::mem::replace(&mut sweep["sweep_file"], "".into());
    assert!(file.as_str().unwrap().contains("information_set = [3,5,6,7]"));
    let set = sweep["curves"][0]["parameters"]["information_set"].as_array_mut().unwrap();
    assert_eq!(std::mem::take(set), [3, 5, 6, 7]);
    assert_eq!(short, whole);
}

#[test]
#[ignore = "moves hundreds of megabytes, so it needs --release"]
fn the_status_of_nine_sweeps_near_the_size_limit_arrives() {
    let set: Vec<usize> = (65536 - 60000..65536).collect();
    let sandbox = Sandbox::with_sweep(&format!(
        "decoder = 'scl'\nchannel_length = 65536\nk = 60000\nebn0_db = 1\nseed = {:?}\ninformation_set = {set:?}",
        Vec::from_iter(0..45)
    ));
    let _coordinator = sandbox.coordinator("");
    (0..9)
        .for_each(|name| drop(sandbox.ok(&format!("submit s.toml --store store --name s{name}"))));
    assert_eq!(sandbox.ok("status --store store").matches(": running").count(), 9);
    assert_eq!(sandbox.ok("status --store store --json").matches("65535").count(), 9 * 45 * 2);
    (0..9).for_each(|name| drop(sandbox.ok(&format!("cancel s{name} --store store"))));
    assert_eq!(sandbox.ok("status --store store --watch").matches(": cancelled").count(), 9);
}
