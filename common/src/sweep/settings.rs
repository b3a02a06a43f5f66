//! Keys and their unread values, from the file's top, its curves and the flags.

use std::collections::BTreeMap;
use std::path::PathBuf;

use toml::de::{DeTable, DeValue};

use super::text::{DECIMAL_COMMA, has_decimal_comma, plain_punctuation};
use super::{BadInput, Flag, MAX_CURVES, index_file, keys};

pub(super) struct Origin {
    pub name: String,
    /// Where relative paths start. `None` forbids paths.
    pub folder: Option<PathBuf>,
}

#[derive(Clone)]
pub(super) struct Setting {
    /// One value, or those of a list. Never empty.
    pub values: Vec<String>,
    pub is_list: bool,
    /// The file, line and key, or the flag.
    pub place: String,
    pub folder: Option<PathBuf>,
}

impl Setting {
    pub fn refuse(&self, reason: impl std::fmt::Display) -> BadInput {
        BadInput(format!("{}: {reason}", self.place))
    }
}

pub(super) type Settings = BTreeMap<&'static str, Setting>;

pub(super) struct Layers {
    top: Settings,
    /// Each `[[curve]]`, after the place where it starts.
    curves: Vec<(String, Settings)>,
    flags: Settings,
}

impl Layers {
    pub fn empty() -> Self {
        Self {
            top: Settings::new(),
            curves: vec![("the command line".into(), Settings::new())],
            flags: Settings::new(),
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
            curves.push((origin.name.clone(), Settings::new()));
        }
        Ok(Self { top: file.settings(&document)?, curves, flags: Settings::new() })
    }

    pub fn with_flags(mut self, flags: &[Flag]) -> Result<Self, BadInput> {
        for (key, text) in flags {
            let place = format!("--{} ({key})", key.replace('_', "-"));
            let is_path = key.ends_with("_set")
                && !text
                    .split([',', ' ', ';', '[', ']'])
                    .all(|word| word.is_empty() || index_file::index(word).is_ok());
            let mut setting = Setting {
                values: vec![text.clone()],
                is_list: false,
                place,
                folder: Some(PathBuf::new()),
            };
            if !is_path && !["name", "label"].contains(key) {
                let separators: &[char] =
                    if key.ends_with("_set") { &[',', ';', ' '] } else { &[','] };
                let items =
                    text.trim().trim_start_matches('[').trim_end_matches(']').split(separators);
                setting.values = items
                    .map(str::trim)
                    .filter(|item| !item.is_empty())
                    .map(String::from)
                    .collect();
                setting.is_list = true;
                if setting.values.is_empty() {
                    return Err(setting.refuse("no value is given"));
                }
                if splits_a_decimal(key, text) {
                    return Err(setting
                        .refuse(format!("{DECIMAL_COMMA}, or a list in brackets, as in [1, 5]")));
                }
            }
            self.flags.insert(key, setting);
        }
        Ok(self)
    }

    pub fn name(&self) -> Option<&Setting> {
        self.flags.get("name").or(self.top.get("name"))
    }

    /// Each `[[curve]]` with its place, over the top's defaults and under the flags.
    pub fn merged(&self) -> impl Iterator<Item = (&str, Settings)> {
        self.curves.iter().map(|(place, curve)| {
            let mut merged = Settings::new();
            for layer in [&self.top, curve, &self.flags] {
                // These two keys set one thing, so either overrides both.
                if layer.contains_key("k") || layer.contains_key("compression_rate") {
                    merged.retain(|&key, _| key != "k" && key != "compression_rate");
                }
                merged.extend(layer.clone());
            }
            (place.as_str(), merged)
        })
    }
}

/// Whether a comma in a flag is likelier to be inside a number than between two.
fn splits_a_decimal(key: &str, text: &str) -> bool {
    let items: Vec<&str> = text.split(',').collect();
    let is_digits = |item: &str| !item.is_empty() && item.bytes().all(|byte| byte.is_ascii_digit());
    let is_torn = |pair: &[&str]| {
        let is_fraction = is_digits(pair[1])
            && (pair[0].contains(':') || (pair[1].len() > 1 && pair[1].starts_with('0')));
        is_fraction || pair.iter().any(|item| item.matches(':').count() == 1)
    };
    match items[..] {
        _ if text.starts_with('[') || !has_decimal_comma(text) => false,
        ["0", _] if ["p", "compression_rate"].contains(&key) => true,
        [whole, "5" | "25" | "75"] if key.ends_with("_db") && !whole.contains('.') => true,
        _ => items.windows(2).any(is_torn),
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

    fn settings(&self, table: &DeTable) -> Result<Settings, BadInput> {
        let mut settings = Settings::new();
        for (key, value) in table {
            let place = format!("{}: {}", self.place(key.span().start), key.get_ref());
            let refuse = |reason: &str| BadInput(format!("{place}: {reason}"));
            let key = keys::find(key.get_ref()).map_err(|reason| refuse(&reason))?;
            let list = value.get_ref().as_array();
            let values: Option<Vec<String>> = match list {
                Some(items) => items.iter().map(|item| scalar(item.get_ref())).collect(),
                None => scalar(value.get_ref()).map(|text| vec![text]),
            };
            let values = values
                .ok_or_else(|| refuse("expected a number, a string, or a flat list of them"))?;
            if values.is_empty() {
                return Err(refuse("the list is empty"));
            }
            settings.insert(
                key,
                Setting {
                    values,
                    is_list: list.is_some(),
                    place,
                    folder: self.origin.folder.clone(),
                },
            );
        }
        Ok(settings)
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
