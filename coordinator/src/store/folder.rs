//! A store's folder: opening it, committing to it, and keeping it small.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::disk::{Disk, Witness, names_in};
use super::error::{FORMAT, StoreError, damage};
use super::format1;
use super::index::{self, Index};
use super::journal::{self, Journal};
use super::marker::{self, Marker};
use crate::records::{Records, Source, Writes, with_prefix};

/// Holds a copy of a format 1 store while it is read. While it is there, so may that store's files be.
const MIGRATION: &str = "journal-migration";

/// Where the coordinator that holds a store says how to reach it.
pub fn address_file(folder: &Path) -> PathBuf {
    folder.join("address")
}

/// Where a coordinator keeps a token that it made.
pub fn token_file(folder: &Path) -> PathBuf {
    folder.join("token")
}

/// Beyond a quarter of the live records, the journal may have this many bytes of dead ones, and
/// this many that the saved index does not cover.
#[derive(Clone, Copy)]
pub struct Slack {
    pub dead_bytes: u64,
    pub unindexed_bytes: u64,
}

const SLACK: Slack = Slack { dead_bytes: 1 << 20, unindexed_bytes: 4 << 20 };
const DEAD_BYTES_AT_REST: u64 = 32 << 10;
const UNINDEXED_BYTES_AT_REST: u64 = 16 << 10;

pub struct Store {
    disk: Disk,
    journal: Journal,
    marker: File,
    index: Index,
    /// How much of the journal the saved index covers.
    indexed_bytes: u64,
    slack: Slack,
    /// Tidying that failed is not tried again until the journal is this long.
    next_tidy_bytes: u64,
    has_committed: bool,
    /// The first read that failed.
    fault: Option<io::Error>,
    /// Last, so that it is released after the rest is closed.
    _lock: Lock,
}

/// Closing the file would not release it while a forked process has a copy.
struct Lock(File);

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}

fn is_store(folder: &Path) -> bool {
    folder.join(marker::NAME).exists()
        || folder.join(journal::NAME).exists()
        || format1::is_in(folder)
}

fn read_marker(folder: &Path) -> Result<Option<Marker>, StoreError> {
    match marker::read(folder).map_err(|error| StoreError::new(folder, error))? {
        Some(marker) if marker.format > FORMAT => {
            Err(StoreError::Newer(folder.to_owned(), marker.format))
        }
        marker => Ok(marker),
    }
}

fn is_format_1(folder: &Path, marker: Option<Marker>) -> bool {
    let is_unmarked_one = || !folder.join(journal::NAME).exists() && format1::is_in(folder);
    marker.map_or_else(is_unmarked_one, |marker| marker.format == 1)
}

fn open_journal(file: io::Result<File>) -> io::Result<Journal> {
    match file {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Err(damage("its file `journal` is missing"))
        }
        file => Journal::open(file?),
    }
}

/// Reads the journal from its start.
fn scan(journal: &mut Journal) -> io::Result<Index> {
    let mut index = Index::default();
    journal.rewind();
    while let Some(changes) = journal.next_entry()? {
        // It has no buckets to lose.
        let _ = index.apply(changes);
    }
    Ok(index)
}

/// Reads the journal from where the saved index ends, if that is of use.
fn scan_tail(folder: &Path, journal: &mut Journal) -> io::Result<Option<(Index, u64)>> {
    let Some((mut index, position)) = Index::open(&folder.join(index::NAME)) else {
        return Ok(None);
    };
    if !journal.skip_to(position)? {
        return Ok(None);
    }
    while let Some(changes) = journal.next_entry()? {
        if index.apply(changes).is_err() {
            return Ok(None);
        }
    }
    Ok(Some((index, position.offset)))
}

/// All the records of a store, which is not changed in any way, and may be in use.
pub fn read_store(folder: &Path) -> Result<Records, StoreError> {
    if !is_store(folder) {
        return Err(StoreError::Missing(folder.to_owned()));
    }
    let marker = read_marker(folder)?;
    let read = || {
        if is_format_1(folder, marker) {
            return format1::read(folder, marker, tempfile::tempdir()?.path());
        }
        let mut journal = open_journal(File::open(folder.join(journal::NAME)))?;
        let index = scan(&mut journal)?;
        marker.map_or(Ok(()), |marker| marker.check(journal::NAME, journal.end.commit))?;
        index.spans().iter().map(|(key, &span)| Ok((key.clone(), journal.read(span)?))).collect()
    };
    read().map_err(|error| StoreError::new(folder, error))
}

