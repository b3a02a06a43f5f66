//! The key `arithmetic`.

use polar::Decoder;
use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::settings::Settings;
use crate::sweep::error::BadInput;
use crate::sweep::values::{DecoderName, suggest};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Arithmetic {
    #[default]
    Exact,
    MinSum,
}

const HELP: &str = "exact, or min-sum on the channel's side of a list decoder";
/// Each curve takes another width of a vector's slots.
const EXAM: &str = "[[curve]]
    decoder = 'scl'
    arithmetic = 'min-sum'
    llr_bits = 5
    beam = 'off'
    ebn0_db = 1
    [[curve]]
    decoder = 'scl'
    arithmetic = 'min-sum'
    llr_bits = 8
    list_size = 1
    ebn0_db = 1
    [[curve]]
    arithmetic = 'min-sum'
    list_size = 4";

impl Arithmetic {
    pub fn parse(text: &str) -> Result<Self, String> {
        let choices = [("exact", Self::Exact), ("min-sum", Self::MinSum)];
        suggest::one_of(text, choices.into_iter(), suggest::ARITHMETICS)
    }
}

impl AddedKey for Arithmetic {
    const KEY: Key = Key::new("arithmetic", Kind::Value, Effect::Decoder, HELP)
        .default("exact")
        .feature("arithmetic", EXAM);

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        let arithmetic = settings.value(Self::KEY.name, Self::parse)?;
        // A plugin has its own.
        let is_built_in = settings.value("decoder", DecoderName::read)?.kind().is_some();
        Ok(if is_built_in { arithmetic } else { Self::Exact })
    }

    fn label(&self) -> String {
        "min-sum".into()
    }

    fn change_decoder(&self, decoder: Decoder) -> Decoder {
        match self {
            Self::Exact => decoder,
            Self::MinSum => decoder.with_arithmetic(polar::Arithmetic::MinSum(None)),
        }
    }
}
