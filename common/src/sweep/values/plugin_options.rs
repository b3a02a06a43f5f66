//! A plugin's table of settings. It is kept as JSON, with sorted keys and only what TOML can hold,
//! so that equal settings are written alike and a sweep's file reads back the same.

use serde_json::{Map, Number, Value};
use toml::de::{DeTable, DeValue};

const MAX_DEPTH: usize = 16;
const NOT_A_SETTING: &str =
    "a setting must be a finite number, a string, true or false, or a list or table of those";

/// Reads JSON, or the inside of a TOML table such as `a=1,b="x"`.
pub fn read(text: &str) -> Result<Map<String, Value>, String> {
    let text = text.trim();
    let inline =
        if text.starts_with('{') { format!("all = {text}") } else { format!("all = {{{text}}}") };
    let value = serde_json::from_str(text).ok().or_else(|| {
        let table = DeTable::parse(&inline).ok()?.into_inner();
        from_toml(table.get("all").filter(|_| table.len() == 1)?.get_ref()).ok()
    });
    match value.map(|value| canonical(value, MAX_DEPTH)).transpose()? {
        Some(Value::Object(options)) => Ok(options),
        _ => Err(format!("{text:?} is not a table of settings, such as a=1,b=\"x\" or JSON")),
    }
}

pub fn from_toml(value: &DeValue) -> Result<Value, String> {
    let converted = match value {
        DeValue::String(text) => Some(Value::from(&text[..])),
        DeValue::Integer(integer) => {
            i64::from_str_radix(integer.as_str(), integer.radix()).ok().map(Value::from)
        }
        DeValue::Float(float) => {
            float.as_str().parse().ok().and_then(Number::from_f64).map(Value::Number)
        }
        DeValue::Boolean(boolean) => Some(Value::Bool(*boolean)),
        DeValue::Datetime(_) => None,
        DeValue::Array(items) => {
            Some(items.iter().map(|item| from_toml(item.get_ref())).collect::<Result<_, _>>()?)
        }
        DeValue::Table(table) => {
            let entries = table
                .iter()
                .map(|(key, value)| Ok((key.get_ref().to_string(), from_toml(value.get_ref())?)));
            Some(Value::Object(entries.collect::<Result<_, String>>()?))
        }
    };
    converted.ok_or_else(|| NOT_A_SETTING.into())
}

fn canonical(value: Value, depth: usize) -> Result<Value, String> {
    let depth = depth.checked_sub(1).ok_or(format!("it is nested more than {MAX_DEPTH} deep"))?;
    match value {
        Value::Null => Err(format!("{NOT_A_SETTING}; leave out one that has no value")),
        Value::Number(number) if number.is_u64() && !number.is_i64() => {
            Err(format!("{number} is above 2^63 - 1; give it as a string"))
        }
        Value::Array(items) => items.into_iter().map(|item| canonical(item, depth)).collect(),
        Value::Object(mut table) => {
            table.sort_keys();
            table.into_iter().map(|(key, value)| Ok((key, canonical(value, depth)?))).collect()
        }
        other => Ok(other),
    }
}
