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
mod live;
mod options;
mod output;
mod overlay;
mod plugins;
mod render;
mod wrapping;

use std::ffi::OsString;

use clap::Parser;
use tracing_subscriber::util::SubscriberInitExt;

const EXAMPLES: &str = "\
Examples:
  dpolar run examples/quickstart.toml            run or resume a sweep on this machine
  dpolar plot quickstart -o quickstart.svg       draw it
  dpolar coordinator --store sweeps              serve sweeps to a cluster
  dpolar worker --coordinator host:7420          lend it this machine's cores
  dpolar submit fig3.toml --coordinator host:7420 --wait

Exit status: 0 done, 2 bad input, 1 other failure, 130 interrupted.";

/// Monte-Carlo error rates of double polar joint source-channel codes
#[derive(Parser)]
#[command(name = "dpolar", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

/// Runs a command line, whose first word is the program, and returns the exit status. It sets up
/// logging and signals, so a process calls it once.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = Cli::parse_from(arguments).command;
    output::logger(command.logs_cluster_events()).init();
    // Each worker takes a socket, and the usual soft limit is 1024.
    let _ = rlimit::increase_nofile_limit(u64::MAX);
    exit::code(block_on(command.run()))
}

fn block_on<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    outcome
}
