//! The gRPC routes.

use common::report::{ListReport, WorkersReport};
use common::sweep::Sweep;
use common::task::Task;
use proto::coordinator_server::{Coordinator, CoordinatorServer};
use proto::steer_request::Action;
use proto::{
    CoordinatorMessage, DeleteReply, DeleteRequest, FailuresReply, FailuresRequest, JsonReply,
    MergeReply, MergeRequest, RenameReply, RenameRequest, StatusRequest, SteerReply, SteerRequest,
    SubmitReply, SubmitRequest, UnbarReply, UnbarRequest, WorkerMessage, WorkersRequest,
};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::builder::PointIndex;
use crate::description::Description;
use crate::engine::Engine;
use crate::job::Versions;
use crate::records::{Control, RECORD_FORMAT, Records};
use crate::scheduler::{Deleted, PossibleUse, RenameError, Replaced, Scheduler};
use crate::{report, session};

type Reply<T> = Result<Response<T>, Status>;

pub(crate) struct Service(Engine);

pub(crate) fn server(engine: Engine) -> CoordinatorServer<Service> {
    CoordinatorServer::new(Service(engine)).max_decoding_message_size(proto::MAX_MESSAGE_BYTES)
}

/// Keeps slow work off both the engine and the network's threads.
async fn in_background<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Status> + Send + 'static,
) -> Result<T, Status> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Status::internal(error.to_string()))?
}

fn json(value: &impl serde::Serialize) -> Reply<JsonReply> {
    let json = serde_json::to_string(value).map_err(|error| Status::internal(error.to_string()))?;
    Ok(Response::new(JsonReply { json }))
}

fn no_such_sweep(scheduler: &Scheduler, name: &str) -> Status {
    let names = scheduler.names();
    let known =
        if names.is_empty() { "none".into() } else { names[..names.len().min(10)].join(", ") };
    Status::not_found(format!("there is no sweep named {name:?}; the sweeps are: {known}"))
}

/// What `look` finds in the named sweep, or in each if the name is empty.
fn in_each<T>(
    scheduler: &mut Scheduler,
    name: &str,
    look: fn(&mut Scheduler, &str) -> Option<T>,
) -> Result<Vec<T>, Status> {
    match name {
        "" => Ok(scheduler.names().iter().filter_map(|name| look(scheduler, name)).collect()),
        _ => look(scheduler, name)
            .map(|found| vec![found])
            .ok_or_else(|| no_such_sweep(scheduler, name)),
    }
}

fn notice(name: &str, Replaced { points, kept_as }: Replaced) -> String {
    format!(
        "this replaces another sweep named {name}, so the results of {points} of its points are no longer shown under that name. They are kept: `dpolar status {kept_as}` shows them, `dpolar export {kept_as} --format toml` gives the old file, and running that file again brings them back. --name keeps sweeps apart"
    )
}

#[tonic::async_trait]
impl Coordinator for Service {
    type WorkStream = UnboundedReceiverStream<Result<CoordinatorMessage, Status>>;

    async fn work(&self, request: Request<Streaming<WorkerMessage>>) -> Reply<Self::WorkStream> {
        let (outbox, orders) = tokio::sync::mpsc::unbounded_channel();
        let host = request.remote_addr().map(|address| address.ip().to_canonical().to_string());
        tokio::spawn(session::serve(self.0.clone(), host, request.into_inner(), outbox));
        Ok(Response::new(orders.into()))
    }

    async fn submit(&self, request: Request<SubmitRequest>) -> Reply<SubmitReply> {
        let SubmitRequest { sweep_file, mut plugin_versions } = request.into_inner();
        let description = in_background(move || {
            let sweep = Sweep::parse(&sweep_file, &[])
                .map_err(|error| Status::invalid_argument(error.to_string()))?;
            let mut description = Description::new(sweep, Versions::CURRENT);
            let given =
                description.unbound_plugins().filter_map(|name| plugin_versions.remove_entry(name));
            description.plugins = given.collect();
            Ok(description)
        });
        let description = description.await?;
        let name = description.sweep.name.clone();
        let replaced = self.0.ask(move |state| state.scheduler.submit(description)).await?;
        tracing::info!("sweep {name} is queued");
        let notice = replaced.map(|replaced| notice(&name, replaced)).unwrap_or_default();
        Ok(Response::new(SubmitReply { name, notice }))
    }

    async fn status(&self, request: Request<StatusRequest>) -> Reply<JsonReply> {
        let StatusRequest { name, without_sets } = request.into_inner();
        let snapshots =
            self.0.ask(move |state| in_each(&mut state.scheduler, &name, Scheduler::snapshot));
        let snapshots = snapshots.await??;
        in_background(move || json(&report::report(snapshots, without_sets))).await
    }

    async fn list(&self, request: Request<StatusRequest>) -> Reply<JsonReply> {
        let name = request.into_inner().name;
        let sweeps =
            self.0.ask(move |state| in_each(&mut state.scheduler, &name, Scheduler::summary));
        json(&ListReport { sweeps: sweeps.await?? })
    }

