//! Files as bytes and as text.

pub mod binary;
pub mod text;
pub mod toml_output;
