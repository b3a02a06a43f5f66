//! The crate's one error.

/// A parameter that no code or decoder can have.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{parameter}: {reason}")]
#[non_exhaustive]
pub struct Error {
    /// Its name, which is its key in a sweep file if it has one.
    pub parameter: &'static str,
    /// What is wrong with it.
    pub reason: String,
}

pub(crate) fn require(
    holds: bool,
    parameter: &'static str,
    reason: impl FnOnce() -> String,
) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error { parameter, reason: reason() }) }
}
