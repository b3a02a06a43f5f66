//! Records on the disk, whole after a kill, a full disk or a power cut at any moment.
//!
//! A commit is one checksummed entry at the end of the journal, and one sync. sled says where in
//! the journal each record lies, so that a reader need not go through it all. sled's own files do
//! not survive a power cut, so all that it says is checked, and can be worked out again.

mod disk;
mod error;
mod folder;
mod format1;
mod index;
mod journal;
mod marker;
#[cfg(test)]
mod tests;

pub use error::{FORMAT, StoreError};
pub use folder::{Store, address_file, read_store, token_file};
