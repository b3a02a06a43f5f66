//! Keys with their values still as text, and the places where they were given.

use std::any::Any;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use crate::sweep::error::BadInput;
use crate::sweep::values::value;

/// A key as it was given in one place.
pub struct Setting {
    /// One value, or those of a list. Never empty.
    pub values: Vec<String>,
    pub is_list: bool,
    /// The ranges that `values` were spelled out from.
    pub ranges: Vec<String>,
    /// The file, line and key, or the flag.
    pub place: String,
    /// Where relative paths start. `None` forbids paths.
    folder: Option<PathBuf>,
    parsed: OnceCell<Box<dyn Any>>,
}

impl Setting {
    pub fn new(values: Vec<String>, is_list: bool, place: String, folder: Option<PathBuf>) -> Self {
        Self { values, is_list, ranges: Vec::new(), place, folder, parsed: OnceCell::new() }
    }

    pub fn refuse(&self, reason: impl Display) -> BadInput {
        BadInput(format!("{}: {reason}", self.place))
    }

    /// Its value as the path of a file.
    pub fn path(&self) -> Result<PathBuf, BadInput> {
        let folder = self.folder.as_ref();
        folder
            .map(|folder| folder.join(&self.values[0]))
            .ok_or_else(|| self.refuse("a coordinator reads no files; list the indices"))
    }

    /// What `parse` makes of it, once for all the curves that share it.
    pub fn parsed<T: 'static>(
        &self,
        parse: impl FnOnce() -> Result<T, BadInput>,
    ) -> Result<&T, BadInput> {
        let parsed = self.parsed.get_or_init(|| Box::new(parse()));
        let parsed: &Result<T, BadInput> = parsed.downcast_ref().expect("a key has one reader");
        parsed.as_ref().map_err(BadInput::clone)
    }
}

/// The settings that hold for one `[[curve]]`.
pub type Given<'a> = BTreeMap<&'static str, &'a Setting>;
/// For each key with a list, which of its values a curve takes.
pub type Choice = BTreeMap<&'static str, usize>;

/// All that one curve is read from.
pub struct Settings<'a> {
    /// Where the curve starts.
    pub place: &'a str,
    pub given: &'a Given<'a>,
    pub choice: Choice,
    pub defaults: BTreeMap<&'static str, String>,
}

impl Settings<'_> {
    pub fn is_given(&self, key: &str) -> bool {
        self.given.contains_key(key)
    }

    /// A key's value, or else its default, if it has one.
    pub fn get<T>(
        &self,
        key: &str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>, BadInput> {
        let chosen = *self.choice.get(key).unwrap_or(&0);
        let text = self.given.get(key).map(|it| &it.values[chosen]).or(self.defaults.get(key));
        text.map(|text| read(text).map_err(|reason| self.refuse(key, reason))).transpose()
    }

    /// As [`Self::get`], for a key that must have a value.
    pub fn value<T>(
        &self,
        key: &str,
        read: impl Fn(&str) -> Result<T, String>,
    ) -> Result<T, BadInput> {
        self.required(key, self.get(key, read)?)
    }

    pub fn integer(&self, key: &str, range: RangeInclusive<u64>) -> Result<u64, BadInput> {
        self.value(key, |text| value::integer(text, range.clone()))
    }

    pub fn switch(&self, key: &str) -> Result<bool, BadInput> {
        self.value(key, value::boolean)
    }

    pub fn refuse(&self, key: &str, reason: impl Display) -> BadInput {
        match self.given.get(key) {
            Some(setting) => setting.refuse(reason),
            None => BadInput(format!("{}: {key}: {reason}", self.place)),
        }
    }

    pub fn require(&self, holds: bool, key: &str, reason: impl Display) -> Result<(), BadInput> {
        if holds { Ok(()) } else { Err(self.refuse(key, reason)) }
    }

    pub fn required<T>(&self, key: &str, value: Option<T>) -> Result<T, BadInput> {
        value.ok_or_else(|| self.refuse(key, "this key is required"))
    }
}
