//! Opening a store's folder, whatever state it was left in.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::copies::{Store, TOLERANCES, Tolerances};
use super::database::{self, Database};
use super::disk::{Disk, FaultHook};
use super::error::{StoreError, damage, is_full, needed_megabytes};
use super::history::{History, random_id};
use super::journal::{self, Journal};
use super::lock::Lock;
use super::marker::{self, Found, Marker};
use super::migration;
use super::record::{HISTORY_KEY, Record, Stamp, Versions};
use super::salvage::{Finding, Salvage, salvage};
use crate::records::Records;

/// Holds a copy of sled's files while they are read.
const SCRATCH: &str = "salvage";

/// Where the coordinator that holds a store says how to reach it.
pub fn address_file(folder: &Path) -> PathBuf {
    folder.join("address")
}

/// Where a coordinator keeps a token that it made.
pub fn token_file(folder: &Path) -> PathBuf {
    folder.join("token")
}

fn is_store(folder: &Path) -> bool {
    [marker::NAME, journal::NAME, database::LOG].iter().any(|name| folder.join(name).exists())
        || migration::has_format_1_files(folder)
}

fn read_marker(folder: &Path) -> Result<Found, StoreError> {
    match marker::read(folder).map_err(|error| StoreError::new(folder, error))? {
        Found::Newer { format } => Err(StoreError::Newer(folder.to_owned(), format)),
        found => Ok(found),
    }
}

/// `None` if it is missing or damaged, or lacks a commit that the marker names.
fn whole_journal(file: io::Result<File>, marker: Option<Marker>) -> io::Result<Option<Journal>> {
    let journal = match file {
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        file => Journal::open(file?)?,
    };
    Ok(journal.filter(|it| marker.is_none_or(|marker| it.stamp().commit >= marker.commit)))
}

/// Whether the marker's commit is in the journal's history.
fn has_passed(journal: &Journal, Marker { writer, commit, .. }: Marker) -> bool {
    let record = journal.locations.get(HISTORY_KEY).and_then(|&location| journal.read(location));
    let history = record.as_ref().and_then(History::from_record).unwrap_or_default();
    history.includes(Stamp { writer, commit, ..journal.stamp() })
}

/// All the records of a store, which is not changed in any way, and may be in use.
pub fn read_store(folder: &Path) -> Result<Records, StoreError> {
    if !is_store(folder) {
        return Err(StoreError::Missing(folder.to_owned()));
    }
    let found = read_marker(folder)?;
    let warn_of_loss = || {
        tracing::warn!(
            "{} is damaged, so some of its work is left out; `dpolar list --store {0}` mends it and says more",
            folder.display()
        );
    };
    let read = || {
        // A container may have no temporary folder, but it always has shared memory.
        let in_any_folder = |error| {
            let folders = [Path::new("/dev/shm"), Path::new(".")];
            folders.iter().find_map(|folder| tempfile::tempdir_in(folder).ok()).ok_or(error)
        };
        let scratch = || tempfile::tempdir().or_else(in_any_folder);
        if let Some(format) = migration::older_format(folder, found) {
            let old = migration::read(folder, format, found, scratch()?.path())?;
            old.has_loss.then(warn_of_loss);
            return Ok(old.records);
        }
        let journal = whole_journal(File::open(folder.join(journal::NAME)), found.current())?;
        let records = match journal
            .filter(|it| found.current().is_some_and(|marker| has_passed(it, marker)))
        {
            Some(journal) => {
                let records = journal.locations.values().map(|&location| journal.read(location));
                records.collect::<Option<Vec<_>>>().ok_or(damage("its journal has just changed"))?
            }
            None => {
                let Salvage { records, finding, .. } =
                    salvage(folder, found.current(), scratch()?.path())?;
                if !matches!(finding, Finding::Whole { .. }) {
                    warn_of_loss();
                }
                records.into_values().collect()
            }
        };
        let records = records.into_iter().filter(|record| record.key != HISTORY_KEY);
        Ok(records.filter_map(|record| Some((record.key, record.value?))).collect())
    };
    read().map_err(|error| StoreError::new(folder, error))
}

impl Store {
    pub fn open(folder: &Path, create: bool) -> Result<Self, StoreError> {
        Self::open_with(folder, create, TOLERANCES, Arc::new(|_| Ok(())))
    }

