//! The rate at which the sent word is outranked: a sum over competitors, by importance sampling.
//!
//! For each competitor that the proposal decoder samples in an ordinary frame:
//!
//! 1. Frames in which it ties or leads are drawn directly, and the real decoder shows in how many it
//!    wins. That estimates `P(it wins)`.
//! 2. Frames in which it is within the proposal's gap are drawn until it has been sampled a few
//!    more times. The number of draws estimates `1 / P(it is sampled)`.
//!
//! Both are unbiased and independent, so their product is an unbiased importance weight.

mod competitor;
mod estimate;
mod proposal;
mod tilting;
mod tuning;

pub(crate) use estimate::ImportanceSampling;
pub(crate) use proposal::{LEAST_LIST_SIZE, Proposal};
pub(crate) use tuning::tune;
