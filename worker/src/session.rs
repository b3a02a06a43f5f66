//! One stream to the coordinator: leases come in, and results go out.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use common::runner::Fault;
use common::task::{built_in_features, plugin_feature};
use polar::InstructionSet;
use proto::coordinator_message::Kind as Order;
use proto::worker_message::Kind as Answer;
use proto::{Client, Cost, Failed, Finished, Hello, Leaving, WorkerMessage};
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Status;
use tracing::{info, warn};

use crate::departure::{Departure, Reason};
use crate::plugin::Plugin;
use crate::pool::{Pool, Report, Running};

/// How long a worker that leaves waits for the coordinator to take note. Docker and Slurm kill it
/// 10 s or more after their SIGTERM.
const LEAVING_PATIENCE: Duration = Duration::from_secs(2);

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

    fn hello(&self) -> Hello {
        let plugins = self.options.plugins.iter();
        let plugins = plugins.map(|plugin| plugin_feature(plugin.name(), &plugin.version()));
        Hello {
            protocol_version: proto::PROTOCOL_VERSION,
            arithmetic_version: polar::ARITHMETIC_VERSION,
            name: self.options.name.clone(),
            threads: self.options.threads as u32,
            instruction_set: self.options.instruction_set.name().into(),
            identity: self.identity.clone(),
            features: built_in_features().into_iter().chain(plugins).collect(),
        }
    }

    /// Works until the stream breaks, or until no work is left if the options say so. Chunks
    /// that are under way end with it.
    pub async fn serve(&self, client: Client) -> Result<(), Status> {
        self.serve_until(client, &mut Departure::new(std::future::pending(), None)).await.map(drop)
    }

    /// As [`Self::serve`], but it also leaves when its departure is due.
    pub(crate) async fn serve_until(
        &self,
        mut client: Client,
        departure: &mut Departure<'_>,
    ) -> Result<Reason, Status> {
        let Options { name, threads, instruction_set, exit_when_idle, .. } = &self.options;
        let (outbox, outgoing) = mpsc::unbounded_channel();
        // A closed outbox means a broken stream, which the inbound side reports.
        let send = |answer: Answer| drop(outbox.send(WorkerMessage { kind: Some(answer) }));
        send(Answer::Hello(self.hello()));
        let mut orders = tokio::select! {
            reply = client.work(UnboundedReceiverStream::new(outgoing)) => reply?.into_inner(),
            reason = departure.due() => return Ok(reason),
        };
        info!("connected as {name}, with {threads} threads of {}", instruction_set.name());

        let (done, mut reports) = mpsc::unbounded_channel();
        let mut running: HashMap<u64, Running> = HashMap::new();
        let reason = loop {
            departure.set_idle(running.is_empty());
            tokio::select! {
                order = orders.message() => match order?.ok_or(Status::unavailable("it closed the stream"))?.kind {
                    Some(Order::Lease(lease)) => {
                        let (id, done) = (lease.id, done.clone());
                        running.insert(id, self.pool.start(lease, move |report| drop(done.send((id, report)))));
                    }
                    Some(Order::Cancel(id)) if running.remove(&id).is_some() => send(Answer::DroppedLease(id)),
                    Some(Order::Idle(_)) if *exit_when_idle => return Ok(Reason::NoWorkLeft),
                    _ => {}
                },
                Some((lease, report)) = reports.recv() => {
                    if running.contains_key(&lease) && pass_on(lease, report, send) {
                        running.remove(&lease);
                    }
                }
                reason = departure.due() => break reason,
            }
        };

        send(Answer::Leaving(Leaving {}));
        drop((running, outbox));
        // The coordinator ends its side once it has read that. Exiting sooner could lose it.
        let closed = async { while let Ok(Some(_)) = orders.message().await {} };
        let _ = tokio::time::timeout(LEAVING_PATIENCE, closed).await;
        Ok(reason)
    }
}

/// Returns whether the lease has now been answered.
fn pass_on(lease: u64, report: Report, send: impl Fn(Answer)) -> bool {
    match report {
        Report::Cost { cost, is_over_budget } => {
            send(Answer::Cost(Cost { lease, unit: cost.unit, frames: cost.frames }));
            if !is_over_budget {
                return false;
            }
            send(Answer::DroppedLease(lease));
        }
        Report::Ended(Ok((result, core_seconds))) => {
            send(Answer::Finished(Finished::new(lease, result, core_seconds)));
        }
        Report::Ended(Err(Fault { reason, is_fatal })) => {
            warn!("a chunk failed: {}", reason.lines().next().unwrap_or_default());
            send(Answer::Failed(Failed { lease, reason, is_fatal }));
        }
    }
    true
}
