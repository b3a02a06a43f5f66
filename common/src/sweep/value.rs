//! Single values. They stay text until their key says what they are, so that files and flags
//! share one reading and no integer passes through a float.

use polar::{DecoderKind, Experiment};

use super::text::{DECIMAL_COMMA, has_decimal_comma, plain_punctuation};
use super::{Beam, MAX_POINTS, keys};

fn tidy(text: &str) -> String {
    plain_punctuation(text).trim().replace('_', "").to_lowercase()
}

fn not_a(what: &str, text: &str) -> String {
    match has_decimal_comma(text) {
        true => format!("{text:?}: {DECIMAL_COMMA}"),
        false => format!("{text:?} is not {what}"),
    }
}

pub(super) fn number(text: &str) -> Result<f64, String> {
    tidy(text)
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| not_a("a finite number", text))
}

/// Reads `512`, `512.0`, `1e8` and `100_000_000` exactly.
pub(super) fn integer(text: &str, range: std::ops::RangeInclusive<u64>) -> Result<u64, String> {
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

pub(super) fn length(text: &str) -> Result<usize, String> {
    let length = integer(text, 2..=polar::IndexSet::MAX_LENGTH as u64)? as usize;
    polar::IndexSet::check_length(length).map(|()| length).map_err(|error| error.reason)
}

/// Strictly between 0 and 1.
pub(super) fn probability(text: &str) -> Result<f64, String> {
    let number = number(text)?;
    if number > 0.0 && number < 1.0 {
        Ok(number)
    } else {
        Err(format!("{number} is not strictly between 0 and 1"))
    }
}

pub(super) fn boolean(text: &str) -> Result<bool, String> {
    match tidy(text).as_str() {
        "true" | "yes" => Ok(true),
        "false" | "no" => Ok(false),
        _ => Err(not_a("true or false", text)),
    }
}

pub(super) fn decoder(text: &str) -> Result<DecoderKind, String> {
    let letters = |name: &str| name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let names = || DecoderKind::ALL.iter().map(|kind| kind.name());
    DecoderKind::ALL.iter().copied().find(|kind| letters(kind.name()) == letters(text)).ok_or_else(
        || {
            let (all, nearest) =
                (names().collect::<Vec<_>>().join(", "), keys::nearest(&tidy(text), names()));
            format!("{text:?} is not one of {all}; did you mean `{nearest}`?")
        },
    )
}

pub(super) fn beam(text: &str) -> Result<Beam, String> {
    if tidy(text) == "off" {
        return Ok(Beam::Off);
    }
    let nats = number(text).map_err(|_| not_a("a number of nats or \"off\"", text))?;
    let decoder = polar::Decoder::new(DecoderKind::JointScl).with_beam(Some(nats));
    decoder.check().map(|()| Beam::Nats(nats)).map_err(|error| error.reason)
}

/// Rounded to 1e-6 dB.
pub(super) fn decibels(text: &str) -> Result<f64, String> {
    from_decibels(number(text)?)
}

fn from_decibels(db: f64) -> Result<f64, String> {
    match db.abs() <= Experiment::MAX_ABS_DB {
        // Adding zero turns -0 into 0.
        true => Ok((db * 1e6).round() / 1e6 + 0.0),
        false => Err(format!("{db} is not within {} dB of 0", Experiment::MAX_ABS_DB)),
    }
}

/// A number, or `start:step:stop` with the stop included.
pub(super) fn decibel_range(text: &str) -> Result<Vec<f64>, String> {
    let (start, step, stop) = match text.split(':').collect::<Vec<_>>()[..] {
        [single] => return Ok(vec![decibels(single)?]),
        [start, step, stop] => (number(start)?, number(step)?, number(stop)?),
        _ => return Err(not_a("a number or start:step:stop", text)),
    };
    if step.abs() < 1e-6 {
        return Err(format!("the step of {text:?} is zero, or below 1e-6 dB"));
    }
    let steps = ((stop - start) / step + 0.4e-6 / step.abs()).floor();
    if steps < 0.0 {
        return Err(format!(
            "the step of {text:?} leads away from its stop; the order is start:step:stop"
        ));
    }
    if steps >= MAX_POINTS as f64 {
        return Err(format!("{text:?} has more than the limit of {MAX_POINTS} points"));
    }
    (0..=steps as u32).map(|i| from_decibels(start + f64::from(i) * step)).collect()
}
