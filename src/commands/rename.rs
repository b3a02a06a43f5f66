use clap::Args;
use coordinator::Mode;
use proto::RenameRequest;

use crate::connection::Target;
use crate::output;

/// Give a sweep another name. Its work is kept
#[derive(Args)]
#[command(after_help = "Example:\n  dpolar rename fig3 fig3-laptop --store laptop-store")]
pub struct Rename {
    /// The sweep
    old: String,
    /// Its new name
    new: String,
    #[command(flatten)]
    target: Target,
}

impl Rename {
    pub async fn run(self) -> anyhow::Result<()> {
        let request = RenameRequest { name: self.old.clone(), new_name: self.new.clone() };
        let renamed = self.target.with(Mode::Inspect, async |connection| {
            Ok(connection.client.rename(request.clone()).await?)
        });
        renamed.await?;
        output::print(format!("{}: renamed to {}\n", self.old, self.new))
    }
}
