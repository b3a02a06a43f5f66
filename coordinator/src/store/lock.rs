//! The right to write a store.

use std::fs::{File, TryLockError};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::disk::is_named;
use super::history::random_id;

pub const NAME: &str = "lock";

pub struct Lock {
    file: File,
    path: PathBuf,
    /// Each holder writes a new number in the file. So one whose lock has lapsed, as it can on NFS,
    /// sees that there is another.
    contents: [u8; 16],
}

impl Lock {
    /// `None` if another process holds it.
    pub fn take(folder: &Path) -> io::Result<Option<Self>> {
        let path = folder.join(NAME);
        let file =
            File::options().read(true).write(true).create(true).truncate(false).open(&path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => return Ok(None),
            taken => taken?,
        }
        // A full disk must not keep a reader out.
        let _ = file.write_all_at(format!("{:016x}", random_id()?).as_bytes(), 0);
        Ok(Some(Self { contents: contents_of(&file), file, path }))
    }

    pub fn is_held(&self) -> bool {
        is_named(&self.file, &self.path) && contents_of(&self.file) == self.contents
    }
}

fn contents_of(file: &File) -> [u8; 16] {
    let mut contents = [0; 16];
    let _ = file.read_at(&mut contents, 0);
    contents
}

/// Closing the file would not release it while a forked process has a copy.
impl Drop for Lock {
    fn drop(&mut self) {
        let _ = self.file.unlock();
    }
}