    async fn workers(&self, _: Request<WorkersRequest>) -> Reply<JsonReply> {
        json(&WorkersReport {
            workers: self.0.ask(|state| state.scheduler.worker_reports()).await?,
        })
    }

    async fn steer(&self, request: Request<SteerRequest>) -> Reply<SteerReply> {
        let request = request.into_inner();
        let control = match request.action() {
            Action::Pause => Control::Pause,
            Action::Resume => Control::Run,
            Action::Cancel => Control::Cancel,
            Action::Unspecified => return Err(Status::invalid_argument("no action is given")),
        };
        let steered =
            self.0.ask(move |state| match state.scheduler.steer(&request.name, control) {
                true => Ok(Response::new(SteerReply {})),
                false => Err(no_such_sweep(&state.scheduler, &request.name)),
            });
        steered.await?
    }

    async fn failures(&self, request: Request<FailuresRequest>) -> Reply<FailuresReply> {
        let FailuresRequest { name, curve, point } = request.into_inner();
        let index = PointIndex { curve: curve as usize, point: point as usize };
        let found = self.0.ask(move |state| state.scheduler.evidence(&name, index)).await?;
        let (description, point, job, result) =
            found.ok_or_else(|| Status::not_found("there is no such point"))?;
        let builder = self.0.builder.clone();
        in_background(move || {
            let job = job
                .map_or_else(|| builder.job(&description, point), Ok)
                .map_err(Status::not_found)?;
            let experiment = Task::from_json(&job.task).map_err(Status::internal)?.experiment;
            Ok(Response::new(FailuresReply {
                experiment: json(&experiment)?.into_inner().json,
                failures: result.failures.into_iter().map(Into::into).collect(),
                replicas: result.replicas,
                task: job.task.to_string(),
            }))
        })
        .await
    }

    async fn delete(&self, request: Request<DeleteRequest>) -> Reply<DeleteReply> {
        let (name, builder) = (request.into_inner().name, self.0.builder.clone());
        let asked = name.clone();
        let uses = self.0.ask(move |state| state.scheduler.possible_uses(&asked)).await?;
        let uses: Vec<_> = in_background(move || {
            let ledger_of = |PossibleUse { description, point, point_hash }| {
                Some((point_hash, builder.job(&description, point).ok()?.id()))
            };
            Ok(uses.into_iter().filter_map(ledger_of).collect())
        })
        .await?;
        let deleted = self.0.ask(move |state| {
            let deleted = state.scheduler.delete(&name, &uses);
            deleted.ok_or_else(|| no_such_sweep(&state.scheduler, &name))
        });
        let Deleted { earlier, ledgers } = deleted.await??;
        Ok(Response::new(DeleteReply { ledgers: ledgers as u64, earlier }))
    }

    async fn rename(&self, request: Request<RenameRequest>) -> Reply<RenameReply> {
        let RenameRequest { name, new_name } = request.into_inner();
        common::sweep::check_name(&new_name)
            .map_err(|reason| Status::invalid_argument(format!("the new name: {reason}")))?;
        let renamed = self.0.ask(move |state| match state.scheduler.rename(&name, &new_name) {
            Ok(()) => Ok(Response::new(RenameReply {})),
            Err(RenameError::NoSuchSweep) => Err(no_such_sweep(&state.scheduler, &name)),
            Err(RenameError::Taken(taken)) => {
                Err(Status::invalid_argument(format!("there is a sweep named {taken:?} already")))
            }
        });
        renamed.await?
    }

    async fn merge(&self, request: Request<Streaming<MergeRequest>>) -> Reply<MergeReply> {
        let (mut parts, mut records) = (request.into_inner(), Records::new());
        loop {
            let part = parts
                .message()
                .await?
                .ok_or_else(|| Status::invalid_argument("the records were cut short"))?;
            if part.format != RECORD_FORMAT {
                let message = format!(
                    "the records have format {}, but the coordinator's is {RECORD_FORMAT}; run the same dpolar on both",
                    part.format
                );
                return Err(Status::invalid_argument(message));
            }
            records.extend(part.records.into_iter().map(|record| (record.key, record.value)));
            if part.is_last {
                break;
            }
        }
        let merged = self.0.ask(move |state| state.scheduler.merge(records)).await?;
        let (sweeps, ledgers) = merged
            .map_err(|cause| Status::invalid_argument(format!("nothing was merged: {cause}")))?;
        Ok(Response::new(MergeReply { sweeps_added: sweeps as u64, ledgers_grown: ledgers as u64 }))
    }

    async fn unbar(&self, request: Request<UnbarRequest>) -> Reply<UnbarReply> {
        let worker = request.into_inner().worker;
        let missing =
            format!("no barred worker has the name or id {worker:?}; `dpolar workers` lists them");
        match self.0.ask(move |state| state.scheduler.unbar(&worker)).await? {
            0 => Err(Status::not_found(missing)),
            lifted => Ok(Response::new(UnbarReply { bars_lifted: lifted as u64 })),
        }
    }
}
