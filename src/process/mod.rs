//! This process: its output, its exit status and its limits.

pub mod exit;
pub mod limits;
pub mod output;
pub mod wrapping;
