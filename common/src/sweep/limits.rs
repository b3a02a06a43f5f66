//! How large a sweep may be, and what it may be called. `docs/sweep-file.md` lists these too.

pub const MAX_FILE_BYTES: usize = 16 << 20;
pub const MAX_CURVES: usize = 1000;
pub const MAX_POINTS: usize = 10_000;
pub const MAX_BYTES_PER_THREAD: usize = 512 << 20;
const MAX_NAME_BYTES: usize = 200;
pub const MAX_LABEL_CHARS: usize = 400;

/// A sweep's name becomes a file's, so it can hold no path.
pub fn check_name(name: &str) -> Result<(), String> {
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
