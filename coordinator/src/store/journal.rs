//! The write-ahead log. It is only added to, or replaced as a whole.
//!
//! ```text
//! journal: "dpolar journal 3", commit...
//! commit:  entry..., an entry for its stamp
//! entry:   CRC of its offset and the next 18 bytes (4), CRC of the record (4), commit (8),
//!          length of the key (2), length of the value or all ones to remove it (4), key, value
//! ```
//!
//! Numbers are little-endian. After a damaged entry, the first CRC finds where the next one starts.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use smallvec::SmallVec;

use super::disk::Disk;
use super::record::{Record, STAMP_KEY, Stamp, little_endian};

pub const NAME: &str = "journal";
pub const MAGIC: &[u8; 16] = b"dpolar journal 3";
const HEAD_BYTES: usize = 22;
const REMOVED: u32 = u32::MAX;
/// Long stretches are read and written in blocks of this size.
const BLOCK_BYTES: usize = 1 << 18;

/// A ledger's keys fit without an allocation of their own.
pub type ShortKey = SmallVec<[u8; 28]>;

/// Where a record's entry lies.
#[derive(Debug, Clone, Copy)]
pub struct Location {
    offset: u64,
    bytes: u32,
    pub crc: u32,
}

pub struct Journal {
    pub file: File,
    /// Of each record that is not removed.
    pub locations: BTreeMap<ShortKey, Location>,
    /// What the records would take in a journal of their own.
    pub live_bytes: u64,
    digest: u64,
    /// Each commit, with the offset of its end.
    commits: Vec<(Stamp, u64)>,
}

impl Journal {
    fn empty(file: File) -> Self {
        Self { file, locations: BTreeMap::new(), live_bytes: 0, digest: 0, commits: Vec::new() }
    }

    /// Reads it through. `None` if it is damaged before the end of its last whole commit.
    pub fn open(file: File) -> io::Result<Option<Self>> {
        let length = file.metadata()?.len();
        if !starts_with(&file, MAGIC) {
            return Ok(None);
        }
        match Self::read_up_to(file, length)? {
            // The entries of a commit that was never finished have been taken in too.
            Some(journal) if journal.end() < length => {
                let end = journal.end();
                Self::read_up_to(journal.file, end)
            }
            journal => Ok(journal),
        }
    }

    fn read_up_to(file: File, end: u64) -> io::Result<Option<Self>> {
        let mut entries = Entries::new(&file, MAGIC.len() as u64..end)?;
        let mut journal = Self::empty(file);
        while let Some((record, location)) = entries.next()? {
            match Stamp::from_record(record).map(|stamp| (stamp, entries.has_skipped)) {
                Some((stamp, false)) if stamp.digest == journal.digest => {
                    journal.commits.push((stamp, entries.offset));
                }
                Some(_) => return Ok(None),
                None => journal.note(&entries.record, location),
            }
        }
        Ok((!journal.commits.is_empty()).then_some(journal))
    }

    fn note(&mut self, record: &Record, location: Location) {
        let old = match record.value {
            Some(_) => {
                self.live_bytes += u64::from(location.bytes);
                self.digest += u64::from(location.crc);
                self.locations.insert(record.key[..].into(), location)
            }
            None => self.locations.remove(&record.key[..]),
        };
        if let Some(old) = old {
            self.live_bytes -= u64::from(old.bytes);
            self.digest -= u64::from(old.crc);
        }
    }

    /// Writes and syncs a draft of one commit. Its digest is filled in.
    pub fn draft(
        disk: &Disk,
        records: impl Iterator<Item = io::Result<Record>>,
        stamp: Stamp,
    ) -> io::Result<Self> {
        let mut journal = Self::empty(disk.draft(NAME)?);
        let (mut bytes, mut offset) = (MAGIC.to_vec(), 0);
        for record in records {
            let record = record?;
            journal.note(&record, encode(&record, &mut bytes, offset));
            if bytes.len() > BLOCK_BYTES {
                disk.write(&journal.file, &bytes, offset)?;
                offset += std::mem::take(&mut bytes).len() as u64;
            }
        }
        let stamp = Stamp { digest: journal.digest, ..stamp };
        journal.finish_commit(disk, stamp, bytes, offset)?;
        Ok(journal)
    }

