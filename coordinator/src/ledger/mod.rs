//! All that has been computed of one experiment, whatever stop rule asked for it.
//!
//! ```text
//! units:   0                                        end
//!          | segment | segment (suspect) | segment |  gap  | piece | gap ...
//!                    | piece | gap       |
//! ```
//!
//! Segments run from unit 0 without a break. A piece is a result that cannot join them yet: it
//! lies beyond a gap, or it is part of a stretch that is being computed again.

mod book;
mod merge;
mod segment;
#[cfg(test)]
mod tests;
mod view;

pub use book::{Ledger, Part};
pub use merge::merged;
pub use segment::Segment;
pub use view::View;
