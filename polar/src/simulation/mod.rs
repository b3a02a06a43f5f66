//! The chain and a decoder put together: an experiment, its trial loop, and the replay of a frame.

pub(crate) mod decodings;
pub(crate) mod experiment;
#[cfg(test)]
mod meter_tests;
pub(crate) mod replay;
pub(crate) mod simulator;
