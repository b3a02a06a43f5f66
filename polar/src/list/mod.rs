//! The search that all fast list decoders run. Their front ends are in [`crate::decoders`].
//!
//! The search puts one path in each vector lane, and pools the paths of several frames. A full
//! list fills the lanes by itself; when the beam leaves a path or two, other frames fill them.
//! A path's arithmetic never depends on its lane, so neither do the results.

mod check;
mod finalists;
mod layout;
mod meter;
mod nodes;
mod paths;
mod search;
mod segments;
mod selection;
mod tag;
mod tree;

pub(crate) use check::Check;
pub(crate) use meter::{Cut, Meter, Reading};
pub(crate) use search::Search;

pub(crate) const BLOCK_WIDTH: usize = 32;
