//! Users' decoders, each run by a few Python processes that the threads share.
//!
//! `python/dpolar/_host.py` is the other end. It is sent a code, options and LLRs, and never the
//! seed or the sent words.

mod counter;
mod loaded;
mod offer;
mod process;
mod snapshot;
mod transcript;

pub use counter::Counter;
pub use loaded::Plugin;
pub use offer::Offer;
pub use process::Python;
