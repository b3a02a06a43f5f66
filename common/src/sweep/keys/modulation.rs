//! The key `modulation`.

use polar::{Error, Experiment};
use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::settings::Settings;
use crate::sweep::error::BadInput;
use crate::sweep::values::suggest;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Modulation(pub polar::Modulation);

/// The exam of `standard` has the other modulations.
const EXAM: &str = "[[curve]]
    modulation = '64qam'
    rate_matching = '5g'
    sent_length = 180
    channel_construction = '5g'
    channel = 'rayleigh'
    list_size = 2
    ebn0_db = 4";

impl AddedKey for Modulation {
    const KEY: Key = Key::new("modulation", Kind::Value, Effect::Channel, "The modulation")
        .choices(|| polar::Modulation::ALL.iter().map(|it| it.name()).collect())
        .default("bpsk")
        .feature("modulation", EXAM);

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        let choices = || polar::Modulation::ALL.iter().map(|&it| (it.name(), Self(it)));
        settings
            .value(Self::KEY.name, |text| suggest::one_of(text, choices(), suggest::MODULATIONS))
    }

    fn label(&self) -> String {
        self.0.title().into()
    }

    fn change_experiment(&self, experiment: Experiment) -> Result<Experiment, Error> {
        experiment.with_modulation(self.0)
    }
}
