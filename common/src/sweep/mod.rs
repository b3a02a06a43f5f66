//! Sweeps: read and checked once, here. `docs/sweep-file.md` describes the format.
//!
//! Each part uses only those above it:
//!
//! | part | job |
//! | --- | --- |
//! | `files` | Bytes to text, whatever the encoding. |
//! | `values` | Text to one value: a number, a range, a name. |
//! | `keys` | The table that declares each key. |
//! | `curve` | The values of one curve, and the experiments that they make. |
//! | `sets` | Index sets that the user lists or names. |
//! | `read` | A file and flags to a [`Sweep`]. |

mod curve;
mod error;
mod files;
#[cfg(test)]
mod fuzz;
mod keys;
mod limits;
mod read;
mod sets;
#[cfg(test)]
mod tests;
mod values;

pub use curve::{Curve, Sweep};
pub use error::BadInput;
pub use files::text;
pub use files::toml_output::line as toml_line;
pub use keys::{AddedKeys, Effect, KEYS, Key, Kind, advice_on_key, find_key};
pub use limits::{MAX_BYTES_PER_THREAD, MAX_CURVES, MAX_FILE_BYTES, MAX_POINTS, check_name};
pub use read::Flag;
pub(crate) use values::Scale;
pub use values::{Axis, Beam, DecoderName, Estimator, Rate, Target};