    pub(super) fn open_with(
        folder: &Path,
        create: bool,
        tolerances: Tolerances,
        hook: FaultHook,
    ) -> Result<Self, StoreError> {
        let failed = |error: io::Error| StoreError::new(folder, error);
        if !create && !is_store(folder) {
            return Err(StoreError::Missing(folder.to_owned()));
        }
        create_folder(folder).map_err(failed)?;
        let lock = Lock::take(folder).map_err(failed)?;
        let lock = lock.ok_or_else(|| StoreError::Locked(folder.to_owned()))?;
        if is_store(folder) {
            // Whoever left an address there has gone.
            let _ = fs::remove_file(address_file(folder));
        } else if let Some(name) =
            ["address", database::NAME, SCRATCH].iter().find(|name| folder.join(name).exists())
        {
            let reason = format!("it is not a store, and its `{name}` would be overwritten");
            return Err(failed(io::Error::other(reason)));
        }
        let found = read_marker(folder)?;
        let disk = Disk::new(folder, hook).map_err(failed)?;
        recover(disk, lock, found, tolerances).map_err(|error| {
            let journal_bytes = fs::metadata(folder.join(journal::NAME)).map_or(0, |it| it.len());
            failed(error).with_needed_megabytes(needed_megabytes(journal_bytes))
        })
    }
}

fn recover(disk: Disk, lock: Lock, found: Found, tolerances: Tolerances) -> io::Result<Store> {
    let mut marker = match migration::older_format(&disk.folder, found) {
        Some(format) => Some(migrate(&disk, format, found)?),
        None if !is_store(&disk.folder) => Some(begin(&disk, Records::new())?),
        None => found.current(),
    };
    let journal = whole_journal(disk.open(journal::NAME), marker)?;
    // If the journal is damaged, sled must not open its own files: it would wipe what it cannot read.
    let sled = journal.as_ref().map(|_| open_stamped(&disk));
    let is_unknown_to = |journal: &Journal| matches!(&sled, Some(Ok((_, stamp))) if journal.end_of(|own| own == *stamp).is_none());
    let (journal, sled) = match journal.filter(|journal| !is_unknown_to(journal)) {
        Some(journal) => (journal, sled),
        None => {
            drop(sled);
            let journal = mend(&disk, marker)?;
            marker = Some(Marker::new(journal.stamp(), 0));
            (journal, None)
        }
    };

    cut_unfinished_commit(&disk, &journal)?;
    // What a killed process wrote is about to be shown, so it must outlast a power cut.
    // A disk that has failed one write may have dropped earlier ones in silence.
    let trusted = marker.filter(|marker| marker.checkpoint > 0);
    let synced_end = trusted.and_then(|marker| journal.end_of(|stamp| marker.names(stamp)));
    journal.write_again_from(&disk, synced_end.unwrap_or(0))?;
    disk.sync_names()?;
    let marker_file = match marker {
        Some(_) => disk.open(marker::NAME)?,
        None => Marker::new(journal.stamp(), 0).create(&disk)?,
    };
    [journal::NAME, database::NAME].iter().try_for_each(|name| disk.discard_draft(name))?;
    disk.remove(SCRATCH)?;

    let mut store = Store::new(disk, lock, journal, marker_file, tolerances)?;
    take_sled(&mut store, sled, marker)?;
    migration::remove_old_files(&store.disk)?;
    Ok(store)
}

fn open_stamped(disk: &Disk) -> io::Result<(Database, Stamp)> {
    if !disk.path(database::LOG).exists() {
        return Err(io::Error::new(ErrorKind::NotFound, "its file is missing"));
    }
    disk.before_change()?;
    let sled = Database::open(&disk.path(database::NAME))?;
    let stamp = sled.stamp()?.ok_or_else(|| damage("it is empty"))?;
    Ok((sled, stamp))
}

/// Gives a store the sled that was found if that can be trusted, and otherwise a new one.
fn take_sled(
    store: &mut Store,
    sled: Option<io::Result<(Database, Stamp)>>,
    marker: Option<Marker>,
) -> io::Result<()> {
    let checkpoint = marker.map(|marker| marker.checkpoint);
    match sled {
        Some(Err(error)) if is_full(&error) => {
            store.checkpoint = checkpoint.unwrap_or(0);
            store.warn_of_one_copy();
            return Ok(());
        }
        _ if checkpoint == Some(0) => drop(sled),
        Some(Err(error)) => store.distrust_sled(&error),
        Some(Ok((sled, stamp))) => {
            match checkpoint {
                None => store.tell_of_mending("its file `marker` was missing or damaged"),
                Some(commit) if stamp.commit < commit => {
                    store.tell_of_mending("its copy in sled was out of date");
                }
                Some(_) => {}
            }
            let end = store.journal.end_of(|own| own == stamp).unwrap_or(0);
            store.unsaved.extend(store.journal.keys_from(end)?);
            // A checkpoint that the marker does not name may not have been synced.
            store.checkpoint = checkpoint.unwrap_or(0).min(stamp.commit);
            store.sled = Some(sled);
        }
        None => {}
    }
    store.bring_sled_in_step()
}

