//! Stores of format 1, which kept JSON records in sled, and a ledger for each stop rule.

mod convert;
mod files;

pub use files::{is_in, owns, read};
