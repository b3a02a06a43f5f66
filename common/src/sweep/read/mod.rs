//! From a file and flags to a sweep.
//!
//! `layers` finds the settings of each `[[curve]]`, `expand` multiplies their lists out, `reader`
//! makes a curve of each combination, `checks` refuses those that make no sense, and
//! `label` names the curves.

mod checks;
mod expand;
mod label;
mod layers;
mod reader;

use std::path::Path;

use super::curve::Sweep;
use super::error::BadInput;
use super::files::text;
pub use layers::Flag;
use layers::{Layers, Origin};

impl Sweep {
    /// Reads a sweep from a file, from flags, or from a file that flags override.
    pub fn load(path: Option<&Path>, flags: &[Flag]) -> Result<Self, BadInput> {
        Ok(Self::load_with_warnings(path, flags)?.0)
    }

    /// As [`Self::load`], with a line for each thing that is legal but very likely a mistake.
    pub fn load_with_warnings(
        path: Option<&Path>,
        flags: &[Flag],
    ) -> Result<(Self, Vec<String>), BadInput> {
        let Some(path) = path else {
            return expand::sweep(&Layers::empty().with_flags(flags)?, "sweep");
        };
        let origin =
            Origin { name: path.display().to_string(), folder: path.parent().map(Path::to_owned) };
        let layers = Layers::parse(&text::read(path)?, &origin)?.with_flags(flags)?;
        expand::sweep(&layers, &path.file_stem().unwrap_or_default().to_string_lossy())
    }

    /// Reads a sweep that came over the network, and so may name no file.
    pub fn parse(text: &str, flags: &[Flag]) -> Result<Self, BadInput> {
        Ok(Self::parse_with_warnings(text, None, flags)?.0)
    }

    /// As [`Self::parse`], with warnings. With a `folder` the text may name files, which start there.
    pub fn parse_with_warnings(
        text: &str,
        folder: Option<&Path>,
        flags: &[Flag],
    ) -> Result<(Self, Vec<String>), BadInput> {
        text::check_size(text.len(), "the sweep")?;
        let origin = Origin { name: "sweep".into(), folder: folder.map(Path::to_owned) };
        expand::sweep(&Layers::parse(text, &origin)?.with_flags(flags)?, "sweep")
    }
}
