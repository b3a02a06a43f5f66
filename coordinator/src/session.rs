//! One worker's stream: its greeting, its exam, then its results.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use common::printable;
use common::runner::{Cost, Fault};
use common::tally::ChunkResult;
use proto::coordinator_message::Kind as Order;
use proto::worker_message::Kind as Answer;
use proto::{CoordinatorMessage, Failed, Hello, Lease, WorkerMessage};
use tonic::{Status, Streaming};

use crate::engine::{Engine, Outbox};
use crate::exam::QUESTIONS;
use crate::ids::{Identity, LeaseId, WorkerId};
use crate::records::Author;
use crate::scheduler::WorkerInfo;

const WRONG_ANSWER: &str =
    "got a known-answer chunk wrong; its processor, memory or binary is faulty";

const MAX_THREADS: u32 = 4096;
const MAX_FEATURES: usize = 1000;
const MAX_TEXT_CHARS: usize = 300;
/// Room for a plugin's traceback.
const MAX_REASON_LINES: usize = 60;

/// Why a worker's session ends.
enum SessionEnd {
    /// Its stream ended without a word.
    Gone,
    /// It said that it is leaving.
    Left,
    Refused(Status),
}

impl From<Status> for SessionEnd {
    fn from(status: Status) -> Self {
        Self::Refused(status)
    }
}

pub(crate) async fn serve(
    engine: Engine,
    host: Option<String>,
    mut inbox: Streaming<WorkerMessage>,
    outbox: Outbox,
) {
    let work = async {
        let id = admit(&engine, host, &mut inbox, &outbox).await?;
        let end = loop {
            match next(&mut inbox).await {
                Ok(answer) => pass_on(&engine, id, answer),
                Err(end) => break end,
            }
        };
        engine.tell(move |state| {
            match end {
                SessionEnd::Left => state.scheduler.on_worker_left(id, state.now()),
                _ => state.scheduler.on_worker_vanished(id, state.now()),
            }
            state.outboxes.remove(&id);
        });
        Ok(())
    };
    let outcome: Result<(), SessionEnd> = tokio::select! {
        outcome = work => outcome,
        () = engine.stopped() => Ok(()),
    };
    if let Err(SessionEnd::Refused(status)) = outcome {
        tracing::warn!("a worker was turned away: {}", status.message());
        let _ = outbox.send(Err(status));
    }
}

async fn next(inbox: &mut Streaming<WorkerMessage>) -> Result<Answer, SessionEnd> {
    loop {
        // A kind that this version does not know reads as none.
        match inbox.message().await.map_err(|_| SessionEnd::Gone)? {
            Some(WorkerMessage { kind: Some(Answer::Leaving(_)) }) => return Err(SessionEnd::Left),
            Some(WorkerMessage { kind: Some(answer) }) => return Ok(answer),
            Some(_) => {}
            None => return Err(SessionEnd::Gone),
        }
    }
}

fn tidy(text: &str) -> String {
    printable(text).chars().take(MAX_TEXT_CHARS).collect()
}

async fn admit(
    engine: &Engine,
    host: Option<String>,
    inbox: &mut Streaming<WorkerMessage>,
    outbox: &Outbox,
) -> Result<WorkerId, SessionEnd> {
    let Answer::Hello(hello) = next(inbox).await? else {
        return Err(Status::invalid_argument("a session starts with hello").into());
    };
    let info = check(&hello, host)?;

    let questions = tokio::task::spawn_blocking(|| LazyLock::force(&QUESTIONS))
        .await
        .map_err(|_| SessionEnd::Gone)?;
    // The scheduler numbers its leases from the other end.
    let mut expected: BTreeMap<u64, &ChunkResult> = BTreeMap::new();
    let questions = questions.iter().filter(|(job, _)| job.needs.is_subset(&info.features));
    for ((job, answer), id) in questions.zip((0..u64::MAX).rev()) {
        let lease = Lease {
            id,
            experiment: job.task.to_string(),
            start_frame: answer.frames.start,
            end_frame: answer.frames.end,
            budget_frames: None,
        };
        let _ = outbox.send(Ok(CoordinatorMessage { kind: Some(Order::Lease(lease)) }));
        expected.insert(id, answer);
    }
    while !expected.is_empty() {
        let fault = match next(inbox).await? {
            Answer::Finished(finished) => match expected.remove(&finished.lease) {
                Some(answer) if *answer != finished.into() => WRONG_ANSWER.into(),
                _ => continue,
            },
            Answer::Failed(failed) => {
                let reason = common::printable(&failed.reason);
                format!("could not run a known-answer chunk: {reason:.400}")
            }
            _ => WRONG_ANSWER.into(),
        };
        return Err(Status::permission_denied(format!("{} {fault}", info.author.name)).into());
    }

    let outbox = outbox.clone();
    let joined = engine.ask(move |state| {
        state.scheduler.join(info).inspect(|&id| drop(state.outboxes.insert(id, outbox)))
    });
    Ok(joined.await.map_err(|_| SessionEnd::Gone)?.map_err(Status::permission_denied)?)
}

fn check(hello: &Hello, host: Option<String>) -> Result<WorkerInfo, Status> {
    let name = tidy(&hello.name);
    for (what, theirs, ours) in [
        ("protocol", hello.protocol_version, proto::PROTOCOL_VERSION),
        ("arithmetic", hello.arithmetic_version, polar::ARITHMETIC_VERSION),
    ] {
        if theirs != ours {
            return Err(Status::failed_precondition(format!(
                "{name} has {what} version {theirs}, but the coordinator has {ours}; run the same dpolar on both"
            )));
        }
    }
    if name.trim().is_empty() || !(1..=MAX_THREADS).contains(&hello.threads) {
        return Err(Status::invalid_argument(format!(
            "a worker needs a name, and 1 to {MAX_THREADS} threads"
        )));
    }
    let identity = match hello.identity.as_str() {
        "" => Identity(getrandom::u64().map_err(|error| Status::internal(error.to_string()))?),
        given => Identity::of(given),
    };
    Ok(WorkerInfo {
        author: Author { identity, name, host },
        threads: hello.threads,
        instruction_set: tidy(&hello.instruction_set),
        features: Arc::new(
            hello.features.iter().take(MAX_FEATURES).map(|feature| tidy(feature)).collect(),
        ),
    })
}

fn pass_on(engine: &Engine, id: WorkerId, answer: Answer) {
    engine.tell(move |state| match answer {
        Answer::Finished(finished) => {
            let (lease, core_seconds) = (LeaseId(finished.lease), finished.core_seconds);
            state.scheduler.on_chunk_finished(
                id,
                lease,
                finished.into(),
                core_seconds,
                state.now(),
            );
        }
        Answer::Failed(Failed { lease, reason, is_fatal }) => {
            let lines: Vec<String> = reason.lines().take(MAX_REASON_LINES).map(tidy).collect();
            state.scheduler.on_chunk_failed(
                id,
                LeaseId(lease),
                Fault { reason: lines.join("\n"), is_fatal },
            );
        }
        Answer::Cost(proto::Cost { lease, unit, frames }) => {
            state.scheduler.on_cost(id, LeaseId(lease), Cost { unit, frames });
        }
        Answer::DroppedLease(lease) => state.scheduler.on_chunk_dropped(id, LeaseId(lease)),
        Answer::Hello(_) | Answer::Leaving(_) => {}
    });
}
