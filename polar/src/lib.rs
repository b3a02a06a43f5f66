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

// The modules, of which each imports only those in the rows above it:
//
//   simd, error              vectors, and the one error
//   bits, random             packed bits and random numbers, for a block of frames
//   code, channels           what a code is, and what its symbols go through
//   modulations              how bits become symbols
//   construction             which positions carry bits
//   chain                    from a message to its LLRs
//   decoding, weights        the list search and belief propagation; a code's lightest words
//   decoders                 the decoders that a sweep can name
//   simulation               experiments, the trial loop and replays
//   reference                the plain chain and decoders, for tests and for checks
//   rare, design             the rare-event estimator; the search for a good code

#![deny(missing_docs)]

mod bits;
mod chain;
mod channels;
mod code;
pub mod construction;
mod decoders;
mod decoding;
pub mod design;
mod error;
mod modulations;
mod random;
pub mod rare;
pub mod reference;
mod simd;
mod simulation;
pub mod weights;

pub use chain::frame::{Frame, Frames};
pub use channels::{CERTAIN_LLR, Channel};
pub use code::trellis::{Level, trellis};
pub use code::{Code, Crc, IndexSet, Pattern, Precoder, RateMatching, Standard};
pub use code::{ConstraintError, MAX_CONSTRAINT_TERMS, MAX_CONSTRAINTS, check_constraints};
pub use decoders::{Decoder, DecoderKind};
pub use decoding::arithmetic::{Arithmetic, FixedPoint};
pub use decoding::outcome::Outcome;
pub use error::Error;
use error::require;
pub use modulations::Modulation;
pub use simd::InstructionSet;
pub use simulation::decodings::Decodings;
pub use simulation::experiment::{Experiment, Noise, features};
pub use simulation::replay::{Replay, Stage, Verdict};
pub use simulation::simulator::Simulator;

/// Rises with any change that can alter the outcome of a frame. Counts from different versions are
/// each valid, but must not be added up.
pub const ARITHMETIC_VERSION: u32 = 1;
