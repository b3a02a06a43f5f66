//! Searches for a precoded code: the sets that give a list decoder its least FER.
//!
//! Simulating each candidate would take hours, so the search rests on four ideas.
//!
//! 1. *Genie-aided samples serve every code.* With the earlier bits known, each position of the
//!    source's tree and of the channel's has odds of wrong over right, whatever the sets. Their
//!    square roots are `es` and `ec`. See `ensemble` and `genie`.
//! 2. *One number follows the wrong paths.* With a precoder, a wrong path passes each later channel
//!    bit half of the time. So its weight against the sent path, `R`, has a recursion along the
//!    trellis, which gives a sample's chance to fail. See `cost`.
//! 3. *A code is a path* through the lattice of source and channel positions. Dynamic programming
//!    finds a better one in a band around it, and so chooses K too. See `lattice` and `passes`.
//! 4. *Only hard samples matter.* Markov chains find them however rare they are, and the real decoder
//!    is run on them to steer the rounds and to rank the last codes. See `sampler` and `rounds`.
//!
//! ```
//! use polar::design::{Problem, search};
//! use polar::{Code, Decoder, DecoderKind, Experiment, IndexSet, InstructionSet};
//!
//! let any_code = Code::plain(IndexSet::new(16, 0..5)?);
//! let experiment = Experiment::new(any_code, Decoder::new(DecoderKind::Scl), 3.0, 0)?;
//! let found = search(&Problem::new(experiment), InstructionSet::best(), &())?;
//! assert!(found[0].code.k() == 5 && found[0].fer < 0.02);
//! # Ok::<(), polar::Error>(())
//! ```

mod cost;
mod ensemble;
mod estimate;
mod genie;
mod jobs;
mod lattice;
mod passes;
mod problem;
mod rounds;
mod sampler;
mod start;
mod survivors;
#[cfg(test)]
mod tests;

pub use jobs::{Host, MAX_THREADS};
pub use problem::{Candidate, LEAST_FER, MAX_LENGTH, Problem};

use crate::{Error, InstructionSet};

/// Rises with any change that can alter a designed code.
pub const VERSION: u32 = 1;

/// A few codes, all tried at one noise level, with the likeliest winner first. There are none only
/// if the host stopped the search. Neither the host nor the instruction set can change them.
pub fn search(
    problem: &Problem,
    isa: InstructionSet,
    host: &dyn Host,
) -> Result<Vec<Candidate>, Error> {
    problem.check()?;
    let cost = cost::WrongPathWeight::new(problem.experiment.decoder().list_size);
    Ok(rounds::run(problem, &cost, isa, host).unwrap_or_default())
}
