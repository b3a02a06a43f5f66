//! The key `standard`.

use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::rnti::Rnti;
use super::settings::Settings;
use crate::sweep::error::BadInput;
use crate::sweep::values::{DecoderName, suggest, value};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Standard(pub Option<polar::Standard>);

const HELP: &str =
    "5g-uplink, 5g-downlink or 5g-broadcast: TS 38.212's code for k bits sent as sent_length";
const EXAM: &str = "standard = '5g-downlink'
    k = 12
    sent_length = 100
    rnti = 4660
    modulation = ['qpsk', '16qam']
    list_size = 2
    ebn0_db = 6";

impl Standard {
    /// Whether it leaves this key no choice.
    pub fn fixes(self, key: &Key) -> bool {
        const FREE: [&str; 4] = ["standard", "k", "sent_length", "rnti"];
        self.0.is_some() && key.effect == Effect::Code && !FREE.contains(&key.name)
    }
}

impl AddedKey for Standard {
    const KEY: Key = Key::new("standard", Kind::Value, Effect::Code, HELP)
        .default("none")
        .feature("standard", EXAM);

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        let named = || polar::Standard::ALL.iter().map(|&it| (it.name(), Self(Some(it))));
        settings.value(Self::KEY.name, |text| {
            suggest::one_of(text, named().chain([("none", Self(None))]), suggest::STANDARDS)
        })
    }

    fn implied(settings: &Settings) -> Result<Vec<(&'static str, String)>, BadInput> {
        let Self(Some(standard)) = Self::read(settings)? else { return Ok(Vec::new()) };
        let name = standard.name();
        let scl = DecoderName::BuiltIn(polar::DecoderKind::Scl);
        if settings.is_given("decoder") {
            let decoder = settings.value("decoder", DecoderName::read)?;
            let reason = format_args!("standard = \"{name}\" is decoded by scl, or by a plugin");
            settings.require(decoder == scl || decoder.kind().is_none(), "decoder", reason)?;
        }
        // A length that has one value need not be given.
        let length = |key, range: std::ops::RangeInclusive<usize>| {
            let only = (range.start() == range.end()).then(|| *range.start());
            settings.required(key, settings.get(key, value::count)?.or(only))
        };
        let payload_length = length("k", standard.payload_lengths())?;
        let sent_length = length("sent_length", standard.sent_lengths(payload_length))?;
        let code = standard
            .code(payload_length, sent_length, Rnti::read(settings)?.0)
            .map_err(|error| settings.refuse(error.parameter, error.reason))?;
        let crc = code.crc().map_or("none".into(), String::from);
        Ok(vec![
            ("decoder", scl.name().to_string()),
            ("k", payload_length.to_string()),
            ("sent_length", sent_length.to_string()),
            ("channel_length", code.channel_length().to_string()),
            ("crc", crc),
            ("rate_matching", "5g".into()),
        ])
    }

    fn label(&self) -> String {
        self.0.map_or(String::new(), |standard| standard.name().replace("5g-", "5G "))
    }
}
