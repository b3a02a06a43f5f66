//! Stores of older formats. Each is read whole into the current records, and written anew.

mod format1;
mod format2;

use std::fs;
use std::io;
use std::path::Path;

pub use format1::is_in as has_format_1_files;

use super::disk::{Disk, names_in};
use super::marker::Found;
use super::{database, journal};
use crate::records::Records;

/// Holds a copy of a format 1 store while it is read. While it is there, so may that store's files be.
const SCRATCH: &str = "journal-migration";

pub struct OldStore {
    pub records: Records,
    /// Whether part of its only copy was damaged.
    pub has_loss: bool,
}

pub fn older_format(folder: &Path, marker: Found) -> Option<u32> {
    // One old file, put back into a store that has been migrated, is only damage.
    let has_sled = folder.join(database::LOG).exists();
    let is_format_1 = match marker {
        Found::Current(_) if has_sled => return None,
        Found::Older { format, .. } => format == 1 && (format1::is_in(folder) || !has_sled),
        Found::Nothing => !folder.join(journal::NAME).exists() && format1::is_in(folder),
        _ => false,
    };
    is_format_1.then_some(1).or_else(|| format2::is_in(folder).then_some(2))
}

/// `scratch` is an empty folder.
pub fn read(folder: &Path, format: u32, marker: Found, scratch: &Path) -> io::Result<OldStore> {
    let commits = if let Found::Older { commit, .. } = marker { Some(commit) } else { None };
    match format {
        1 => Ok(OldStore { records: format1::read(folder, commits, scratch)?, has_loss: false }),
        _ => format2::read(folder, commits.unwrap_or(0)),
    }
}

/// As [`read`], with the scratch folder in the store.
pub fn read_in_place(disk: &Disk, format: u32, marker: Found) -> io::Result<OldStore> {
    disk.remove(SCRATCH)?;
    fs::create_dir(disk.path(SCRATCH))?;
    read(&disk.folder, format, marker, &disk.path(SCRATCH))
        .inspect_err(|_| _ = disk.remove(SCRATCH))
}

pub fn remove_old_files(disk: &Disk) -> io::Result<()> {
    if !disk.path(SCRATCH).exists() {
        return Ok(());
    }
    let is_old = |name: &String| format1::owns(name) || name == format2::INDEX;
    let old = names_in(&disk.folder)?.into_iter().filter(is_old);
    old.chain([SCRATCH.into()]).try_for_each(|name| disk.remove(&name))
}
