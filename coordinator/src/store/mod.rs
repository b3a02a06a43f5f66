//! The store: a key-value database in sled, with a write-ahead log that is a full second copy.
//!
//! ```text
//!              commit: append and sync          checkpoint: every 2 s, and on closing
//!  scheduler ---------------------------> journal ------------------------------> sled
//!      ^                                     | a record that sled lacks             |
//!      +-------------------------------------+--------------------------------------+
//!                          read: checked against the record's CRC
//! ```
//!
//! sled alone would not do: it never syncs its larger values, it can apply half a batch after a
//! power cut, and one bad byte in its log hides all that follows.
//!
//! A *commit* is a set of writes that takes effect whole or not at all. Commits are numbered. Each
//! [`record`] has a CRC and the number of the commit that wrote it. Each copy has a
//! [`Stamp`](record::Stamp), which names its last commit and its [`history`], and holds the sum of
//! its records' CRCs. So a copy can show by itself that it is whole.
//!
//! A small [`marker`] file names the format and the last commit, apart from both copies.
//!
//! [`open`] reads the journal through, and compares sled with it. Then one of these holds:
//!
//! | journal | sled | what is done |
//! | --- | --- | --- |
//! | whole | at one of the journal's commits | The later commits are copied to sled. |
//! | whole | missing or damaged | sled is built again from the journal. |
//! | damaged, or behind sled | anything | [`salvage`] takes each record's newest sound version, and both are written again. |
//! | of one history | of another | The one that the marker names goes on, or else the journal. The other is set aside, as a store that can be merged. |

mod copies;
mod database;
mod disk;
mod error;
mod history;
mod journal;
mod lock;
mod marker;
mod migration;
mod open;
mod record;
mod salvage;
#[cfg(test)]
mod tests;

pub use copies::Store;
pub use error::StoreError;
pub use open::{address_file, read_store, token_file};
