//! The modulations. A new one is a file in this folder and a line in the list below; see
//! `docs/extending.md`.

pub(crate) mod constellation;
mod square;

use serde::{Deserialize, Serialize};

use crate::Error;
use constellation::Constellation;

/// Declares each modulation's module and variant, and `with_constellation!`, which evaluates an
/// expression with a name standing for a modulation's type.
macro_rules! modulations {
    ($($(#[$attribute:meta])* $module:ident::$name:ident,)*) => {
        $(pub(crate) mod $module;)*

        /// How the sent bits become symbols.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(into = "&str", try_from = "String")]
        #[non_exhaustive]
        pub enum Modulation {
            $(#[doc = concat!("The `", stringify!($module), "` modulation.")] $(#[$attribute])* $name,)*
        }

        impl Modulation {
            /// Every modulation of this build.
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }

        macro_rules! with_constellation {
            ($modulation:expr, $constellation:ident => $expression:expr) => {
                match $modulation {
                    $(crate::Modulation::$name => {
                        type $constellation = crate::modulations::$module::$name;
                        $expression
                    })*
                }
            };
        }
        pub(crate) use with_constellation;
    };
}

modulations! {
    #[default] bpsk::Bpsk,
    qpsk::Qpsk,
    qam16::Qam16,
    qam64::Qam64,
}

impl Modulation {
    /// The name in sweep files.
    pub fn name(self) -> &'static str {
        with_constellation!(self, C => C::NAME)
    }

    /// The name in a legend.
    pub fn title(self) -> &'static str {
        with_constellation!(self, C => C::TITLE)
    }

    /// The sent bits in a symbol. Es/N0 is Eb/N0 times this and the code's rate.
    pub fn bits_per_symbol(self) -> usize {
        with_constellation!(self, C => C::BITS)
    }

    /// The in-phase and quadrature parts of each symbol, whose mean energy is 1. A symbol's first
    /// bit is the lowest of its index.
    pub fn points(self) -> Vec<[f64; 2]> {
        with_constellation!(self, C => (0..1 << C::BITS).map(C::point).collect())
    }

    pub(crate) fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

impl From<Modulation> for &str {
    fn from(modulation: Modulation) -> Self {
        modulation.name()
    }
}

impl TryFrom<String> for Modulation {
    type Error = Error;

    fn try_from(name: String) -> Result<Self, Error> {
        let found = Self::ALL.iter().copied().find(|modulation| modulation.name() == name);
        let reason = || format!("{name:?} is unknown");
        found.ok_or_else(|| Error { parameter: "modulation", reason: reason() })
    }
}
