//! Commands and workers that are stopped, left alone or started again.

use std::fs::File;
use std::io::Read;

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};

use super::*;

#[test]
fn workers_that_are_stopped_in_good_order_count_against_no_point() {
    // No chunk of it ends before its worker is stopped.
    let slow = "decoder = 'tl-bp'\nsource_length = 4096\nchannel_length = 4096\nk = 2500\n\
                p = 0.07\niterations = 10000\nebn0_db = -9";
    let sandbox = Sandbox::with_sweep(slow);
    let coordinator = sandbox.coordinator("");
    sandbox.ok("submit s.toml --store store");
    for round in 0..13 {
        let mut worker = sandbox.worker(&format!("w{round}"));
        wait_for("a chunk", || {
            assert_eq!(sandbox.status()["sweeps"][0]["state"], "running");
            let workers = sandbox.json("workers --store store");
            matches!(workers["workers"][0]["state"].as_str()?, "working" | "late").then_some(())
        });
        worker.signal(["TERM", "INT"][round % 2]);
        worker.ends_with(130, "its chunks go to other workers");
        coordinator.wait_for_log(&format!("worker w{round} left"));
    }
    assert_eq!(total_frames(&sandbox.status()), 0);
}

#[test]
fn a_sweep_that_nothing_serves_is_shown_as_stopped() {
    let sandbox = Sandbox::with_sweep(ENDLESS);
    let assert_stopped = |text: &str| {
        assert!(text.contains(" stopped") && !text.contains("  running"), "{text}");
        assert!(!text.contains("s: running") && !text.contains("frames/s"), "{text}");
    };
    let state = |command: &str, name: &str| {
        let report = sandbox.json(&format!("{command} --store store"));
        let sweeps = report["sweeps"].as_array().unwrap();
        let sweep = sweeps.iter().find(|sweep| sweep["name"] == name).unwrap();
        serde_json::json!([sweep["state"], sweep["stopped"]]).to_string()
    };
    let mut run = sandbox.start("run s.toml --store store --threads 1 --listen 127.0.0.1:0");
    run.wait_for_log("workers can join");
    sandbox.wait_for_frames_beyond(0);
    run.signal("INT");
    run.ends_with(130, "s: stopped");
    assert_stopped(&run.log()[run.log().find("s: stopped").unwrap()..]);
    for command in ["list", "status", "run s.toml --max-time 0.1"] {
        assert_stopped(&sandbox.ok(&format!("{command} --store store")));
        // Released clients can read no other state.
        assert_eq!(state(command, "s"), r#"["running",true]"#);
    }

    let other = sandbox.start("run s.toml --name t --store store --threads 1 --listen 127.0.0.1:0");
    other.wait_for_log("workers can join");
    assert_eq!(
        [state("list", "s"), state("list", "t")],
        [r#"["running",true]"#, r#"["running",false]"#]
    );
    sandbox.ok("pause s --store store");
    assert_eq!(state("list", "s"), r#"["paused",false]"#);
}

#[test]
fn a_worker_leaves_after_its_limit_on_idle_time_and_not_while_it_works() {
    let sandbox = Sandbox::with_sweep(ENDLESS);
    let worker = "worker --coordinator-file address --threads 1 --exit-when-idle --max-idle";
    sandbox.fails(&format!("{worker} 0.1"), 0, "no work has come");
    let coordinator = sandbox.coordinator("");
    sandbox.fails(&format!("{worker} 0.5"), 0, "no work has come");
    drop(coordinator);

    let mut run = sandbox
        .start("run s.toml --store store --threads 1 --listen 127.0.0.1:0 --address-file address");
    run.wait_for_log("workers can join");
    let mut busy = sandbox.start(&format!("{worker} 3"));
    let began = std::time::Instant::now();
    wait_for("work beyond the limit", || {
        assert!(busy.child.try_wait().unwrap().is_none());
        (began.elapsed().as_secs_f64() > 3.5).then_some(())
    });
    run.signal("TERM");
    run.ends_with(130, "progress is saved");
    busy.ends_with(0, "no work has come");
}

#[test]
fn resume_runs_what_the_store_holds_until_all_of_it_is_done() {
    let sandbox = Sandbox::with_sweep(&ENDLESS.replace("1e12", "100"));
    sandbox.fails("run --resume --store store", 2, "store");
    sandbox.ok("submit s.toml --store store --max-frames 300 --ebn0-db 1,2");
    sandbox.ok("submit s.toml --store store --name t --seed 1");
    sandbox.ok("submit s.toml --store store --name u --seed 2");
    sandbox.ok("cancel u --store store");
    let frames = |line: &str| {
        Vec::from_iter(points(&sandbox.json(line)).iter().map(|point| point["frames"].clone()))
    };
    assert_eq!(frames("run s.toml --resume --store store"), [300, 300, 100, 0]);
    sandbox.ok("resume u --store store");
    assert_eq!(frames("run s.toml --all --store store"), [100, 100, 100]);
}

#[test]
fn a_printed_sweep_needs_no_other_file() {
    let sandbox = Sandbox::with_sweep(
        "decoder = 'scl'\nchannel_length = 8\nk = 4\nebn0_db = 1\ninformation_set = 'set.txt'",
    );
    sandbox.write("set.txt", "2 5 6 7");
    sandbox.write("copy.toml", sandbox.ok("run s.toml --print-sweep"));
    assert!(!sandbox.path("dpolar-store").exists());
    let original = sandbox.json("run s.toml");
    std::fs::remove_file(sandbox.path("set.txt")).unwrap();
    assert_eq!(sandbox.json("run copy.toml"), original);
}

/// Starts a command on a terminal, and closes that once it shows a progress bar.
fn start_and_log_out(sandbox: &Sandbox, line: &str) -> std::process::Child {
    let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
    let mut screen = File::from(pty::openpt(flags).unwrap());
    pty::unlockpt(&screen).unwrap();
    let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
    let terminal =
        rustix::fs::open(pty::ptsname(&screen, []).unwrap(), flags, Mode::empty()).unwrap();
    let child = (sandbox.command(line).env("TERM", "xterm"))
        .stdout(terminal.try_clone().unwrap())
        .stderr(terminal)
        .spawn();
    let mut shown = Vec::new();
    while !String::from_utf8_lossy(&shown).contains("points have ended") {
        let mut bytes = [0; 4096];
        let count = screen.read(&mut bytes).unwrap();
        shown.extend(&bytes[..count]);
    }
    child.unwrap()
}

#[test]
fn a_command_whose_user_logs_out_runs_to_the_end() {
    let sandbox = Sandbox::with_sweep(ENDLESS);
    let mut commands = ["run s.toml --threads 1", "submit s.toml --wait", "status --watch"]
        .map(|line| start_and_log_out(&sandbox, &format!("{line} --store store")));
    let frames = total_frames(&sandbox.status()) + 50_000;
    sandbox.ok(&format!("submit s.toml --store store --max-frames {frames}"));
    for command in &mut commands {
        assert_eq!(wait_for("an exit", || command.try_wait().unwrap()).code(), Some(0));
    }
    assert_eq!(total_frames(&sandbox.status()), frames);
}
