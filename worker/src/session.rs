//! One stream to the coordinator.

use std::collections::HashMap;
use std::sync::Arc;

use common::runner::Fault;
use common::task::{built_in_features, plugin_feature};
use polar::InstructionSet;
use proto::coordinator_message::Kind as Order;
use proto::worker_message::Kind as Answer;
use proto::{Client, Failed, Finished, Hello, WorkerMessage};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Status;
use tracing::{info, warn};

use crate::plugin::Plugin;
use crate::pool::{Pool, Running};

pub struct Options {
    pub name: String,
    pub threads: usize,
    pub instruction_set: InstructionSet,
    /// Return when no work is left, rather than wait for the next.
    pub exit_when_idle: bool,
    pub plugins: Vec<Arc<Plugin>>,
}

pub struct Worker {
    pub(crate) options: Options,
    /// It tells this process from any other, whatever their names.
    identity: String,
    pool: Pool,
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.options.plugins.iter().for_each(|plugin| plugin.close());
    }
}

impl Worker {
    pub fn new(options: Options) -> anyhow::Result<Self> {
        let identity =
            getrandom::u64().map_err(|error| anyhow::anyhow!("no random numbers: {error}"))?;
        let pool = Pool::new(options.threads, options.instruction_set, &options.plugins)?;
        Ok(Self { options, identity: format!("{identity:016x}"), pool })
    }

    /// The version of each plugin that it offers.
    pub fn plugin_versions(&self) -> HashMap<String, String> {
        self.options.plugins.iter().map(|plugin| (plugin.name().into(), plugin.version())).collect()
    }

    fn features(&self) -> Vec<String> {
        let plugins = self.options.plugins.iter();
        let plugins = plugins.map(|plugin| plugin_feature(plugin.name(), &plugin.version()));
        built_in_features().into_iter().chain(plugins).collect()
    }

    /// Works until the stream breaks, or until no work is left if the options say so. Chunks
    /// that are under way end with it.
    pub async fn serve(&self, mut client: Client) -> Result<(), Status> {
        let Options { name, threads, instruction_set, exit_when_idle, .. } = &self.options;
        let (outbox, outgoing) = mpsc::unbounded_channel();
        // A closed outbox means a broken stream, which the inbound side reports.
        let send = |answer: Answer| drop(outbox.send(WorkerMessage { kind: Some(answer) }));
        send(Answer::Hello(Hello {
            protocol_version: proto::PROTOCOL_VERSION,
            arithmetic_version: polar::ARITHMETIC_VERSION,
            name: name.clone(),
            threads: *threads as u32,
            instruction_set: instruction_set.name().into(),
            identity: self.identity.clone(),
            features: self.features(),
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
                    Some(Err(Fault { reason, is_fatal })) => {
                        warn!("a chunk failed: {}", reason.lines().next().unwrap_or_default());
                        send(Answer::Failed(Failed { lease, reason, is_fatal }));
                    }
                    None => {}
                },
            }
        }
    }
}
