//! The way from a message to the LLRs that a decoder is given, as a row of parts.
//!
//! ```text
//!  source -> source code, CRC -> precoding -> polar transform -> rate matching -> modulation
//!            \_________________ encoder ___________________/                          |
//!                                                                                  channel
//!                                                                                     |
//!                                            decoder <- rate recovery <------- demodulation
//! ```
//!
//! | part | where | a new one is |
//! | --- | --- | --- |
//! | source | [`source`] | |
//! | codes | [`encoder`], [`plain`] | other sets in a [`crate::Code`] |
//! | precoding | [`precoding`] | other taps or constraints in a [`crate::Code`] |
//! | rate matching | [`rate_matching`] | another list of the positions that are sent |
//! | modulation, channel | [`link`] | a file in [`crate::modulations`] or [`crate::channels`] |
//!
//! Each part has a plain form for one frame, which is its definition, and a vector form for a block
//! of frames. [`transmitter`] joins the parts in both forms.

pub(crate) mod encoder;
pub(crate) mod frame;
pub(crate) mod link;
pub(crate) mod plain;
pub(crate) mod precoding;
pub(crate) mod rate_matching;
mod source;
pub(crate) mod transmitter;
