//! Why a store cannot be used.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// Rises with any change to a store's files or records. An older store is migrated when it is opened.
pub const FORMAT: u32 = 3;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    #[error("there is no store at {0}")]
    Missing(PathBuf),
    #[error(
        "the store {0} is locked: another coordinator or `dpolar run` is using it. `dpolar submit --store {0}` gives a sweep to that one"
    )]
    Locked(PathBuf),
    #[error(
        "the store {0} has format {1}, which is newer than this dpolar's format {FORMAT}; upgrade dpolar"
    )]
    Newer(PathBuf, u32),
    #[error("the store {0} is damaged: {1}. Restore it from a backup")]
    Damaged(PathBuf, String),
    #[error(
        "the disk that holds the store {0} is full: {1}. Committed work is safe; make room and start again"
    )]
    Full(PathBuf, io::Error),
    #[error(
        "this process has lost the store {0}: {1}. What `status` had shown is saved; start again"
    )]
    Lost(PathBuf, &'static str),
    #[error("cannot use the store {0}: {1}")]
    Io(PathBuf, io::Error),
}

/// Inside the store, damage is an I/O error like any other.
pub fn damage(reason: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, reason.into())
}

/// sled's copies of an error keep its text, but not always its kind.
pub fn is_full(error: &io::Error) -> bool {
    let signs = ["No space left", "StorageFull", "File too large", "FileTooLarge", "uota"];
    signs.iter().any(|sign| format!("{error} {error:?}").contains(sign))
}

/// Enough to write both copies of so many records again, beside the old ones.
pub fn needed_megabytes(record_bytes: u64) -> u64 {
    (5 * record_bytes).div_ceil(1_000_000) + 1
}

impl StoreError {
    /// Adds the room that is needed, if that is what is lacking.
    pub(super) fn with_needed_megabytes(self, megabytes: u64) -> Self {
        match self {
            Self::Full(folder, error) => {
                let cause = format!("{error}, and it needs about {megabytes} MB");
                Self::Full(folder, io::Error::new(error.kind(), cause))
            }
            error => error,
        }
    }

    pub(crate) fn new(folder: &Path, error: io::Error) -> Self {
        match error.kind() {
            _ if is_full(&error) => Self::Full(folder.to_owned(), error),
            ErrorKind::InvalidData | ErrorKind::UnexpectedEof => {
                Self::Damaged(folder.to_owned(), error.to_string())
            }
            _ => Self::Io(folder.to_owned(), error),
        }
    }
}
