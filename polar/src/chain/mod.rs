//! The way from a message to the LLRs that a decoder is given.

pub(crate) mod encoder;
pub(crate) mod frame;
pub(crate) mod plain;
pub(crate) mod precoding;
pub(crate) mod transmitter;
