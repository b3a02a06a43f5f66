//! An open store: committing to the journal, keeping sled in step, and keeping both small.

use std::collections::BTreeSet;
use std::fs::File;
use std::io;
use std::ops::Bound;
use std::time::{Duration, Instant};

use super::database::{self, Database};
use super::disk::Disk;
use super::error::{StoreError, damage, is_full, needed_megabytes};
use super::history::{History, random_id};
use super::journal::{self, Journal, Location, ShortKey};
use super::lock::Lock;
use super::marker::{self, Marker};
use super::record::{HISTORY_KEY, Record, STAMP_KEY, Stamp};
use crate::records::{Source, Writes};

/// How far a store may drift before it is put in order. Tests make these small.
#[derive(Clone, Copy)]
pub struct Tolerances {
    /// sled may lag the journal by this long. Most records change many times meanwhile, and only
    /// their last version is copied.
    pub lag: Duration,
    /// Beyond a quarter of its live records, the journal may have this many bytes of dead ones.
    pub dead_bytes: u64,
    /// The same on closing and after a deletion, when the user expects the room back.
    pub dead_bytes_at_rest: u64,
}

pub const TOLERANCES: Tolerances =
    Tolerances { lag: Duration::from_secs(2), dead_bytes: 1 << 20, dead_bytes_at_rest: 32 << 10 };
/// sled is built again when its log is this many times the live records, plus its slack. A new one
/// takes two to four times as much as they do.
const SLED_GROWTH: u64 = 6;
/// sled frees room in segments of 512 KiB, and keeps a few in use.
const SLED_SLACK_BYTES: u64 = 8 << 20;
/// So many of sled's records are compared with the journal's on opening, which takes about 50 ms.
const COMPARED_ON_OPENING: usize = 20_000;
/// And so many more at each checkpoint, until all have been.
const COMPARED_AT_CHECKPOINT: usize = 4000;

pub struct Store {
    pub(super) disk: Disk,
    pub(super) journal: Journal,
    /// `None` if it must be built again.
    pub(super) sled: Option<Database>,
    /// The keys whose newest version is in the journal alone.
    pub(super) unsaved: BTreeSet<Vec<u8>>,
    pub(super) marker: File,
    pub(super) checkpoint: u64,
    last_checkpoint: Instant,
    /// The key at which comparing the copies goes on, and how many records are left to compare.
    comparison: (Vec<u8>, usize),
    tolerances: Tolerances,
    /// This process's id in the history, once it has committed.
    writer: Option<u64>,
    /// Whether its last commit only removed records, as `delete` does.
    is_shrinking: bool,
    /// Compaction that failed is not tried again until the journal is this long.
    next_compaction_bytes: u64,
    /// What was wrong with sled, to be told once it is mended.
    sled_fault: Option<String>,
    /// The first failure that the next commit must report.
    fault: Option<io::Error>,
    /// Last, so that it is released after the rest is closed.
    lock: Lock,
}

impl Store {
    /// Until [`Self::bring_sled_in_step`], it has only its journal.
    pub(super) fn new(
        disk: Disk,
        lock: Lock,
        journal: Journal,
        marker: File,
        tolerances: Tolerances,
    ) -> io::Result<Self> {
        // Short commands on a large store compare another part of it each.
        let records = journal.locations.len();
        let first = journal.locations.keys().nth(random_id()? as usize % records.max(1));
        Ok(Self {
            comparison: (first.map_or(Vec::new(), |key| key.to_vec()), records),
            disk,
            journal,
            sled: None,
            unsaved: BTreeSet::new(),
            marker,
            checkpoint: 0,
            last_checkpoint: Instant::now(),
            tolerances,
            writer: None,
            is_shrinking: false,
            next_compaction_bytes: 0,
            sled_fault: None,
            fault: None,
            lock,
        })
    }

    /// A full disk does not keep a reader out.
    pub(super) fn bring_sled_in_step(&mut self) -> io::Result<()> {
        match self.make_checkpoint(COMPARED_ON_OPENING) {
            Err(error) if is_full(&error) => self.warn_of_one_copy(),
            made => made?,
        }
        Ok(())
    }

    pub(super) fn warn_of_one_copy(&self) {
        tracing::warn!(
            "the disk that holds the store {} is full, so only its journal is up to date; it needs about {} MB",
            self.disk.folder.display(),
            self.needed_megabytes()
        );
    }

