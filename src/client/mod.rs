//! Talking to a coordinator, and following its sweeps.

pub mod connection;
pub mod follow;
