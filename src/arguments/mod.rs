//! Flags that several commands share.

pub mod options;
pub mod plugins;
