//! The key `dynamic_frozen`.

use std::sync::Arc;

use polar::{Code, ConstraintError, Error};
use serde::{Deserialize, Serialize};

use super::added::AddedKey;
use super::key::{Effect, Key, Kind};
use super::precoder::Precoder;
use super::settings::{Setting, Settings};
use crate::sweep::error::BadInput;
use crate::sweep::files::text;
use crate::sweep::values::constraints::{self, Constraints};
use crate::sweep::values::{crc, value};

/// The constraints, each rising, in the order of their frozen positions.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct DynamicFrozen(pub Arc<[Vec<usize>]>);

const HELP: &str = "Lists of positions whose XOR is 0, as [[3,5,9],[6,10]], or a file of them";

impl AddedKey for DynamicFrozen {
    /// The precoder's question in the exam has a constraint too.
    const KEY: Key =
        Key::new("dynamic_frozen", Kind::Lists, Effect::Code, HELP).feature("dynamic_frozen", "");

    fn read(settings: &Settings) -> Result<Self, BadInput> {
        let Some(given) = Given::of(settings)? else { return Ok(Self::default()) };
        let reason =
            "dynamic_frozen's positions are in natural order, so give the sets in that order too";
        settings.require(!settings.switch("bit_reversed")?, "bit_reversed", reason)?;
        // With no precoder every other frozen bit is 0 too, so a list of one says nothing.
        let least = if Precoder::read(settings)?.0.is_some() { 1 } else { 2 };
        let mut lists = given.constraints.lists.clone();
        lists.retain(|list| list.len() >= least);
        lists.iter_mut().for_each(|list| list.sort_unstable());
        lists.sort_by_key(|list| list.last().copied());
        Ok(Self(lists.into()))
    }

    fn implied(settings: &Settings) -> Result<Vec<(&'static str, String)>, BadInput> {
        let Some(Given { constraints, .. }) = Given::of(settings)? else { return Ok(Vec::new()) };
        let Some(lengths) = constraints.whole_code else { return Ok(Vec::new()) };
        let dimension = lengths.channel_length - constraints.lists.len();
        let crc_length = settings.value("crc", crc::read)?.map_or(0, polar::Crc::length);
        let mut implied = Vec::new();
        for (key, length) in
            [("channel_length", lengths.channel_length), ("sent_length", lengths.sent_length)]
        {
            let given = settings.get(key, value::count)?;
            let is_free = key == "sent_length" && length == lengths.channel_length;
            let fits = is_free || given.is_none_or(|given| given == length);
            settings.require(fits, key, format_args!("the code of dynamic_frozen has {length}"))?;
            implied.push((key, length.to_string()));
        }
        let reason =
            format_args!("it leaves none of the {dimension} bits of dynamic_frozen's code");
        settings.require(crc_length < dimension, "crc", reason)?;
        implied.push(("k", (dimension - crc_length).to_string()));
        implied.extend((!settings.is_given("source_length")).then(|| ("decoder", "scl".into())));
        Ok(implied)
    }

    fn information_set(
        settings: &Settings,
        length: usize,
        size: usize,
    ) -> Result<Option<Vec<usize>>, BadInput> {
        let Some(given) = Given::of(settings)? else { return Ok(None) };
        let lists = &given.constraints.lists;
        polar::check_constraints(length, lists).map_err(|error| given.refuse(&error, None))?;
        let mut is_frozen = vec![false; length];
        lists.iter().filter_map(|list| list.iter().max()).for_each(|&last| is_frozen[last] = true);
        let unfrozen = Vec::from_iter((0..length).filter(|&position| !is_frozen[position]));
        let is_whole = given.constraints.whole_code.is_some();
        if unfrozen.len() < size || is_whole && unfrozen.len() > size {
            let left = unfrozen.len();
            let reason =
                format!("it leaves {left} information positions, but k and crc take {size}");
            return Err(BadInput(format!("{}: {reason}", given.place)));
        }
        Ok((unfrozen.len() == size).then_some(unfrozen))
    }

    fn check(
        settings: &Settings,
        mut codes: impl Iterator<Item = (Code, Option<String>)>,
    ) -> Result<(), BadInput> {
        let Some(given) = Given::of(settings)? else { return Ok(()) };
        codes.try_for_each(|(code, point)| {
            let size = code.information_set().indices().len();
            Self::information_set(settings, code.channel_length(), size)?;
            let checked = code.check_constraints(&given.constraints.lists);
            checked.map_err(|error| given.refuse(&error, point))
        })
    }

    fn label(&self) -> String {
        format!("dynamic={}", self.0.len())
    }

    fn change_code(&self, code: Code) -> Result<Code, Error> {
        let precoder = code.precoder();
        code.with_precoding(precoder, &self.0)
    }
}

/// The constraints as the user wrote them.
struct Given {
    constraints: Constraints,
    /// The key's place, and then the file's path if it names one.
    place: String,
    is_file: bool,
}

impl Given {
    fn of<'a>(settings: &Settings<'a>) -> Result<Option<&'a Self>, BadInput> {
        let Some(&setting) = settings.given.get(DynamicFrozen::KEY.name) else { return Ok(None) };
        setting.parsed(|| Self::read(setting)).map(Option::as_ref)
    }

    fn read(setting: &Setting) -> Result<Option<Self>, BadInput> {
        let written = setting.values[0].trim();
        if ["none", "[]"].contains(&&value::tidy(written)[..]) {
            return Ok(None);
        }
        let is_number = |c: char| c.is_ascii_digit() || " ,;".contains(c);
        let is_file = !written.starts_with('[') && !written.chars().all(is_number);
        let (text, place) = if is_file {
            let path = setting.path()?;
            let text = text::read(&path).map_err(|error| setting.refuse(error))?;
            (text, format!("{}: {}", setting.place, path.display()))
        } else if written.matches('[').count() < 2 {
            return Err(setting.refuse("each constraint is a list in a list, as in [[3, 5, 9]]"));
        } else {
            (written.replace('\n', " "), setting.place.clone())
        };
        let constraints = constraints::parse(&text).map_err(|reason| {
            let reason = if is_file { &reason } else { reason.trim_start_matches("line 1: ") };
            BadInput(format!("{place}: {reason}"))
        })?;
        let given = Self { constraints, place, is_file };
        let length = given.constraints.whole_code.map(|lengths| lengths.channel_length);
        polar::check_constraints(length.unwrap_or(usize::MAX), &given.constraints.lists)
            .map_err(|error| given.refuse(&error, None))?;
        Ok(Some(given))
    }

    /// `point` is the one whose constructed code is at odds with the constraint.
    fn refuse(&self, error: &ConstraintError, point: Option<String>) -> BadInput {
        let which = match self.is_file {
            true => format!("line {}", self.constraints.lines[error.index]),
            false => format!("constraint {}", error.index + 1),
        };
        let point = point.map_or(String::new(), |point| {
            format!(
                " that is constructed at {point}; give information_set, or fix the design point"
            )
        });
        BadInput(format!("{}: {which}: {}{point}", self.place, error.reason))
    }
}
