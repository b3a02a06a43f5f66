//! What a decoder must provide.

use crate::bits::BitRows;
use crate::decoding::list::Meter;
use crate::decoding::lists::Lists;
use crate::decoding::plain::Decoded;
use crate::decoding::settings::Settings;
use crate::decoding::survivors::Survivors;
use crate::{Code, InstructionSet, Outcome};

/// A kind of decoder. It is only given codes that its constants say it can decode.
pub(crate) trait Algorithm {
    /// The name in sweep files.
    const NAME: &str;
    /// The name in a legend.
    const TITLE: &str;
    /// Whether it decodes D-Polar codes, or else plain ones.
    const HAS_SOURCE_CODE: bool;
    /// Whether it takes a list size, a beam and a CRC.
    const HAS_LIST: bool = false;
    /// Whether it takes a number of iterations.
    const ITERATES: bool = false;
    /// Whether it decodes a systematic channel code too.
    const CAN_BE_SYSTEMATIC: bool = true;
    /// Whether it decodes a code that has a precoder.
    const TAKES_PRECODER: bool = false;
    /// Whether it decodes a code that has dynamic frozen bits.
    const TAKES_DYNAMIC_FROZEN: bool = false;
    /// Whether its fast version heeds [`BlockDecoder::set_priors`].
    const TAKES_PRIORS: bool = false;
    /// Whether both its versions heed [`Settings::arithmetic`].
    const TAKES_MIN_SUM: bool = false;

    /// Decodes one LLR for each channel bit. Its functions must come from `libm`, and not from the
    /// platform, so that every machine gives the same counts.
    fn plain(code: &Code, settings: Settings, llrs: &[f64]) -> Decoded;

    /// The vector version. Without one, sweeps run the plain version.
    fn fast(
        _code: &Code,
        _settings: Settings,
        _isa: InstructionSet,
    ) -> Option<Box<dyn BlockDecoder>> {
        None
    }
}

/// A fast decoder. It owns its scratch, and decodes a block of frames at a time.
pub(crate) trait BlockDecoder: Send {
    /// The most frames in a block: a multiple of the widest vector.
    fn block_width(&self) -> usize;

    /// Decodes one frame for each of `outcomes`, and adds its effort there.
    ///
    /// `odds[position * block_width + frame]` is P(1)/P(0) of a channel bit. Under min-sum the block
    /// is what the [`crate::decoding::quantiser`] leaves. `messages` takes the layout
    /// of [`crate::chain::encoder::Encoder`]. A frame's result must not depend on its neighbours.
    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]);

    /// The same, with each frame's final list if that is wanted. By default it holds only the winner.
    fn decode_lists(
        &mut self,
        odds: &[f32],
        messages: &mut BitRows,
        outcomes: &mut [Outcome],
        lists: Option<&mut Lists>,
    ) {
        self.decode(odds, messages, outcomes);
        lists.into_iter().for_each(|lists| lists.set_winners(messages, outcomes));
    }

    /// From now on, these are the odds of the source's bits, laid out as those of the channel's.
    /// `None` goes back to the source's `p`.
    fn set_priors(&mut self, _odds: Option<&[f32]>) {}

    /// Makes a list decoder record its lists from now on, for blocks of one frame.
    fn record_survivors(&mut self) {}

    /// The lists of the last frame, for each of its passes in turn.
    fn survivors(&mut self) -> Vec<Survivors> {
        Vec::new()
    }

    /// A list decoder's meter for each stage. They watch every frame from the first call on.
    fn meters(&mut self) -> Vec<&mut Meter> {
        Vec::new()
    }
}
