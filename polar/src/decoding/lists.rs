//! The final list of each frame of a block, for callers who look past the winner.

use crate::Outcome;
use crate::bits::BitRows;

/// How a word stands in its list.
#[derive(Clone, Copy)]
pub(crate) struct Standing {
    /// How far it is behind its list's first word.
    pub metric_nats: f32,
    pub passes_crc: bool,
}

pub(crate) struct Lists {
    /// The words of each rank, from the likeliest on. They are as many as the longest list has.
    pub words: Vec<BitRows>,
    /// For each frame, those of its words.
    pub standings: Vec<Vec<Standing>>,
    length: usize,
}

impl Lists {
    /// For blocks like `messages`.
    pub fn like(messages: &BitRows, width: usize) -> Self {
        Self { words: Vec::new(), standings: vec![Vec::new(); width], length: messages.length() }
    }

    pub fn make_room(&mut self, ranks: usize) {
        let (length, width) = (self.length, self.standings.len());
        self.words.resize_with(ranks.max(self.words.len()), || BitRows::new(length, width));
    }

    /// Lists of one.
    pub fn set_winners(&mut self, messages: &BitRows, outcomes: &[Outcome]) {
        self.make_room(1);
        self.words[0].words_mut().copy_from_slice(messages.words());
        for (standings, outcome) in self.standings.iter_mut().zip(outcomes) {
            *standings = vec![Standing { metric_nats: 0.0, passes_crc: !outcome.failed_crc }];
        }
    }

    pub fn copy_frame(&mut self, frame: usize, from: &Self, column: usize) {
        self.standings[frame].clone_from(&from.standings[column]);
        self.make_room(self.standings[frame].len());
        for rank in 0..self.standings[frame].len() {
            self.words[rank].copy_frame(frame, &from.words[rank], column);
        }
    }
}
