//! Reading a store whose journal is damaged, or disagrees with sled. Nothing in it is changed.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::ops::Bound;
use std::path::Path;

use super::database::{self, Database};
use super::error::{damage, is_full};
use super::history::History;
use super::journal;
use super::marker::Marker;
use super::record::{HISTORY_KEY, Record, STAMP_KEY, Stamp, Versions, digest_of};
use crate::records::{Bar, Key, Loss, from_json, to_json};

pub struct Salvage {
    /// None of them is a removal.
    pub records: Versions,
    /// The newest stamp that was found, with the highest commit that anything names.
    pub stamp: Stamp,
    pub finding: Finding,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Finding {
    /// All is there, and the named copy did not have all of it.
    Whole { mended: &'static str },
    /// The copies are of two histories, and the named one's records were left out.
    TwoHistories { other: &'static str },
    /// Something is in neither copy.
    Loss,
}

/// What could be read of one copy.
#[derive(Default)]
struct ReadableCopy {
    versions: Versions,
    stamp: Option<Stamp>,
}

impl ReadableCopy {
    fn add(&mut self, record: Record) {
        match Stamp::from_record(&record) {
            Some(stamp) if self.stamp.is_some_and(|own| own.commit >= stamp.commit) => {}
            Some(stamp) => self.stamp = Some(stamp),
            None => keep_newest(&mut self.versions, record),
        }
    }

    fn is_whole(&self) -> bool {
        self.stamp.is_some_and(|stamp| stamp.digest == digest_of(&self.versions))
    }

    fn history(&self) -> Option<History> {
        self.versions.get(HISTORY_KEY).and_then(History::from_record)
    }

    /// Whether neither copy is an earlier state of the other.
    fn has_parted_from(&self, other: &Self) -> bool {
        let Some((own, theirs)) = self.stamp.zip(other.stamp) else { return false };
        let (newer, later, earlier) =
            if own.commit > theirs.commit { (self, own, theirs) } else { (other, theirs, own) };
        // A history that lacks its own writer is an old version, left by damage.
        let history = newer.history().filter(|history| history.includes(later));
        own.origin != theirs.origin || history.is_some_and(|history| !history.includes(earlier))
    }
}

fn keep_newest(versions: &mut Versions, record: Record) {
    if versions.get(&record.key).is_none_or(|known| known.commit < record.commit) {
        versions.insert(record.key.clone(), record);
    }
}

fn union<'a>(versions: impl Iterator<Item = &'a Record>) -> Versions {
    let mut union = Versions::new();
    versions.for_each(|record| keep_newest(&mut union, record.clone()));
    union
}

/// `scratch` is an empty folder, with room for sled's files.
pub fn salvage(folder: &Path, marker: Option<Marker>, scratch: &Path) -> io::Result<Salvage> {
    let entries = match File::open(folder.join(journal::NAME)) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        file => journal::sound_entries(&file?)?,
    };
    let known_keys = union(entries.iter());
    let mut sled = read_sled(&folder.join(database::NAME), &known_keys, scratch)?;
    drop(known_keys);
    let mut journal = ReadableCopy::default();
    let stamps = entries.iter().filter(|entry| entry.key == STAMP_KEY).map(|entry| entry.commit);
    let marked_commit = marker.map_or(0, |marker| marker.commit);
    let last_commit =
        stamps.chain(sled.stamp.map(|stamp| stamp.commit)).fold(marked_commit, u64::max);
    let past_bars = past_bars(&entries);
    // Later entries are of a commit that was never finished.
    entries.into_iter().filter(|entry| entry.commit <= last_commit).for_each(|it| journal.add(it));

    let mut finding = Finding::Whole { mended: journal::NAME };
    if journal.has_parted_from(&sled) {
        let is_marked =
            |copy: &ReadableCopy| copy.stamp.zip(marker).is_some_and(|(a, b)| a.writer == b.writer);
        let (other, name) = match is_marked(&sled) && !is_marked(&journal) {
            true => (&mut journal, journal::NAME),
            false => (&mut sled, database::NAME),
        };
        (*other, finding) = (ReadableCopy::default(), Finding::TwoHistories { other: name });
    }
    let newest = [journal.stamp, sled.stamp].into_iter().flatten().max_by_key(|it| it.commit);
    let has_records = !journal.versions.is_empty() || !sled.versions.is_empty();
    let unstamped = Stamp { origin: 0, writer: 0, commit: 0, digest: 0 };
    let stamp = newest.or(has_records.then_some(unstamped)).ok_or_else(|| {
        damage("neither its file `journal` nor its folder `sled` has anything that can be read")
    })?;

    // sled keeps no trace of a removal. So the journal's older entries are a last resort, as the
    // entry that removed one of them may be what was damaged.
    let checkpoint = sled.stamp.map_or(0, |stamp| stamp.commit);
    let later = journal.versions.values().filter(|record| record.commit > checkpoint);
    let is_whole = |records: &Versions| digest_of(records) == stamp.digest;
    let mut records = if is_whole(&journal.versions) {
        if journal.stamp != sled.stamp && journal.stamp == newest && stamp.commit >= marked_commit {
            finding = finding.or_whole(database::NAME);
        }
        journal.versions
    } else {
        Some(union(sled.versions.values().chain(later)))
            .filter(is_whole)
            .unwrap_or_else(|| union(sled.versions.values().chain(journal.versions.values())))
    };
    let is_behind =
        stamp.commit < marked_commit && !matches!(finding, Finding::TwoHistories { .. });
    let commit = records.values().map(|record| record.commit).fold(last_commit, u64::max) + 1;
    if !is_whole(&records) || is_behind {
        let (key, value) = (Key::Loss.to_bytes(), Some(to_json(&Loss { past_bars })));
        records.insert(key.clone(), Record { key, commit, value });
        finding = if let Finding::Whole { .. } = finding { Finding::Loss } else { finding };
    }
    records.retain(|_, record| record.value.is_some());
    Ok(Salvage { records, stamp: Stamp { commit, ..stamp }, finding })
}

impl Finding {
    fn or_whole(self, mended: &'static str) -> Self {
        if let Self::Whole { .. } = self { Self::Whole { mended } } else { self }
    }
}

fn past_bars(entries: &[Record]) -> Vec<Bar> {
    let bars = entries.iter().filter(|entry| entry.key.starts_with(Key::BARS));
    bars.filter_map(|entry| from_json(entry.value.as_deref()?)).collect()
}

/// Tries sled's log with its snapshot, and if that is not whole, the log alone. Its settings are
/// always the same, so their file is not needed.
fn read_sled(folder: &Path, known_keys: &Versions, scratch: &Path) -> io::Result<ReadableCopy> {
    let mut partial = ReadableCopy::default();
    for uses_snapshot in [true, false].into_iter().filter(|_| folder.join("db").exists()) {
        let (copy, mut remains) =
            (scratch.join(uses_snapshot.to_string()), ReadableCopy::default());
        let is_wanted = |file: &Path| {
            !file.ends_with("conf") && (uses_snapshot || !database::is_snapshot(file))
        };
        database::copy(folder, &copy, &is_wanted)?;
        match Database::open(&copy) {
            Ok(sled) => read_around_damage(&sled, known_keys, &mut remains),
            Err(error) if is_full(&error) => return Err(error),
            Err(_) => {}
        }
        std::fs::remove_dir_all(copy)?;
        if remains.is_whole() && partial.stamp.is_none_or(|first| Some(first) == remains.stamp) {
            return Ok(remains);
        }
        let found = remains.versions.into_values().chain(remains.stamp.map(Stamp::to_record));
        found.for_each(|record| partial.add(record));
    }
    Ok(partial)
}

/// A damaged node ends an iteration, so it starts again at the next key that is known to exist.
fn read_around_damage(sled: &Database, known_keys: &Versions, remains: &mut ReadableCopy) {
    // sled can take a second to give up on a node.
    const MAX_RESTARTS: usize = 64;
    let mut start = Some(Vec::new());
    for _ in 0..MAX_RESTARTS {
        let Some(mut last) = start else { break };
        let read: io::Result<()> = sled.records_from(&last.clone()).try_for_each(|record| {
            let record = record?;
            last.clone_from(&record.key);
            remains.add(record);
            Ok(())
        });
        if read.is_ok() && remains.stamp.is_some() {
            return;
        }
        let mut after = known_keys.range((Bound::Excluded(last), Bound::Unbounded));
        start = after.next().map(|(key, _)| key.clone());
    }
    sled.records_from_end().flatten().for_each(|record| remains.add(record));
}
