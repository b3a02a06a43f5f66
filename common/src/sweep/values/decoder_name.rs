//! The value of a sweep's `decoder` key.

use polar::DecoderKind;
use serde::{Deserialize, Serialize};

use super::suggest;

const MAX_PLUGIN_NAME_BYTES: usize = 100;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum DecoderName {
    BuiltIn(DecoderKind),
    /// A user's decoder, written `plugin:NAME`.
    Plugin(String),
}

impl DecoderName {
    /// `None` for a plugin.
    pub fn kind(&self) -> Option<DecoderKind> {
        match self {
            Self::BuiltIn(kind) => Some(*kind),
            Self::Plugin(_) => None,
        }
    }

    /// The name in sweep files.
    pub fn name(&self) -> String {
        match self {
            Self::BuiltIn(kind) => kind.name().into(),
            Self::Plugin(name) => format!("plugin:{name}"),
        }
    }

    /// The name in a legend.
    pub fn title(&self) -> &str {
        match self {
            Self::BuiltIn(kind) => kind.title(),
            Self::Plugin(name) => name,
        }
    }

    /// Whether it takes a list size and a beam.
    pub fn has_list(&self) -> bool {
        self.kind().is_some_and(DecoderKind::has_list)
    }

    pub(crate) fn read(text: &str) -> Result<Self, String> {
        let plugin = text.split_once(':').filter(|(word, _)| suggest::letters(word) == "plugin");
        let Some(name) = plugin.map(|(_, name)| name.trim()) else {
            let kinds = DecoderKind::ALL.iter().map(|&kind| (kind.name(), kind));
            return suggest::one_of(text, kinds, suggest::DECODERS).map(Self::BuiltIn);
        };
        let is_word = name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c));
        match is_word && (1..=MAX_PLUGIN_NAME_BYTES).contains(&name.len()) {
            true => Ok(Self::Plugin(name.into())),
            false => Err(format!(
                "{name:?} is not a plugin's name: up to {MAX_PLUGIN_NAME_BYTES} letters, digits, dots, dashes and underscores. Its code is given with --plugin NAME=MODULE:CLASS"
            )),
        }
    }
}

impl From<DecoderName> for String {
    fn from(decoder: DecoderName) -> Self {
        decoder.name()
    }
}

impl TryFrom<String> for DecoderName {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        Self::read(&text)
    }
}
