//! Giving work to workers, and taking their answers.

mod fair_share;
mod leases;
mod membership;
