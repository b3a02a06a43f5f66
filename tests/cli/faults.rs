//! Workers that stall, vanish, lie or fail.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;

use mock::{Answer, hello, honestly, is_exam};
use proto::{Failed, Finished, Hello, WorkerMessage};
use tonic::{Code, Status};

use super::*;

fn cluster(sweep: &str) -> (Sandbox, Process) {
    let sandbox = Sandbox::with_sweep(sweep);
    let coordinator = sandbox.coordinator("");
    sandbox.ok("submit s.toml --store store");
    (sandbox, coordinator)
}

fn assert_finishes_right(sandbox: &Sandbox) {
    assert_eq!(counts(&sandbox.json("status --watch --store store")), *EXPECTED);
}

/// What a worker was told as it was sent away.
fn dismissal(worker: JoinHandle<Status>) -> Status {
    wait_for("a dismissal", || worker.is_finished().then_some(()));
    worker.join().unwrap()
}

/// Passes the exam, then tampers with each result.
fn cheat(sandbox: &Sandbox, tamper: fn(&mut Finished)) -> JoinHandle<Status> {
    mock::spawn(sandbox.address(), hello("cheat"), move |lease| {
        let mut finished = honestly(lease);
        if !is_exam(lease) {
            tamper(&mut finished);
        }
        vec![Answer::Finished(finished)]
    })
}

#[test]
fn a_frozen_worker_holds_nothing_up_and_its_late_results_count_once() {
    let (sandbox, _coordinator) = cluster(ENDLESS);
    let frozen = sandbox.worker("frozen");
    sandbox.wait_for_frames_beyond(0);
    frozen.signal("STOP");
    sandbox.wait_for_worker("frozen", "late");
    let stalled_at = total_frames(&sandbox.status());
    let _other = sandbox.worker("other");
    let frames = sandbox.wait_for_frames_beyond(stalled_at);
    frozen.signal("CONT");
    sandbox.wait_for_worker("frozen", "working");
    sandbox.wait_for_frames_beyond(frames);
    finish_endless(&sandbox);
}

#[test]
fn a_straggler_that_answers_only_pings_holds_nothing_up() {
    let (sandbox, _coordinator) = cluster(SWEEP);
    mock::spawn(sandbox.address(), hello("slow"), |lease| {
        Vec::from_iter(is_exam(lease).then(|| Answer::Finished(honestly(lease))))
    });
    sandbox.wait_for_worker("slow", "late");
    let _other = sandbox.worker("other");
    assert_finishes_right(&sandbox);
}

/// Relays connections. Those that are open when the flag is set fall silent, but stay open.
fn relay(to: String, is_cut: Arc<AtomicBool>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for near in listener.incoming().map(Result::unwrap).take(2) {
            let far = TcpStream::connect(&to).unwrap();
            let is_cut =
                if is_cut.load(Ordering::SeqCst) { Arc::default() } else { is_cut.clone() };
            for (mut from, mut to) in
                [(near.try_clone().unwrap(), far.try_clone().unwrap()), (far, near)]
            {
                let is_cut = is_cut.clone();
                std::thread::spawn(move || {
                    let mut bytes = [0; 4096];
                    while let Ok(count @ 1..) = from.read(&mut bytes) {
                        if !is_cut.load(Ordering::SeqCst) && to.write_all(&bytes[..count]).is_err()
                        {
                            break;
                        }
                    }
                    std::mem::forget((from, to));
                });
            }
        }
    });
    address
}

#[test]
fn both_ends_notice_a_half_open_connection() {
    let (sandbox, coordinator) = cluster(ENDLESS);
    let is_cut = Arc::new(AtomicBool::new(false));
    let relay = relay(sandbox.address().replace("http://", ""), is_cut.clone());
    let worker = sandbox.start(&format!("worker --coordinator {relay} --threads 1 --name cut"));
    sandbox.wait_for_frames_beyond(0);
    is_cut.store(true, Ordering::SeqCst);
    worker.wait_for_log("lost the coordinator");
    coordinator.wait_for_log("worker cut left");
    finish_endless(&sandbox);
}

