//! Turbo-like belief propagation on the graphs of both codes.

use super::algorithm::{Algorithm, BlockDecoder};
use crate::bits::BitRows;
pub(super) use crate::decoding::bp::TurboBp;
use crate::decoding::plain::{Decoded, bp};
use crate::decoding::settings::Settings;
use crate::{Code, InstructionSet, Outcome};

impl Algorithm for TurboBp {
    const NAME: &str = "tl-bp";
    const TITLE: &str = "TL-BP";
    const HAS_SOURCE_CODE: bool = true;
    const ITERATES: bool = true;
    const TAKES_PRIORS: bool = true;

    fn plain(code: &Code, settings: Settings, llrs: &[f64]) -> Decoded {
        let source = code.source_code();
        bp::decode(
            code,
            &source.high_entropy_set,
            llrs,
            &source.prior_llrs(),
            settings.max_iterations,
        )
    }

    fn fast(code: &Code, settings: Settings, isa: InstructionSet) -> Option<Box<dyn BlockDecoder>> {
        Some(Box::new(Self::new(code, settings.max_iterations, isa)))
    }
}

impl BlockDecoder for TurboBp {
    fn block_width(&self) -> usize {
        self.frames_in_a_block()
    }

    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]) {
        self.decode_block(odds, messages, outcomes);
    }

    fn set_priors(&mut self, odds: Option<&[f32]>) {
        self.priors = odds.map(<[f32]>::to_vec);
    }
}