    /// Adds a commit, whose keys must differ. Its digest is filled in. It is on the disk when this
    /// returns; after an error the journal is as it was, but for what lies beyond [`Self::end`].
    pub fn commit(&mut self, disk: &Disk, records: &[Record], stamp: Stamp) -> io::Result<()> {
        let (mut bytes, offset, mut digest) = (Vec::new(), self.end(), self.digest);
        let locations: Vec<_> = records.iter().map(|new| encode(new, &mut bytes, offset)).collect();
        for (record, location) in records.iter().zip(&locations) {
            digest += record.value.as_ref().map_or(0, |_| location.crc.into());
            digest -= self.locations.get(&record.key[..]).map_or(0, |old| old.crc.into());
        }
        self.finish_commit(disk, Stamp { digest, ..stamp }, bytes, offset)?;
        records.iter().zip(locations).for_each(|(record, location)| self.note(record, location));
        Ok(())
    }

    fn finish_commit(
        &mut self,
        disk: &Disk,
        stamp: Stamp,
        mut bytes: Vec<u8>,
        offset: u64,
    ) -> io::Result<()> {
        encode(&stamp.to_record(), &mut bytes, offset);
        disk.write(&self.file, &bytes, offset)?;
        disk.sync(&self.file)?;
        self.commits.push((stamp, offset + bytes.len() as u64));
        Ok(())
    }

    /// Of its last whole commit.
    pub fn stamp(&self) -> Stamp {
        self.commits.last().expect("a journal has a commit").0
    }

    pub fn end(&self) -> u64 {
        self.commits.last().expect("a journal has a commit").1
    }

    /// Where a commit ends, if the journal still has it.
    pub fn end_of(&self, is_wanted: impl Fn(Stamp) -> bool) -> Option<u64> {
        self.commits.iter().rev().find(|(stamp, _)| is_wanted(*stamp)).map(|&(_, end)| end)
    }

    /// The keys that were written or removed from this offset on.
    pub fn keys_from(&self, offset: u64) -> io::Result<Vec<Vec<u8>>> {
        let (mut entries, mut keys) = (Entries::new(&self.file, offset..self.end())?, Vec::new());
        while let Some((record, _)) = entries.next()? {
            keys.extend((record.key != STAMP_KEY).then(|| record.key.clone()));
        }
        Ok(keys)
    }

    /// `None` if its entry is damaged.
    pub fn read(&self, location: Location) -> Option<Record> {
        let mut bytes = vec![0; location.bytes as usize];
        self.file.read_exact_at(&mut bytes, location.offset).ok()?;
        let (head, body) = bytes.split_first_chunk()?;
        let head = Head::decode(head, location.offset)?;
        let (key, value) = body.split_at_checked(head.key_bytes)?;
        let record = Record { key: key.into(), commit: head.commit, value: Some(value.into()) };
        (record.crc() == location.crc).then_some(record)
    }

    /// Writes its bytes from this offset on again, and syncs them. After a failed sync Linux marks
    /// the pages as saved, so that they can be read but a second sync does nothing.
    pub fn write_again_from(&self, disk: &Disk, offset: u64) -> io::Result<()> {
        for start in (offset..self.end()).step_by(BLOCK_BYTES) {
            let mut bytes = vec![0; BLOCK_BYTES.min((self.end() - start) as usize)];
            self.file.read_exact_at(&mut bytes, start)?;
            disk.write(&self.file, &bytes, start)?;
        }
        if offset < self.end() { disk.sync(&self.file) } else { Ok(()) }
    }
}

pub fn starts_with(file: &File, magic: &[u8; 16]) -> bool {
    let mut found = [0; 16];
    file.read_exact_at(&mut found, 0).is_ok() && found == *magic
}

/// Every sound entry of a journal that may be damaged anywhere, oldest first.
pub fn sound_entries(file: &File) -> io::Result<Vec<Record>> {
    let mut entries = Entries::new(file, MAGIC.len() as u64..file.metadata()?.len())?;
    let mut records = Vec::new();
    while let Some((record, _)) = entries.next()? {
        records.push(record.clone());
    }
    Ok(records)
}

