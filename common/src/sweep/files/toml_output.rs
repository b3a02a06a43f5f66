//! A sweep's values as TOML, each on one line.

use std::collections::BTreeMap;
use std::fmt;

use serde_json::Value;
use toml_writer::{ToTomlKey, ToTomlValue, TomlStringBuilder, TomlWrite, WriteTomlValue};

/// The line that sets a key.
pub fn line(key: &str, value: &Value) -> String {
    format!("{} = {}\n", key.to_toml_key(), Inline(value).to_toml_value())
}

struct Inline<'a>(&'a Value);

impl WriteTomlValue for Inline<'_> {
    fn write_toml_value<W: TomlWrite + ?Sized>(&self, writer: &mut W) -> fmt::Result {
        match self.0 {
            Value::Null => unreachable!("a key with no value is left out"),
            Value::Bool(boolean) => writer.value(boolean),
            Value::Number(number) => match (number.as_i64(), number.as_f64()) {
                (Some(integer), _) => writer.value(integer),
                (None, Some(float)) if number.is_f64() => writer.value(float),
                // TOML's integers end at 2^63 - 1, and a seed may be greater.
                _ => writer.value(number.to_string()),
            },
            Value::String(text) => writer.value(TomlStringBuilder::new(text).as_basic()),
            // With no spaces, since sets of thousands of indices count toward a sweep's size limit.
            Value::Array(items) => {
                writer.open_array()?;
                for (index, item) in items.iter().enumerate() {
                    if index > 0 {
                        writer.val_sep()?;
                    }
                    writer.value(Inline(item))?;
                }
                writer.close_array()
            }
            Value::Object(table) => {
                writer.value(BTreeMap::from_iter(table.iter().map(|(key, it)| (key, Inline(it)))))
            }
        }
    }
}
