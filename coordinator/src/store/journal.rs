//! The file that holds the records. It is only added to, or replaced as a whole.
//!
//! ```text
//! journal: "dpolar journal 2", edition (16 bytes), entry...
//! entry:   CRC-32 of the rest (4), length of its writes (8), number of the commit (8), write...
//! write:   length of the key (2), length of the value or all ones to remove it (4), key, value
//! ```
//!
//! Numbers are little-endian. An entry that is cut short or fails its CRC ends the journal.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use serde::{Deserialize, Serialize};

use super::disk::Disk;
use super::error::damage;

pub const NAME: &str = "journal";
const MAGIC: &[u8; 16] = b"dpolar journal 2";
const HEADER_BYTES: u64 = 32;
const ENTRY_HEAD_BYTES: usize = 20;
const WRITE_HEAD_BYTES: usize = 6;
const REMOVED: u32 = u32::MAX;
/// A new journal is written in entries of about this size, so that reading one needs little memory.
const BULK_ENTRY_BYTES: usize = 1 << 20;

/// Where a value lies.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Span {
    offset: u64,
    length: u32,
    crc: u32,
}

impl Span {
    pub fn bytes_with(self, key: &[u8]) -> u64 {
        (WRITE_HEAD_BYTES + key.len()) as u64 + u64::from(self.length)
    }
}

/// The end of a whole entry.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Position {
    /// Drawn afresh for each new journal.
    edition: u128,
    pub offset: u64,
    pub commit: u64,
}

/// A key, and where its new value lies, if it has one.
pub type Change = (Vec<u8>, Option<Span>);

pub struct Journal {
    pub file: File,
    /// As far as it has been read or written.
    pub end: Position,
}

impl Journal {
    pub fn open(file: File) -> io::Result<Self> {
        let mut header = [[0; 16]; 2];
        if file.metadata()?.len() >= HEADER_BYTES {
            file.read_exact_at(header.as_flattened_mut(), 0)?;
        }
        if header[0] != *MAGIC {
            return Err(damage("its file `journal` is empty, or is not a journal"));
        }
        let edition = u128::from_le_bytes(header[1]);
        Ok(Self { file, end: Position { edition, offset: HEADER_BYTES, commit: 0 } })
    }

    /// Writes and syncs a draft that holds these records, and says where each lies.
    pub fn draft(
        disk: &Disk,
        commit: u64,
        records: impl Iterator<Item = io::Result<(Vec<u8>, Vec<u8>)>>,
    ) -> io::Result<(Self, Vec<Change>)> {
        let mut edition = [0; 16];
        getrandom::fill(&mut edition).map_err(|error| io::Error::other(error.to_string()))?;
        let file = disk.draft(NAME)?;
        disk.write(&file, [*MAGIC, edition].as_flattened(), 0)?;
        let (mut journal, mut changes, mut writes) = (Self::open(file)?, Vec::new(), Vec::new());
        for record in records {
            let (key, value) = record?;
            encode(&mut writes, &key, Some(&value));
            if writes.len() > BULK_ENTRY_BYTES {
                // Only the last entry has the commit's number, so that the marker misses it.
                changes.extend(journal.write_entry(disk, 0, &std::mem::take(&mut writes))?);
            }
        }
        changes.extend(journal.write_entry(disk, commit, &writes)?);
        disk.sync(&journal.file).map(|()| (journal, changes))
    }

