//! From a goal to a measured code. `docs/design.md` describes it for users.
//!
//! | part | job |
//! | --- | --- |
//! | `request` | The keys and the goal, and the curve that tries a code. |
//! | `search` | Precoded codes, as `polar::design` proposes them. |
//! | `simulations` | Ordinary sweeps, in a store or on a cluster. |
//! | `trials` | Short simulations that rank codes. |
//! | `constructions` | The best code that the constructions give. |
//! | `choice` | The winner, and its measurement on other frames. |
//! | `report` | The result, as text, JSON and a sweep file. |
//!
//! No decision rests on a time or on a worker, so the result is the same wherever it is run.

mod choice;
mod constructions;
mod report;
mod request;
mod search;
mod simulations;
mod trials;

pub use choice::design;
pub use report::DesignReport;
pub use request::{Request, takes_key};
pub use search::Searcher;
pub use simulations::{Place, Simulations};
