//! When a worker stops serving, and why.

use std::pin::Pin;
use std::time::{Duration, Instant};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    NoWorkLeft,
    IdleTooLong,
    Interrupted,
}

/// Waits for an interruption, or for a limit on idle time. It lasts through lost connections.
pub struct Departure<'a> {
    interrupted: Pin<Box<dyn Future<Output = ()> + Send + 'a>>,
    max_idle: Option<Duration>,
    /// `None` while the worker holds a chunk.
    idle_since: Option<Instant>,
}

impl<'a> Departure<'a> {
    pub fn new(
        interrupted: impl Future<Output = ()> + Send + 'a,
        max_idle: Option<Duration>,
    ) -> Self {
        Self { interrupted: Box::pin(interrupted), max_idle, idle_since: Some(Instant::now()) }
    }

    pub(crate) fn set_idle(&mut self, is_idle: bool) {
        self.idle_since = is_idle.then(|| self.idle_since.unwrap_or_else(Instant::now));
    }

    /// It may be awaited again and again, until it has completed once.
    pub(crate) async fn due(&mut self) -> Reason {
        let deadline =
            self.idle_since.zip(self.max_idle).and_then(|(since, limit)| since.checked_add(limit));
        let idle_too_long = async {
            match deadline {
                Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
                None => std::future::pending().await,
            }
        };
        tokio::select! {
            () = &mut self.interrupted => Reason::Interrupted,
            () = idle_too_long => Reason::IdleTooLong,
        }
    }
}
