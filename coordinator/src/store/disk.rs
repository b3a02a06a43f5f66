//! Every change that the store makes to its own files, so that a test can stop it before each.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[cfg_attr(not(test), expect(dead_code, reason = "only tests look at a step"))]
pub enum Step<'a> {
    Write(&'a File, Range<u64>),
    /// Of a file or a folder.
    Sync(&'a File),
    Other,
}

/// Called before each step, which it can make fail.
pub type FaultHook = Arc<dyn Fn(Step) -> io::Result<()> + Send + Sync>;

/// The folder for files that a store no longer uses, but that may hold something.
const ASIDE: &str = "set-aside";

pub struct Disk {
    pub folder: PathBuf,
    /// Kept open, since the process may run out of descriptors later.
    handle: File,
    hook: FaultHook,
}

impl Disk {
    pub fn new(folder: &Path, hook: FaultHook) -> io::Result<Self> {
        Ok(Self { folder: folder.to_owned(), handle: File::open(folder)?, hook })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn open(&self, name: &str) -> io::Result<File> {
        File::options().read(true).write(true).open(self.path(name))
    }

    /// Whether this open file still has this name.
    pub fn holds(&self, name: &str, file: &File) -> bool {
        is_named(file, &self.path(name))
    }

    pub fn before_change(&self) -> io::Result<()> {
        (self.hook)(Step::Other)
    }

    /// An empty file, which [`Self::publish`] gives the name.
    pub fn draft(&self, name: &str) -> io::Result<File> {
        self.discard_draft(name)?;
        self.before_change()?;
        File::options().read(true).write(true).create_new(true).open(self.path(&draft_of(name)))
    }

    /// The same for a folder.
    pub fn draft_folder(&self, name: &str) -> io::Result<PathBuf> {
        self.discard_draft(name)?;
        self.before_change()?;
        let path = self.path(&draft_of(name));
        fs::create_dir(&path).map(|()| path)
    }

    pub fn discard_draft(&self, name: &str) -> io::Result<()> {
        self.remove(&draft_of(name))
    }

    /// The draft must be synced.
    pub fn publish(&self, name: &str) -> io::Result<()> {
        self.rename_draft(name)?;
        self.sync_names()
    }

    pub fn rename_draft(&self, name: &str) -> io::Result<()> {
        self.before_change()?;
        fs::rename(self.path(&draft_of(name)), self.path(name))
    }

    /// Makes `set-aside/1`, or the next of those folders.
    pub fn new_aside(&self) -> io::Result<PathBuf> {
        self.before_change()?;
        let mut folders = (1..).map(|number| self.path(&format!("{ASIDE}/{number}")));
        let folder = folders.find(|folder| !folder.exists()).unwrap_or_default();
        fs::create_dir_all(&folder).map(|()| folder)
    }

    /// Keeps these files or folders in a new folder, and returns it. They also stay where they are,
    /// and must be replaced rather than changed.
    pub fn set_aside(&self, names: &[&str]) -> io::Result<PathBuf> {
        let aside = self.new_aside()?;
        names.iter().try_for_each(|name| link_or_copy(&self.path(name), &aside.join(name)))?;
        File::open(&aside)?.sync_all()?;
        File::open(self.path(ASIDE))?.sync_all()?;
        Ok(aside)
    }

    pub fn write(&self, file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
        (self.hook)(Step::Write(file, offset..offset + bytes.len() as u64))?;
        file.write_all_at(bytes, offset)
    }

    pub fn truncate(&self, file: &File, length: u64) -> io::Result<()> {
        self.before_change()?;
        file.set_len(length)
    }

    pub fn sync(&self, file: &File) -> io::Result<()> {
        (self.hook)(Step::Sync(file))?;
        file.sync_data()
    }

    pub fn sync_names(&self) -> io::Result<()> {
        (self.hook)(Step::Sync(&self.handle))?;
        self.handle.sync_all()
    }

    /// Removes a file or a folder, if it is there.
    pub fn remove(&self, name: &str) -> io::Result<()> {
        let path = self.path(name);
        let is_folder = match fs::symlink_metadata(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            metadata => metadata?.is_dir(),
        };
        self.before_change()?;
        if is_folder { fs::remove_dir_all(path) } else { fs::remove_file(path) }
    }
}

pub fn is_named(file: &File, path: &Path) -> bool {
    let place = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
    file.metadata().map(place).is_ok_and(|own| fs::metadata(path).map(place).ok() == Some(own))
}

fn link_or_copy(from: &Path, to: &Path) -> io::Result<()> {
    if from.is_dir() {
        fs::create_dir(to)?;
        names_in(from)?
            .iter()
            .try_for_each(|name| link_or_copy(&from.join(name), &to.join(name)))?;
    } else if !from.exists() {
        return Ok(());
    } else if fs::hard_link(from, to).is_err() {
        fs::copy(from, to)?;
    }
    File::open(to)?.sync_all()
}

fn draft_of(name: &str) -> String {
    format!("{name}.new")
}

pub fn names_in(folder: &Path) -> io::Result<Vec<String>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into())).collect()
}
