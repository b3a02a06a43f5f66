//! The channels. A new one is a file in this folder and a line in the list below; see
//! `docs/extending.md`.

mod model;

use serde::{Deserialize, Serialize};

use crate::{Error, require};
pub use model::CERTAIN_LLR;
pub(crate) use model::{Model, Observation};

/// Declares each channel's module and variant, and `with_model!`, which evaluates an expression
/// with a name standing for a channel's type.
macro_rules! channels {
    ($($(#[$attribute:meta])* $module:ident::$name:ident,)*) => {
        $(pub(crate) mod $module;)*

        /// What the symbols go through.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(into = "&str", try_from = "String")]
        #[non_exhaustive]
        pub enum Channel {
            $(#[doc = concat!("The `", stringify!($module), "` channel.")] $(#[$attribute])* $name,)*
        }

        impl Channel {
            /// Every channel of this build.
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }

        macro_rules! with_model {
            ($channel:expr, $model:ident => $expression:expr) => {
                match $channel {
                    $(crate::Channel::$name => {
                        type $model = crate::channels::$module::$name;
                        $expression
                    })*
                }
            };
        }
        pub(crate) use with_model;
    };
}

channels! {
    #[default] awgn::Awgn,
    rayleigh::Rayleigh,
    bsc::Bsc,
    bec::Bec,
}

impl Channel {
    /// The name in sweep files.
    pub fn name(self) -> &'static str {
        with_model!(self, M => M::NAME)
    }

    /// The name in a legend.
    pub fn title(self) -> &'static str {
        with_model!(self, M => M::TITLE)
    }

    /// Whether its noise is set by the probability of a flip or an erasure, and not by Eb/N0.
    pub fn has_event_probability(self) -> bool {
        with_model!(self, M => M::MAX_EVENT_PROBABILITY).is_some()
    }

    /// Refuses a probability that this channel cannot have.
    pub fn check_event_probability(self, probability: f64) -> Result<(), Error> {
        let most = with_model!(self, M => M::MAX_EVENT_PROBABILITY);
        let fits = most.is_some_and(|most| probability > 0.0 && probability <= most);
        require(fits, "event_probability", || match most {
            Some(most) => {
                format!("{probability} is not above 0 and at most {most}, as {} needs", self.name())
            }
            None => format!("the noise of {} is set in decibels", self.name()),
        })
    }

    pub(crate) fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// `-ln Z`. `level` is as for [`Model::new`].
    pub(crate) fn bhattacharyya_exponent(self, level: f64) -> f64 {
        with_model!(self, M => M::new(level).bhattacharyya_exponent())
    }
}

impl From<Channel> for &str {
    fn from(channel: Channel) -> Self {
        channel.name()
    }
}

impl TryFrom<String> for Channel {
    type Error = Error;

    fn try_from(name: String) -> Result<Self, Error> {
        let found = Self::ALL.iter().copied().find(|channel| channel.name() == name);
        found.ok_or_else(|| Error { parameter: "channel", reason: format!("{name:?} is unknown") })
    }
}
