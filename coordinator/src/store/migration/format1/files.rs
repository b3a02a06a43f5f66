//! Reading the files of format 1.

use std::fs;
use std::io;
use std::path::Path;

use serde::Deserialize;

use super::convert;
use crate::ids::hash;
use crate::records::Records;
use crate::store::database::{copy, guarded, is_snapshot, open_sled};
use crate::store::error::damage;

/// Written with each commit, in the same batch.
#[derive(Default, Deserialize)]
struct Seal {
    commit: u64,
    /// The wrapping sum of the hashes of the slots in use.
    checksum: u128,
}

pub fn is_in(folder: &Path) -> bool {
    folder.join("db").exists()
        && fs::read(folder.join("conf")).is_ok_and(|conf| conf.starts_with(b"segment_size"))
}

/// Whether a file or folder is one of sled's.
pub fn owns(name: &str) -> bool {
    ["db", "conf", "blobs"].contains(&name) || name.starts_with("snap.0")
}

/// Its records, in the current format. Its marker, if it has one, says that at least `commits` were made.
pub fn read(folder: &Path, commits: Option<u64>, scratch: &Path) -> io::Result<Records> {
    if commits.is_some() && !fs::metadata(folder.join("db")).is_ok_and(|db| db.len() > 0) {
        return Err(damage("its database file `db` is empty or missing"));
    }
    let attempt = |uses_snapshot: bool| {
        let is_wanted = |file: &Path| match file.parent() == Some(folder) {
            true if is_snapshot(file) => uses_snapshot,
            true => file.file_name().is_some_and(|name| owns(&name.to_string_lossy())),
            false => !is_torn(file),
        };
        let scratch = scratch.join(uses_snapshot.to_string());
        copy(folder, &scratch, &is_wanted)?;
        let (seal, slots) = load(&scratch)?;
        match commits.filter(|&commits| commits > seal.commit) {
            Some(commits) => Err(damage(format!(
                "its file `db` was truncated or replaced, or is corrupt: it ends at commit {}, but {commits} were made",
                seal.commit
            ))),
            None => Ok((seal, slots)),
        }
    };
    // A snapshot only spares sled reading its log, so a damaged one can be done without.
    let (seal, slots) = attempt(true)
        .or_else(|error| attempt(false).ok().filter(|(_, slots)| !slots.is_empty()).ok_or(error))?;

    let checksum = slots.iter().fold(0_u128, |sum, content| sum.wrapping_add(hash(&[content])));
    if checksum != seal.checksum {
        tracing::warn!(
            "the store {} lacks part of a commit, as after a power cut; what is whole is kept, and the rest will be computed again",
            folder.display()
        );
    }
    // A slot holds a key, a line feed and a value.
    let records = slots.iter().filter_map(|content| str::from_utf8(content).ok()?.split_once('\n'));
    convert::records(records).map_err(damage)
}

/// sled passes over a blob that is missing, but not one that a power cut has left short. A blob
/// starts with the CRC-32 of its rest.
fn is_torn(blob: &Path) -> bool {
    fs::read(blob).is_ok_and(|bytes| {
        bytes.split_first_chunk().is_none_or(|(crc, rest)| {
            rest.is_empty() || u32::from_le_bytes(*crc) != crc32fast::hash(rest)
        })
    })
}

fn load(folder: &Path) -> io::Result<(Seal, Vec<sled::IVec>)> {
    let db = open_sled(folder)?;
    let (mut seal, mut slots) = (Seal::default(), Vec::new());
    for (key, content) in guarded(move || db.iter().collect::<sled::Result<Vec<_>>>())? {
        match &key[..] {
            b"seal" => seal = serde_json::from_slice(&content).unwrap_or_default(),
            key if key.len() == size_of::<u64>() => {
                slots.extend((!content.is_empty()).then_some(content))
            }
            _ => return Err(damage("its database has a foreign key")),
        }
    }
    Ok((seal, slots))
}