#[test]
fn repeated_results_count_once() {
    let (sandbox, _coordinator) = cluster(SWEEP);
    mock::spawn(sandbox.address(), hello("echo"), |lease| {
        vec![Answer::Finished(honestly(lease)); 3]
    });
    assert_finishes_right(&sandbox);
}

#[test]
fn a_worker_with_other_arithmetic_or_a_wrong_answer_is_refused() {
    let (sandbox, _coordinator) = cluster(SWEEP);
    let other = mock::spawn(
        sandbox.address(),
        Hello { arithmetic_version: 99, ..hello("new") },
        |_| unreachable!(),
    );
    let other = dismissal(other);
    assert!(
        other.code() == Code::FailedPrecondition
            && other.message().contains("arithmetic version 99")
    );
    let wrong = mock::spawn(sandbox.address(), hello("wrong"), |lease| {
        let mut finished = honestly(lease);
        finished.effort.as_mut().unwrap().beam_loss_units_low ^= 1;
        vec![Answer::Finished(finished)]
    });
    assert!(dismissal(wrong).message().contains("known-answer"));
    assert_eq!(total_frames(&sandbox.status()), 0);
}

#[tokio::test]
async fn a_worker_that_leaves_during_its_exam_is_no_cause_for_a_warning() {
    let (sandbox, coordinator) = cluster(SWEEP);
    let mut client = mock::remote(&sandbox.address()).connect().await.unwrap();
    let greeting = WorkerMessage { kind: Some(Answer::Hello(hello("hasty"))) };
    let mut orders = client.work(tokio_stream::once(greeting)).await.unwrap().into_inner();
    while let Ok(Some(_)) = orders.message().await {}
    assert!(!coordinator.log().contains("WARN"));
}

#[test]
fn a_worker_that_hides_errors_is_barred_and_its_work_is_done_again() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    let coordinator = sandbox.coordinator("");
    let _honest = sandbox.worker("honest");
    let cheat = cheat(&sandbox, |finished| finished.failures.clear());
    ["honest", "cheat"].iter().for_each(|name| sandbox.wait_for_worker(name, "idle"));
    sandbox.ok("submit s.toml --store store");
    assert_eq!(dismissal(cheat).code(), Code::PermissionDenied);
    assert_finishes_right(&sandbox);

    drop(coordinator);
    let _coordinator = sandbox.coordinator("");
    sandbox.worker("cheat").ends_with(1, "cheat is barred: its result for frames");
    sandbox.fails("unbar honest --store store", 2, "no barred worker");
    sandbox.ok("unbar cheat --store store");
    let _repaired = sandbox.worker("cheat");
    sandbox.wait_for_worker("cheat", "idle");
}

#[test]
fn a_worker_that_hides_half_its_errors_is_caught_though_it_shares_a_name() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    let _coordinator = sandbox.coordinator("");
    let _honest = sandbox.worker("cheat");
    let cheat =
        cheat(&sandbox, |finished| finished.failures.retain(|failure| failure.frame % 2 == 0));
    let workers = || sandbox.json("workers --store store")["workers"].as_array().unwrap().clone();
    wait_for("both", || (workers().len() == 2).then_some(()));
    sandbox.ok("submit s.toml --store store");
    assert_eq!(dismissal(cheat).code(), Code::PermissionDenied);
    assert_finishes_right(&sandbox);
    assert_eq!(
        workers().iter().map(|worker| worker["state"] == "barred").collect::<Vec<_>>(),
        [false, true]
    );
}

