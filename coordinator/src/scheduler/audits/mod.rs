//! Finding workers that compute wrongly, by computing some chunks twice.

mod auditors;
mod bars;
mod results;
