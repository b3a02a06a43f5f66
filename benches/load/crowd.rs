//! One coordinator under 1,000 simulated workers, on real gRPC connections over loopback. They pass
//! the exam honestly, then make up results in which one frame in ten million fails. Another build
//! of `dpolar` can take turns with this one.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use proto::{Client, Failure, Finished, Lease, StatusRequest, WorkersRequest};
use serde_json::Value;
use tonic::Status;

use crate::medians;
use crate::support::mock::{self, Answer};
use crate::support::{BINARY, Sandbox, total_frames};

const WORKERS: usize = 1000;
/// Results offered a second, and how many to wait for. The second is more than two cores can take.
const STAGES: [(u32, u64); 2] = [(3000, 100_000), (100_000, 1_000_000)];
/// Each new worker's first few chunks are all computed twice. That is over after this many.
const CHUNKS_AT_START: u64 = 20_000;
const ROUNDS: usize = 3;
const COLUMNS: [&str; 10] = [
    "durable/s",
    "after the start",
    "CPU µs a result",
    "status ms: median",
    "99 %",
    "worst",
    "MB",
    "store kB",
    "ms for all to join",
    "ms to open after a kill",
];

const FRAMES_PER_FAILURE: u64 = 10_000_000;
const SWEEP: &str = "source_length = 1024\nchannel_length = 1024\nk = 512\np = 0.04\nebn0_db = '-1:0.05:-0.55'\nframe_errors = 1e6\nmax_frames = 1e15";

fn made_up(lease: &Lease) -> Finished {
    let frames = (lease.start_frame.next_multiple_of(FRAMES_PER_FAILURE)..lease.end_frame)
        .step_by(FRAMES_PER_FAILURE as usize);
    Finished {
        lease: lease.id,
        start_frame: lease.start_frame,
        end_frame: lease.end_frame,
        failures: frames.map(|frame| Failure { frame, bit_errors: 64, effort: None }).collect(),
        effort: None,
        core_seconds: (lease.end_frame - lease.start_frame) as f64 * 50e-6,
        replicas: Vec::new(),
    }
}

async fn simulate_worker(
    address: String,
    number: usize,
    answer_interval: Duration,
    exam_answers: Arc<Mutex<HashMap<u64, Finished>>>,
) -> Status {
    let answer = |lease: Lease| {
        let known = mock::is_exam(&lease).then(|| {
            exam_answers
                .lock()
                .unwrap()
                .entry(lease.id)
                .or_insert_with(|| mock::honestly(&lease))
                .clone()
        });
        async move {
            tokio::time::sleep(answer_interval).await;
            vec![Answer::Finished(known.unwrap_or_else(|| made_up(&lease)))]
        }
    };
    mock::serve(address, mock::hello(&format!("simulated-{number}")), answer).await
}

/// The workers connected, and their chunks that are on the disk.
async fn workers_and_chunks(client: &mut Client) -> (usize, u64) {
    let reply: Value =
        serde_json::from_str(&client.workers(WorkersRequest {}).await.unwrap().get_ref().json)
            .unwrap();
    let workers = reply["workers"].as_array().unwrap();
    assert!(workers.iter().all(|worker| worker["state"] != "barred"));
    (workers.len(), workers.iter().map(|worker| worker["chunks"].as_u64().unwrap()).sum())
}

/// What was measured in one stage, in the order of [`COLUMNS`].
type Row = [f64; COLUMNS.len()];

