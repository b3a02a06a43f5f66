use std::path::PathBuf;

use clap::Args;
use coordinator::Mode;
use proto::MergeReply;

use crate::connection::Target;
use crate::output;

const EXAMPLES: &str = "\
Examples:
  dpolar merge laptop-store --store sweeps
  dpolar merge laptop-store --coordinator host:7420

Where both stores have a point, the longer run of frames is kept. Two sweeps of one name become one
with the points of both. If they differ in more than their points, or the stores contradict each
other, nothing is changed.";

/// Bring in another store's sweeps and work
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Merge {
    /// The store to read. It is not changed, and may be in use
    other_store: PathBuf,
    #[command(flatten)]
    target: Target,
}

impl Merge {
    pub async fn run(self) -> anyhow::Result<()> {
        let requests = coordinator::merge_requests(&self.other_store)?;
        let merged = self.target.with(Mode::Edit, async |connection| {
            Ok(connection.client.merge(tokio_stream::iter(requests.clone())).await?)
        });
        let MergeReply { sweeps_added, ledgers_grown } = merged.await?.into_inner();
        output::print(format!(
            "merged {}: {sweeps_added} new sweeps, and more work on {ledgers_grown} points\n",
            self.other_store.display()
        ))
    }
}
