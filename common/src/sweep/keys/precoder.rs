//! The key `precoder`.

use polar::{Code, Error};
use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::settings::Settings;
use crate::sweep::error::BadInput;
use crate::sweep::values::value;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Precoder(pub Option<polar::Precoder>);

const HELP: &str = "recursive, or the taps of a convolution, such as 1011011 or 0o133";
const EXAM: &str = "[[curve]]
    precoder = 'recursive'
    dynamic_frozen = [[31, 32]]
    list_size = 4";

impl AddedKey for Precoder {
    const KEY: Key = Key::new("precoder", Kind::Taps, Effect::Code, HELP)
        .default("none")
        .feature("precoder", EXAM);

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        let key = Self::KEY.name;
        let values = settings.given.get(key).map_or(&[][..], |setting| &setting.values);
        if values.len() > 1 && values.iter().all(|tap| tap == "0" || tap == "1") {
            let word = values.concat();
            let reason =
                format!("a list makes a curve for each value; write the taps as \"{word}\"");
            return Err(settings.refuse(key, reason));
        }
        settings.value(key, |text| match &value::tidy(text)[..] {
            // The single tap 1 masks nothing.
            "none" | "no" | "off" | "false" | "1" => Ok(Self(None)),
            text => text.parse().map(|it| Self(Some(it))).map_err(|error: Error| error.reason),
        })
    }

    fn label(&self) -> String {
        self.0.map_or(String::new(), |precoder| format!("precoder={precoder}"))
    }

    fn change_code(&self, code: Code) -> Result<Code, Error> {
        let constraints = code.dynamic_frozen().to_vec();
        code.with_precoding(self.0, &constraints)
    }
}
