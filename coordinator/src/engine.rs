//! The one thread that owns the scheduler and the store.
//!
//! No answer leaves it before the state that it reflects is on the disk. Results that arrive
//! together share one commit.

use std::collections::HashMap;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use proto::coordinator_message::Kind;
use proto::{CoordinatorMessage, Idle, Lease};
use tokio::sync::{mpsc::UnboundedSender, oneshot, watch};
use tonic::Status;

use crate::builder::Builder;
use crate::exam;
use crate::ids::{Moment, WorkerId};
use crate::job::Versions;
use crate::scheduler::{Action, Mode, Scheduler};
use crate::store::{Store, StoreError};

/// The longest that a result waits for a commit when nobody is asking.
const COMMIT_INTERVAL: Duration = Duration::from_millis(100);
const MAX_EVENTS_PER_ROUND: usize = 1024;

pub(crate) type Outbox = UnboundedSender<Result<CoordinatorMessage, Status>>;
pub(crate) type EngineThread = std::thread::JoinHandle<Result<(), StoreError>>;
type Event = Box<dyn FnOnce(&mut State) + Send>;

pub(crate) struct State {
    pub scheduler: Scheduler,
    pub outboxes: HashMap<WorkerId, Outbox>,
    began: Instant,
    /// Sent after the next commit.
    replies: Vec<Box<dyn FnOnce() + Send>>,
    is_stopping: bool,
}

impl State {
    pub fn now(&self) -> Moment {
        Moment { seconds: self.began.elapsed().as_secs_f64() }
    }
}

#[derive(Clone)]
pub(crate) struct Engine {
    events: mpsc::Sender<Event>,
    /// Its sender is dropped when the thread ends.
    alive: watch::Receiver<()>,
    pub builder: Arc<Builder>,
}

impl Engine {
    pub fn start(store: Store, mode: Mode) -> std::io::Result<(Self, EngineThread)> {
        let ((events, inbox), (is_alive, alive)) = (mpsc::channel(), watch::channel(()));
        let engine = Self { events, alive, builder: Arc::default() };
        // The scheduler reads from it, and the engine writes to it.
        let store = Arc::new(Mutex::new(store));
        let state = State {
            scheduler: Scheduler::new(store.clone(), mode, Versions::CURRENT),
            outboxes: HashMap::new(),
            began: Instant::now(),
            replies: Vec::new(),
            is_stopping: false,
        };
        let own = engine.clone();
        let thread = std::thread::Builder::new().spawn(move || {
            let _is_alive = is_alive;
            own.run(state, &store, &inbox)
        })?;
        Ok((engine, thread))
    }

    pub fn tell(&self, event: impl FnOnce(&mut State) + Send + 'static) {
        // If the thread has ended, so has all interest in the event.
        let _ = self.events.send(Box::new(event));
    }

    pub async fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut State) -> T + Send + 'static,
    ) -> Result<T, Status> {
        let (reply, answer) = oneshot::channel();
        self.tell(move |state| {
            let value = question(state);
            state.replies.push(Box::new(move || drop(reply.send(value))));
        });
        answer.await.map_err(|_| Status::unavailable("the coordinator is stopping"))
    }

    pub fn stop(&self) {
        self.tell(|state| state.is_stopping = true);
    }

    pub async fn stopped(&self) {
        let _ = self.alive.clone().changed().await;
    }

    fn run(
        &self,
        mut state: State,
        store: &Mutex<Store>,
        inbox: &mpsc::Receiver<Event>,
    ) -> Result<(), StoreError> {
        let store = || store.lock().expect("one thread uses the store");
        let mut last_commit = Instant::now();
        while !state.is_stopping {
            match inbox.recv_timeout(COMMIT_INTERVAL) {
                Ok(first) => std::iter::once(first)
                    .chain(inbox.try_iter())
                    .take(MAX_EVENTS_PER_ROUND)
                    .for_each(|event| event(&mut state)),
                Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => {}
            }
            state.scheduler.dispatch(state.now());
            // Workers may exit when they hear that all is done, so that must be true on the disk.
            let (notices, orders): (Vec<_>, Vec<_>) = state
                .scheduler
                .take_actions()
                .into_iter()
                .partition(|action| matches!(action, Action::TellIdle { .. }));
            orders.into_iter().for_each(|action| self.perform(action, &mut state));

            if state.is_stopping
                || !state.replies.is_empty()
                || !notices.is_empty()
                || last_commit.elapsed() >= COMMIT_INTERVAL
            {
                let writes =
                    state.scheduler.take_writes().map_err(|reason| store().damaged(reason))?;
                store().commit(&writes)?;
                last_commit = Instant::now();
                notices.into_iter().for_each(|action| self.perform(action, &mut state));
                state.replies.drain(..).for_each(|reply| reply());
            }
        }
        store().close()
    }

    /// Works on a thread of its own, which does not hold up the end of the process.
    fn in_background<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
        then: impl FnOnce(&mut Scheduler, T) + Send + 'static,
    ) {
        let engine = self.clone();
        let task = Arc::new(Mutex::new(Some(move || {
            let outcome = work();
            engine.tell(move |state| then(&mut state.scheduler, outcome));
        })));
        let run = move || task.lock().ok().and_then(|mut task| task.take()).map(|task| task());
        // If a limit leaves no room for a thread, it is better to be slow than to stop.
        if std::thread::Builder::new().spawn(run.clone()).is_err() {
            run();
        }
    }

    fn perform(&self, action: Action, state: &mut State) {
        let order = |kind: Kind| Ok(CoordinatorMessage { kind: Some(kind) });
        let (worker, message) = match action {
            Action::Lease { worker, lease, task, units, budget_frames } => {
                let lease = Lease {
                    id: lease.0,
                    experiment: task.to_string(),
                    start_frame: units.start,
                    end_frame: units.end,
                    budget_frames,
                };
                (worker, order(Kind::Lease(lease)))
            }
            Action::Cancel { worker, lease } => (worker, order(Kind::Cancel(lease.0))),
            Action::TellIdle { worker } => (worker, order(Kind::Idle(Idle {}))),
            Action::Dismiss { worker, reason } => (worker, Err(Status::permission_denied(reason))),
            Action::Referee { ledger, audit, task, units } => {
                return self.in_background(
                    move || exam::compute(&task, units),
                    move |scheduler, truth| scheduler.on_referee_result(ledger, audit, truth),
                );
            }
            Action::Build { sweep, description, points } => {
                let builder = self.builder.clone();
                return self.in_background(
                    move || builder.jobs(&description, &points),
                    move |scheduler, jobs| scheduler.on_jobs_built(sweep, jobs),
                );
            }
        };
        // A worker whose stream has closed is about to be reported as gone.
        let _ = state.outboxes.get(&worker).map(|outbox| outbox.send(message));
    }
}
