//! How a command ends.

use common::sweep::BadInput;
use proto::ConnectError;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tonic::{Code, Status};

use crate::output;

/// Ctrl-C or SIGTERM, with what to tell the user.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Interrupted(pub String);

/// A plugin that cannot be loaded or replayed, with its traceback.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadPlugin(pub String);

/// Listens from the moment that it is made.
pub struct Interrupts([Signal; 2]);

impl Interrupts {
    pub fn new() -> std::io::Result<Self> {
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    pub async fn wait(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    }
}

pub fn bad_input(message: impl Into<String>) -> anyhow::Error {
    BadInput(message.into()).into()
}

pub fn code(outcome: anyhow::Result<()>) -> u8 {
    let Err(error) = outcome else { return 0 };
    let (code, message) = explain(&error);
    let kind = if error.is::<Interrupted>() { "interrupted;" } else { "error:" };
    output::note(&format!("{kind} {message}"));
    code
}

/// The exit status, and what to say.
pub fn explain(error: &anyhow::Error) -> (u8, String) {
    if let Some(Interrupted(advice)) = error.downcast_ref() {
        return (130, advice.clone());
    }
    if let Some(BadPlugin(traceback)) = error.downcast_ref() {
        return (2, traceback.lines().map(common::printable).collect::<Vec<_>>().join("\n"));
    }
    let status: Option<&Status> = error.downcast_ref();
    let message = match status {
        Some(status) if status.code() == Code::Unimplemented => {
            "the coordinator is of an older release, which lacks this command; upgrade it".into()
        }
        Some(status) => status.message().to_owned(),
        None => format!("{error:#}"),
    };
    let is_bad_input = error.is::<BadInput>()
        || matches!(error.downcast_ref(), Some(ConnectError::Invalid(_)))
        || matches!(error.downcast_ref(), Some(coordinator::StoreError::Missing(_)))
        || status
            .is_some_and(|status| matches!(status.code(), Code::InvalidArgument | Code::NotFound));
    (if is_bad_input { 2 } else { 1 }, common::printable(&message))
}
