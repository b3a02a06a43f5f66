//! What both copies hold.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::records::{pack, unpack};

/// The store's own two records. The scheduler's keys all start with a letter.
pub const STAMP_KEY: &[u8] = b"";
pub const HISTORY_KEY: &[u8] = b"\0";

/// One version of a record.
#[derive(Debug, Clone, PartialEq)]
pub struct Record {
    pub key: Vec<u8>,
    /// The commit that wrote it.
    pub commit: u64,
    /// `None` removes the record.
    pub value: Option<Vec<u8>>,
}

/// The newest version of each record, by its key.
pub type Versions = BTreeMap<Vec<u8>, Record>;

pub fn crc_of(key: &[u8], commit: u64, value: &[u8]) -> u32 {
    let mut crc = crc32fast::Hasher::new();
    [&commit.to_le_bytes(), key, value].iter().for_each(|part| crc.update(part));
    crc.finalize()
}

impl Record {
    pub fn crc(&self) -> u32 {
        crc_of(&self.key, self.commit, self.value.as_deref().unwrap_or_default())
    }
}

/// The sum of the CRCs of the records that are not removed.
pub fn digest_of(records: &Versions) -> u64 {
    let live = records.values().filter(|record| record.value.is_some());
    live.map(|record| u64::from(record.crc())).sum()
}

/// The state of a copy after a commit.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    /// Drawn at random when the store was made.
    pub origin: u64,
    /// Drawn at random by the process that made the commit.
    pub writer: u64,
    pub commit: u64,
    /// See [`digest_of`]. The stamp itself does not count.
    pub digest: u64,
}

impl Stamp {
    pub fn to_record(self) -> Record {
        Record { key: STAMP_KEY.into(), commit: self.commit, value: Some(pack(&self)) }
    }

    pub fn from_record(record: &Record) -> Option<Self> {
        unpack(record.value.as_deref().filter(|_| record.key == STAMP_KEY)?)
    }
}

pub fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
