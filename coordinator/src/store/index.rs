//! Where each record lies in the journal.
//!
//! sled keeps this for the journal's older part, in buckets of the keys that start with the same
//! two bytes. A bucket is read when it is first needed. A seal lists each one's CRC, so whatever
//! sled has lost is noticed.

use std::collections::BTreeMap;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::disk::names_in;
use super::journal::{Change, Position, Span};
use crate::records::{pack, unpack, with_prefix};

pub const NAME: &str = "journal-index";
const SEAL_KEY: &[u8] = b"seal";
const BUCKET_PREFIX_BYTES: usize = 2;
const CACHE_BYTES: u64 = 4 << 20;

#[derive(Serialize, Deserialize)]
struct Seal {
    position: Position,
    live_bytes: u64,
    crcs: BTreeMap<Vec<u8>, u32>,
}

/// sled could not give a bucket as it was written.
pub struct Lost;

#[derive(Default)]
pub struct Index {
    spans: BTreeMap<Vec<u8>, Span>,
    /// What the records would take in a journal of their own.
    pub live_bytes: u64,
    db: Option<sled::Db>,
    /// With their CRCs.
    unread_buckets: BTreeMap<Vec<u8>, u32>,
}

pub fn open_sled(folder: &Path) -> sled::Result<sled::Db> {
    // sled takes a snapshot that it never finished for its newest.
    for name in names_in(folder)?.iter().filter(|name| name.ends_with(".generating")) {
        std::fs::remove_file(folder.join(name))?;
    }
    sled::Config::new().path(folder).cache_capacity(CACHE_BYTES).flush_every_ms(None).open()
}

fn bucket_of(key: &[u8]) -> &[u8] {
    &key[..key.len().min(BUCKET_PREFIX_BYTES)]
}

fn get(db: &sled::Db, key: &[u8]) -> Option<sled::IVec> {
    catch_unwind(AssertUnwindSafe(|| db.get(key))).ok()?.ok()?
}

impl Index {
    /// The index that was saved, if there is one, and how far into the journal it reaches.
    pub fn open(folder: &Path) -> Option<(Self, Position)> {
        let db = catch_unwind(|| open_sled(folder)).ok()?.ok()?;
        let Seal { position, live_bytes, crcs } = unpack(&get(&db, SEAL_KEY)?)?;
        let index = Self { spans: BTreeMap::new(), live_bytes, db: Some(db), unread_buckets: crcs };
        Some((index, position))
    }

    /// Makes sure that all keys with this prefix are known.
    pub fn load(&mut self, prefix: &[u8]) -> Result<(), Lost> {
        let unread = with_prefix(&self.unread_buckets, bucket_of(prefix));
        for (bucket, crc) in unread.map(|(bucket, &crc)| (bucket.clone(), crc)).collect::<Vec<_>>()
        {
            let bytes = self.db.as_ref().and_then(|db| get(db, &bucket));
            let bytes = bytes.filter(|bytes| crc32fast::hash(bytes) == crc).ok_or(Lost)?;
            self.spans.extend(unpack::<Vec<(Vec<u8>, Span)>>(&bytes).ok_or(Lost)?);
            self.unread_buckets.remove(&bucket);
        }
        if self.unread_buckets.is_empty() {
            self.db = None;
        }
        Ok(())
    }

    /// What is known; see [`Self::load`].
    pub fn spans(&self) -> &BTreeMap<Vec<u8>, Span> {
        &self.spans
    }

    pub fn apply(&mut self, changes: Vec<Change>) -> Result<(), Lost> {
        for (key, span) in changes {
            self.load(&key)?;
            self.live_bytes -= self.spans.remove(&key).map_or(0, |old| old.bytes_with(&key));
            if let Some(span) = span {
                self.live_bytes += span.bytes_with(&key);
                self.spans.insert(key, span);
            }
        }
        Ok(())
    }

    /// Writes all that is known to a new folder.
    pub fn save(&self, folder: &Path, position: Position) -> io::Result<()> {
        std::fs::create_dir(folder)?;
        let db = open_sled(folder)?;
        let write = || {
            let mut crcs = BTreeMap::new();
            let entries: Vec<(&Vec<u8>, &Span)> = self.spans.iter().collect();
            for entries in entries.chunk_by(|a, b| bucket_of(a.0) == bucket_of(b.0)) {
                let (bucket, bytes) = (bucket_of(entries[0].0), pack(&entries));
                crcs.insert(bucket.to_vec(), crc32fast::hash(&bytes));
                db.insert(bucket, bytes)?;
            }
            db.insert(SEAL_KEY, pack(&Seal { position, live_bytes: self.live_bytes, crcs }))?;
            db.flush().map(drop)
        };
        // After a failed write, sled can hang as it closes.
        Ok(write().inspect_err(|_| std::mem::forget(db))?)
    }
}
