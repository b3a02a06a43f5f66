//! Single values. They stay text until their key says what they are, so that files and flags
//! share one reading and no integer passes through a float.

use polar::construction::Method;
use polar::{Channel, Crc, DecoderKind, Experiment};

use super::axis::to_microdecibels;
use super::text::{DECIMAL_COMMA, has_decimal_comma, plain_punctuation};
use super::{Axis, Beam, Estimator, MAX_POINTS, suggest};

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

pub(super) fn relative_error(text: &str) -> Result<f64, String> {
    match number(text)? {
        share if (0.001..1.0).contains(&share) => Ok(share),
        other => Err(format!("{other} is not at least 0.001 and below 1; 0.1 is 10 %")),
    }
}

pub(super) fn channel(text: &str) -> Result<Channel, String> {
    suggest::one_of(
        text,
        Channel::ALL.iter().map(|&channel| (channel.name(), channel)),
        suggest::CHANNELS,
    )
}

pub(super) fn construction(text: &str) -> Result<Method, String> {
    suggest::one_of(
        text,
        Method::ALL.iter().map(|&method| (method.name(), method)),
        suggest::CONSTRUCTIONS,
    )
}

pub(super) fn estimator(text: &str) -> Result<Estimator, String> {
    let choices = [("count", Estimator::Count), ("rare", Estimator::Rare)];
    suggest::one_of(text, choices.into_iter(), suggest::ESTIMATORS)
}

/// Also reads the names that Sionna and AFF3CT give.
pub(super) fn crc(text: &str) -> Result<Option<Crc>, String> {
    let text = tidy(text);
    let name = match text.trim_start_matches("crc").trim_start_matches(['-', ' ']) {
        "none" | "no" | "off" | "false" => return Ok(None),
        "8-dvb-s2" => "0x1D5",
        "16-ccitt" => "16",
        "16-ibm" => "0x18005",
        "24-ltea" => "24A",
        "32-gzip" => "32",
        "16-5g" => {
            return Err("AFF3CT's 16-5G is not the polynomial of 5G; give 16 for that, or write out the one you mean".into());
        }
        other => other,
    };
    name.parse().map(Some).map_err(|error: polar::Error| error.reason)
}

/// A warning if it is a well-known polynomial but for the leading term, which tables leave out.
pub(super) fn doubt_about_crc(text: &str) -> Option<String> {
    const WELL_KNOWN: [u64; 10] = [
        0x61,
        0x107,
        0x1D5,
        0xE21,
        0x1_1021,
        0x1_8005,
        0x180_0063,
        0x186_4CFB,
        0x1B2_B117,
        0x1_04C1_1DB7,
    ];
    let crc = crc(text).ok()??;
    let meant = WELL_KNOWN.iter().find(|&&whole| whole ^ 1 << whole.ilog2() == crc.polynomial())?;
    Some(format!(
        "{crc} is a CRC of {} bits, since `crc` takes the leading term too; the usual one of {} bits is {meant:#X}",
        crc.length(),
        meant.ilog2()
    ))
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
        true => Ok(to_microdecibels(db)),
        false => Err(format!("{db} is not within {} dB of 0", Experiment::MAX_ABS_DB)),
    }
}

/// Rounded to 12 digits, so that a range's points are those that one would write.
fn from_probability(probability: f64) -> Result<f64, String> {
    match format!("{probability:.11e}").parse() {
        Ok(rounded) if rounded > 0.0 && rounded <= 1.0 => Ok(rounded),
        _ => Err(format!("{probability} is not above 0 and at most 1")),
    }
}

/// The points of an axis, from the noisiest to the cleanest.
pub(super) fn points(axis: Axis, texts: &[String]) -> Result<Vec<f64>, String> {
    let mut points = Vec::new();
    for text in texts {
        points.extend(range(axis, text)?);
        if points.len() > MAX_POINTS {
            return Err(format!("more than the limit of {MAX_POINTS} points"));
        }
    }
    points.sort_by(f64::total_cmp);
    points.dedup();
    if !axis.is_in_decibels() {
        points.reverse();
    }
    Ok(points)
}

/// A number, or `start:step:stop` with the stop included.
pub(super) fn range(axis: Axis, text: &str) -> Result<Vec<f64>, String> {
    const ORDER: &str = "the order is start:step:stop";
    let point = if axis.is_in_decibels() { from_decibels } else { from_probability };
    let (start, step, stop) = match text.split(':').collect::<Vec<_>>()[..] {
        [single] => return Ok(vec![point(number(single)?)?]),
        [start, step, stop] => (number(start)?, number(step)?, number(stop)?),
        _ => return Err(not_a("a number or start:step:stop", text)),
    };
    let (least_step, unit, slack_steps) = match axis.is_in_decibels() {
        true => (1e-6, " dB", 0.4e-6 / step.abs()),
        false => (1e-18, "", 1e-6),
    };
    if step.abs() < least_step {
        return Err(format!(
            "the step of {text:?} is zero, or below {least_step:e}{unit}; {ORDER}"
        ));
    }
    let steps = ((stop - start) / step + slack_steps).floor();
    if steps < 0.0 {
        return Err(format!("the step of {text:?} leads away from its stop; {ORDER}"));
    }
    if steps >= MAX_POINTS as f64 {
        return Err(format!("{text:?} has more than the limit of {MAX_POINTS} points"));
    }
    (0..=steps as u32).map(|i| point(start + f64::from(i) * step)).collect()
}

/// A warning if a range misses its stop, and seems to be in Python's order.
pub(super) fn doubt_about_range(text: &str) -> Option<String> {
    let [start, step, stop] = text.split(':').collect::<Vec<_>>()[..] else { return None };
    let (first, second, third) = (number(start).ok()?, number(step).ok()?, number(stop).ok()?);
    let (steps, swapped_steps) = ((third - first) / second, (second - first) / third);
    let is_whole = |steps: f64| (steps - steps.round()).abs() < 1e-5;
    let is_doubtful =
        !is_whole(steps) && (steps < 1.0 || (is_whole(swapped_steps) && swapped_steps > steps));
    is_doubtful.then(|| {
        let points =
            if steps < 1.0 { "one point".into() } else { format!("{} points", steps.ceil()) };
        let swapped = if swapped_steps >= 1.0 {
            format!("; did you mean \"{start}:{stop}:{step}\"?")
        } else {
            String::new()
        };
        format!("{text:?} gives {points}, since the order is start:step:stop{swapped}")
    })
}
