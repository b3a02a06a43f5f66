//! The copy in sled.
//!
//! ```text
//! key:    the record's key, the number of the slice (4, big-endian)
//! slices: CRC of the record (4), commit (8), length of the value (4), value
//! ```
//!
//! A record is cut into slices, since sled puts a node of over 128 KiB in a "blob", a file that it
//! never syncs. A node has up to 17 values.

use std::cell::Cell;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;
use std::time::{Duration, Instant};

use super::disk::{Disk, names_in};
use super::error::damage;
use super::record::{Record, STAMP_KEY, Stamp, little_endian};

pub const NAME: &str = "sled";
/// The one of sled's files that holds its records.
pub const LOG: &str = "sled/db";
const SLICE_BYTES: usize = 4096;
const HEAD_BYTES: usize = 16;
/// The scheduler keeps what it has read, so a larger cache would only speed up writing.
const CACHE_BYTES: u64 = 4 << 20;
/// sled has a lock of its own, which outlives a closed database or a killed process for a moment.
const LOCK_PATIENCE: Duration = Duration::from_secs(2);
const LOCK_RETRY: Duration = Duration::from_millis(1);

pub struct Database {
    /// `None` only while it is dropped.
    db: Option<sled::Db>,
    pub log: File,
    has_failed: Cell<bool>,
}

/// Calls sled, which panics on some damage. That is reported as damage, and prints nothing.
pub fn guarded<T>(call: impl FnOnce() -> sled::Result<T>) -> io::Result<T> {
    thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| _ = (!IS_GUARDED.get()).then(|| usual(panic))));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    IS_GUARDED.set(was_guarded);
    match outcome {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(sled::Error::Io(error))) => Err(error),
        Ok(Err(error)) => Err(damage(format!("sled's files are corrupt ({error})"))),
        Err(panic) => {
            Err(damage(format!("sled's files are corrupt ({})", common::panic_message(&panic))))
        }
    }
}

/// Makes the database if the folder is empty.
pub fn open_sled(folder: &Path) -> io::Result<sled::Db> {
    // sled takes a snapshot that it never finished for its newest.
    for name in names_in(folder)?.iter().filter(|name| name.ends_with(".generating")) {
        fs::remove_file(folder.join(name))?;
    }
    let config = sled::Config::new().path(folder).cache_capacity(CACHE_BYTES).flush_every_ms(None);
    let began = Instant::now();
    loop {
        match guarded(|| config.open()) {
            Err(error)
                if error.to_string().contains("could not acquire lock")
                    && began.elapsed() < LOCK_PATIENCE =>
            {
                std::thread::sleep(LOCK_RETRY);
            }
            opened => return opened,
        }
    }
}

fn slice_key(key: &[u8], slice: usize) -> Vec<u8> {
    [key, &(slice as u32).to_be_bytes()].concat()
}

fn slices_of(first_slice: &[u8]) -> usize {
    let value_bytes = first_slice.get(12..HEAD_BYTES).map_or(0, little_endian);
    (HEAD_BYTES + value_bytes as usize).div_ceil(SLICE_BYTES)
}

impl Database {
    pub fn open(folder: &Path) -> io::Result<Self> {
        let db = Some(open_sled(folder)?);
        Ok(Self { db, log: File::open(folder.join("db"))?, has_failed: Cell::new(false) })
    }

    /// Writes and syncs a draft that holds these records.
    pub fn draft(
        disk: &Disk,
        records: impl Iterator<Item = io::Result<Record>>,
        stamp: Stamp,
    ) -> io::Result<()> {
        let folder = disk.draft_folder(NAME)?;
        Self::open(&folder)?.checkpoint(disk, records, stamp)?;
        disk.sync(&File::open(folder.join("conf"))?)?;
        disk.sync(&File::open(folder)?)
    }

    /// Writes these versions and then the stamp, and syncs them.
    pub fn checkpoint(
        &self,
        disk: &Disk,
        records: impl Iterator<Item = io::Result<Record>>,
        stamp: Stamp,
    ) -> io::Result<()> {
        disk.before_change()?;
        for record in records.chain([Ok(stamp.to_record())]) {
            self.put(&record?)?;
        }
        // sled's flush does not reach past the disk's cache, nor save the file's length.
        self.call(|db| db.flush())?;
        disk.sync(&self.log)
    }

    fn call<T>(&self, call: impl FnOnce(&sled::Db) -> sled::Result<T>) -> io::Result<T> {
        let db = self.db.as_ref().ok_or(ErrorKind::NotConnected)?;
        guarded(|| call(db)).inspect_err(|_| self.has_failed.set(true))
    }

