//! Real `dpolar` processes in a temporary folder, for the tests and the benchmarks.
#![allow(dead_code, reason = "each test or benchmark uses a part")]

pub mod mock;

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_dpolar");
/// Only a hang reaches it.
pub const PATIENCE: Duration = Duration::from_secs(180);

#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(began.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(15));
    }
}

pub struct Sandbox {
    pub binary: String,
    folder: tempfile::TempDir,
    logs: AtomicU32,
}

/// It is killed when it is dropped.
pub struct Process {
    pub child: Child,
    log: PathBuf,
}

impl Sandbox {
    pub fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { binary: BINARY.into(), folder, logs: AtomicU32::new(0) }
    }

    /// With a sweep file `s.toml`.
    pub fn with_sweep(text: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("s.toml", text);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(&self.folder)
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap())
            .stdin(Stdio::null());
        command
    }

    /// Leading words of the form `NAME=value` go to the environment.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(&self.binary);
        let (variables, arguments): (Vec<&str>, Vec<&str>) =
            line.split_whitespace().partition(|word| word.starts_with("DPOLAR_"));
        command.envs(variables.iter().filter_map(|word| word.split_once('='))).args(arguments);
        command
    }

    pub fn output(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let output = self.output(line);
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ok(&format!("{line} --json"))).unwrap()
    }

    /// Asserts the exit status, and a part of the message.
    #[track_caller]
    pub fn fails(&self, line: &str, status: i32, message: &str) {
        self.start(line).ends_with(status, message);
    }

    pub fn start(&self, line: &str) -> Process {
        self.spawn(&mut self.command(line))
    }

    pub fn spawn(&self, command: &mut Command) -> Process {
        let log = self.path(&format!("{}.log", self.logs.fetch_add(1, Ordering::Relaxed)));
        let file = File::create(&log).unwrap();
        Process {
            child: command.stdout(file.try_clone().unwrap()).stderr(file).spawn().unwrap(),
            log,
        }
    }

    /// On a free port, which it writes to the file `address`.
    pub fn coordinator(&self, extra: &str) -> Process {
        let listen = if extra.contains("--listen") { "" } else { "--listen 127.0.0.1:0" };
        let coordinator = self
            .start(&format!("coordinator --store store --address-file address {listen} {extra}"));
        coordinator.wait_for_log("listening at");
        coordinator
    }

    pub fn address(&self) -> String {
        self.read("address").trim().to_owned()
    }

    pub fn worker(&self, name: &str) -> Process {
        self.start(&format!("worker --coordinator-file address --threads 1 --name {name}"))
    }

    pub fn status(&self) -> Value {
        self.json("status --store store")
    }

    /// What the folder `store` takes on the disk.
    pub fn store_bytes(&self) -> f64 {
        let du = self.program("du").args(["-sk", "store"]).output().unwrap().stdout;
        let du = String::from_utf8(du).unwrap();
        du.split_whitespace().next().unwrap().parse::<f64>().unwrap() * 1024.0
    }

    /// Waits until more than `frames` are counted in all, and returns how many.
    pub fn wait_for_frames_beyond(&self, frames: u64) -> u64 {
        wait_for("progress", || Some(total_frames(&self.status())).filter(|&now| now > frames))
    }

    pub fn wait_for_worker(&self, name: &str, state: &str) {
        let is_wanted = |worker: &Value| worker["name"] == name && worker["state"] == state;
        wait_for(state, || {
            self.json("workers --store store")["workers"]
                .as_array()?
                .iter()
                .any(is_wanted)
                .then_some(())
        });
    }
}

impl Process {
    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    pub fn wait_for_log(&self, text: &str) {
        wait_for(text, || self.log().contains(text).then_some(()));
    }

    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -s {name} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    #[track_caller]
    pub fn ends_with(&mut self, status: i32, message: &str) {
        let ended = wait_for("an exit", || self.child.try_wait().unwrap());
        assert!(
            ended.code() == Some(status) && self.log().contains(message),
            "{ended}: {}",
            self.log()
        );
    }

    /// The most memory that it has had resident.
    pub fn peak_megabytes(&self) -> f64 {
        self.peak_megabytes_if_alive().unwrap()
    }

    pub fn peak_megabytes_if_alive(&self) -> Option<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).ok()?;
        let line = status.lines().find(|line| line.starts_with("VmHWM"))?;
        Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? * 1024.0 / 1e6)
    }

    /// Of all its threads, in the kernel too.
    pub fn cpu_seconds(&self) -> f64 {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.child.id())).unwrap();
        let hundredths = stat.rsplit(')').next().unwrap().split_whitespace().skip(11).take(2);
        hundredths.map(|field| field.parse::<f64>().unwrap()).sum::<f64>() / 100.0
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!(
                "--- {}\n{}",
                self.log.display(),
                fs::read_to_string(&self.log).unwrap_or_default()
            );
        }
    }
}

pub fn points(report: &Value) -> Vec<&Value> {
    fn list<'a>(value: &'a Value, key: &str) -> &'a Vec<Value> {
        value[key].as_array().unwrap()
    }
    list(report, "sweeps")
        .iter()
        .flat_map(|sweep| list(sweep, "curves"))
        .flat_map(|curve| list(curve, "points"))
        .collect()
}

pub fn total_frames(report: &Value) -> u64 {
    points(report).iter().map(|point| point["frames"].as_u64().unwrap()).sum()
}

/// All that must not depend on how a sweep was run.
pub fn counts(report: &Value) -> Vec<Vec<Value>> {
    let keys = [
        "ebn0_db",
        "state",
        "frames",
        "frame_errors",
        "bit_errors",
        "squared_bit_errors",
        "beam_loss",
        "mean_iterations",
    ];
    points(report).iter().map(|point| keys.map(|key| point[key].clone()).to_vec()).collect()
}

/// Of the child processes that have been waited for, in the kernel too.
pub fn children_cpu_seconds() -> f64 {
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap();
    let hundredths = stat.rsplit(')').next().unwrap().split_whitespace().skip(13).take(2);
    hundredths.map(|field| field.parse::<f64>().unwrap()).sum::<f64>() / 100.0
}
