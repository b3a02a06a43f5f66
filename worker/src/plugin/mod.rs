//! Users' decoders and chains, each run by a few Python processes that the threads share.
//!
//! `python/dpolar/_host.py` is the other end. A decoder is sent a code, options, the noise level and
//! LLRs, and never the seed or the sent words.

mod chain;
mod counter;
mod loaded;
mod offer;
mod process;
mod question;
mod snapshot;
mod transcript;

pub use chain::Chain;
pub use counter::Counter;
pub use loaded::Plugin;
pub use offer::Offer;
pub use process::Python;