/// Loads the coordinator until it has this many more chunks.
async fn stage(sandbox: &Sandbox, offered_per_second: u32, chunks: u64) -> Row {
    let answer_interval = Duration::from_secs(WORKERS as u64) / offered_per_second;
    let coordinator = sandbox.coordinator("");
    let (mut client, exam_answers) =
        (mock::remote(&sandbox.address()).connect().await.unwrap(), Arc::default());
    let (joining, mut workers) = (Instant::now(), tokio::task::JoinSet::new());
    for number in 0..WORKERS {
        workers.spawn(simulate_worker(
            sandbox.address(),
            number,
            answer_interval,
            Arc::clone(&exam_answers),
        ));
    }
    let mut progress = async |client: &mut Client| {
        if let Some(ending) = workers.try_join_next() {
            panic!("a worker lost its connection: {ending:?}");
        }
        workers_and_chunks(client).await
    };
    while progress(&mut client).await.0 < WORKERS {
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    let join_seconds = joining.elapsed().as_secs_f64();
    sandbox.ok("submit s.toml --store store");

    let (began, cpu_seconds, mut latencies_ms) =
        (Instant::now(), coordinator.cpu_seconds(), Vec::new());
    let mut started = None;
    let (connected, done) = loop {
        for _ in 0..5 {
            tokio::time::sleep(Duration::from_millis(100)).await;
            let asked = Instant::now();
            client.status(StatusRequest::default()).await.unwrap();
            latencies_ms.push(asked.elapsed().as_secs_f64() * 1e3);
        }
        match progress(&mut client).await {
            (connected, done) if done >= chunks => break (connected, done as f64),
            (_, done @ CHUNKS_AT_START..) => _ = started.get_or_insert((Instant::now(), done)),
            _ => {}
        }
    };
    assert_eq!(connected, WORKERS);
    let rate = done / began.elapsed().as_secs_f64();
    let (start_ended, done_at_start) = started.unwrap();
    let later_rate = (done - done_at_start as f64) / start_ended.elapsed().as_secs_f64();
    let cpu_microseconds = (coordinator.cpu_seconds() - cpu_seconds) * 1e6 / done;
    let megabytes = coordinator.peak_megabytes();
    sandbox.ok("pause s --store store");
    let shown = total_frames(&sandbox.status());
    drop((coordinator, workers));

    let opening = Instant::now();
    let report = sandbox.status();
    let open_ms = opening.elapsed().as_secs_f64() * 1e3;
    assert_eq!(total_frames(&report), shown, "what status showed must survive the kill");
    latencies_ms.sort_by(f64::total_cmp);
    let [median, slow, worst] =
        [50, 99, 100].map(|percent| latencies_ms[(latencies_ms.len() - 1) * percent / 100]);
    let store_kilobytes = sandbox.store_bytes() / 1e3;
    let join_ms = join_seconds * 1e3;
    [
        rate,
        later_rate,
        cpu_microseconds,
        median,
        slow,
        worst,
        megabytes,
        store_kilobytes,
        join_ms,
        open_ms,
    ]
}

fn print_row(offered_per_second: u32, build: &str, row: Row, digits: usize) {
    let cells = row.map(|cell| format!("{cell:.digits$}")).join(" | ");
    println!("| {offered_per_second} | {build} | {cells} |");
}

#[tokio::main]
pub async fn print(other_binary: Option<&str>) {
    rlimit::increase_nofile_limit(u64::MAX).unwrap();
    let builds = [("this", Some(BINARY)), ("other", other_binary)];
    let builds = Vec::from_iter(builds.iter().filter_map(|&(name, path)| Some((name, path?))));
    println!("| offered/s | build | {} |", COLUMNS.join(" | "));
    println!("|{}", " --- |".repeat(2 + COLUMNS.len()));
    for (offered_per_second, chunks) in STAGES {
        let mut rounds = vec![Vec::new(); builds.len()];
        for turn in 0..ROUNDS * builds.len() {
            let (name, binary) = builds[turn % builds.len()];
            let mut sandbox = Sandbox::with_sweep(SWEEP);
            sandbox.binary = binary.into();
            let row = stage(&sandbox, offered_per_second, chunks).await;
            print_row(offered_per_second, name, row, 0);
            rounds[turn % builds.len()].push(row);
        }
        let usual: Vec<Row> = rounds.iter().map(|rounds| medians(rounds)).collect();
        for ((name, _), &row) in builds.iter().zip(&usual) {
            print_row(offered_per_second, &format!("{name}, median"), row, 0);
        }
        if let [this, other] = usual[..] {
            let ratios = std::array::from_fn(|column| this[column] / other[column]);
            print_row(offered_per_second, "this over other", ratios, 2);
        }
    }
}
