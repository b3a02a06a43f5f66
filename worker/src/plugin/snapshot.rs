//! The text of a plugin's Python files, kept on disk for jobs that start later.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::offer::Offer;

/// A JSON object with the text of each file, by path.
pub struct Snapshot(PathBuf);

impl Snapshot {
    pub fn new(folder: &Path, offer: &Offer) -> Self {
        Self(folder.join(format!("{}.json", offer.name)))
    }

    /// It holds no files if it has not been written.
    pub fn read(&self) -> Result<Value, String> {
        let sources = match std::fs::read(&self.0) {
            Ok(bytes) => serde_json::from_slice(&bytes).map_err(Into::into),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(json!({})),
            Err(error) => Err(error),
        };
        sources.map_err(|error| format!("cannot read {}: {error}", self.0.display()))
    }

    /// Writes it in one step, so that no other job reads half of it.
    pub fn write_if_absent(&self, sources: &Value) -> Result<(), String> {
        if self.0.exists() {
            return Ok(());
        }
        let draft = self.0.with_extension(format!("{}.new", std::process::id()));
        (self.0.parent().map_or(Ok(()), std::fs::create_dir_all))
            .and_then(|()| std::fs::write(&draft, sources.to_string()))
            .and_then(|()| std::fs::rename(&draft, &self.0))
            .map_err(|error| format!("cannot write {}: {error}", self.0.display()))
    }
}
