//! The options that offer users' decoders and chains.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use clap::Args;
use common::sweep::{Curve, Sweep};
use worker::plugin::{Offer, Plugin, Python};

use crate::exit::{BadPlugin, bad_input};
use crate::{limits, options, output};

#[derive(Args)]
pub struct PluginOptions {
    /// A Python decoder or chain, for sweeps that name "plugin:NAME". MODULE may be a file's path
    #[arg(long = "plugin", value_name = "NAME=MODULE:CLASS")]
    offers: Vec<Offer>,
    /// A plugin that takes longer over one batch is taken to hang
    #[arg(long, env = "DPOLAR_PLUGIN_TIMEOUT", value_name = "T", default_value = "60s", value_parser = timeout)]
    plugin_timeout: Duration,
    /// The Python that runs plugins. It must have the dpolar package
    #[arg(long, env = "DPOLAR_PYTHON", value_name = "PROGRAM", default_value = "python3")]
    python: PathBuf,
    /// Keep the text of the plugins' files in this folder, and run what it holds in their place
    #[arg(long, value_name = "DIR")]
    plugin_snapshots: Option<PathBuf>,
    /// How `dpolar.run` passes on its `sys.path`.
    #[arg(long = "module-folder", hide = true)]
    module_folders: Vec<PathBuf>,
}

fn timeout(text: &str) -> Result<Duration, String> {
    Some(options::duration(text)?).filter(|time| !time.is_zero()).ok_or("it must be above 0".into())
}

impl PluginOptions {
    /// Refuses a sweep that would wait for ever, if no other worker can come.
    pub fn require_all_of(&self, sweep: &Sweep) -> anyhow::Result<()> {
        let mut names = sweep.curves.iter().filter_map(Curve::plugin).map(|(name, _)| name);
        match names.find(|name| self.offers.iter().all(|offer| offer.name != *name)) {
            Some(name) => Err(bad_input(format!(
                "nothing offers the plugin {name}; give --plugin {name}=MODULE:CLASS, or in Python plugins={{\"{name}\": \"MODULE:CLASS\"}}"
            ))),
            None => Ok(()),
        }
    }

    pub async fn load(&self) -> anyhow::Result<Vec<Arc<Plugin>>> {
        let mut plugins: Vec<Arc<Plugin>> = Vec::new();
        for offer in self.offers.iter().cloned() {
            if plugins.iter().any(|plugin| plugin.name() == offer.name) {
                return Err(bad_input(format!("--plugin: {} is given twice", offer.name)));
            }
            let python = Python {
                program: self.python.clone(),
                folder: std::env::current_dir().context("cannot find the current folder")?,
                module_folders: self.module_folders.clone(),
                snapshot_folder: self.plugin_snapshots.clone(),
                timeout: self.plugin_timeout,
                print: output::notes(),
            };
            let (sender, loaded) = tokio::sync::oneshot::channel();
            // This thread, the process, the shell that watches it and a thread for its output.
            limits::require_room_for_threads(4)?;
            std::thread::spawn(move || {
                let outcome = Plugin::load(offer, python, &|| sender.is_closed());
                drop(sender.send(outcome));
            });
            plugins.push(Arc::new(loaded.await?.map_err(BadPlugin)?));
        }
        Ok(plugins)
    }

    pub async fn versions(&self) -> anyhow::Result<HashMap<String, String>> {
        let plugins = self.load().await?;
        Ok(plugins.iter().map(|plugin| (plugin.name().into(), plugin.version())).collect())
    }
}