    fn needed_megabytes(&self) -> u64 {
        needed_megabytes(self.journal.live_bytes)
    }

    /// For a record that was read whole, but makes no sense.
    pub fn damaged(&self, reason: String) -> StoreError {
        self.error(damage(reason))
    }

    fn error(&self, error: io::Error) -> StoreError {
        StoreError::new(&self.disk.folder, error).with_needed_megabytes(self.needed_megabytes())
    }

    /// All of the writes are on the disk when this returns. It also fails if a read has. After an
    /// error, the store must be opened again. Call it often, even with no writes, so that sled
    /// does not lag.
    pub fn commit(&mut self, writes: &Writes) -> Result<(), StoreError> {
        self.check_ownership()?;
        if let Err(error) = self.append(writes) {
            self.give_up_sled();
            return Err(self.error(error));
        }
        // Whoever takes the store from now on will find this commit.
        self.check_ownership()?;
        let is_due = self.last_checkpoint.elapsed() >= self.tolerances.lag;
        if self.is_shrinking && !writes.is_empty() {
            self.tidy(self.tolerances.dead_bytes_at_rest).map_err(|error| self.error(error))?;
        } else if is_due && (self.sled.is_some() || self.writer.is_some()) {
            self.tidy(self.tolerances.dead_bytes).map_err(|error| self.error(error))?;
        }
        Ok(())
    }

    /// Leaves both copies whole and small.
    pub fn close(&mut self) -> Result<(), StoreError> {
        self.check_ownership()?;
        if self.writer.is_some() {
            self.tidy(self.tolerances.dead_bytes_at_rest).map_err(|error| self.error(error))?;
        }
        Ok(())
    }

    fn check_ownership(&self) -> Result<(), StoreError> {
        let is_journal_ours = self.disk.holds(journal::NAME, &self.journal.file)
            || !self.disk.path(journal::NAME).exists();
        let has_its_length =
            self.journal.file.metadata().is_ok_and(|file| file.len() == self.journal.end());
        let cause = match self.lock.is_held() {
            false => "its file `lock` was removed, or another process has taken it",
            true if !is_journal_ours || !has_its_length => {
                "another process has changed its journal"
            }
            true => return Ok(()),
        };
        Err(StoreError::Lost(self.disk.folder.clone(), cause))
    }

    fn append(&mut self, writes: &Writes) -> io::Result<()> {
        if !self.disk.holds(journal::NAME, &self.journal.file) {
            self.tell_of_mending("its file `journal` was removed");
            self.make_checkpoint(0)?;
            self.compact()?;
        }
        self.fault.take().map_or(Ok(()), Err)?;
        let last = self.journal.stamp();
        let commit = last.commit + 1;
        let changes = writes.iter().filter(|(key, value)| {
            value.is_some() || self.journal.locations.contains_key(&key[..])
        });
        let mut records: Vec<Record> = changes
            .map(|(key, value)| Record { key: key.clone(), commit, value: value.clone() })
            .collect();
        if records.is_empty() {
            return Ok(());
        }
        self.is_shrinking = writes.values().all(Option::is_none);
        let stamp = Stamp { commit, writer: self.writer.map_or_else(random_id, Ok)?, ..last };
        if self.writer.is_none() {
            let history = self.read(HISTORY_KEY)?.as_ref().and_then(History::from_record);
            records.push(history.unwrap_or_default().continued_by(stamp));
        }
        self.making_room(|store| {
            store.journal.commit(&store.disk, &records, stamp).inspect_err(|_| {
                // Nobody was told of this commit, and after a failed sync it may never reach the disk.
                let _ = store.disk.truncate(&store.journal.file, store.journal.end());
            })
        })?;
        self.writer = Some(stamp.writer);
        self.unsaved.extend(records.into_iter().map(|record| record.key));
        self.mark()
    }

    fn mark(&mut self) -> io::Result<()> {
        Marker::new(self.journal.stamp(), self.checkpoint).write(&self.disk, &self.marker)
    }

    /// If the disk is too full for a deletion, sled gives up its room and is built again afterwards.
    fn making_room(&mut self, step: impl Fn(&mut Self) -> io::Result<()>) -> io::Result<()> {
        match step(self) {
            Err(error) if is_full(&error) && self.is_shrinking && self.is_journal_whole() => {
                self.give_up_sled();
                self.disk.discard_draft(journal::NAME)?;
                // A sled that has failed a write is never closed, so removing its file frees nothing.
                if let Ok(log) = self.disk.open(database::LOG) {
                    self.disk.truncate(&log, 0)?;
                }
                self.disk.remove(database::NAME)?;
                step(self)
            }
            done => done,
        }
    }

