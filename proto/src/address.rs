//! The file through which a coordinator is found.

use std::io;
use std::path::Path;

const FINISHED: &str = "finished";

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Announcement {
    /// The coordinator's URL.
    At(String),
    /// The coordinator has left, because no work remains.
    Finished,
}

impl Announcement {
    pub fn read(path: &Path) -> io::Result<Self> {
        Ok(match std::fs::read_to_string(path)?.trim() {
            FINISHED => Self::Finished,
            address => Self::At(address.to_owned()),
        })
    }

    /// Replaces the file in one step, so that no reader sees half an address.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        let text = match self {
            Self::At(address) => address,
            Self::Finished => FINISHED,
        };
        let mut draft = path.as_os_str().to_owned();
        draft.push(".new");
        std::fs::write(&draft, format!("{text}\n"))?;
        std::fs::rename(&draft, path)
    }
}
