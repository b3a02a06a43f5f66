//! The bits that are sent. Noise is drawn for them, and not for the codeword's positions.

use crate::{Channel, Experiment};

pub(crate) struct SentBits {
    pub count: usize,
    /// The rows of normals that a block holds for them, for each normal that an LLR takes.
    pub rows: usize,
    /// Whether bits `2 i` and `2 i + 1` fade alike, as those of a QPSK symbol do.
    pub share_fades: bool,
    /// For each position of the codeword: none if it is punctured or shortened, several if it is repeated.
    copies: Vec<Vec<usize>>,
}

impl SentBits {
    pub fn of(experiment: &Experiment) -> Self {
        let code = experiment.code();
        let (positions, mut copies) =
            (code.sent_positions(), vec![Vec::new(); code.encoded_length()]);
        positions.iter().enumerate().for_each(|(bit, &position)| copies[position].push(bit));
        Self {
            count: positions.len(),
            // Normals are drawn in pairs.
            rows: code.frame_length().next_multiple_of(2),
            share_fades: experiment.channel() == Channel::Rayleigh
                && !experiment.modulation().is_default(),
            copies,
        }
    }

    /// Those that carry these positions of the codeword.
    pub fn at(&self, positions: &[usize]) -> impl Iterator<Item = usize> {
        positions.iter().flat_map(|&position| &self.copies[position]).copied()
    }
}
