//! A worker on a real gRPC stream, whose answers are scripted.

use common::tally::ChunkResult;
use polar::{Experiment, InstructionSet, Simulator};
use proto::coordinator_message::Kind as Order;
pub use proto::worker_message::Kind as Answer;
use proto::{Finished, Hello, Lease, Location, Remote, WorkerMessage};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Status;

pub fn remote(address: &str) -> Remote {
    Remote {
        location: Location::Address(address.into()),
        token: None,
        token_file: None,
        tls_ca: None,
    }
}

pub fn hello(name: &str) -> Hello {
    Hello {
        protocol_version: proto::PROTOCOL_VERSION,
        arithmetic_version: polar::ARITHMETIC_VERSION,
        name: name.into(),
        threads: 1,
        instruction_set: "mock".into(),
        ..Hello::default()
    }
}

/// The known-answer leases count down from the largest number.
pub fn is_exam(lease: &Lease) -> bool {
    lease.id > u64::MAX / 2
}

pub fn experiment(lease: &Lease) -> Experiment {
    serde_json::from_str(&lease.experiment).unwrap()
}

pub fn honestly(lease: &Lease) -> Finished {
    let (began, mut result) = (std::time::Instant::now(), ChunkResult::empty_at(lease.start_frame));
    result.run_to(lease.end_frame, &mut Simulator::new(&experiment(lease), InstructionSet::best()));
    Finished::new(lease.id, result, began.elapsed().as_secs_f64())
}

/// Serves until the stream ends, and returns why it did.
pub async fn serve<F: Future<Output = Vec<Answer>>>(
    address: String,
    hello: Hello,
    mut answer: impl FnMut(Lease) -> F,
) -> Status {
    let (outbox, outgoing) = tokio::sync::mpsc::unbounded_channel();
    let send = |answer: Answer| drop(outbox.send(WorkerMessage { kind: Some(answer) }));
    send(Answer::Hello(hello));
    let mut client = remote(&address).connect().await.unwrap();
    let mut orders =
        client.work(UnboundedReceiverStream::new(outgoing)).await.unwrap().into_inner();
    loop {
        match orders.message().await.map(|order| order.map(|order| order.kind)) {
            Ok(Some(Some(Order::Lease(lease)))) => answer(lease).await.into_iter().for_each(send),
            Ok(Some(_)) => {}
            Ok(None) => return Status::ok("closed"),
            Err(status) => return status,
        }
    }
}

/// As [`serve`], on a thread of its own.
pub fn spawn(
    address: String,
    hello: Hello,
    mut answer: impl FnMut(&Lease) -> Vec<Answer> + Send + 'static,
) -> std::thread::JoinHandle<Status> {
    let serve = serve(address, hello, move |lease| std::future::ready(answer(&lease)));
    std::thread::spawn(|| tokio::runtime::Runtime::new().unwrap().block_on(serve))
}
