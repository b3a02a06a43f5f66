//! One file for each subcommand, and a few that some of them share.

pub mod answer;
mod bench;
pub mod choice;
mod chosen_point;
mod coordinator;
mod delete;
pub mod design;
pub mod dry_run;
mod export;
pub mod gain;
mod health;
mod list;
mod merge;
pub mod overlays;
mod plot;
mod rename;
pub mod replay;
mod replay_plugin;
mod rivals;
pub mod run;
mod sets;
mod status;
mod steer;
pub mod submit;
mod unbar;
mod worker;
mod workers;

use clap::{CommandFactory, Parser, Subcommand};
use proto::steer_request::Action;

use crate::limits::{self, RUNTIME_THREADS};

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
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    Run(run::Run),
    Design(design::Design),
    Coordinator(coordinator::Coordinator),
    Worker(worker::Worker),
    Submit(submit::Submit),
    Status(status::Status),
    List(list::List),
    Workers(workers::Workers),
    Unbar(unbar::Unbar),
    /// Stop work on a sweep until it is resumed
    #[command(after_help = "Example:\n  dpolar pause fig3 --coordinator host:7420")]
    Pause(steer::Steer),
    /// Go on with a paused or cancelled sweep, and try its failed points again
    #[command(after_help = "Example:\n  dpolar resume fig3 --coordinator host:7420")]
    Resume(steer::Steer),
    /// Take a sweep off the queue. Its work is kept
    #[command(after_help = "Example:\n  dpolar cancel fig3 --coordinator host:7420")]
    Cancel(steer::Steer),
    Delete(delete::Delete),
    Rename(rename::Rename),
    Merge(merge::Merge),
    Export(export::Export),
    Plot(plot::Plot),
    Gain(gain::Gain),
    Replay(replay::Replay),
    Rivals(rivals::Rivals),
    Sets(sets::Sets),
    Bench(bench::Bench),
    Health(health::Health),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(dpolar completions bash)")]
    Completions {
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub fn logs_cluster_events(&self) -> bool {
        matches!(
            self,
            Self::Coordinator(_) | Self::Worker(_) | Self::Run(run::Run { listen: Some(_), .. })
        )
    }

    pub async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Run(command) => command.run().await,
            Self::Design(command) => command.run().await,
            Self::Coordinator(command) => command.run().await,
            Self::Worker(command) => command.run().await,
            Self::Submit(command) => command.run().await,
            Self::Status(command) => command.run().await,
            Self::List(command) => command.run().await,
            Self::Workers(command) => command.run().await,
            Self::Unbar(command) => command.run().await,
            Self::Delete(command) => command.run().await,
            Self::Rename(command) => command.run().await,
            Self::Merge(command) => command.run().await,
            Self::Pause(command) => command.run(Action::Pause).await,
            Self::Resume(command) => command.run(Action::Resume).await,
            Self::Cancel(command) => command.run(Action::Cancel).await,
            Self::Export(command) => command.run().await,
            Self::Plot(command) => command.run().await,
            Self::Gain(command) => command.run().await,
            Self::Replay(command) => command.run().await,
            Self::Rivals(command) => command.run().await,
            Self::Sets(command) => command.run(),
            Self::Bench(command) => command.run(),
            Self::Health(command) => command.run().await,
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "dpolar", &mut script);
                crate::output::print(script)
            }
        }
    }
}

pub fn block_on<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    // One more looks up host names.
    limits::require_room_for_threads(RUNTIME_THREADS + 1)?;
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime = builder.worker_threads(RUNTIME_THREADS).enable_all().build()?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    outcome
}
