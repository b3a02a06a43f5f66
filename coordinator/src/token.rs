//! The token that a coordinator makes for itself.

use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::{Context, anyhow};
use proto::Token;

use crate::store::token_file;

/// The store's own token. It is made on first use and then kept, so workers outlive a restart.
pub fn stored_token(folder: &Path) -> anyhow::Result<Token> {
    let path = token_file(folder);
    if !path.exists() {
        create(&path).with_context(|| format!("cannot write {}", path.display()))?;
    }
    tracing::info!("clients need the token in {}", path.display());
    let text = std::fs::read_to_string(&path)
        .with_context(|| format!("cannot read {}", path.display()))?;
    Token::new(&text).map_err(|reason| anyhow!("{}: {reason}", path.display()))
}

fn create(path: &Path) -> anyhow::Result<()> {
    let mut secret = [0_u8; 32];
    getrandom::fill(&mut secret).map_err(|error| anyhow!("no random numbers: {error}"))?;
    let draft = path.with_extension("new");
    let _ = std::fs::remove_file(&draft);
    let mut file =
        std::fs::File::options().write(true).create_new(true).mode(0o600).open(&draft)?;
    writeln!(file, "{}", secret.map(|byte| format!("{byte:02x}")).concat())?;
    file.sync_all()?;
    Ok(std::fs::rename(draft, path)?)
}
