//! Reading the files of format 1.

use std::fs;
use std::io;
use std::path::Path;

use serde::Deserialize;

use super::convert;
use crate::ids::hash;
use crate::records::Records;
use crate::store::disk::names_in;
use crate::store::error::damage;
use crate::store::index::open_sled;
use crate::store::marker::Marker;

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

/// Its records, in today's format. sled changes what it opens, so it is given a copy in `scratch`.
pub fn read(folder: &Path, marker: Option<Marker>, scratch: &Path) -> io::Result<Records> {
    if marker.is_some() && !fs::metadata(folder.join("db")).is_ok_and(|db| db.len() > 0) {
        return Err(damage("its database file `db` is empty or missing"));
    }
    let attempt = |name: &str, is_wanted: &dyn Fn(&str) -> bool| {
        copy(folder, &scratch.join(name), is_wanted)?;
        let (seal, slots) =
            std::panic::catch_unwind(|| load(&scratch.join(name))).map_err(|panic| {
                damage(format!("its database is corrupt ({})", common::panic_message(&panic)))
            })??;
        marker.map_or(Ok(()), |marker| marker.check("db", seal.commit))?;
        io::Result::Ok((seal, slots))
    };
    // sled never syncs its snapshot, which only spares it reading its log.
    let (seal, slots) = attempt("whole", &owns).or_else(|error| {
        let from_log = attempt("log", &|name| owns(name) && !name.starts_with("snap"));
        from_log.ok().filter(|(_, slots)| !slots.is_empty()).ok_or(error)
    })?;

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

fn copy(from: &Path, to: &Path, is_wanted: &dyn Fn(&str) -> bool) -> io::Result<()> {
    fs::create_dir(to)?;
    for name in names_in(from)?.into_iter().filter(|name| is_wanted(name)) {
        let (from, to) = (from.join(&name), to.join(&name));
        match from.is_dir() {
            true => copy(&from, &to, &|blob| !is_torn(&from.join(blob)))?,
            false => drop(io::copy(&mut fs::File::open(from)?, &mut fs::File::create(to)?)?),
        }
    }
    Ok(())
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
    let corrupt = |error: sled::Error| match error {
        sled::Error::Io(error) => error,
        error => damage(format!("its database is truncated or corrupt ({error})")),
    };
    let (mut seal, mut slots) = (Seal::default(), Vec::new());
    for entry in open_sled(folder).map_err(corrupt)?.iter() {
        let (key, content) = entry.map_err(corrupt)?;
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