/// Writes a journal that continues the records' history, and a marker for it.
fn write_journal(disk: &Disk, mut records: Versions, stamp: Stamp) -> io::Result<Journal> {
    let stamp = Stamp { writer: random_id()?, ..stamp };
    let history = records.remove(HISTORY_KEY).as_ref().and_then(History::from_record);
    let history = history.unwrap_or_default().continued_by(stamp);
    let journal = Journal::draft(disk, records.into_values().chain([history]).map(Ok), stamp)?;
    disk.publish(journal::NAME)?;
    Marker::new(journal.stamp(), 0).create(disk)?;
    Ok(journal)
}

/// Starts a new history with these records.
fn begin(disk: &Disk, records: Records) -> io::Result<Marker> {
    let version =
        |(key, value): (Vec<u8>, _)| (key.clone(), Record { key, commit: 1, value: Some(value) });
    let stamp = Stamp { origin: random_id()?, writer: 0, commit: 1, digest: 0 };
    let journal = write_journal(disk, records.into_iter().map(version).collect(), stamp)?;
    Ok(Marker::new(journal.stamp(), 0))
}

/// Until the new journal and marker take their places, the old store is as it was.
fn migrate(disk: &Disk, format: u32, found: Found) -> io::Result<Marker> {
    let old = migration::read_in_place(disk, format, found)?;
    if old.has_loss {
        let kept = disk.set_aside(&[journal::NAME])?;
        tell_of_loss(disk, &kept);
    }
    begin(disk, old.records)
}

/// Writes the journal again, from what either copy has.
fn mend(disk: &Disk, marker: Option<Marker>) -> io::Result<Journal> {
    disk.remove(SCRATCH)?;
    fs::create_dir(disk.path(SCRATCH))?;
    let salvaged = salvage(&disk.folder, marker, &disk.path(SCRATCH));
    disk.remove(SCRATCH)?;
    let Salvage { records, stamp, finding } = salvaged?;
    let folder = disk.folder.display();
    match finding {
        Finding::Whole { mended } => {
            let fault = match disk.path(mended).exists() {
                false => "was missing".into(),
                true if mended == database::NAME => "was out of date".into(),
                true => {
                    let kept = disk.set_aside(&[mended])?;
                    format!("was damaged or out of date, and is kept in {}", kept.display())
                }
            };
            tracing::warn!(
                "the store {folder} is mended, and nothing is lost: its `{mended}` {fault}"
            );
        }
        Finding::TwoHistories { other } => {
            let kept = disk.set_aside(&[other])?;
            tracing::warn!(
                "the store {folder} had files of two histories; its `{other}` is set aside, and `dpolar merge {} --store {folder}` brings that work in",
                kept.display()
            );
        }
        Finding::Loss => tell_of_loss(disk, &disk.set_aside(&[journal::NAME, database::NAME])?),
    }
    let journal = write_journal(disk, records, stamp)?;
    disk.remove(database::NAME).map(|()| journal)
}

fn tell_of_loss(disk: &Disk, kept: &Path) {
    tracing::warn!(
        "the store {} has no sound copy of some records; the rest is mended, and the lost work will be computed again. The damaged files are kept in {}",
        disk.folder.display(),
        kept.display()
    );
}

/// Nobody was told of such a commit. Its bytes are kept all the same, if there is room.
fn cut_unfinished_commit(disk: &Disk, journal: &Journal) -> io::Result<()> {
    let mut rest = vec![0; (journal.file.metadata()?.len() - journal.end()) as usize];
    if rest.is_empty() {
        return Ok(());
    }
    journal.file.read_exact_at(&mut rest, journal.end())?;
    match disk.new_aside().and_then(|folder| fs::write(folder.join("journal-end"), rest)) {
        Err(error) if !is_full(&error) => Err(error),
        _ => disk.truncate(&journal.file, journal.end()),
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
