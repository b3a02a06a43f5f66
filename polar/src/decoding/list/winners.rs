//! Choosing each frame's word from its final list.

use super::crc::CrcCheck;
use super::finalists::Finalists;
use super::layout::{BLOCK_WIDTH, Words};
use super::meter::Meter;
use super::paths::Paths;
use crate::Outcome;
use crate::bits::BitRows;

/// The finished words of all paths of the pool that starts with frame `first`.
pub(super) struct FinalWords<'a> {
    pub first: usize,
    pub codewords: Option<Words<'a>>,
    pub source_words: Option<Words<'a>>,
    pub check: Option<&'a CrcCheck>,
}

impl FinalWords<'_> {
    /// Picks each frame's winner.
    #[inline(never)]
    pub fn report(
        self,
        paths: &mut Paths,
        words: &mut BitRows,
        outcomes: &mut [Outcome],
        finalists: &mut Option<Box<Finalists>>,
        meter: &mut Option<Box<Meter>>,
    ) {
        let (rows, stride) = self.source_words.or(self.codewords).unwrap_or_default();
        let passes = |frame, lane| self.check.is_none_or(|check| check.passes(frame, lane));
        let (loss_units, mut winners) = (paths.take_losses(), [0; BLOCK_WIDTH]);
        for (pooled, lanes) in paths.lists().enumerate() {
            let frame = self.first + pooled;
            let passing = paths.best(lanes.clone().filter(|&lane| passes(frame, lane)));
            winners[pooled] = passing.or_else(|| paths.best(lanes.clone())).unwrap_or_default();
            outcomes[pooled].beam_loss_units += loss_units[pooled];
            outcomes[pooled].failed_crc = passing.is_none();
            for row in 0..words.row_count() {
                words.row_mut(row)[frame] = rows[row * stride + winners[pooled]];
            }
            if let Some(finalists) = finalists {
                finalists.keep(frame, lanes, paths.weights(), (rows, stride), |lane| {
                    passes(frame, lane)
                });
            }
        }
        if let (Some(meter), Some(codewords)) = (meter, self.codewords) {
            meter.finish(&winners, codewords, self.source_words, &passes);
        }
    }
}
