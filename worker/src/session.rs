//! One stream to the coordinator.

use std::collections::HashMap;

use proto::coordinator_message::Kind as Order;
use proto::worker_message::Kind as Answer;
use proto::{Client, Failed, Finished, Hello, WorkerMessage};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Status;
use tracing::{info, warn};

use crate::Options;
use crate::pool::{Pool, Running};

pub struct Worker {
    pub(crate) options: Options,
    pool: Pool,
}

impl Worker {
    pub fn new(options: Options) -> anyhow::Result<Self> {
        Ok(Self { pool: Pool::new(options.threads, options.instruction_set)?, options })
    }

    /// Works until the stream breaks, or until no work is left if the options say so. Chunks
    /// that are under way end with it.
    pub async fn serve(&self, mut client: Client) -> Result<(), Status> {
        let Options { name, threads, instruction_set, exit_when_idle } = &self.options;
        let (outbox, outgoing) = mpsc::unbounded_channel();
        // A closed outbox means a broken stream, which the inbound side reports.
        let send = |answer: Answer| drop(outbox.send(WorkerMessage { kind: Some(answer) }));
        send(Answer::Hello(Hello {
            protocol_version: proto::PROTOCOL_VERSION,
            arithmetic_version: polar::ARITHMETIC_VERSION,
            name: name.clone(),
            threads: *threads as u32,
            instruction_set: instruction_set.name().into(),
        }));
        let mut orders = client.work(UnboundedReceiverStream::new(outgoing)).await?.into_inner();
        info!("connected as {name}, with {threads} threads of {}", instruction_set.name());

        let (done, mut results) = mpsc::unbounded_channel();
        let mut running: HashMap<u64, Running> = HashMap::new();
        loop {
            tokio::select! {
                order = orders.message() => match order?.ok_or(Status::unavailable("it closed the stream"))?.kind {
                    Some(Order::Lease(lease)) => {
                        let (id, done) = (lease.id, done.clone());
                        running.insert(id, self.pool.start(lease, move |result| drop(done.send((id, result)))));
                    }
                    Some(Order::Cancel(id)) if running.remove(&id).is_some() => send(Answer::DroppedLease(id)),
                    Some(Order::Idle(_)) if *exit_when_idle => return Ok(()),
                    _ => {}
                },
                Some((lease, result)) = results.recv() => match running.remove(&lease).map(|_| result) {
                    Some(Ok((result, core_seconds))) => send(Answer::Finished(Finished::new(lease, result, core_seconds))),
                    Some(Err(reason)) => {
                        warn!("a chunk failed: {reason}");
                        send(Answer::Failed(Failed { lease, reason }));
                    }
                    None => {}
                },
            }
        }
    }
}
