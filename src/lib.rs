//! The `dpolar` command, as a library for its binary and for the Python package.
//!
//! Internal to `dpolar`. The stable interfaces are the command line, the gRPC routes and `polar`.
//!
//! Each folder uses only those above it:
//!
//! | folder | job |
//! | --- | --- |
//! | `process` | Output, exit status and limits. |
//! | `arguments` | Flags that several commands share. |
//! | `forecast` | The work that a sweep has left. |
//! | `render` | Results as tables, CSV and progress bars. |
//! | `figure`, `overlay` | Plots, and other people's curves. |
//! | `client` | Talking to a coordinator. |
//! | `server` | Hosting one, and its live page. |
//! | `design` | From a goal to a measured code. |
//! | `commands` | A file for each subcommand. |

#![doc(hidden)]

mod arguments;
mod client;
mod commands;
mod design;
pub mod embedded;
mod figure;
mod forecast;
mod overlay;
mod process;
mod render;
mod server;

use std::ffi::OsString;

use arguments::{options, plugins};
use clap::Parser;
use client::{connection, follow};
use commands::{choice, dry_run};
pub use limits::restart_with_one_heap;
use process::{exit, limits, output, wrapping};
use server::{hosting, live};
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
