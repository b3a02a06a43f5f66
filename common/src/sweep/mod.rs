//! Sweeps: read and checked once, here. `docs/sweep-file.md` describes the format.

mod axis;
mod binary;
mod curve;
mod decoder_name;
mod expand;
#[cfg(test)]
mod fuzz;
mod index_file;
mod keys;
mod label;
mod load;
mod mistakes;
mod plugin_options;
mod positions;
mod reader;
mod sets;
mod settings;
mod suggest;
#[cfg(test)]
mod tests;
pub mod text;
mod value;

use serde::{Deserialize, Serialize};

pub use axis::Axis;
pub use curve::{Beam, Curve, Estimator};
pub use decoder_name::DecoderName;
pub use keys::{KEYS, Key, Kind, advice_on_key, find_key};

pub const MAX_FILE_BYTES: usize = 16 << 20;
pub const MAX_CURVES: usize = 1000;
pub const MAX_POINTS: usize = 10_000;
pub const MAX_BYTES_PER_THREAD: usize = 512 << 20;
const MAX_NAME_BYTES: usize = 200;

/// Something that the user must change, with its place and its cause.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}", crate::printable(.0))]
pub struct BadInput(pub String);

/// A sweep with every default and list spelled out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Sweep {
    pub name: String,
    pub curves: Vec<Curve>,
}

/// A key of the sweep file and its value, given on the command line.
pub type Flag = (&'static str, String);

impl Sweep {
    /// A sweep file that reads back as this sweep, and names no other file.
    pub fn to_file(&self) -> String {
        let curves = String::from_iter(self.curves.iter().map(Curve::to_table));
        format!("name = {}\n{curves}", serde_json::json!(self.name))
    }
}

/// Names become file names, so they can hold no path.
fn check_name(name: &str) -> Result<(), String> {
    if name.trim().is_empty() || name.len() > MAX_NAME_BYTES {
        Err(format!("it must have 1 to {MAX_NAME_BYTES} bytes"))
    } else if name.contains(['/', '\\'])
        || name.starts_with(['.', '-'])
        || crate::printable(name) != name
    {
        Err(format!("{name:?} has a slash or a control character, or starts with a dot or a dash"))
    } else {
        Ok(())
    }
}