/// Adds an entry to bytes that will be written at `offset`.
fn encode(record: &Record, bytes: &mut Vec<u8>, offset: u64) -> Location {
    let (start, crc) = (bytes.len(), record.crc());
    let offset = offset + start as u64;
    let value_bytes = record.value.as_ref().map_or(REMOVED, |value| value.len() as u32);
    bytes.extend([[0; 4], crc.to_le_bytes()].as_flattened());
    bytes.extend(record.commit.to_le_bytes());
    bytes.extend((record.key.len() as u16).to_le_bytes());
    bytes.extend(value_bytes.to_le_bytes());
    let head_crc = head_crc(&bytes[start..], offset);
    bytes[start..][..4].copy_from_slice(&head_crc);
    bytes.extend(&record.key);
    bytes.extend(record.value.as_deref().unwrap_or_default());
    Location { offset, bytes: (bytes.len() - start) as u32, crc }
}

/// A header's CRC covers its offset, so that no value or misplaced block can pass for an entry.
fn head_crc(head: &[u8], offset: u64) -> [u8; 4] {
    let mut bytes = [0; 4 + HEAD_BYTES];
    bytes[..8].copy_from_slice(&offset.to_le_bytes());
    bytes[8..].copy_from_slice(&head[4..]);
    crc32fast::hash(&bytes).to_le_bytes()
}

struct Head {
    crc: u32,
    commit: u64,
    key_bytes: usize,
    value_bytes: Option<usize>,
}

impl Head {
    fn decode(head: &[u8; HEAD_BYTES], offset: u64) -> Option<Self> {
        let value_bytes = little_endian(&head[18..]) as u32;
        (head_crc(head, offset) == head[..4]).then(|| Self {
            crc: little_endian(&head[4..8]) as u32,
            commit: little_endian(&head[8..16]),
            key_bytes: little_endian(&head[16..18]) as usize,
            value_bytes: (value_bytes != REMOVED).then_some(value_bytes as usize),
        })
    }
}

/// Reads entries in order, and passes over those that are damaged.
struct Entries {
    reader: BufReader<File>,
    offset: u64,
    end: u64,
    has_skipped: bool,
    /// The last one read. Its buffers are used again.
    record: Record,
}

impl Entries {
    fn new(file: &File, Range { start, end }: Range<u64>) -> io::Result<Self> {
        let mut reader = BufReader::with_capacity(BLOCK_BYTES, file.try_clone()?);
        reader.seek(SeekFrom::Start(start))?;
        let record = Record { key: Vec::new(), commit: 0, value: None };
        Ok(Self { reader, offset: start, end, has_skipped: false, record })
    }

    fn next(&mut self) -> io::Result<Option<(&Record, Location)>> {
        const SECTOR_BYTES: u64 = 512;
        while self.offset + HEAD_BYTES as u64 <= self.end {
            match self.read_entry() {
                Ok(Some(location)) => return Ok(Some((&self.record, location))),
                Ok(None) => {}
                // The disk cannot read a sector here.
                Err(_) => {
                    self.offset = (self.offset + 1).next_multiple_of(SECTOR_BYTES);
                    self.reader.seek(SeekFrom::Start(self.offset))?;
                }
            }
            self.has_skipped = true;
        }
        Ok(None)
    }

    /// Moves past the entry that starts here, or on by one byte if none does.
    fn read_entry(&mut self) -> io::Result<Option<Location>> {
        let (mut head, offset) = ([0; HEAD_BYTES], self.offset);
        self.reader.read_exact(&mut head)?;
        let bytes = |head: &Head| HEAD_BYTES + head.key_bytes + head.value_bytes.unwrap_or(0);
        let fits = |head: &Head| offset + bytes(head) as u64 <= self.end;
        let Some(head) = Head::decode(&head, offset).filter(fits) else {
            self.offset += 1;
            return self.reader.seek_relative(1 - HEAD_BYTES as i64).map(|()| None);
        };
        let Record { key, commit, value } = &mut self.record;
        let mut buffer = value.take().unwrap_or_default();
        key.resize(head.key_bytes, 0);
        buffer.resize(head.value_bytes.unwrap_or(0), 0);
        self.reader.read_exact(key)?;
        self.reader.read_exact(&mut buffer)?;
        (*commit, *value) = (head.commit, head.value_bytes.map(|_| buffer));
        self.offset += bytes(&head) as u64;
        let location = Location { offset, bytes: bytes(&head) as u32, crc: head.crc };
        Ok((self.record.crc() == head.crc).then_some(location))
    }
}
