//! The `dpolar` command, as a library for its binary and for the Python package.
//!
//! Internal to `dpolar`. The stable interfaces are the command line, the gRPC routes and `polar`.

#![doc(hidden)]

mod choice;
mod commands;
mod connection;
mod dry_run;
pub mod embedded;
mod exit;
mod figure;
mod follow;
mod forecast;
mod hosting;
mod limits;
mod live;
mod options;
mod output;
mod overlay;
mod plugins;
mod render;
mod wrapping;

use std::ffi::OsString;

use clap::Parser;
pub use limits::restart_with_one_heap;
use tracing_subscriber::util::SubscriberInitExt;

/// Runs a command line, whose first word is the program, and returns the exit status. It sets up
/// logging and signals, so a process calls it once.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = commands::Cli::parse_from(arguments).command;
    output::logger(command.logs_cluster_events()).init();
    // Each worker takes a socket, and the usual soft limit is 1024.
    let _ = rlimit::increase_nofile_limit(u64::MAX);
    exit::code(commands::block_on(command.run()))
}
