//! Stores of format 2, which kept the current records in a journal alone.
//!
//! ```text
//! journal: "dpolar journal 2", edition (16 bytes), commit...
//! commit:  CRC-32 of the edition, its offset and its rest (4), length of its writes (8),
//!          its number (8), write...
//! write:   length of the key (2), length of the value or all ones to remove it (4), key, value
//! ```

use std::fs::{self, File};
use std::io;
use std::path::Path;

use super::OldStore;
use crate::records::{Key, Loss, Records, from_json, to_json};
use crate::store::record::little_endian;
use crate::store::{database, journal};

/// A folder that can be worked out from the journal.
pub const INDEX: &str = "journal-index";
const MAGIC: &[u8; 16] = b"dpolar journal 2";
const HEADER_BYTES: usize = 32;
const COMMIT_HEAD_BYTES: usize = 20;
const WRITE_HEAD_BYTES: usize = 6;

pub fn is_in(folder: &Path) -> bool {
    let path = folder.join(journal::NAME);
    // One flipped bit gives the current journal this start too.
    let has_a_commit =
        || fs::read(&path).is_ok_and(|bytes| commit_at(&bytes, HEADER_BYTES).is_some());
    File::open(&path).is_ok_and(|file| journal::starts_with(&file, MAGIC))
        && (!folder.join(database::LOG).exists() || has_a_commit())
}

/// The number and the writes of the commit that starts here, if a sound one does.
fn commit_at(journal: &[u8], offset: usize) -> Option<(u64, &[u8])> {
    let (head, rest) = journal.get(offset..)?.split_at_checked(COMMIT_HEAD_BYTES)?;
    // No store has made 2^40 commits. This spares most CRCs in a search through damage.
    let number = Some(little_endian(&head[12..])).filter(|number| number >> 40 == 0)?;
    let writes = rest.get(..little_endian(&head[4..12]) as usize)?;
    let mut crc = crc32fast::Hasher::new();
    let parts = [&journal[16..HEADER_BYTES], &(offset as u64).to_le_bytes(), &head[4..], writes];
    parts.iter().for_each(|part| crc.update(part));
    (crc.finalize().to_le_bytes() == head[..4]).then_some((number, writes))
}

/// Takes one write from the front.
fn next_write<'a>(writes: &mut &'a [u8]) -> Option<(&'a [u8], Option<&'a [u8]>)> {
    let head = writes.split_off(..WRITE_HEAD_BYTES)?;
    let key = writes.split_off(..little_endian(&head[..2]) as usize)?;
    match little_endian(&head[2..]) as u32 {
        u32::MAX => Some((key, None)),
        bytes => Some((key, Some(writes.split_off(..bytes as usize)?))),
    }
}

/// A damaged commit is passed over. At least `commits` were made.
pub fn read(folder: &Path, commits: u64) -> io::Result<OldStore> {
    let journal = fs::read(folder.join(journal::NAME))?;
    let (mut records, mut past_bars) = (Records::new(), Vec::new());
    let (mut end, mut last_commit, mut has_loss) = (HEADER_BYTES, None, false);
    let next = |end| (end..journal.len()).find_map(|at| Some((at, commit_at(&journal, at)?)));
    while let Some((offset, (number, mut writes))) = next(end) {
        has_loss |= offset > end;
        (end, last_commit) = (offset + COMMIT_HEAD_BYTES + writes.len(), Some(number));
        while let Some((key, value)) = next_write(&mut writes) {
            past_bars.extend(value.filter(|_| key.starts_with(Key::BARS)).and_then(from_json));
            match value {
                Some(value) => records.insert(key.into(), value.into()),
                None => records.remove(key),
            };
        }
    }
    has_loss |= last_commit.is_none_or(|last| last < commits);
    records.extend(has_loss.then(|| (Key::Loss.to_bytes(), to_json(&Loss { past_bars }))));
    Ok(OldStore { records, has_loss })
}
