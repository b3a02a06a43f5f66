//! Records in sled, with the guarantees that sled lacks.
//!
//! - sled's flush does not survive a power cut, so each commit also syncs its files.
//! - sled opens a truncated file as an older state, and an emptied one as new. So a marker outside
//!   it holds the format and the number of the last commit, and a checksum covers all records.
//! - sled's file keeps growing while new keys come and go. So records live in slots that are reused.

mod slots;

use std::collections::HashSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::scheduler::Write;
use slots::Slots;

const FORMAT: u32 = 1;
const SEAL_KEY: &[u8] = b"seal";
const CACHE_BYTES: u64 = 16 << 20;

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("there is no store at {0}")]
    Missing(PathBuf),
    #[error("the store {0} is locked: another coordinator or `dpolar run` is using it")]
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

impl StoreError {
    pub(crate) fn damaged(folder: &Path, reason: impl Into<String>) -> Self {
        Self::Damaged(folder.to_owned(), reason.into())
    }

    fn new(folder: &Path, error: sled::Error) -> Self {
        // sled's copies of an error keep its text, but not always its kind.
        let is_full = |error: &io::Error| {
            ["No space left", "StorageFull", "File too large", "FileTooLarge", "uota"]
                .iter()
                .any(|sign| format!("{error} {error:?}").contains(sign))
        };
        match error {
            sled::Error::Io(error) if is_full(&error) => Self::Full(folder.to_owned(), error),
            sled::Error::Io(error) if error.to_string().contains("could not acquire lock") => {
                Self::Locked(folder.to_owned())
            }
            sled::Error::Io(error) if error.kind() != ErrorKind::UnexpectedEof => {
                Self::Io(folder.to_owned(), error)
            }
            error => {
                Self::damaged(folder, format!("its database is truncated or corrupt ({error})"))
            }
        }
    }
}

/// Where the coordinator that holds a store says how to reach it.
pub fn address_file(folder: &Path) -> PathBuf {
    folder.join("address")
}

/// Where a coordinator keeps a token that it made.
pub fn token_file(folder: &Path) -> PathBuf {
    folder.join("token")
}

/// Written with each commit, in the same batch.
#[derive(Serialize, Deserialize)]
struct Seal {
    format: u32,
    commit: u64,
    checksum: u128,
}

type Records = Vec<(Vec<u8>, Vec<u8>)>;

pub(crate) struct Store {
    folder: PathBuf,
    db: sled::Db,
    db_file: File,
    marker: File,
    last_commit: u64,
    slots: Slots,
    synced_blobs: HashSet<PathBuf>,
    /// Last, so that it is released after the database is closed.
    _lock: File,
}