    fn put(&self, record @ Record { key, commit, value }: &Record) -> io::Result<()> {
        let bytes = value.as_deref().map_or(Vec::new(), |value| {
            let (crc, length) = (record.crc().to_le_bytes(), (value.len() as u32).to_le_bytes());
            [&crc[..], &commit.to_le_bytes(), &length, value].concat()
        });
        self.call(|db| {
            let (mut slices, mut number) = (bytes.chunks(SLICE_BYTES), 0);
            // It goes on through the slices of the old version, which may have had more.
            let mut old_slices = 1;
            while slices.len() > 0 || number < old_slices {
                let old = match slices.next() {
                    Some(slice) => db.insert(slice_key(key, number), slice)?,
                    None => db.remove(slice_key(key, number))?,
                };
                if number == 0 {
                    old_slices = old.map_or(0, |first| slices_of(&first));
                }
                number += 1;
            }
            Ok(())
        })
    }

    pub fn get(&self, key: &[u8]) -> io::Result<Option<Record>> {
        let first_slice = self.call(|db| db.get(slice_key(key, 0)))?;
        first_slice.map(|first_slice| self.assemble(key, &first_slice)).transpose()
    }

    pub fn stamp(&self) -> io::Result<Option<Stamp>> {
        Ok(self.get(STAMP_KEY)?.as_ref().and_then(Stamp::from_record))
    }

    fn assemble(&self, key: &[u8], first_slice: &[u8]) -> io::Result<Record> {
        let corrupt = || damage("a record in sled is corrupt");
        let (head, rest) = first_slice.split_at_checked(HEAD_BYTES).ok_or_else(corrupt)?;
        let mut value = rest.to_vec();
        for number in 1..slices_of(first_slice) {
            value.extend(&*self.call(|db| db.get(slice_key(key, number)))?.ok_or_else(corrupt)?);
        }
        let commit = little_endian(&head[4..12]);
        let record = Record { key: key.into(), commit, value: Some(value) };
        (u64::from(record.crc()) == little_endian(&head[..4])).then_some(record).ok_or_else(corrupt)
    }

    /// The records from this key on, in order, up to and including the first error.
    pub fn records_from(&self, key: &[u8]) -> impl Iterator<Item = io::Result<Record>> + use<'_> {
        let start = slice_key(key, 0);
        self.records_of(self.db.as_ref().map(|db| db.range(start..)))
    }

    /// The same, from the last key backwards.
    pub fn records_from_end(&self) -> impl Iterator<Item = io::Result<Record>> {
        self.records_of(self.db.as_ref().map(|db| db.iter().rev()))
    }

    fn records_of(
        &self,
        mut slices: Option<impl Iterator<Item = sled::Result<(sled::IVec, sled::IVec)>>>,
    ) -> impl Iterator<Item = io::Result<Record>> {
        std::iter::from_fn(move || {
            let rest = slices.as_mut()?;
            let is_first = |(key, _): &(sled::IVec, _)| key.ends_with(&[0; 4]);
            let found =
                self.call(|_| rest.find(|it| it.as_ref().map_or(true, is_first)).transpose());
            let record = found.transpose()?.and_then(|(key, first_slice)| {
                self.assemble(&key[..key.len() - size_of::<u32>()], &first_slice)
            });
            Some(record.inspect_err(|_| slices = None))
        })
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        let db = self.db.take();
        match self.has_failed.get() {
            // After a failed write, sled can hang as it closes.
            true => std::mem::forget(db),
            false => {
                let _ = guarded(|| {
                    drop(db);
                    Ok(())
                });
                // Once sled's lock is free, its threads have let go of its files.
                let is_held = || matches!(self.log.try_lock(), Err(TryLockError::WouldBlock));
                let began = Instant::now();
                while is_held() && began.elapsed() < LOCK_PATIENCE {
                    std::thread::sleep(LOCK_RETRY);
                }
                let _ = self.log.unlock();
            }
        }
    }
}

/// Copies sled's files, for a reader that must not change them: sled repairs what it opens, and
/// wipes what it cannot read.
pub fn copy(from: &Path, to: &Path, is_wanted: &dyn Fn(&Path) -> bool) -> io::Result<()> {
    fs::create_dir(to)?;
    for name in names_in(from)? {
        match (from.join(&name), to.join(&name)) {
            (from, _) if !is_wanted(&from) => {}
            (from, to) if from.is_dir() => copy(&from, &to, is_wanted)?,
            (from, to) => _ = io::copy(&mut File::open(from)?, &mut File::create(to)?)?,
        }
    }
    Ok(())
}

pub fn is_snapshot(file: &Path) -> bool {
    file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"snap.0"))
}
