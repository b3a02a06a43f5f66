//! The key `modulation`.

use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::settings::Settings;
use crate::sweep::error::BadInput;
use crate::sweep::values::suggest;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Modulation {
    #[default]
    Bpsk,
}

impl AddedKey for Modulation {
    const KEY: Key =
        Key::new("modulation", Kind::Value, Effect::Channel, "How bits become symbols")
            .default("bpsk");

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        let choices = [("bpsk", Self::Bpsk)];
        settings.value(Self::KEY.name, |text| suggest::one_of(text, choices.into_iter(), &[]))
    }

    fn label(&self) -> String {
        "BPSK".into()
    }
}
