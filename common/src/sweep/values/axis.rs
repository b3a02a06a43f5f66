//! What a curve's points differ in.

/// The measure of noise along a curve.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Axis {
    EbN0,
    EsN0,
    /// The chance of a flip or of an erasure.
    EventProbability,
}

impl Axis {
    /// Its name in sweep files and in JSON.
    pub fn key(self) -> &'static str {
        match self {
            Self::EbN0 => "ebn0_db",
            Self::EsN0 => "esn0_db",
            Self::EventProbability => "event_probability",
        }
    }

    /// Its name in a table or a figure, without the unit.
    pub fn title(self) -> &'static str {
        match self {
            Self::EbN0 => "Eb/N0",
            Self::EsN0 => "Es/N0",
            Self::EventProbability => "probability",
        }
    }

    pub fn is_in_decibels(self) -> bool {
        self != Self::EventProbability
    }

    /// A place on the axis, as it reads after "at".
    pub fn describe(self, value: impl std::fmt::Display) -> String {
        match self {
            Self::EbN0 => format!("{value} dB"),
            Self::EsN0 => format!("Es/N0 = {value} dB"),
            Self::EventProbability => format!("probability {value}"),
        }
    }
}

/// Rounds to 1e-6 dB.
pub fn to_microdecibels(db: f64) -> f64 {
    // Adding zero turns -0 into 0.
    (db * 1e6).round() / 1e6 + 0.0
}
