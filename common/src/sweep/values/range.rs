//! Ranges, written `start:step:stop`.

use super::axis::Axis;
use super::value::{from_decibels, integer, not_a, number};
use crate::sweep::limits::{MAX_CURVES, MAX_POINTS};

const ORDER: &str = "the order is start:step:stop";

/// Rounded to 12 digits, so that a range's points are those that one would write.
fn from_probability(probability: f64) -> Result<f64, String> {
    match format!("{probability:.11e}").parse() {
        Ok(rounded) if rounded > 0.0 && rounded <= 1.0 => Ok(rounded),
        _ => Err(format!("{probability} is not above 0 and at most 1")),
    }
}

/// The points of an axis, from the noisiest to the cleanest.
pub fn points(axis: Axis, texts: &[String]) -> Result<Vec<f64>, String> {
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
pub fn range(axis: Axis, text: &str) -> Result<Vec<f64>, String> {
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

/// The numbers of a range that is given for a key other than the axis, as one would write them.
pub fn numbers(text: &str) -> Result<Vec<String>, String> {
    let [start, step, stop] = text.split(':').collect::<Vec<_>>()[..] else {
        return Err(not_a("a number or start:step:stop", text));
    };
    // Whole numbers stay exact, as a seed must.
    let whole = |text: &str| {
        let (sign, digits) = text.trim().strip_prefix('-').map_or((1, text), |digits| (-1, digits));
        integer(digits, 0..=u64::MAX).ok().map(|whole| sign * i128::from(whole))
    };
    let wholes = whole(start).zip(whole(step)).zip(whole(stop));
    let (first, size) = (number(start)?, number(step)?);
    if size == 0.0 {
        return Err(format!("the step of {text:?} is zero; {ORDER}"));
    }
    let steps = match wholes {
        Some(((start, step), stop)) => ((stop - start) as f64 / step as f64).floor(),
        None => ((number(stop)? - first) / size + 1e-9).floor(),
    };
    if steps < 0.0 {
        return Err(format!("the step of {text:?} leads away from its stop; {ORDER}"));
    }
    if steps >= MAX_CURVES as f64 {
        return Err(format!("{text:?} makes more than the limit of {MAX_CURVES} curves"));
    }
    let nth = |index: u32| match wholes {
        Some(((start, step), _)) => (start + i128::from(index) * step).to_string(),
        None => {
            let sum = first + f64::from(index) * size;
            // What is left of 0 after rounding errors has no leading digits to round to.
            if index > 0 && (sum / size).abs() < 1e-9 { "0".into() } else { format!("{sum:.11e}") }
        }
    };
    let tidy = |text: String| match (wholes, text.parse::<f64>()) {
        (None, Ok(rounded)) => rounded.to_string(),
        _ => text,
    };
    Ok((0..=steps as u32).map(nth).map(tidy).collect())
}

/// A warning if a range seems to be in Python's order.
pub fn doubt(text: &str) -> Option<String> {
    let [start, step, stop] = text.split(':').collect::<Vec<_>>()[..] else { return None };
    let (first, second, third) = (number(start).ok()?, number(step).ok()?, number(stop).ok()?);
    let (steps, swapped_steps) = ((third - first) / second, (second - first) / third);
    let is_whole = |steps: f64| (steps - steps.round()).abs() < 1e-5;
    let is_doubtful = match (is_whole(steps), steps.round()) {
        (false, _) => steps < 1.0 || (is_whole(swapped_steps) && swapped_steps > steps),
        // One or two points are seldom written as a range.
        (true, 0.0) => swapped_steps >= 1.0 && swapped_steps.is_finite(),
        (true, 1.0) => is_whole(swapped_steps) && swapped_steps.round() >= 4.0,
        (true, _) => false,
    };
    is_doubtful.then(|| {
        let count = (steps + 1e-5).floor() + 1.0;
        let points = if count < 2.0 { "one point".into() } else { format!("{count} points") };
        let swapped = if swapped_steps >= 1.0 {
            format!("; did you mean \"{start}:{stop}:{step}\"?")
        } else {
            String::new()
        };
        format!("{text:?} gives {points}, since the order is start:step:stop{swapped}")
    })
}
