//! The channels. A new one is a file in this folder and a line in the list below; see
//! `docs/extending.md`.

mod model;

use serde::{Deserialize, Serialize};

use crate::bits::BitRows;
use crate::random::Xoshiro;
use crate::simd::Vector;
use crate::{Error, require};
pub use model::CERTAIN_LLR;
use model::Model;

/// Declares each channel's module and variant, and `with_model!`, which evaluates an expression
/// with a name standing for a channel's type.
macro_rules! channels {
    ($($(#[$attribute:meta])* $module:ident::$name:ident,)*) => {
        $(mod $module;)*

        /// What lies between the encoder and the decoder.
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
                    $(Channel::$name => { type $model = $module::$name; $expression })*
                }
            };
        }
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

    /// `-ln Z`. Here and below, `level` is as for [`Model::new`].
    pub(crate) fn bhattacharyya_exponent(self, level: f64) -> f64 {
        with_model!(self, M => M::new(level).bhattacharyya_exponent())
    }

    /// The LLRs of one codeword.
    pub(crate) fn receive_plainly(
        self,
        level: f64,
        codeword: &[u8],
        random: &mut impl FnMut() -> u32,
    ) -> Vec<f64> {
        let pairs = codeword.as_chunks::<2>().0.iter();
        let symbols = pairs.map(|bits| bits.map(|bit| 1.0 - 2.0 * f64::from(bit)));
        with_model!(self, M => {
            let model = M::new(level);
            symbols.flat_map(|symbols| model.plain(symbols, random)).collect()
        })
    }

    /// Fills `llrs[position * width + frame]` for the vector of frames from `column` on.
    #[inline(always)]
    pub(crate) fn receive<V: Vector>(
        self,
        level: f64,
        codewords: &BitRows,
        column: usize,
        random: Xoshiro<V>,
        llrs: &mut [f32],
    ) {
        with_model!(self, M => receive(&M::new(level), codewords, column, random, llrs));
    }
}

#[inline(always)]
fn receive<V: Vector>(
    model: &impl Model,
    codewords: &BitRows,
    column: usize,
    mut random: Xoshiro<V>,
    llrs: &mut [f32],
) {
    let (llrs, width) = (&mut llrs[column..], codewords.width());
    for row in 0..codewords.row_count() {
        let mut bits = V::load(codewords.row(row), column);
        for pair in 16 * row..(16 * row + 16).min(codewords.length() / 2) {
            let signs = [bits.shift_left(31), bits.shift_right(1).shift_left(31)];
            let [first, second] = model.lanes(signs, &mut random);
            first.store(llrs, 2 * pair * width);
            second.store(llrs, (2 * pair + 1) * width);
            bits = bits.shift_right(2);
        }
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