impl Store {
    pub fn open(folder: &Path, create: bool) -> Result<Self, StoreError> {
        Self::open_with(folder, create, SLACK, Arc::new(|_| Ok(())))
    }

    pub(super) fn open_with(
        folder: &Path,
        create: bool,
        slack: Slack,
        witness: Witness,
    ) -> Result<Self, StoreError> {
        let failed = |error: io::Error| StoreError::new(folder, error);
        if !create && !is_store(folder) {
            return Err(StoreError::Missing(folder.to_owned()));
        }
        create_folder(folder).map_err(failed)?;
        let lock =
            File::options().append(true).create(true).open(folder.join("lock")).map_err(failed)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StoreError::Locked(folder.to_owned()),
            TryLockError::Error(error) => failed(error),
        })?;
        let lock = Lock(lock);
        if is_store(folder) {
            // Whoever left an address there has gone.
            let _ = fs::remove_file(address_file(folder));
        } else if address_file(folder).exists() {
            let reason = "it is not a store, and its file `address` would be overwritten";
            return Err(failed(io::Error::other(reason)));
        }
        let marker = read_marker(folder)?;
        Disk::new(folder, witness)
            .and_then(|disk| Self::recover(disk, marker, slack, lock))
            .map_err(failed)
    }

    /// Until the new marker takes its place, a store of format 1 is as it was.
    fn recover(
        disk: Disk,
        mut marker: Option<Marker>,
        slack: Slack,
        lock: Lock,
    ) -> io::Result<Self> {
        let is_old = is_format_1(&disk.folder, marker);
        if is_old || !is_store(&disk.folder) {
            let records = if is_old { read_to_migrate(&disk, marker)? } else { Records::new() };
            Journal::draft(&disk, 1, records.into_iter().map(Ok))?;
            disk.publish(journal::NAME)?;
            marker = None;
        }
        let mut journal = open_journal(disk.open(journal::NAME))?;
        // A store with no marker is being rescued, so nothing in it is taken on trust.
        let tail = if marker.is_some() { scan_tail(&disk.folder, &mut journal)? } else { None };
        let (index, indexed_bytes) = match tail {
            Some(found) => found,
            None => (scan(&mut journal)?, 0),
        };
        marker.map_or(Ok(()), |marker| marker.check(journal::NAME, journal.end.commit))?;

        if indexed_bytes == 0 {
            disk.remove(index::NAME)?;
        }
        if journal.file.metadata()?.len() > journal.end.offset {
            disk.truncate(&journal.file, journal.end.offset)?;
        }
        // What a killed process wrote is about to be shown, so it must outlast a power cut.
        disk.sync(&journal.file)?;
        disk.sync_names()?;
        let marker = match marker {
            Some(_) => disk.open(marker::NAME)?,
            None => marker::create(&disk, journal.end.commit)?,
        };
        disk.discard_draft(journal::NAME)?;
        if disk.path(MIGRATION).exists() {
            let old = names_in(&disk.folder)?.into_iter().filter(|name| format1::owns(name));
            old.chain([MIGRATION.into()]).try_for_each(|name| disk.remove(&name))?;
        }
        let mut store = Self {
            disk,
            journal,
            marker,
            index,
            indexed_bytes,
            slack,
            next_tidy_bytes: 0,
            has_committed: false,
            fault: None,
            _lock: lock,
        };
        store.save_index_if_due();
        Ok(store)
    }

    /// For a record that was read whole, but makes no sense.
    pub fn damaged(&self, reason: String) -> StoreError {
        self.error(damage(reason))
    }

    fn error(&self, error: io::Error) -> StoreError {
        StoreError::new(&self.disk.folder, error)
    }

    /// All of the writes are on the disk when this returns. It also fails if a read has. After an
    /// error, the store must be opened again.
    pub fn commit(&mut self, writes: &Writes) -> Result<(), StoreError> {
        self.write(writes).map_err(|error| self.error(error))
    }

    fn write(&mut self, writes: &Writes) -> io::Result<()> {
        self.fault.take().map_or(Ok(()), Err)?;
        if writes.is_empty() {
            return Ok(());
        }
        let mut needed = Vec::new();
        for (key, value) in writes {
            self.load(key)?;
            if value.is_some() || self.index.spans().contains_key(key) {
                needed.push((&key[..], value.as_deref()));
            }
        }
        let changes = self.journal.commit(&self.disk, needed.into_iter())?;
        // Their buckets have just been loaded.
        let _ = self.index.apply(changes);
        marker::update(&self.disk, &self.marker, self.journal.end.commit)?;
        self.has_committed = true;
        self.tidy(self.slack.dead_bytes)
    }

    /// Gives back the room that dead records take, and spares the next reader a large journal's tail.
    pub fn close(&mut self) -> Result<(), StoreError> {
        if self.has_committed {
            self.tidy(DEAD_BYTES_AT_REST).map_err(|error| self.error(error))?;
            let length = self.journal.end.offset;
            if length > self.slack.unindexed_bytes.max(self.indexed_bytes + UNINDEXED_BYTES_AT_REST)
            {
                self.save_index();
            }
        }
        Ok(())
    }

    fn load(&mut self, prefix: &[u8]) -> io::Result<()> {
        if self.index.load(prefix).is_err() {
            let end = self.journal.end;
            (self.index, self.indexed_bytes) = (scan(&mut self.journal)?, 0);
            if self.journal.end != end {
                return Err(damage(format!(
                    "its file `journal` is corrupt at byte {}",
                    self.journal.end.offset
                )));
            }
        }
        Ok(())
    }

    /// Commits go on if there is no room or no descriptor to spare for this.
    fn tidy(&mut self, dead_bytes: u64) -> io::Result<()> {
        let (length, live) = (self.journal.end.offset, self.index.live_bytes);
        if length >= self.next_tidy_bytes && length > live + live / 4 + dead_bytes {
            self.load(&[])?;
            let records = self
                .index
                .spans()
                .iter()
                .map(|(key, &span)| Ok((key.clone(), self.journal.read(span)?)));
            match Journal::draft(&self.disk, self.journal.end.commit, records) {
                Ok((journal, changes)) => {
                    self.disk.publish(journal::NAME)?;
                    (self.journal, self.index, self.indexed_bytes) = (journal, Index::default(), 0);
                    self.next_tidy_bytes = 0;
                    let _ = (self.index.apply(changes), self.disk.remove(index::NAME));
                }
                Err(error) => self.put_off_tidying(&error),
            }
        }
        self.save_index_if_due();
        Ok(())
    }

    fn save_index_if_due(&mut self) {
        let length = self.journal.end.offset;
        if length > self.indexed_bytes + self.indexed_bytes / 4 + self.slack.unindexed_bytes {
            self.save_index();
        }
    }

    fn save_index(&mut self) {
        let length = self.journal.end.offset;
        if length < self.next_tidy_bytes {
            return;
        }
        let saved = self.load(&[]).map_err(|error| self.fault = Some(error)).map(|()| {
            self.disk.remove(index::NAME)?;
            self.index.save(&self.disk.path(index::NAME), self.journal.end)
        });
        match saved {
            Ok(Err(error)) => self.put_off_tidying(&error),
            _ => self.indexed_bytes = length,
        }
    }

    fn put_off_tidying(&mut self, error: &io::Error) {
        tracing::warn!("the store cannot be tidied for now: {error}");
        let _ = (self.disk.discard_draft(journal::NAME), self.disk.remove(index::NAME));
        self.next_tidy_bytes = self.journal.end.offset + self.journal.end.offset / 4;
    }

    fn or_fault<T>(&mut self, outcome: io::Result<T>) -> Option<T> {
        outcome.map_err(|error| _ = self.fault.get_or_insert(error)).ok()
    }
}

