//! The paper's Algorithm 2: one list, along the compound trellis of both codes.

use super::algorithm::{Algorithm, BlockDecoder};
use crate::bits::BitRows;
use crate::chain::encoder::Encoder;
use crate::decoding::list::{BLOCK_WIDTH, CrcCheck, Meter, Search};
use crate::decoding::lists::Lists;
use crate::decoding::plain::{self, Decoded, list};
use crate::decoding::settings::Settings;
use crate::decoding::survivors::Survivors;
use crate::{Code, InstructionSet, Outcome};

pub(super) struct JointScl(Search);

impl Algorithm for JointScl {
    const NAME: &str = "j-scl";
    const TITLE: &str = "J-SCL";
    const HAS_SOURCE_CODE: bool = true;
    const HAS_LIST: bool = true;
    const CAN_BE_SYSTEMATIC: bool = false;
    const TAKES_PRECODER: bool = true;
    const TAKES_DYNAMIC_FROZEN: bool = true;
    const TAKES_MIN_SUM: bool = true;
    const TAKES_PRIORS: bool = true;

    fn plain(code: &Code, settings: Settings, llrs: &[f64]) -> Decoded {
        list::decode_jointly(code, llrs, settings).choose(|path| {
            let (_, crc) = plain::carried_beside(code, &path.codeword, &path.source_word);
            plain::judge(code, path.source_word.clone(), &crc)
        })
    }

    fn fast(code: &Code, settings: Settings, isa: InstructionSet) -> Option<Box<dyn BlockDecoder>> {
        let mut search = Search::of_both_codes(code, settings, isa);
        search.check = code.crc().map(|_| CrcCheck::new(Encoder::check_terms(code)));
        Some(Box::new(Self(search)))
    }
}

impl BlockDecoder for JointScl {
    fn block_width(&self) -> usize {
        BLOCK_WIDTH
    }

    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]) {
        self.0.decode(odds, messages, outcomes);
    }

    fn decode_lists(
        &mut self,
        odds: &[f32],
        messages: &mut BitRows,
        outcomes: &mut [Outcome],
        lists: Option<&mut Lists>,
    ) {
        self.0.decode_lists(odds, messages, outcomes, lists);
    }

    fn set_priors(&mut self, odds: Option<&[f32]>) {
        self.0.set_priors(odds);
    }

    fn record_survivors(&mut self) {
        self.0.record_survivors();
    }

    fn survivors(&mut self) -> Vec<Survivors> {
        self.0.survivors()
    }

    fn meters(&mut self) -> Vec<&mut Meter> {
        vec![self.0.meter()]
    }
}
