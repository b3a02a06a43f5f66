//! The key `chain`.

use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::settings::Settings;
use crate::sweep::error::BadInput;
use crate::sweep::values::DecoderName;

/// The plugin that takes the place of the source, the code, the channel and the decoder.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Chain(pub Option<DecoderName>);

impl Chain {
    /// Whether a key describes what a chain does for itself.
    pub fn ignores(key: &Key) -> bool {
        matches!(key.effect, Effect::Code | Effect::Decoder) || key.name == "modulation"
    }

    /// Whether this curve has a chain that does.
    pub fn replaces(&self, key: &Key) -> bool {
        self.0.is_some() && Self::ignores(key)
    }
}

impl AddedKey for Chain {
    const KEY: Key = Key::new(
        "chain",
        Kind::Value,
        Effect::Method,
        "plugin:NAME, for your own source, code, channel and decoder",
    );

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        let plugin = |text: &str| match text.contains(':') {
            true => DecoderName::read(text),
            false => Err(format!("expected plugin:NAME, such as \"plugin:{text}\"")),
        };
        settings.get(Self::KEY.name, plugin).map(Self)
    }

    /// The curve is read as that of a decoder plugin, on a code of rate 1 that is never used.
    fn implied(settings: &Settings) -> Result<Vec<(&'static str, String)>, BadInput> {
        let Self(Some(plugin)) = Self::read(settings)? else { return Ok(Vec::new()) };
        Ok(vec![("decoder", plugin.name()), ("channel_length", "2".into()), ("k", "2".into())])
    }

    /// The label starts with the plugin's name already.
    fn label(&self) -> String {
        String::new()
    }
}
