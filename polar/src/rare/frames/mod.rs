//! Frames that the estimator can steer, and the simulated chain that decodes them.
//!
//! ```text
//! Block: messages and standard normals --Distribution--> LLRs --Chain--> decoded words and hazards
//! ```

mod block;
mod chain;
mod distribution;
mod sent;
mod setting;

pub(crate) use block::{Block, WIDTH};
pub(crate) use chain::{Chain, Stage, StageHazards};
pub(crate) use distribution::{Distribution, Tilted, TiltedSymbol};
pub(crate) use sent::SentBits;
pub(crate) use setting::{Setting, Surrogate};
