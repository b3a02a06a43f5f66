//! One coordinator under 1,000 simulated workers, on real gRPC connections over loopback. They pass
//! the exam honestly, then make up results in which one frame in ten million fails.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use proto::{Client, Failure, Finished, Lease, StatusRequest, WorkersRequest};
use serde_json::Value;

use crate::support::mock::{self, Answer};
use crate::support::{self, Sandbox, total_frames};

const WORKERS: usize = 1000;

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
) {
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
    mock::serve(address, mock::hello(&format!("simulated-{number}")), answer).await;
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

/// Loads the coordinator until it has this many more chunks, and prints a row of the table.
async fn stage(sandbox: &Sandbox, offered_per_second: u32, chunks: u64) {
    let answer_interval = Duration::from_secs(WORKERS as u64) / offered_per_second;
    let coordinator = sandbox.coordinator("");
    let (mut client, exam_answers) =
        (mock::remote(&sandbox.address()).connect().await.unwrap(), Arc::default());
    let mut workers = tokio::task::JoinSet::new();
    for number in 0..WORKERS {
        workers.spawn(simulate_worker(
            sandbox.address(),
            number,
            answer_interval,
            Arc::clone(&exam_answers),
        ));
    }
    while workers_and_chunks(&mut client).await.0 < WORKERS {
        tokio::time::sleep(answer_interval).await;
    }
    sandbox.ok("submit s.toml --store store");

    let (began, mut latencies_ms) = (Instant::now(), Vec::new());
    let (connected, done) = loop {
        for _ in 0..5 {
            tokio::time::sleep(Duration::from_millis(100)).await;
            let asked = Instant::now();
            client.status(StatusRequest::default()).await.unwrap();
            latencies_ms.push(asked.elapsed().as_secs_f64() * 1e3);
        }
        match workers_and_chunks(&mut client).await {
            (connected, done) if done >= chunks => break (connected, done),
            _ => {}
        }
    };
    let (rate, megabytes) =
        (done as f64 / began.elapsed().as_secs_f64(), coordinator.peak_megabytes());
    assert_eq!(connected, WORKERS);
    sandbox.ok("pause s --store store");
    let shown = total_frames(&sandbox.status());
    drop((coordinator, workers));

    let opening = Instant::now();
    let report = sandbox.status();
    let open_ms = opening.elapsed().as_secs_f64() * 1e3;
    assert_eq!(total_frames(&report), shown, "what status showed must survive the kill");
    let errors: u64 =
        support::points(&report).iter().map(|point| point["frame_errors"].as_u64().unwrap()).sum();
    let store_megabytes = sandbox.store_bytes() / 1e6;
    latencies_ms.sort_by(f64::total_cmp);
    let [median, slow, worst] =
        [50, 99, 100].map(|percent| latencies_ms[(latencies_ms.len() - 1) * percent / 100]);
    println!(
        "| {offered_per_second} | {rate:.0} | {done} | {errors} | {median:.0}, {slow:.0}, {worst:.0} | {megabytes:.0} | {store_megabytes:.1} | {open_ms:.0} |"
    );
}

#[tokio::main]
pub async fn print() {
    rlimit::increase_nofile_limit(u64::MAX).unwrap();
    let sandbox = Sandbox::with_sweep(SWEEP);
    println!(
        "| offered/s | durable/s | chunks added | errors in all | status ms: median, 99 %, worst | coordinator MB | store MB | open ms |"
    );
    println!("| --- | --- | --- | --- | --- | --- | --- | --- |");
    // The second is more than two cores can take.
    stage(&sandbox, 3000, 100_000).await;
    stage(&sandbox, 20_000, 1_000_000).await;
}
