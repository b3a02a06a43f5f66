//! Every change that the store makes to its own files, so that a test can stop it before each.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Called before each change, and before each sync with the file or folder that is synced.
pub type Witness = Arc<dyn Fn(Option<&File>) -> io::Result<()> + Send + Sync>;

pub struct Disk {
    pub folder: PathBuf,
    /// Kept open, since the process may run out of descriptors later.
    handle: File,
    witness: Witness,
}

impl Disk {
    pub fn new(folder: &Path, witness: Witness) -> io::Result<Self> {
        Ok(Self { folder: folder.to_owned(), handle: File::open(folder)?, witness })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn open(&self, name: &str) -> io::Result<File> {
        File::options().read(true).write(true).open(self.path(name))
    }

    /// An empty file, which [`Self::publish`] gives the name.
    pub fn draft(&self, name: &str) -> io::Result<File> {
        self.discard_draft(name)?;
        (self.witness)(None)?;
        File::options().read(true).write(true).create_new(true).open(self.path(&draft_of(name)))
    }

    pub fn discard_draft(&self, name: &str) -> io::Result<()> {
        self.remove(&draft_of(name))
    }

    /// The draft must be synced.
    pub fn publish(&self, name: &str) -> io::Result<()> {
        (self.witness)(None)?;
        fs::rename(self.path(&draft_of(name)), self.path(name))?;
        self.sync_names()
    }

    pub fn write(&self, file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
        (self.witness)(None)?;
        file.write_all_at(bytes, offset)
    }

    pub fn truncate(&self, file: &File, length: u64) -> io::Result<()> {
        (self.witness)(None)?;
        file.set_len(length)
    }

    pub fn sync(&self, file: &File) -> io::Result<()> {
        (self.witness)(Some(file))?;
        file.sync_data()
    }

    pub fn sync_names(&self) -> io::Result<()> {
        (self.witness)(Some(&self.handle))?;
        self.handle.sync_all()
    }

    /// Removes a file or a folder, if it is there.
    pub fn remove(&self, name: &str) -> io::Result<()> {
        let path = self.path(name);
        let is_folder = match fs::symlink_metadata(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            metadata => metadata?.is_dir(),
        };
        (self.witness)(None)?;
        if is_folder { fs::remove_dir_all(path) } else { fs::remove_file(path) }
    }
}

fn draft_of(name: &str) -> String {
    format!("{name}.new")
}

pub fn names_in(folder: &Path) -> io::Result<Vec<String>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect()
}