    /// The writes are on the disk when this returns. Until then, all of them are or none.
    pub fn commit<'a>(
        &mut self,
        disk: &Disk,
        writes: impl Iterator<Item = (&'a [u8], Option<&'a [u8]>)>,
    ) -> io::Result<Vec<Change>> {
        let mut bytes = Vec::new();
        writes.for_each(|(key, value)| encode(&mut bytes, key, value));
        let changes = self.write_entry(disk, self.end.commit + 1, &bytes)?;
        disk.sync(&self.file).map(|()| changes)
    }

    fn write_entry(&mut self, disk: &Disk, commit: u64, writes: &[u8]) -> io::Result<Vec<Change>> {
        let length = writes.len() as u64;
        let mut entry =
            [&[0; 4], &length.to_le_bytes()[..], &commit.to_le_bytes(), writes].concat();
        let crc = self.crc_of(&entry);
        entry[..4].copy_from_slice(&crc);
        disk.write(&self.file, &entry, self.end.offset)?;
        self.pass(&entry)
    }

    /// It covers the entry's place too, so that stale blocks of a disk cannot pass for an entry.
    fn crc_of(&self, entry: &[u8]) -> [u8; 4] {
        let mut crc = crc32fast::Hasher::new();
        crc.update(&self.end.edition.to_le_bytes());
        crc.update(&self.end.offset.to_le_bytes());
        crc.update(&entry[4..]);
        crc.finalize().to_le_bytes()
    }

    /// Goes back to before the first entry.
    pub fn rewind(&mut self) {
        (self.end.offset, self.end.commit) = (HEADER_BYTES, 0);
    }

    /// Skips ahead, and says whether that place is in this journal.
    pub fn skip_to(&mut self, position: Position) -> io::Result<bool> {
        let is_here =
            position.edition == self.end.edition && position.offset <= self.file.metadata()?.len();
        if is_here {
            self.end = position;
        }
        Ok(is_here)
    }

    /// Reads the next entry, if there is a whole one.
    pub fn next_entry(&mut self) -> io::Result<Option<Vec<Change>>> {
        let rest = self.file.metadata()?.len().saturating_sub(self.end.offset);
        let Some(room) = rest.checked_sub(ENTRY_HEAD_BYTES as u64) else { return Ok(None) };
        let mut entry = vec![0; ENTRY_HEAD_BYTES];
        self.file.read_exact_at(&mut entry, self.end.offset)?;
        let length = number(&entry[4..12]);
        if length > room {
            return Ok(None);
        }
        entry.resize(ENTRY_HEAD_BYTES + length as usize, 0);
        self.file.read_exact_at(&mut entry, self.end.offset)?;
        (self.crc_of(&entry) == entry[..4]).then(|| self.pass(&entry)).transpose()
    }

    /// Moves the end past an entry that starts there.
    fn pass(&mut self, entry: &[u8]) -> io::Result<Vec<Change>> {
        let (mut rest, mut changes) = (&entry[ENTRY_HEAD_BYTES..], Vec::new());
        let end = self.end.offset + entry.len() as u64;
        while !rest.is_empty() {
            changes.push(decode(&mut rest, end).ok_or_else(|| damage("a commit is malformed"))?);
        }
        (self.end.offset, self.end.commit) = (end, number(&entry[12..20]));
        Ok(changes)
    }

    pub fn read(&self, span: Span) -> io::Result<Vec<u8>> {
        let mut value = vec![0; span.length as usize];
        self.file.read_exact_at(&mut value, span.offset)?;
        match crc32fast::hash(&value) == span.crc {
            true => Ok(value),
            false => Err(damage(format!("its file `journal` is corrupt at byte {}", span.offset))),
        }
    }
}

fn encode(bytes: &mut Vec<u8>, key: &[u8], value: Option<&[u8]>) {
    bytes.extend((key.len() as u16).to_le_bytes());
    bytes.extend(value.map_or(REMOVED, |value| value.len() as u32).to_le_bytes());
    bytes.extend_from_slice(key);
    bytes.extend_from_slice(value.unwrap_or_default());
}

/// Takes one write from the front of bytes that reach as far as `end` in the file.
fn decode(bytes: &mut &[u8], end: u64) -> Option<Change> {
    let head = bytes.split_off(..WRITE_HEAD_BYTES)?;
    let key = bytes.split_off(..number(&head[..2]) as usize)?.to_vec();
    let (offset, length) = (end - bytes.len() as u64, number(&head[2..]) as u32);
    if length == REMOVED {
        return Some((key, None));
    }
    let crc = crc32fast::hash(bytes.split_off(..length as usize)?);
    Some((key, Some(Span { offset, length, crc })))
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}
