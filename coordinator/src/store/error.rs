//! Why a store cannot be used.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

pub const FORMAT: u32 = 2;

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
    #[error(
        "the store {0} is damaged: {1}. Restore it from a backup, or see \"A damaged store\" in docs/cluster.md"
    )]
    Damaged(PathBuf, String),
    #[error(
        "the disk that holds the store {0} is full: {1}. Committed work is safe; make room and start again"
    )]
    Full(PathBuf, io::Error),
    #[error("cannot use the store {0}: {1}")]
    Io(PathBuf, io::Error),
}

/// Inside the store, damage is an I/O error like any other.
pub fn damage(reason: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, reason.into())
}

impl StoreError {
    pub(crate) fn new(folder: &Path, error: io::Error) -> Self {
        // sled's copies of an error keep its text, but not always its kind.
        let is_full = ["No space left", "StorageFull", "File too large", "FileTooLarge", "uota"]
            .iter()
            .any(|sign| format!("{error} {error:?}").contains(sign));
        match error.kind() {
            ErrorKind::InvalidData | ErrorKind::UnexpectedEof => {
                Self::Damaged(folder.to_owned(), error.to_string())
            }
            _ if is_full => Self::Full(folder.to_owned(), error),
            _ => Self::Io(folder.to_owned(), error),
        }
    }
}
