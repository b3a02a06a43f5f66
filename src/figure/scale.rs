//! An axis: its ends, its ticks, and where a value lies on it.

const MOST_STEPS: f64 = 8.0;
/// Probabilities that differ by more than this factor get a logarithmic axis.
const WIDEST_LINEAR_RATIO: f64 = 50.0;
const ROUNDING: f64 = 1e-9;

/// The ends that the user chose, if any.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Span {
    pub low: Option<f64>,
    pub high: Option<f64>,
}

impl Span {
    pub fn holds(self, value: f64) -> bool {
        self.low.is_none_or(|low| low <= value) && self.high.is_none_or(|high| value <= high)
    }
}

impl std::str::FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let end = |text: &str| match text.trim().replace('\u{2212}', "-") {
            text if text.is_empty() => Ok(None),
            text => (text.parse().ok().filter(|value: &f64| value.abs() <= 1e3).map(Some))
                .ok_or(format!("{text:?} is not a number from -1000 to 1000")),
        };
        let (low, high) =
            text.split_once(':').ok_or("expected LOW:HIGH, of which one may be left out")?;
        match (end(low)?, end(high)?) {
            (Some(low), Some(high)) if high - low <= 1e-6 * high.abs().max(low.abs()) => {
                Err(format!("{low} is not below {high}"))
            }
            (low, high) => Ok(Self { low, high }),
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Scale {
    pub low: f64,
    pub high: f64,
    /// Between ticks, or `None` on a logarithmic axis.
    pub step: Option<f64>,
}

impl Scale {
    /// Ends that the user left open move out to the next tick.
    pub fn linear([least, most]: [f64; 2], span: Span) -> Self {
        let (low, high) = (span.low.unwrap_or(least), span.high.unwrap_or(most));
        let margin = if high > low { 0.0 } else { 0.5 };
        let (low, high) = (span.low.unwrap_or(low - margin), span.high.unwrap_or(high + margin));
        let least_step = ((high - low) / MOST_STEPS).max(1e-9);
        let unit = 10_f64.powf(least_step.log10().floor());
        let step = [1.0, 2.0, 2.5, 5.0]
            .into_iter()
            .map(|digits| digits * unit)
            .find(|&step| step >= least_step * (1.0 - ROUNDING))
            .unwrap_or(10.0 * unit);
        let low = span.low.unwrap_or(tidy((low / step + 1e-6).floor() * step));
        let high = span.high.unwrap_or(tidy((high / step - 1e-6).ceil() * step).max(low + step));
        Self { low, high, step: Some(step) }
    }

    pub fn logarithmic([least, most]: [f64; 2], span: Span) -> Self {
        let high = span.high.unwrap_or(power_of_ten((most.log10() - ROUNDING).ceil() as i32));
        let low = span.low.unwrap_or(power_of_ten((least.log10() + ROUNDING).floor() as i32));
        match span.low {
            _ if low < high => Self { low, high, step: None },
            Some(_) => Self { low, high: low * 10.0, step: None },
            None => Self { low: high / 10.0, high, step: None },
        }
    }

    pub fn of_probabilities([least, most]: [f64; 2], span: Span) -> Self {
        let (low, high) = (span.low.unwrap_or(least), span.high.unwrap_or(most));
        if low > 0.0 && high > WIDEST_LINEAR_RATIO * low {
            Self::logarithmic([least, most], span)
        } else if least == most {
            Self::linear([least / 2.0, (1.5 * most).min(1.0)], span)
        } else {
            Self::linear([least, most], span)
        }
    }

    /// From 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        match self.step {
            Some(_) => (value - self.low) / (self.high - self.low),
            None => (value.ln() - self.low.ln()) / (self.high.ln() - self.low.ln()),
        }
    }

    pub fn value(&self, share: f64) -> f64 {
        match self.step {
            Some(_) => self.low + share * (self.high - self.low),
            None => self.low.powf(1.0 - share) * self.high.powf(share),
        }
    }

    pub fn holds(&self, value: f64) -> bool {
        (-ROUNDING..=1.0 + ROUNDING).contains(&self.share(value))
    }

    /// The values that get a number.
    pub fn ticks(&self) -> Vec<f64> {
        let Some(step) = self.step else {
            let mut choices = [&[1][..], &[1, 2, 5], &[1, 2, 3, 4, 5, 6, 7, 8, 9]]
                .into_iter()
                .map(|digits| self.multiples(digits));
            return choices.find(|ticks| ticks.len() > 1).unwrap_or(vec![self.low, self.high]);
        };
        ((self.low / step).floor() as i64..=(self.high / step).ceil() as i64)
            .map(|count| tidy(count as f64 * step))
            .filter(|&tick| self.holds(tick))
            .collect()
    }

    /// The values that get only a faint line.
    pub fn minor_ticks(&self) -> Vec<f64> {
        let has_room = self.step.is_none() && self.high / self.low < 2e8;
        if has_room { self.multiples(&[2, 3, 4, 5, 6, 7, 8, 9]) } else { Vec::new() }
    }

    fn multiples(&self, digits: &[u8]) -> Vec<f64> {
        (self.low.log10().floor() as i32..=self.high.log10().ceil() as i32)
            .flat_map(|power| digits.iter().map(move |&n| f64::from(n) * power_of_ten(power)))
            .filter(|&tick| self.holds(tick))
            .collect()
    }
}

/// A tick of a logarithmic axis as its leading digits, unless they are just 1, and its exponent.
pub fn digits_and_exponent(tick: f64) -> (Option<String>, String) {
    let text = format!("{tick:.2e}");
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let digits = digits.trim_end_matches('0').trim_end_matches('.');
    ((digits != "1").then(|| digits.into()), exponent.into())
}

fn power_of_ten(exponent: i32) -> f64 {
    format!("1e{exponent}").parse().unwrap_or(1.0)
}

/// Without the last digits that arithmetic leaves, or a negative zero.
pub fn tidy(value: f64) -> f64 {
    (value * 1e10).round() / 1e10 + 0.0
}
