//! Single values. They stay text until their key says what they are, so that files and flags
//! share one reading and no integer passes through a float.

use polar::construction::Method;
use polar::{Channel, DecoderKind, Experiment};

use super::axis::to_microdecibels;
use super::choices::{Beam, Estimator};
use super::suggest;
use crate::sweep::files::text::{DECIMAL_COMMA, has_decimal_comma, plain_punctuation};

pub fn tidy(text: &str) -> String {
    plain_punctuation(text).trim().replace('_', "").to_lowercase()
}

pub fn not_a(what: &str, text: &str) -> String {
    match has_decimal_comma(text) {
        true => format!("{text:?}: {DECIMAL_COMMA}"),
        false => format!("{text:?} is not {what}"),
    }
}

pub fn number(text: &str) -> Result<f64, String> {
    tidy(text)
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| not_a("a finite number", text))
}

/// Reads `512`, `512.0`, `1e8` and `100_000_000` exactly.
pub fn integer(text: &str, range: std::ops::RangeInclusive<u64>) -> Result<u64, String> {
    let exact = || -> Option<u64> {
        let text = tidy(text);
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let digits: u128 = format!("{whole}{fraction}").parse().ok()?;
        let exponent = exponent.parse::<i32>().ok()?.checked_sub(fraction.len() as i32)?;
        let scale = 10_u128.checked_pow(exponent.unsigned_abs())?;
        let value = match exponent {
            0.. => digits.checked_mul(scale)?,
            _ => digits.is_multiple_of(scale).then_some(digits / scale)?,
        };
        value.try_into().ok()
    };
    let wanted = || format!("a whole number from {} to {}", range.start(), range.end());
    exact().filter(|value| range.contains(value)).ok_or_else(|| not_a(&wanted(), text))
}

/// A number of bits, whose range depends on other keys.
pub fn count(text: &str) -> Result<usize, String> {
    Ok(integer(text, 0..=u32::MAX.into()).map_err(|_| not_a("a number of bits", text))? as usize)
}

pub fn length(text: &str) -> Result<usize, String> {
    let length = integer(text, 2..=polar::IndexSet::MAX_LENGTH as u64)? as usize;
    polar::IndexSet::check_length(length).map(|()| length).map_err(|error| error.reason)
}

/// A [`length`], with the way to send any other number of bits.
pub fn channel_length(text: &str) -> Result<usize, String> {
    length(text).map_err(|reason| match integer(text, 2..=polar::IndexSet::MAX_LENGTH as u64) {
        Ok(sent) => format!(
            "{reason}; to send {sent} bits, give channel_length = {} and sent_length = {sent}",
            sent.next_power_of_two()
        ),
        Err(_) => reason,
    })
}

/// Strictly between 0 and 1.
pub fn probability(text: &str) -> Result<f64, String> {
    let number = number(text)?;
    if number > 0.0 && number < 1.0 {
        Ok(number)
    } else {
        Err(format!("{number} is not strictly between 0 and 1"))
    }
}

/// No estimate can tell a lower rate from 0.
pub fn target_rate(text: &str) -> Result<f64, String> {
    const LEAST_RATE: f64 = 1e-14;
    match probability(text)? {
        rate if rate >= LEAST_RATE => Ok(rate),
        rate => Err(format!("{rate:e} is below the limit of {LEAST_RATE:e}")),
    }
}

pub fn boolean(text: &str) -> Result<bool, String> {
    match tidy(text).as_str() {
        "true" | "yes" => Ok(true),
        "false" | "no" => Ok(false),
        _ => Err(not_a("true or false", text)),
    }
}

pub fn relative_error(text: &str) -> Result<f64, String> {
    match number(text)? {
        share if (0.001..1.0).contains(&share) => Ok(share),
        other => Err(format!("{other} is not at least 0.001 and below 1; 0.1 is 10 %")),
    }
}

pub fn channel(text: &str) -> Result<Channel, String> {
    suggest::one_of(
        text,
        Channel::ALL.iter().map(|&channel| (channel.name(), channel)),
        suggest::CHANNELS,
    )
}

pub fn construction(text: &str) -> Result<Method, String> {
    suggest::one_of(
        text,
        Method::ALL.iter().map(|&method| (method.name(), method)),
        suggest::CONSTRUCTIONS,
    )
}

pub fn estimator(text: &str) -> Result<Estimator, String> {
    let choices =
        [("count", Estimator::Count), ("rare", Estimator::Rare), ("auto", Estimator::Auto)];
    suggest::one_of(text, choices.into_iter(), suggest::ESTIMATORS)
}

pub fn beam(text: &str) -> Result<Beam, String> {
    if tidy(text) == "off" {
        return Ok(Beam::Off);
    }
    let nats = number(text).map_err(|_| not_a("a number of nats or \"off\"", text))?;
    let decoder = polar::Decoder::new(DecoderKind::JointScl).with_beam(Some(nats));
    decoder.check().map(|()| Beam::Nats(nats)).map_err(|error| error.reason)
}

/// Rounded to 1e-6 dB.
pub fn decibels(text: &str) -> Result<f64, String> {
    from_decibels(number(text)?)
}

pub fn from_decibels(db: f64) -> Result<f64, String> {
    match db.abs() <= Experiment::MAX_ABS_DB {
        true => Ok(to_microdecibels(db)),
        false => Err(format!("{db} is not within {} dB of 0", Experiment::MAX_ABS_DB)),
    }
}
