//! A list decoder's record of one frame, through which a replay traces the sent word.

use crate::Level;

/// The paths alive after a level: each one's place in the list before, and its new bit.
pub(crate) struct List {
    pub level: usize,
    pub paths: Vec<(usize, u8)>,
}

/// The lists of one pass along a trellis, at every level where they could change.
pub(crate) struct Survivors {
    pub levels: Vec<Level>,
    pub list_size: usize,
    pub lists: Vec<List>,
    /// The places on the last list, from the likeliest path's on.
    pub ranking: Vec<usize>,
}
