//! Estimates error rates that are too low to count, for the very decoder that a count measures.
//!
//! ```
//! use polar::rare::{Sampler, Summary};
//! use polar::{Code, Decoder, DecoderKind, Experiment, InstructionSet, construction};
//!
//! let code = Code::plain(construction::information_set(128, 64, 0.0)?);
//! let decoder = Decoder::new(DecoderKind::Scl).with_list_size(8).with_beam(Some(40.0));
//! let experiment = Experiment::new(code, decoder, 8.0, 0)?;
//!
//! let mut sampler = Sampler::newest(&experiment, InstructionSet::best());
//! let mut summary = Summary::default();
//! while !summary.is_precise(0.1) {
//!     summary.add(&sampler.replica(summary.replicas(), &|| false).unwrap());
//! }
//! assert!((1e-10..3e-10).contains(&summary.estimate(64).fer));
//! # Ok::<(), polar::Error>(())
//! ```
//!
//! # The method
//!
//! A list decoder fails when the full list or the beam *drops* the sent path, or when that path
//! stays to the end and is *outranked* by another word. These exclude each other, so their rates add.
//! (A drop after which the message is still right, since only check bits differ, is left out.)
//!
//! ```text
//!  FER  =  P(the list drops it) + P(the beam drops it)  +  P(it is outranked)
//!          \_________________________________________/     \________________/
//!            multilevel splitting, once for each            importance sampling
//!                              \                              /
//!  pilot run --> plan -->       one replica: an unbiased FER and BER     (many, independent)
//!                                              |
//!                                summary: their mean, and its interval
//! ```
//!
//! ## Drops: multilevel splitting, or subset simulation (Au and Beck, 2001)
//!
//! A path's weight is its posterior probability. So a pruning that discards 1 % of the weight drops
//! the sent path with a chance of 1 %. A frame's *hazard* `h` is the sum of those chances while the
//! sent path lives, and `P(drop) = E[h]`. That mean rests on rare frames of high hazard. Thresholds
//! `0 = t[0] < t[1] < ...` on a frame's *score* `s` lead to them. The score is `h` itself or, where all
//! ordinary frames have the same `h`, the hazard of a *surrogate* decoder with a wider beam or smaller LLRs.
//! For a list on the BEC it rises as fewer unerased bits keep `2 L` paths from a tie (see
//! `decoding::list::meter::span`).
//!
//! ```text
//!  E[h] = sum over k of  P(s >= t[k])  E[h 1(s < t[k+1]) | s >= t[k]]
//!  P(s >= t[k+1]) = P(s >= t[k])  P(s >= t[k+1] | s >= t[k])
//!
//!  score
//!   t[2] - - - - - - - - - - - - - - - * - - - * - -     * reaches the next threshold, and seeds
//!                             o - o - /   o - /            a Markov chain there
//!   t[1] - - - - - * - - * - / - - - - - / - - - - -     o stays below it, and adds its hazard
//!          o   o       o    o   o                        The chains move by small changes to noise
//!   t[0] -------------------------------------------     and message, and refuse any that fall back.
//!          ordinary frames      level 1
//! ```
//!
//! For the BER, `splitting::drops` draws some dropped paths in proportion to their weight, makes each
//! the sent word, and counts the wrong bits of the real drop that follows.
//!
//! ## Outranked words: importance sampling, with a Horvitz-Thompson sum
//!
//! The code is linear, so a *competitor* `d` is known by where it differs from the sent word, and its
//! *gap*, by which it trails, is the sum of the LLRs there. There are too many competitors to list.
//! A *proposal decoder*, with a long list and perhaps a noisier channel, *samples* `d` when `d` ends
//! on its list within some gap. That is far more common than a win. Over `n` ordinary frames,
//!
//! ```text
//!  P(outranked) = sum over all d of P(d wins)  ~  1/n  sum over sampled d of  P(d wins) / P(d is sampled)
//! ```
//!
//! `P(d wins)` and `1 / P(d is sampled)` are estimated independently, by decoding frames whose LLRs at
//! `d`'s places are *exponentially tilted*: drawn so that the gap is near 0, or near its limit, and
//! weighted to make up for that. A sample of small weight is kept only by chance, and then weighs
//! more to match (*Russian roulette*).
//!
//! One bias remains. The trials for a `d` are limited, so it weighs too little if it is sampled in
//! under about one of 1,000 frames in which it is within the gap.
//!
//! ## Replicas
//!
//! A *pilot* run chooses the thresholds, the proposal and the sample sizes, and its frames are then
//! thrown away, so its luck cannot bias a [`Replica`]. Where errors are common, the pilot chooses
//! plain counting. A [`Summary`] averages replicas, and says when to stop. Its upper limit allows
//! for one more failure, as heavy as the search could still find. That is the *event weight*.
//!
//! # Where to start
//!
//! `sampler` makes a replica from a `pilot`'s plan, by `splitting` and `importance`. `frames` has
//! the simulated chain that both feed. The hazards are read by the list decoder's `meter`.
//! `scope` says which experiments can be estimated.
//!
//! Each constant of the pilot, and the order of all random draws, is part of a `version`.

mod budget;
mod forecast;
mod frames;
mod importance;
mod pilot;
mod random;
mod replica;
mod run;
mod sampler;
mod scope;
mod splitting;
mod summary;
mod version;

pub use budget::Spent;
pub use replica::{Cause, Causes, Failure, Replica};
pub use sampler::{Sampler, memory_bytes, rough_seconds_per_replica};
pub use scope::check;
pub use summary::{Estimate, Summary};
pub use version::{NEWEST_VERSION, VERSION, oldest_version_like};
