//! What a decoder made of some frames, beyond their messages.

use crate::Outcome;
use crate::decoding::lists::Lists;

/// From [`crate::Simulator::decode_lists`]. Frames lie one after another in each field, and so do the
/// words of a frame's final list, from the likeliest on. A decoder with no list has one word.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Decodings {
    /// The bits of each winner: the likeliest word that passes the CRC, or else the likeliest.
    pub messages: Vec<u8>,
    /// Whether each winner passes the CRC, or there is none.
    pub crc_passed: Vec<bool>,
    /// The words in each frame's list.
    pub list_sizes: Vec<u32>,
    /// The bits of those words.
    pub words: Vec<u8>,
    /// For each word, the logarithm of how many times likelier its list's first word is.
    pub metrics_nats: Vec<f32>,
    /// Whether each word passes the CRC, or there is none.
    pub words_passed: Vec<bool>,
}

impl Decodings {
    /// Adds all of a block but its winners' bits. `positions` are a message's, in a block's rows.
    pub(super) fn add(&mut self, lists: &Lists, outcomes: &[Outcome], positions: &[usize]) {
        for (frame, (outcome, standings)) in outcomes.iter().zip(&lists.standings).enumerate() {
            self.crc_passed.push(!outcome.failed_crc);
            self.list_sizes.push(standings.len() as u32);
            for (standing, words) in standings.iter().zip(&lists.words) {
                words.read_frame(frame, positions, &mut self.words);
                self.metrics_nats.push(standing.metric_nats);
                self.words_passed.push(standing.passes_crc);
            }
        }
    }
}
