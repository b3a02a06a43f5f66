use clap::Args;
use common::sweep::Sweep;
use coordinator::Mode;

use crate::connection::{self, Detail, Target};
use crate::options::SweepOptions;
use crate::plugins::PluginOptions;
use crate::{dry_run, follow, output};

const EXAMPLES: &str = "\
Examples:
  dpolar submit examples/paper-fig3.toml --coordinator host:7420
  dpolar submit fig3.toml --frame-errors 1000 --coordinator host:7420 --wait";

/// Queue a sweep, or change the one of that name and keep its work
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Submit {
    #[command(flatten)]
    pub target: Target,
    /// Show progress until the sweep ends, then print its results
    #[arg(long)]
    wait: bool,
    /// List the points and their likely cost, and queue nothing
    #[arg(long)]
    dry_run: bool,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    plugins: PluginOptions,
    #[command(flatten)]
    sweep: SweepOptions,
}

impl Submit {
    pub async fn run(self) -> anyhow::Result<()> {
        let sweep = self.sweep.load()?;
        if self.dry_run {
            return dry_run::print(&sweep, &self.target, self.json).await;
        }
        let was_live = self.queue(&sweep).await?;
        if self.wait {
            let detail = Detail::for_output(self.json);
            let report =
                follow::remotely(&self.target, Some(&sweep.name), detail, was_live).await?;
            follow::print_report(&report, self.json)?;
            follow::require_done(&report)?;
        } else if self.json {
            follow::print_report(&self.target.report(&[sweep.name], Detail::Whole).await?, true)?;
        }
        Ok(())
    }

    /// Returns whether a coordinator is running. Plugins that are given fix the versions to use.
    pub async fn queue(&self, sweep: &Sweep) -> anyhow::Result<bool> {
        let versions = self.plugins.versions().await?;
        let submitted = self.target.with(Mode::Edit, async |connection| {
            connection::submit(&mut connection.client, sweep, versions.clone()).await?;
            if let Some(store) = self.target.store().filter(|_| !connection.is_live()) {
                output::note(&format!(
                    "no coordinator is running on the store {}; the sweep waits for one",
                    store.display()
                ));
            }
            Ok(connection.is_live())
        });
        let was_live = submitted.await?;
        let points: usize = sweep.curves.iter().map(|curve| curve.axis_values().len()).sum();
        output::note(&format!("queued {}, with {points} points", sweep.name));
        Ok(was_live)
    }
}
