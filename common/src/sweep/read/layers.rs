//! Keys and their unread values, from the file's top, its curves and the flags.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use toml::de::{DeTable, DeValue};

use crate::sweep::error::BadInput;
use crate::sweep::files::text::{DECIMAL_COMMA, has_decimal_comma, plain_punctuation};
use crate::sweep::keys::settings::{Given, Setting};
use crate::sweep::keys::{self, Kind};
use crate::sweep::limits::MAX_CURVES;
use crate::sweep::sets::index_file;
use crate::sweep::values::{plugin_options, range};

/// A key of the sweep file and its value, given on the command line.
pub type Flag = (&'static str, String);

pub struct Origin {
    pub name: String,
    /// Where relative paths start. `None` forbids paths.
    pub folder: Option<PathBuf>,
}

type Layer = BTreeMap<&'static str, Setting>;

pub struct Layers {
    top: Layer,
    /// Each `[[curve]]`, after the place where it starts.
    curves: Vec<(String, Layer)>,
    flags: Layer,
}

impl Layers {
    pub fn empty() -> Self {
        Self {
            top: Layer::new(),
            curves: vec![("the command line".into(), Layer::new())],
            flags: Layer::new(),
        }
    }

    pub fn parse(text: &str, origin: &Origin) -> Result<Self, BadInput> {
        // Labels keep their typography, unless the file cannot be read with it.
        let plain = plain_punctuation(text);
        let (text, document) = match DeTable::parse(text) {
            Ok(document) => (text, document),
            Err(_) => (
                &plain[..],
                DeTable::parse(&plain).map_err(|error| syntax_error(&plain, origin, &error))?,
            ),
        };
        let file = File {
            origin,
            line_ends: text.match_indices('\n').map(|(offset, _)| offset).collect(),
        };
        let mut document = document.into_inner();
        let mut curves = Vec::new();
        if let Some(tables) = document.remove("curve") {
            let refuse = |reason: String| {
                BadInput(format!("{}: curve: {reason}", file.place(tables.span().start)))
            };
            let misshapen =
                || refuse("each curve must start with [[curve]], in double brackets".into());
            let tables = tables.get_ref().as_array().ok_or_else(misshapen)?;
            if tables.len() > MAX_CURVES {
                return Err(refuse(format!("more than the limit of {MAX_CURVES} curves")));
            }
            for table in tables {
                let settings = file.settings(table.get_ref().as_table().ok_or_else(misshapen)?)?;
                if let Some(name) = settings.get("name") {
                    return Err(name.refuse(
                        "this names the sweep, so it belongs at the top; a curve has a `label`",
                    ));
                }
                curves.push((file.place(table.span().start), settings));
            }
        }
        if curves.is_empty() {
            curves.push((origin.name.clone(), Layer::new()));
        }
        Ok(Self { top: file.settings(&document)?, curves, flags: Layer::new() })
    }

    pub fn with_flags(mut self, flags: &[Flag]) -> Result<Self, BadInput> {
        for (key, text) in flags {
            let place = format!("--{} ({key})", key.replace('_', "-"));
            let mut setting = Setting::new(vec![text.clone()], false, place, Some(PathBuf::new()));
            if let Some(items) = items(key, text) {
                (setting.values, setting.is_list) = (items, true);
                if setting.values.is_empty() {
                    return Err(setting.refuse("no value is given"));
                }
                if splits_a_decimal(key, text) {
                    return Err(setting
                        .refuse(format!("{DECIMAL_COMMA}, or a list in brackets, as in [1, 5]")));
                }
            }
            self.flags.insert(key, with_ranges_spelled_out(key, setting)?);
        }
        Ok(self)
    }

    pub fn name(&self) -> Option<&Setting> {
        self.flags.get("name").or(self.top.get("name"))
    }

    /// Each `[[curve]]` with its place, over the top's defaults and under the flags.
    pub fn merged(&self) -> impl Iterator<Item = (&str, Given<'_>)> {
        self.curves.iter().map(|(place, curve)| {
            let mut merged = Given::new();
            for layer in [&self.top, curve, &self.flags] {
                for keys in keys::ALTERNATIVES {
                    if keys.iter().any(|key| layer.contains_key(key)) {
                        merged.retain(|key, _| !keys.contains(key));
                    }
                }
                merged.extend(layer.iter().map(|(&key, setting)| (key, setting)));
            }
            (place.as_str(), merged)
        })
    }

    /// A warning for each range of a numeric key that seems to be in Python's order.
    pub fn doubts_about_ranges(&self) -> impl Iterator<Item = String> {
        self.all().filter_map(|(_, setting)| {
            let doubt = setting.ranges.iter().find_map(|text| range::doubt(text))?;
            Some(format!("{}: {}", setting.place, doubt.replace("point", "curve")))
        })
    }

    /// Each setting that some curve takes, once.
    pub fn all(&self) -> impl Iterator<Item = (&'static str, &Setting)> {
        let mut seen = HashSet::new();
        let all = self.merged().flat_map(|(_, settings)| settings);
        all.filter(move |&(_, setting)| seen.insert(std::ptr::from_ref(setting)))
    }
}

/// A range for a numeric key is a list. An axis reads its own ranges, as its points.
fn with_ranges_spelled_out(key: &str, mut setting: Setting) -> Result<Setting, BadInput> {
    if keys::kind(key) != Kind::Number {
        return Ok(setting);
    }
    for text in std::mem::take(&mut setting.values) {
        if !text.contains(':') {
            setting.values.push(text);
            continue;
        }
        let numbers = range::numbers(&text).map_err(|reason| setting.refuse(reason))?;
        setting.values.extend(numbers);
        setting.ranges.push(text);
        if setting.values.len() > MAX_CURVES {
            return Err(
                setting.refuse(format!("it makes more than the limit of {MAX_CURVES} curves"))
            );
        }
    }
    Ok(setting)
}

/// The values in a flag, unless it is one text or a path.
fn items(key: &str, text: &str) -> Option<Vec<String>> {
    match keys::kind(key) {
        Kind::Text | Kind::Table | Kind::Lists => None,
        Kind::Indices => {
            let words = || index_file::words(text);
            words()
                .all(|word| index_file::index(word).is_ok())
                .then(|| words().map(String::from).collect())
        }
        _ => {
            let items = text.trim().trim_start_matches('[').trim_end_matches(']').split(',');
            Some(items.map(str::trim).filter(|item| !item.is_empty()).map(String::from).collect())
        }
    }
}

/// Whether a comma in a flag is likelier to be inside a number than between two.
fn splits_a_decimal(key: &str, text: &str) -> bool {
    const FRACTIONS: [&str; 5] = [
        "p",
        "compression_rate",
        "event_probability",
        "channel_design_event_probability",
        "relative_error",
    ];
    let items: Vec<&str> = text.split(',').collect();
    let is_digits = |item: &str| !item.is_empty() && item.bytes().all(|byte| byte.is_ascii_digit());
    let is_split_number = |pair: &[&str]| {
        let is_fraction = is_digits(pair[1])
            && (pair[0].contains(':') || (pair[1].len() > 1 && pair[1].starts_with('0')));
        is_fraction || pair.iter().any(|item| item.matches(':').count() == 1)
    };
    match items[..] {
        _ if text.starts_with('[') || !has_decimal_comma(text) => false,
        ["0", _] if FRACTIONS.contains(&key) => true,
        [whole, "5" | "25" | "75"] if key.ends_with("_db") && !whole.contains('.') => true,
        _ => items.windows(2).any(is_split_number),
    }
}

struct File<'a> {
    origin: &'a Origin,
    line_ends: Vec<usize>,
}

