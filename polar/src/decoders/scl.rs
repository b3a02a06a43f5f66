//! List decoding of the channel code alone.

use super::algorithm::{Algorithm, BlockDecoder};
use crate::bits::{BitRows, pack};
use crate::chain::encoder::Encoder;
use crate::chain::precoding::BlockPrecoder;
use crate::decoding::list::{BLOCK_WIDTH, CrcCheck, Meter, Search};
use crate::decoding::lists::Lists;
use crate::decoding::plain::{self, Decoded, list};
use crate::decoding::settings::Settings;
use crate::decoding::survivors::Survivors;
use crate::{Code, InstructionSet, Outcome};

pub(super) struct Scl {
    search: Search,
    precoder: Option<BlockPrecoder>,
    message_mask: Vec<u32>,
    systematic: bool,
}

impl Algorithm for Scl {
    const NAME: &str = "scl";
    const TITLE: &str = "SCL";
    const HAS_SOURCE_CODE: bool = false;
    const HAS_LIST: bool = true;
    const TAKES_PRECODER: bool = true;
    const TAKES_DYNAMIC_FROZEN: bool = true;
    const TAKES_MIN_SUM: bool = true;

    fn plain(code: &Code, settings: Settings, llrs: &[f64]) -> Decoded {
        list::decode_channel(code, llrs, settings).choose(|path| {
            let (message, crc) = plain::carried(code, &path.codeword);
            plain::judge(code, message, &crc)
        })
    }

    fn fast(code: &Code, settings: Settings, isa: InstructionSet) -> Option<Box<dyn BlockDecoder>> {
        let mut search = Search::of_channel_code(code, settings, isa);
        search.check = code.crc().map(|_| CrcCheck::new(Encoder::check_terms(code)));
        search.check.iter_mut().for_each(|check| check.expected.fill(code.crc_offset()));
        Some(Box::new(Self {
            search,
            // Constraints alone mask no information bit.
            precoder: code.precoder().and_then(|_| BlockPrecoder::new(code, BLOCK_WIDTH, isa)),
            message_mask: pack(&Encoder::message_positions(code)),
            systematic: code.is_systematic(),
        }))
    }
}

impl BlockDecoder for Scl {
    fn block_width(&self) -> usize {
        BLOCK_WIDTH
    }

    fn decode(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]) {
        self.decode_lists(odds, messages, outcomes, None);
    }

    fn decode_lists(
        &mut self,
        odds: &[f32],
        messages: &mut BitRows,
        outcomes: &mut [Outcome],
        lists: Option<&mut Lists>,
    ) {
        let others = self.search.decode_lists(odds, messages, outcomes, lists);
        for words in others.iter_mut().chain([messages]) {
            if !self.systematic {
                words.transform();
            }
            if let Some(precoder) = &mut self.precoder {
                precoder.unmask(words);
            }
            words.keep(&self.message_mask);
        }
    }

    fn record_survivors(&mut self) {
        self.search.record_survivors();
    }

    fn survivors(&mut self) -> Vec<Survivors> {
        self.search.survivors()
    }

    fn meters(&mut self) -> Vec<&mut Meter> {
        vec![self.search.meter()]
    }
}
