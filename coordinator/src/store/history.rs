//! Which processes have written a store. Two copies of a folder that have both been used count
//! their commits alike, and only their writers tell them apart.

use std::io;

use serde::{Deserialize, Serialize};

use super::record::{HISTORY_KEY, Record, Stamp};
use crate::records::{pack, unpack};

/// A copy that is older than this many writers is taken for another history, which loses nothing.
/// More would lengthen the record that each writer writes again.
const REMEMBERED_WRITERS: usize = 200;

/// Each writer's id with its first commit, oldest first.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct History(Vec<(u64, u64)>);

pub fn random_id() -> io::Result<u64> {
    getrandom::u64().map_err(|error| io::Error::other(format!("no random numbers: {error}")))
}

impl History {
    pub fn from_record(record: &Record) -> Option<Self> {
        unpack(record.value.as_deref()?)
    }

    /// The record of this history, once a new writer has made the `first` of its commits.
    pub fn continued_by(mut self, first: Stamp) -> Record {
        self.0.drain(..self.0.len().saturating_sub(REMEMBERED_WRITERS));
        self.0.push((first.writer, first.commit));
        Record { key: HISTORY_KEY.into(), commit: first.commit, value: Some(pack(&self)) }
    }

    /// Whether the store was once in this state.
    pub fn includes(&self, earlier: Stamp) -> bool {
        let mut writers = self.0.iter().skip_while(|(writer, _)| *writer != earlier.writer);
        writers.next().is_some() && writers.next().is_none_or(|&(_, first)| earlier.commit < first)
    }
}