    fn is_journal_whole(&self) -> bool {
        self.journal.locations.values().all(|&location| self.journal.read(location).is_some())
    }

    /// Makes a checkpoint, and gives back the room that dead records take.
    fn tidy(&mut self, dead_bytes: u64) -> io::Result<()> {
        let (length, live) = (self.journal.end(), self.journal.live_bytes);
        let is_wasteful = self.writer.is_some()
            && length >= self.next_compaction_bytes
            && length > live + live / 4 + dead_bytes;
        let sled_slack = if self.is_shrinking && is_wasteful { 0 } else { SLED_SLACK_BYTES };
        let sled_bytes =
            self.sled.as_ref().map_or(Ok(0), |sled| sled.log.metadata().map(|log| log.len()))?;
        let is_sled_wasteful = self.writer.is_some()
            && length >= self.next_compaction_bytes
            && sled_bytes > SLED_GROWTH * live + sled_slack;
        // A compacted journal has only its last commit, so sled must have reached that one.
        self.making_room(|store| store.make_checkpoint(COMPARED_AT_CHECKPOINT))?;
        let shrink = |store: &mut Self| {
            is_wasteful.then(|| store.compact()).transpose()?;
            (is_sled_wasteful || store.sled.is_none())
                .then(|| store.rebuild_sled())
                .transpose()
                .map(drop)
        };
        match self.making_room(shrink) {
            // Commits go on if there is no room or no descriptor to spare for this.
            Err(error) if self.sled.is_some() => {
                tracing::warn!("the store cannot be compacted for now: {}", self.error(error));
                self.next_compaction_bytes = length + length / 4;
                self.disk.discard_draft(journal::NAME)
            }
            shrunk => shrunk,
        }
    }

    fn compact(&mut self) -> io::Result<()> {
        let journal = Journal::draft(&self.disk, self.all_records(), self.journal.stamp())?;
        self.disk.rename_draft(journal::NAME)?;
        (self.journal, self.next_compaction_bytes) = (journal, 0);
        // No commit may be added to a file whose name is not safe.
        self.fault = self.fault.take().or(self.disk.sync_names().err());
        Ok(())
    }

    /// Brings sled up to the journal's last commit, and compares some of their records.
    fn make_checkpoint(&mut self, compared_records: usize) -> io::Result<()> {
        self.last_checkpoint = Instant::now();
        if !self.disk.holds(marker::NAME, &self.marker) {
            self.marker = Marker::new(self.journal.stamp(), self.checkpoint).create(&self.disk)?;
        }
        match self.update_sled().and_then(|()| self.compare(compared_records)) {
            Err(error) if is_full(&error) => {
                self.give_up_sled();
                return Err(error);
            }
            Err(error) => self.distrust_sled(&error),
            Ok(()) => {}
        }
        if self.sled.is_none() {
            self.rebuild_sled()?;
        }
        Ok(())
    }

    fn update_sled(&mut self) -> io::Result<()> {
        let (Some(sled), stamp) = (&self.sled, self.journal.stamp()) else { return Ok(()) };
        if !self.disk.holds(database::LOG, &sled.log) {
            return Err(damage("its file was removed"));
        }
        if self.checkpoint == stamp.commit && self.unsaved.is_empty() {
            return Ok(());
        }
        let version = |key: &Vec<u8>| match self.journal.locations.get(&key[..]) {
            Some(&location) => self.journal.read(location).ok_or_else(in_neither_copy),
            None => Ok(Record { key: key.clone(), commit: stamp.commit, value: None }),
        };
        sled.checkpoint(&self.disk, self.unsaved.iter().map(version), stamp)?;
        (self.unsaved, self.checkpoint) = (BTreeSet::new(), stamp.commit);
        self.mark()
    }

