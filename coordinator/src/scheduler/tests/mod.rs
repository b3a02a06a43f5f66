//! The scheduler in a simulated cluster, on virtual time.

mod cluster;
mod editing;
mod faults;
mod random;
mod sharing;