#[test]
fn one_impossible_report_leaves_a_finished_sweep_visible_while_it_is_checked() {
    let (sandbox, _coordinator) = cluster(SWEEP);
    let turncoat = mock::spawn(sandbox.address(), hello("turncoat"), |lease| {
        let mut finished = honestly(lease);
        finished.end_frame += u64::from(mock::experiment(lease).seed() == 1);
        vec![Answer::Finished(finished)]
    });
    assert_finishes_right(&sandbox);
    sandbox.ok("submit s.toml --store store --name t --seed 1");
    assert_eq!(dismissal(turncoat).code(), Code::PermissionDenied);

    let meanwhile = sandbox.json("status s --store store");
    for (shown, expected) in counts(&meanwhile).iter().zip(&*EXPECTED) {
        assert!(shown[1] == "running" && shown[2..] == expected[2..]);
    }
    assert!(points(&meanwhile).iter().all(|point| point["suspect"] == true));
    sandbox.ok("delete t --store store");
    let _honest = sandbox.worker("honest");
    assert_finishes_right(&sandbox);
}

#[test]
fn impossible_reports_are_rejected() {
    let tampers: [fn(&mut Finished); 6] = [
        |finished| finished.end_frame += 1,
        |finished| finished.failures[0].bit_errors = 65,
        |finished| finished.failures[0].frame = u64::MAX,
        |finished| finished.failures.push(finished.failures[0]),
        |finished| finished.effort.as_mut().unwrap().beam_loss_units_high = u64::MAX,
        |finished| finished.core_seconds = f64::NAN,
    ];
    for tamper in tampers {
        let (sandbox, _coordinator) = cluster(SWEEP);
        assert!(dismissal(cheat(&sandbox, tamper)).message().contains("it reported"));
        assert_eq!(total_frames(&sandbox.status()), 0);
    }
}

#[test]
fn a_point_that_fails_everywhere_fails_alone_and_can_be_resumed() {
    let (sandbox, _coordinator) = cluster(SWEEP);
    for name in ["a", "b"] {
        mock::spawn(sandbox.address(), hello(name), |lease| {
            match mock::experiment(lease).ebn0_db() {
                4.5 => {
                    vec![Answer::Failed(Failed {
                        lease: lease.id,
                        reason: "out of luck".into(),
                        is_fatal: false,
                    })]
                }
                _ => vec![Answer::Finished(honestly(lease))],
            }
        });
        sandbox.wait_for_frames_beyond(0);
    }
    sandbox.fails("submit s.toml --store store --wait", 1, "out of luck");
    let report = sandbox.status();
    assert_eq!(counts(&report)[..8], EXPECTED[..8]);
    assert_eq!([&report["sweeps"][0]["state"], &points(&report)[8]["state"]], ["failed"; 2]);

    let _sound = sandbox.worker("sound");
    sandbox.wait_for_worker("sound", "idle");
    sandbox.ok("resume s --store store");
    assert_finishes_right(&sandbox);
}

#[test]
fn counts_above_32_bits_survive_the_wire_the_store_and_the_table() {
    let (sandbox, coordinator) = cluster(&ENDLESS.replace("1e12", "20_000_000_003"));
    mock::spawn(sandbox.address(), hello("swift"), |lease| {
        let failure = proto::Failure { frame: 1 << 34, bit_errors: 7, effort: None };
        let failures = Vec::from_iter(
            (lease.start_frame..lease.end_frame).contains(&failure.frame).then_some(failure),
        );
        let scripted = Finished {
            lease: lease.id,
            start_frame: lease.start_frame,
            end_frame: lease.end_frame,
            failures,
            ..Finished::default()
        };
        vec![Answer::Finished(if is_exam(lease) { honestly(lease) } else { scripted })]
    });
    sandbox.ok("status --watch --store store");
    drop(coordinator);
    assert_eq!(total_frames(&sandbox.status()), 20_000_000_003);
    assert!(sandbox.ok("status --store store").contains(" 20000000003 "));
    assert_eq!(sandbox.json("replay s --store store")["failures"][0]["frame"], 1_u64 << 34);
}
