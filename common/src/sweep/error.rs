//! What a sweep's reader refuses with.

/// Something that the user must change, with its place and its cause.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}", crate::printable(.0))]
pub struct BadInput(pub String);
