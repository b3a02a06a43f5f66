//! What is declared about a key.

/// What a key's value is like.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A word. A list of these makes a curve for each.
    Value,
    /// The same, for a number.
    Number,
    /// The same, for a name or a polynomial. An integer in hexadecimal keeps its `0x`.
    Polynomial,
    /// The same, for a name or the taps of a filter. An integer in octal or binary keeps its digits.
    Taps,
    /// The same, but as a flag it is true if it has no value.
    Switch,
    /// The same, but a flag's commas are part of it.
    Text,
    /// As `Text`, but a file may give a table.
    Table,
    /// A list gives one curve's points.
    Axis,
    /// A list of positions, or the path of a file.
    Indices,
    /// A list of lists of positions, or the path of a file.
    Lists,
}

impl Kind {
    /// Whether a list makes a curve for each of its values.
    pub fn makes_curves(self) -> bool {
        !matches!(self, Self::Axis | Self::Indices | Self::Lists)
    }
}

/// What changes when a key does. It tells which codes and results can be shared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// The encoder.
    Code,
    /// The channel or its noise, and so a code that is designed for them.
    Channel,
    /// Which frames are drawn.
    Frames,
    /// What a built-in decoder makes of a frame.
    Decoder,
    /// What else is done with the frames: an estimate, or a plugin's work.
    Method,
    /// Which frames count, or what they are called, but not what any frame gives.
    View,
}

impl Effect {
    /// Whether a frame may end differently on two curves that differ in such a key.
    pub fn can_change_outcomes(self) -> bool {
        self != Self::View
    }

    /// Whether two curves that differ in such a key may have different codes.
    pub fn can_change_code(self) -> bool {
        matches!(self, Self::Code | Self::Channel)
    }
}

/// A key of the sweep file, which is also a flag and an argument in Python.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Key {
    pub name: &'static str,
    pub kind: Kind,
    pub effect: Effect,
    pub help: &'static str,
    /// It is read as if the user had written it. A default that depends on other keys is in `help`.
    pub default: Option<&'static str>,
    /// Its heading in a CSV export.
    pub column: &'static str,
    /// The feature that `polar` asks of a worker if the key is used, and that `exam` examines. A
    /// choice follows a colon, as in `channel:bsc`.
    pub feature: Option<&'static str>,
    /// Curves that use the feature, which a new worker that claims it must get right: `[[curve]]`
    /// tables that change the exam's own code, or else a whole sweep file.
    pub exam: &'static str,
    /// The values that this build has, for its help.
    choices: Option<fn() -> Vec<&'static str>>,
}

impl Key {
    pub(super) const fn new(
        name: &'static str,
        kind: Kind,
        effect: Effect,
        help: &'static str,
    ) -> Self {
        Self {
            name,
            kind,
            effect,
            help,
            default: None,
            column: name,
            feature: None,
            exam: "",
            choices: None,
        }
    }

    pub(super) const fn default(self, value: &'static str) -> Self {
        Self { default: Some(value), ..self }
    }

    pub(super) const fn choices(self, choices: fn() -> Vec<&'static str>) -> Self {
        Self { choices: Some(choices), ..self }
    }

    pub(super) const fn column(self, column: &'static str) -> Self {
        Self { column, ..self }
    }

    pub(super) const fn feature(self, feature: &'static str, exam: &'static str) -> Self {
        Self { feature: Some(feature), exam, ..self }
    }

    /// Its flag, without the leading dashes.
    pub fn flag(&self) -> String {
        self.name.replace('_', "-")
    }

    pub fn help_with_default(&self) -> String {
        let choices =
            self.choices.map_or(String::new(), |names| format!(": {}", names().join(", ")));
        let default = self.default.map_or(String::new(), |value| format!(" [default: {value}]"));
        format!("{}{choices}{default}", self.help)
    }
}
