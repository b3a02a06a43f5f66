//! The key `rate_matching`.

use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::dynamic_frozen::DynamicFrozen;
use super::key::{Effect, Key, Kind};
use super::settings::Settings;
use crate::sweep::error::BadInput;
use crate::sweep::values::{crc, suggest, value};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct RateMatching(pub polar::RateMatching);

const HELP: &str = "How sent_length is reached: shorten, or 5g to puncture, shorten or repeat";

impl AddedKey for RateMatching {
    /// The exams of `modulation` and `standard` use it.
    const KEY: Key = Key::new("rate_matching", Kind::Value, Effect::Code, HELP)
        .default("shorten")
        .feature("rate_matching", "");

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        let choices =
            [("shorten", polar::RateMatching::Shorten), ("5g", polar::RateMatching::FiveG)];
        settings
            .value(Self::KEY.name, |text| suggest::one_of(text, choices.into_iter(), &[]))
            .map(Self)
    }

    /// Unless a length is given, or comes with a file of constraints, 5G's rule chooses it.
    fn implied(settings: &Settings) -> Result<Vec<(&'static str, String)>, BadInput> {
        if Self::read(settings)? == Self::default() || !DynamicFrozen::implied(settings)?.is_empty()
        {
            return Ok(Vec::new());
        }
        let count = |key| settings.get(key, value::count);
        let of_rate = settings.get("compression_rate", value::number)?.zip(count("source_length")?);
        let of_rate =
            of_rate.map(|(rate, length)| (rate.min(1.0) * length as f64).round() as usize);
        let crc_length = settings.value("crc", crc::read)?.map_or(0, polar::Crc::length);
        let length = count("sent_length")?.zip(count("k")?.or(of_rate)).map(|(sent, k)| {
            polar::RateMatching::five_g_length(sent, k + crc_length)
                .min(polar::IndexSet::MAX_LENGTH)
        });
        Ok(Vec::from_iter(length.map(|length| ("channel_length", length.to_string()))))
    }

    fn label(&self) -> String {
        "5G matching".into()
    }
}
