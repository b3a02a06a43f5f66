//! The rate of drops by the list or by the beam: the mean hazard, by multilevel splitting.
//!
//! The list and the beam each get a run. The beam's hazard peaks when a path lies just beyond its
//! edge, so chains that followed the sum would stall there, far from the frames that fill the list.

mod drops;
mod estimate;
mod markov;
mod surrogate;
mod tuning;

pub(crate) use estimate::Splitting;
pub(crate) use tuning::{hazard_ceiling, tune};