    /// Checks that sled has the journal's next few records, and none between them.
    fn compare(&mut self, most_records: usize) -> io::Result<()> {
        let (Some(sled), (from, left)) = (&self.sled, &mut self.comparison) else { return Ok(()) };
        let mut budget = most_records.min(*left);
        *left -= budget;
        while budget > 0 && !self.journal.locations.is_empty() {
            let mut expected = from_key(&self.journal, from).map(|(key, it)| (&key[..], it.crc));
            let mut found = sled
                .records_from(from)
                .filter(|it| !it.as_ref().is_ok_and(|it| it.key == STAMP_KEY));
            *from = loop {
                let (next, record) = (expected.next(), found.next().transpose()?);
                if next != record.as_ref().map(|record| (&record.key[..], record.crc())) {
                    return Err(damage("it differs from the journal"));
                }
                match next {
                    Some((key, _)) if budget == 0 => break key.into(),
                    Some(_) => budget -= 1,
                    None => break Vec::new(),
                }
            };
        }
        Ok(())
    }

    fn rebuild_sled(&mut self) -> io::Result<()> {
        let stamp = self.journal.stamp();
        Database::draft(&self.disk, self.all_records(), stamp)
            .inspect_err(|_| _ = self.disk.discard_draft(database::NAME))?;
        self.give_up_sled();
        self.disk.remove(database::NAME)?;
        self.disk.publish(database::NAME)?;
        // Opening takes room too. A copy that cannot be opened must not keep what little there is.
        let sled = Database::open(&self.disk.path(database::NAME));
        self.sled = Some(sled.inspect_err(|_| _ = self.disk.remove(database::NAME))?);
        (self.unsaved, self.checkpoint, self.comparison.1) = (BTreeSet::new(), stamp.commit, 0);
        self.sled_fault.take().inspect(|fault| self.tell_of_mending(fault));
        self.mark()
    }

    /// Its files stay until new ones take their place, but the next process will not trust
    /// them. Nor will it trust that the journal has reached the disk.
    fn give_up_sled(&mut self) {
        (self.sled, self.checkpoint) = (None, 0);
        let _ = self.mark();
    }

    pub(super) fn distrust_sled(&mut self, error: &io::Error) {
        tracing::debug!("sled: {error}");
        self.sled_fault = Some("its copy in sled was damaged".into());
        self.give_up_sled();
    }

    pub(super) fn tell_of_mending(&self, fault: &str) {
        tracing::warn!(
            "the store {} is mended, and nothing is lost: {fault}",
            self.disk.folder.display()
        );
    }

    /// Each from whichever copy has it.
    fn all_records(&self) -> impl Iterator<Item = io::Result<Record>> {
        self.journal.locations.iter().map(|(key, &location)| {
            let from_sled =
                || self.sled.as_ref()?.get(key).ok()?.filter(|it| it.crc() == location.crc);
            self.journal.read(location).or_else(from_sled).ok_or_else(in_neither_copy)
        })
    }

    fn read(&mut self, key: &[u8]) -> io::Result<Option<Record>> {
        let Some(&location) = self.journal.locations.get(key) else { return Ok(None) };
        let sled = self.sled.as_ref().filter(|_| !self.unsaved.contains(key));
        let fault = match sled.map(|sled| sled.get(key)) {
            Some(Ok(Some(record))) if record.crc() == location.crc => return Ok(Some(record)),
            Some(other) => Some(other.err().unwrap_or(damage("it differs from the journal"))),
            None => None,
        };
        let record = self.journal.read(location).ok_or_else(in_neither_copy)?;
        if let Some(error) = fault {
            self.distrust_sled(&error);
            self.bring_sled_in_step()?;
        }
        Ok(Some(record))
    }
}

fn from_key<'a>(
    journal: &'a Journal,
    key: &[u8],
) -> impl Iterator<Item = (&'a ShortKey, &'a Location)> + use<'a> {
    journal.locations.range::<[u8], _>((Bound::Included(key), Bound::Unbounded))
}

fn in_neither_copy() -> io::Error {
    io::Error::other(
        "a record has been damaged in both copies; start again, and it will be mended or computed again",
    )
}

impl Source for Store {
    fn keys(&mut self, prefix: &[u8]) -> Vec<Vec<u8>> {
        let keys = from_key(&self.journal, prefix).map(|(key, _)| &key[..]);
        let keys = keys.take_while(|key| key.starts_with(prefix));
        keys.filter(|&key| key != HISTORY_KEY).map(Vec::from).collect()
    }

    fn get(&mut self, key: &[u8]) -> Option<Vec<u8>> {
        self.read(key).map_err(|error| _ = self.fault.get_or_insert(error)).ok()??.value
    }
}