impl Source for Store {
    fn keys(&mut self, prefix: &[u8]) -> Vec<Vec<u8>> {
        let loaded = self.load(prefix);
        self.or_fault(loaded);
        with_prefix(self.index.spans(), prefix).map(|(key, _)| key.clone()).collect()
    }

    fn get(&mut self, key: &[u8]) -> Option<Vec<u8>> {
        let loaded = self.load(key);
        self.or_fault(loaded)?;
        let value = self.journal.read(*self.index.spans().get(key)?);
        self.or_fault(value)
    }
}

/// Each new folder is synced into its parent.
fn create_folder(folder: &Path) -> io::Result<()> {
    let folder = std::path::absolute(folder)?;
    let new_folders = folder.ancestors().take_while(|folder| !folder.exists()).count();
    fs::create_dir_all(&folder)?;
    folder
        .ancestors()
        .skip(1)
        .take(new_folders)
        .try_for_each(|parent| File::open(parent)?.sync_all())
}

fn read_to_migrate(disk: &Disk, marker: Option<Marker>) -> io::Result<Records> {
    disk.remove(MIGRATION)?;
    fs::create_dir(disk.path(MIGRATION))?;
    format1::read(&disk.folder, marker, &disk.path(MIGRATION))
        .inspect_err(|_| drop(disk.remove(MIGRATION)))
}
