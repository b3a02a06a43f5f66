//! Running, steering and stopping.

use std::process::Stdio;

use super::*;

#[test]
fn bad_input_is_refused_before_the_store_is_touched() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    sandbox.write("typo.toml", SWEEP.replace("list_size", "listsize"));
    sandbox.write("huge.toml", vec![b'#'; 17 << 20]);
    for (arguments, message) in [
        ("s.toml --channel-length 100", "channel_length): 100 is not a power of two"),
        ("s.toml --k 65", "K = 65 is above source_length = 64"),
        ("s.toml --p 0", "--p (p): 0 is not strictly between"),
        ("s.toml --ebn0-db nan", "not a finite number"),
        ("s.toml --ebn0-db -1:0:1", "is zero"),
        ("s.toml --information-set 1,1", "index 1 is repeated"),
        ("s.toml --information-set absent.txt", "cannot read absent.txt"),
        ("s.toml --name ../escape", "has a slash"),
        ("s.toml --listen nowhere", "not a host:port"),
        ("s.toml --max-time soon", "expected seconds"),
        ("typo.toml", "typo.toml, line 6: listsize: unknown key; did you mean `list_size`?"),
        ("absent.toml", "cannot read absent.toml"),
        ("--systematic s.toml", "put the sweep file before"),
        ("s.toml --address-file no/such", "there is no folder no"),
        ("s.toml --tls-cert s.toml --tls-key s.toml", "--tls-cert and --tls-key"),
        ("huge.toml", "limit of 16 MiB"),
        ("", "give a sweep file"),
    ] {
        sandbox.fails(&format!("run {arguments} --store store"), 2, message);
    }
    sandbox.fails("status --store store", 2, "there is no store");
    sandbox.fails("worker --coordinator no-port", 2, "expected host:port");
    assert!(!sandbox.path("store").exists());
}

#[test]
fn signals_and_the_time_limit_save_and_say_how_to_resume() {
    let sandbox = Sandbox::with_sweep(ENDLESS);
    let mut frames = 0;
    sandbox
        .start("run s.toml --store store --max-time 0.2s")
        .ends_with(0, "Run the same command again to resume");
    for signal in ["INT", "TERM"] {
        let mut run = sandbox.start("run s.toml --store store --threads 1 --listen 127.0.0.1:0");
        run.wait_for_log("workers can join");
        frames = sandbox.wait_for_frames_beyond(frames);
        run.wait_for_log("frames/s");
        run.signal(signal);
        run.ends_with(130, "Run the same command again to resume");
        assert!(total_frames(&sandbox.status()) >= frames && !run.log().contains('\x1b'));
    }
    let (_coordinator, _worker) = (sandbox.coordinator(""), sandbox.worker("w"));
    finish_endless(&sandbox);
}

#[test]
fn sweeps_run_side_by_side_and_can_be_steered() {
    let sandbox = Sandbox::with_sweep(ENDLESS);
    let frames = |name: &str| total_frames(&sandbox.json(&format!("status {name} --store store")));
    let coordinator = sandbox.coordinator("");
    let _worker = sandbox.worker("w");
    sandbox.ok("submit s.toml --store store");
    let mut waiter = sandbox.start("submit s.toml --store store --name t --seed 1 --wait");
    waiter.wait_for_log("queued");
    wait_for("both", || (frames("s") > 0 && frames("t") > 0).then_some(()));

    assert_eq!(sandbox.ok("pause s --store store"), "s: paused\n");
    assert_eq!(sandbox.ok("cancel t --store store"), "t: cancelled\n");
    waiter.ends_with(1, "t was cancelled");
    let stopped = sandbox.status();
    sandbox.wait_for_worker("w", "idle");
    let mut leaver =
        sandbox.start("worker --coordinator-file address --exit-when-idle --name leaver");
    sandbox.wait_for_worker("leaver", "idle");
    assert_eq!(sandbox.status(), stopped);
    sandbox.ok("cancel s --store store");
    leaver.ends_with(0, "no work is left");
    drop(coordinator);

    assert_eq!(sandbox.ok("resume s --store store"), "s: running\n");
    let _coordinator = sandbox.coordinator("");
    sandbox.wait_for_frames_beyond(total_frames(&stopped));
    assert_eq!(sandbox.status()["sweeps"][1], stopped["sweeps"][1]);
    sandbox.fails("pause u --store store", 2, "no sweep named \"u\"; the sweeps are: s, t");
}

#[test]
fn run_leaves_other_sweeps_alone_and_releases_its_workers() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    sandbox.write("endless.toml", ENDLESS);
    sandbox.ok("submit endless.toml --store store");
    let mut worker =
        sandbox.start("worker --coordinator-file address --exit-when-idle --threads 1");
    let mut run = sandbox.start("run s.toml --store store --threads 1 --address-file address");
    worker.wait_for_log("connected");
    assert_eq!(counts(&sandbox.json("status s --watch --coordinator-file address")), *EXPECTED);
    run.ends_with(0, "s: done");
    worker.ends_with(0, "no work is left");
    sandbox.fails("worker --coordinator-file address --exit-when-idle", 0, "no work is left");
    assert_eq!(total_frames(&sandbox.json("status endless --store store")), 0);
}

#[test]
fn a_closed_pipe_causes_no_panic() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    for line in [
        "run s.toml --max-frames 50",
        "status --json",
        "export s",
        "sets s.toml",
        "completions bash",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = sandbox
            .command(line)
            .stdout(writer.try_clone().unwrap())
            .stderr(Stdio::from(writer))
            .status()
            .unwrap();
        assert!(status.success(), "{line}");
    }
}

#[test]
fn every_command_has_an_example_and_every_example_file_reads() {
    let sandbox = Sandbox::new();
    let help = sandbox.ok("--help");
    let commands = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .filter(|line| !line.starts_with("   "))
        .map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = commands.filter(|&command| command != "help").collect();
    assert!(commands.len() > 10);
    for command in commands {
        assert!(
            sandbox.ok(&format!("{command} --help")).contains(&format!("dpolar {command} "))
                && sandbox.ok(&format!("{command} --help")).contains("Example"),
            "{command}"
        );
    }
    assert!(sandbox.ok("completions zsh").contains("--list-size"));
    for example in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples")).unwrap() {
        let path = example.unwrap().path();
        if path.extension().is_some_and(|ending| ending == "toml") {
            common::sweep::Sweep::load(Some(&path), &[]).unwrap();
        }
    }
    let bench = sandbox.json("bench --time 0");
    assert_eq!(bench["instruction_set"], polar::InstructionSet::best().name());
    assert!(bench["points"][0]["frames_per_second"].as_f64().unwrap() > 0.0);
}

#[test]
fn printed_sets_give_the_same_counts_from_files() {
    let sandbox = Sandbox::with_sweep(ENDLESS);
    let code = &sandbox.json("sets s.toml")["codes"][0];
    assert_eq!(code["least_row_weight"], 16);
    sandbox.write("a.txt", code["information_set"].to_string());
    sandbox.write("h.txt", code["high_entropy_set"].to_string().replace(',', "\r\n"));
    let from_files = sandbox
        .json("run s.toml --frame-errors 5 --information-set a.txt --high-entropy-set h.txt");
    assert_eq!(
        counts(&from_files),
        counts(&sandbox.json("run s.toml --frame-errors 5 --store built"))
    );
}
