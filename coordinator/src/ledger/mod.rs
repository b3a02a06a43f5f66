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
//!
//! *Effort* is what a decoder reports besides errors: its beam's loss and its iterations. A segment
//! keeps the running sum only at each failure and at its end. So a stop rule that ends elsewhere
//! needs the frames since the last failure to be run again.

mod merge;
mod parts;
mod segment;
#[cfg(test)]
mod tests;
mod view;

pub use merge::merged;
pub use parts::{Ledger, Part};
pub use segment::Segment;
pub use view::View;