impl Store {
    pub fn open(folder: &Path, create: bool) -> Result<(Self, Records), StoreError> {
        let failed = |error: io::Error| StoreError::new(folder, error.into());
        if !create && !folder.join("marker").exists() && !folder.join("db").exists() {
            return Err(StoreError::Missing(folder.to_owned()));
        }
        fs::create_dir_all(folder).map_err(failed)?;
        let lock =
            File::options().append(true).create(true).open(folder.join("lock")).map_err(failed)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StoreError::Locked(folder.to_owned()),
            TryLockError::Error(error) => failed(error),
        })?;

        let marked_commit = read_marker(folder)?;
        if marked_commit.is_some() {
            // Whoever left an address there has gone.
            let _ = fs::remove_file(address_file(folder));
        } else if address_file(folder).exists() && !folder.join("db").exists() {
            let reason = "it is not a store, and its file `address` would be overwritten";
            return Err(failed(io::Error::other(reason)));
        }
        if marked_commit.is_some() && !fs::metadata(folder.join("db")).is_ok_and(|db| db.len() > 0)
        {
            return Err(StoreError::damaged(folder, "its database file `db` is empty or missing"));
        }
        let loaded = catch_unwind(|| load(folder)).map_err(|panic| {
            StoreError::damaged(
                folder,
                format!("its database is corrupt ({})", common::panic_message(&panic)),
            )
        })?;
        let (db, seal, slots, records) = loaded.map_err(|error| StoreError::new(folder, error))?;
        let seal = seal.unwrap_or(Seal { format: FORMAT, commit: 0, checksum: 0 });
        if seal.format > FORMAT {
            return Err(StoreError::Newer(folder.to_owned(), seal.format));
        }
        if let Some(marked) = marked_commit.filter(|&marked| marked > seal.commit) {
            let reason = format!(
                "its database was truncated or replaced: it ends at commit {}, but {marked} were made",
                seal.commit
            );
            return Err(StoreError::damaged(folder, reason));
        }
        if seal.checksum != slots.checksum {
            return Err(StoreError::damaged(folder, "its records do not match their checksum"));
        }

        // A new marker takes its place only once there is a commit for it to name.
        let marker_path =
            folder.join(if marked_commit.is_some() { "marker" } else { "marker.new" });
        let marker = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(&marker_path)
            .map_err(failed)?;
        let db_file = File::open(folder.join("db")).map_err(failed)?;
        let mut store = Self {
            folder: folder.to_owned(),
            db,
            db_file,
            marker,
            last_commit: seal.commit,
            slots,
            synced_blobs: HashSet::new(),
            _lock: lock,
        };
        if marked_commit.is_none() {
            store.commit(Vec::new())?;
            store
                .marker
                .sync_all()
                .and_then(|()| File::open(folder.join("conf"))?.sync_all())
                .map_err(failed)?;
            fs::rename(marker_path, folder.join("marker"))
                .and_then(|()| File::open(folder)?.sync_all())
                .map_err(failed)?;
        }
        Ok((store, records))
    }

    /// All of the writes are on the disk when this returns. After an error, the store must be
    /// opened again.
    pub fn commit(&mut self, writes: Vec<Write>) -> Result<(), StoreError> {
        let mut batch = sled::Batch::default();
        for (slot, content) in writes.into_iter().filter_map(|write| self.slots.apply(write)) {
            batch.insert(&slot.to_be_bytes(), content);
        }
        self.last_commit += 1;
        self.write(batch).map_err(|error| StoreError::new(&self.folder, error))
    }

    fn write(&mut self, mut batch: sled::Batch) -> sled::Result<()> {
        let seal = Seal { format: FORMAT, commit: self.last_commit, checksum: self.slots.checksum };
        batch.insert(SEAL_KEY, serde_json::to_vec(&seal).map_err(io::Error::from)?);
        self.db.apply_batch(batch)?;
        self.db.flush()?;
        self.sync_blobs()?;
        self.db_file.sync_data()?;
        // It needs no sync: a marker that lags only checks less. Its length never changes.
        let marker = format!("dpolar store format {FORMAT} commit {:020}\n", seal.commit);
        Ok(self.marker.write_all_at(marker.as_bytes(), 0)?)
    }

    /// sled puts large pages in files of their own, and never syncs those.
    fn sync_blobs(&mut self) -> io::Result<()> {
        let folder = self.folder.join("blobs");
        let blobs = fs::read_dir(&folder)?
            .map(|entry| Ok(entry?.path()))
            .collect::<io::Result<HashSet<PathBuf>>>()?;
        if !blobs.is_subset(&self.synced_blobs) {
            for path in blobs.difference(&self.synced_blobs).chain([&folder]) {
                match File::open(path) {
                    Err(error) if error.kind() == ErrorKind::NotFound => {}
                    file => file?.sync_all()?,
                }
            }
        }
        self.synced_blobs = blobs;
        Ok(())
    }
}

/// The last commit, or `None` for a new store.
fn read_marker(folder: &Path) -> Result<Option<u64>, StoreError> {
    let bytes = match fs::read(folder.join("marker")) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        bytes => bytes.map_err(|error| StoreError::new(folder, error.into()))?,
    };
    let text = String::from_utf8_lossy(&bytes);
    let unreadable =
        || StoreError::damaged(folder, "its file `marker` is empty, truncated or corrupt");
    let ["dpolar", "store", "format", format, ref rest @ ..] =
        text.split_whitespace().collect::<Vec<_>>()[..]
    else {
        return Err(unreadable());
    };
    match (format.parse().map_err(|_| unreadable())?, rest) {
        (FORMAT, ["commit", commit]) if commit.len() == 20 => {
            commit.parse().map(Some).map_err(|_| unreadable())
        }
        (format, _) if format > FORMAT => Err(StoreError::Newer(folder.to_owned(), format)),
        _ => Err(unreadable()),
    }
}

fn load(folder: &Path) -> sled::Result<(sled::Db, Option<Seal>, Slots, Records)> {
    let db =
        sled::Config::new().path(folder).cache_capacity(CACHE_BYTES).flush_every_ms(None).open()?;
    let (mut seal, mut slots, mut records) = (None, Slots::default(), Records::new());
    for entry in db.iter() {
        let (key, content) = entry?;
        match key.as_ref().try_into() {
            Ok(slot) => records.extend(slots.restore(u64::from_be_bytes(slot), &content)),
            Err(_) if key == SEAL_KEY => seal = serde_json::from_slice(&content).ok(),
            Err(_) => return Err(sled::Error::Unsupported("it has a foreign key".into())),
        }
    }
    Ok((db, seal, slots, records))
}