impl File<'_> {
    fn place(&self, offset: usize) -> String {
        format!(
            "{}, line {}",
            self.origin.name,
            self.line_ends.partition_point(|&end| end < offset) + 1
        )
    }

    fn settings(&self, table: &DeTable) -> Result<Layer, BadInput> {
        let mut settings = Layer::new();
        for (key, value) in table {
            let place = format!("{}: {}", self.place(key.span().start), key.get_ref());
            let refuse = |reason: &str| BadInput(format!("{place}: {reason}"));
            let key = keys::find_key(key.get_ref()).map_err(|reason| refuse(&reason))?;
            let list = value.get_ref().as_array().filter(|_| keys::kind(key) != Kind::Lists);
            let values: Result<Vec<String>, String> = match list {
                Some(items) => items.iter().map(|item| as_text(key, item.get_ref())).collect(),
                None => as_text(key, value.get_ref()).map(|text| vec![text]),
            };
            let values = values.map_err(|reason| refuse(&reason))?;
            if values.is_empty() {
                return Err(refuse("the list is empty"));
            }
            let setting = Setting::new(values, list.is_some(), place, self.origin.folder.clone());
            settings.insert(key, with_ranges_spelled_out(key, setting)?);
        }
        Ok(settings)
    }
}

fn as_text(key: &str, value: &DeValue) -> Result<String, String> {
    match (keys::kind(key), value) {
        (Kind::Table, DeValue::Table(_)) => Ok(plugin_options::from_toml(value)?.to_string()),
        // In hexadecimal it is a polynomial, and in decimal a name.
        (Kind::Polynomial, DeValue::Integer(integer)) if integer.radix() == 16 => {
            Ok(format!("0x{}", integer.as_str()))
        }
        (Kind::Taps, DeValue::Integer(integer)) if matches!(integer.radix(), 2 | 8) => {
            Ok(format!("{}{}", if integer.radix() == 8 { "0o" } else { "" }, integer.as_str()))
        }
        (Kind::Lists, DeValue::Array(items)) => {
            let items: Result<Vec<_>, _> =
                items.iter().map(|item| as_text(key, item.get_ref())).collect();
            Ok(format!("[{}]", items?.join(",")))
        }
        _ => scalar(value)
            .ok_or_else(|| "expected a number, a string, or a flat list of them".into()),
    }
}

fn scalar(value: &DeValue) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Integer(integer) => {
            i128::from_str_radix(integer.as_str(), integer.radix()).ok().map(|n| n.to_string())
        }
        DeValue::Float(float) => Some(float.as_str().to_owned()),
        DeValue::Boolean(boolean) => Some(boolean.to_string()),
        _ => None,
    }
}

fn syntax_error(text: &str, origin: &Origin, error: &toml::de::Error) -> BadInput {
    let offset = error.span().map_or(0, |span| span.start);
    let number = text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
    let line: String =
        text.lines().nth(number).unwrap_or_default().trim().chars().take(80).collect();
    let code = line.split('#').next().unwrap_or_default();
    let cause = if has_decimal_comma(code) && !code.contains('[') {
        DECIMAL_COMMA
    } else if code.contains(':') && code.contains('=') && !code.contains('"') {
        "a range needs quotes, as in \"-2:0.5:0\""
    } else {
        error.message()
    };
    BadInput(format!("{}, line {}: `{line}`: {cause}", origin.name, number + 1))
}
