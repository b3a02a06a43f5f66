//! The decoders. A new one is a file in this folder and a line in the list below; see
//! `docs/extending.md`.

mod adaptive;
mod algorithm;
mod decoder;
mod one_by_one;
mod segmented;

use serde::{Deserialize, Serialize};

use crate::decoding::plain::Decoded;
use crate::decoding::settings::Settings;
use crate::{Code, Error, InstructionSet};
use algorithm::Algorithm;
pub(crate) use algorithm::BlockDecoder;
pub use decoder::Decoder;
use one_by_one::OneByOne;

/// Declares each decoder's module and variant, and `with_algorithm!`, which evaluates an expression
/// with a name standing for a decoder's type.
macro_rules! decoders {
    ($($module:ident::$name:ident: $summary:literal,)*) => {
        $(mod $module;)*

        /// A decoding algorithm.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(into = "&str", try_from = "String")]
        #[non_exhaustive]
        pub enum DecoderKind {
            $(#[doc = $summary] $name,)*
        }

        impl DecoderKind {
            /// Every decoder of this build.
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }

        macro_rules! with_algorithm {
            ($kind:expr, $algorithm:ident => $expression:expr) => {
                match $kind {
                    $(DecoderKind::$name => { type $algorithm = $module::$name; $expression })*
                }
            };
        }
    };
}

decoders! {
    j_scl::JointScl: "The paper's joint list decoder.",
    sep_scl::SeparateScl: "List decoding of the channel code, then of the source code.",
    tl_bp::TurboBp: "Turbo-like belief propagation.",
    scl::Scl: "List decoding of a plain polar code.",
}

impl DecoderKind {
    /// The name in sweep files.
    pub fn name(self) -> &'static str {
        with_algorithm!(self, A => A::NAME)
    }

    /// The name in a legend.
    pub fn title(self) -> &'static str {
        with_algorithm!(self, A => A::TITLE)
    }

    /// Whether it decodes D-Polar codes, or else plain ones.
    pub fn has_source_code(self) -> bool {
        with_algorithm!(self, A => A::HAS_SOURCE_CODE)
    }

    /// Whether it takes a list size, a beam and a CRC.
    pub fn has_list(self) -> bool {
        with_algorithm!(self, A => A::HAS_LIST)
    }

    /// Whether it takes a number of iterations.
    pub fn iterates(self) -> bool {
        with_algorithm!(self, A => A::ITERATES)
    }

    /// Whether it decodes a systematic channel code too.
    pub fn can_be_systematic(self) -> bool {
        with_algorithm!(self, A => A::CAN_BE_SYSTEMATIC)
    }

    /// Whether it decodes a code that has a [`crate::Precoder`].
    pub fn takes_precoder(self) -> bool {
        with_algorithm!(self, A => A::TAKES_PRECODER)
    }

    /// Whether it decodes a code that has dynamic frozen bits.
    pub fn takes_dynamic_frozen(self) -> bool {
        with_algorithm!(self, A => A::TAKES_DYNAMIC_FROZEN)
    }

    /// Whether it takes a prior for each source bit, in place of `p`.
    pub fn takes_priors(self) -> bool {
        with_algorithm!(self, A => A::TAKES_PRIORS)
    }

    /// Whether it has [`crate::Arithmetic::MinSum`] too.
    pub fn takes_min_sum(self) -> bool {
        with_algorithm!(self, A => A::TAKES_MIN_SUM)
    }

    pub(crate) fn plain(self, code: &Code, settings: Settings, llrs: &[f64]) -> Decoded {
        with_algorithm!(self, A => A::plain(code, settings, llrs))
    }

    pub(crate) fn build(
        self,
        code: &Code,
        settings: Settings,
        isa: InstructionSet,
    ) -> Box<dyn BlockDecoder> {
        let plain = with_algorithm!(self, A => A::plain as one_by_one::Plain);
        let fast = with_algorithm!(self, A => A::fast(code, settings, isa));
        fast.unwrap_or_else(|| Box::new(OneByOne::new(plain, code, settings)))
    }
}

impl From<DecoderKind> for &str {
    fn from(kind: DecoderKind) -> Self {
        kind.name()
    }
}

impl TryFrom<String> for DecoderKind {
    type Error = Error;

    fn try_from(name: String) -> Result<Self, Error> {
        let found = Self::ALL.iter().copied().find(|kind| kind.name() == name);
        found.ok_or_else(|| Error { parameter: "decoder", reason: format!("{name:?} is unknown") })
    }
}
