//! Double polar (D-Polar) joint source-channel codes, after Dong, Niu, Dai, Wang and Yuan,
//! "Joint Successive Cancellation List Decoding for the Double Polar codes" (arXiv:2201.02924).
//!
//! The crate does no I/O and starts no threads. Indices are zero-based, and a bit is a `u8`.
//!
//! ```
//! use polar::{Code, Decoder, DecoderKind, Experiment, InstructionSet, Simulator, construction};
//!
//! let (source_length, channel_length, k) = (128, 256, 77);
//! let code = Code::double(
//!     0.07,
//!     construction::high_entropy_set(source_length, k, 2.0)?,
//!     construction::information_set(channel_length, k, -4.0)?,
//! )?;
//! let decoder = Decoder::new(DecoderKind::JointScl).with_list_size(8);
//! let experiment = Experiment::new(code, decoder, -1.0, 0)?;
//!
//! let mut frame_errors = 0;
//! Simulator::new(&experiment, InstructionSet::best())
//!     .run(0..1000, |_, outcome| frame_errors += u32::from(outcome.bit_errors > 0));
//! assert!((10..100).contains(&frame_errors));
//! # Ok::<(), polar::Error>(())
//! ```

mod bits;
mod bp;
mod code;
pub mod construction;
mod decoder;
mod encoder;
mod experiment;
mod frames;
mod index_set;
mod list;
mod odds;
pub mod reference;
mod replay;
mod simd;
mod simulator;
mod trellis;

pub use code::Code;
pub use decoder::{Decoder, DecoderKind};
pub use experiment::Experiment;
pub use index_set::IndexSet;
pub use replay::{Replay, Stage, Verdict};
pub use simd::InstructionSet;
pub use simulator::{Frame, Outcome, Simulator};
pub use trellis::{Level, trellis};

/// Rises with any change that can alter the outcome of a frame. Counts from different versions are
/// each valid, but must not be added up.
pub const ARITHMETIC_VERSION: u32 = 1;

/// A parameter that no code or decoder can have.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{parameter}: {reason}")]
#[non_exhaustive]
pub struct Error {
    pub parameter: &'static str,
    pub reason: String,
}

fn require(
    holds: bool,
    parameter: &'static str,
    reason: impl FnOnce() -> String,
) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error { parameter, reason: reason() }) }
}
