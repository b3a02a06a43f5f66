//! The file that names a store's format and its last commit. Without it, a journal that was cut
//! short would pass for one whose last write was interrupted.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use super::disk::Disk;
use super::error::{FORMAT, damage};

pub const NAME: &str = "marker";

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Marker {
    pub format: u32,
    /// At least this many commits were made.
    pub commit: u64,
}

/// Its length never changes, so it needs no room on a full disk.
fn text(commit: u64) -> String {
    let check = crc32fast::hash(&commit.to_le_bytes());
    format!("dpolar store format {FORMAT} commit {commit:020} check {check:08x}\n")
}

pub fn read(folder: &Path) -> io::Result<Option<Marker>> {
    let bytes = match fs::read(folder.join(NAME)) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        bytes => bytes?,
    };
    let found = String::from_utf8_lossy(&bytes);
    let parse = || {
        let ["dpolar", "store", "format", format, ref rest @ ..] =
            found.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let format = format.parse().ok()?;
        let commit = match (format, rest) {
            (1, ["commit", commit]) if commit.len() == 20 => commit.parse().ok()?,
            // A power cut may have mixed two numbers, and then it says nothing.
            (FORMAT, ["commit", commit, "check", _]) if found.len() == text(0).len() => {
                commit.parse().ok().filter(|&commit| found == text(commit)).unwrap_or(0)
            }
            _ if format > FORMAT => 0,
            _ => return None,
        };
        Some(Marker { format, commit })
    };
    parse().map(Some).ok_or_else(|| damage("its file `marker` is empty, truncated or corrupt"))
}

pub fn create(disk: &Disk, commit: u64) -> io::Result<File> {
    let file = disk.draft(NAME)?;
    update(disk, &file, commit)?;
    disk.sync(&file)?;
    disk.publish(NAME).map(|()| file)
}

/// Call once the commit is synced. This needs no sync itself: a marker that lags only checks less.
pub fn update(disk: &Disk, file: &File, commit: u64) -> io::Result<()> {
    disk.write(file, text(commit).as_bytes(), 0)
}

impl Marker {
    pub fn check(self, file: &str, last_commit: u64) -> io::Result<()> {
        match self.commit > last_commit {
            true => Err(damage(format!(
                "its file `{file}` was truncated or replaced, or is corrupt: it ends at commit {last_commit}, but {} were made",
                self.commit
            ))),
            false => Ok(()),
        }
    }
}
