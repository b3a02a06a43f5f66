//! The gRPC routes.

use common::report::WorkersReport;
use common::sweep::Sweep;
use proto::coordinator_server::{Coordinator, CoordinatorServer};
use proto::steer_request::Action;
use proto::{
    CoordinatorMessage, FailuresReply, FailuresRequest, JsonReply, StatusRequest, SteerReply,
    SteerRequest, SubmitReply, SubmitRequest, WorkerMessage, WorkersRequest,
};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::engine::Engine;
use crate::plan::Plan;
use crate::scheduler::{Control, Scheduler};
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
    let names = scheduler.sweep_names();
    let known =
        if names.is_empty() { "none".into() } else { names[..names.len().min(10)].join(", ") };
    Status::not_found(format!("there is no sweep named {name:?}; the sweeps are: {known}"))
}

#[tonic::async_trait]
impl Coordinator for Service {
    type WorkStream = UnboundedReceiverStream<Result<CoordinatorMessage, Status>>;

    async fn work(&self, request: Request<Streaming<WorkerMessage>>) -> Reply<Self::WorkStream> {
        let (outbox, orders) = tokio::sync::mpsc::unbounded_channel();
        tokio::spawn(session::serve(self.0.clone(), request.into_inner(), outbox));
        Ok(Response::new(orders.into()))
    }

    async fn submit(&self, request: Request<SubmitRequest>) -> Reply<SubmitReply> {
        let plan = in_background(move || {
            let plan = || Plan::new(Sweep::parse(&request.get_ref().sweep_file, &[])?);
            plan().map_err(|error| Status::invalid_argument(error.to_string()))
        });
        let plan = plan.await?;
        let name = plan.planned.sweep.name.clone();
        self.0.ask(move |state| state.scheduler.submit(plan)).await?;
        tracing::info!("sweep {name} is queued");
        Ok(Response::new(SubmitReply { name }))
    }

    async fn status(&self, request: Request<StatusRequest>) -> Reply<JsonReply> {
        let name = request.into_inner().name;
        let snapshots = self.0.ask(move |state| {
            match state.scheduler.snapshot((!name.is_empty()).then_some(&name)) {
                none if none.is_empty() && !name.is_empty() => {
                    Err(no_such_sweep(&state.scheduler, &name))
                }
                snapshots => Ok(snapshots),
            }
        });
        let snapshots = snapshots.await??;
        in_background(|| json(&report::report(snapshots))).await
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
        let found = self
            .0
            .ask(move |state| state.scheduler.failures(&name, curve as usize, point as usize))
            .await?;
        let (experiment, failures) =
            found.ok_or_else(|| Status::not_found("there is no such point"))?;
        Ok(Response::new(FailuresReply {
            experiment: experiment.to_string(),
            failures: failures.into_iter().map(Into::into).collect(),
        }))
    }
}
