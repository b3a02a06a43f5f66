//! Sweeps: reading them from the store, changing them, and showing them.

pub mod deleting;
pub mod editing;
mod loading;
mod merging;
mod points;
mod replanning;
pub mod snapshot;
