//! The file that names a store's format and its last commit. With it, a copy that was cut short or
//! replaced by an older one is told from one whose last write was interrupted.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use super::disk::Disk;
use super::error::FORMAT;
use super::record::Stamp;

pub const NAME: &str = "marker";

/// What the file says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Found {
    Current(Marker),
    /// At least this many commits were made.
    Older {
        format: u32,
        commit: u64,
    },
    Newer {
        format: u32,
    },
    /// It is missing or damaged.
    Nothing,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Marker {
    pub writer: u64,
    /// This commit was synced to the journal.
    pub commit: u64,
    /// This one was synced to sled. It is 0 while sled is still to be built, and after any write or
    /// sync has failed. Both copies are then written again.
    pub checkpoint: u64,
}

impl Found {
    pub fn current(self) -> Option<Marker> {
        if let Self::Current(marker) = self { Some(marker) } else { None }
    }
}

impl Marker {
    pub fn new(stamp: Stamp, checkpoint: u64) -> Self {
        Self { writer: stamp.writer, commit: stamp.commit, checkpoint }
    }

    pub fn names(self, stamp: Stamp) -> bool {
        (self.writer, self.commit) == (stamp.writer, stamp.commit)
    }

    /// Its length never changes, so it needs no room on a full disk.
    fn text(self) -> String {
        let Self { writer, commit, checkpoint } = self;
        let text = format!(
            "dpolar store format {FORMAT} writer {writer:020} commit {commit:020} sled {checkpoint:020}"
        );
        format!("{text} check {:08x}\n", crc32fast::hash(text.as_bytes()))
    }

    fn parse(bytes: &[u8]) -> Option<Self> {
        let words: Vec<&str> = str::from_utf8(bytes).ok()?.split(' ').collect();
        let number = |index: usize| words.get(index)?.parse().ok();
        let marker = Self { writer: number(5)?, commit: number(7)?, checkpoint: number(9)? };
        (marker.text().as_bytes() == bytes).then_some(marker)
    }

    pub fn create(self, disk: &Disk) -> io::Result<File> {
        let file = disk.draft(NAME)?;
        self.write(disk, &file)?;
        disk.sync(&file)?;
        disk.publish(NAME).map(|()| file)
    }

    /// Call once what it names is synced. It needs no sync itself: a marker that lags only checks less.
    pub fn write(self, disk: &Disk, file: &File) -> io::Result<()> {
        disk.write(file, self.text().as_bytes(), 0)
    }
}

pub fn read(folder: &Path) -> io::Result<Found> {
    let bytes = match fs::read(folder.join(NAME)) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Found::Nothing),
        bytes => bytes?,
    };
    Ok(match Marker::parse(&bytes) {
        Some(marker) => Found::Current(marker),
        None if has_a_flipped_format(&bytes) => Found::Nothing,
        None => of_another_format(&String::from_utf8_lossy(&bytes)).unwrap_or(Found::Nothing),
    })
}

/// One flipped bit can make the format's digit that of a newer format.
fn has_a_flipped_format(bytes: &[u8]) -> bool {
    let digit = "dpolar store format ".len();
    let is_mended_by = |bit: u32| {
        let mut bytes = bytes.to_vec();
        bytes[digit] ^= 1 << bit;
        Marker::parse(&bytes).is_some()
    };
    bytes.len() > digit && (0..u8::BITS).any(is_mended_by)
}

fn of_another_format(text: &str) -> Option<Found> {
    let words: Vec<&str> = text.strip_prefix("dpolar store format ")?.split_whitespace().collect();
    let (format, rest) = (words.first()?.parse().ok()?, &words[1..]);
    let commit = match (format, rest) {
        (1, ["commit", commit]) if commit.len() == 20 => commit.parse().ok()?,
        (2, ["commit", commit, "check", check]) => {
            let is_right =
                |commit: &u64| format!("{:08x}", crc32fast::hash(&commit.to_le_bytes())) == *check;
            commit.parse().ok().filter(is_right).unwrap_or(0)
        }
        _ => return (format > FORMAT).then_some(Found::Newer { format }),
    };
    Some(Found::Older { format, commit })
}
