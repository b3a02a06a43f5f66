//! The compound trellis of the paper's Algorithm 1.

use crate::IndexSet;

/// One level of the trellis, with the positions that it decides in the channel code's input `u`
/// and the source code's output `c`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// A bit that both codes share: the paper's set J.
    Joint {
        /// Its position in `u`.
        channel: usize,
        /// Its position in `c`.
        source: usize,
    },
    /// A source bit that was not sent: the paper's set W.
    LowEntropy {
        /// Its position in `c`.
        source: usize,
    },
    /// A message bit of a plain polar code, or a bit of a CRC.
    Information {
        /// Its position in `u`.
        channel: usize,
    },
    /// A bit that carries nothing. It is 0, or in a precoded code follows from the earlier bits.
    Frozen {
        /// Its position in `u`.
        channel: usize,
    },
}

impl Level {
    /// The position in `u` that it decides, if any.
    pub(crate) fn channel_position(self) -> Option<usize> {
        match self {
            Self::Joint { channel, .. }
            | Self::Information { channel }
            | Self::Frozen { channel } => Some(channel),
            Self::LowEntropy { .. } => None,
        }
    }

    /// The position in `c` that it decides, if any.
    pub(crate) fn source_position(self) -> Option<usize> {
        match self {
            Self::Joint { source, .. } | Self::LowEntropy { source } => Some(source),
            Self::Information { .. } | Self::Frozen { .. } => None,
        }
    }
}

/// The levels in decoding order: after a joint node come its low-entropy nodes, then the frozen
/// ones. Information positions beyond the size of the high-entropy set are a CRC's.
pub fn trellis(high_entropy_set: &IndexSet, information_set: &IndexSet) -> Vec<Level> {
    let shared = information_set.indices().iter().zip(high_entropy_set.indices());
    let ends = (&information_set.length(), &high_entropy_set.length());
    let on_channel = plain_trellis(&information_set.membership());
    let mut levels = Vec::new();
    let (mut next_channel, mut next_source) = (0, 0);
    for (&channel, &source) in shared.chain([ends]) {
        levels.extend((next_source..source).map(|source| Level::LowEntropy { source }));
        levels.extend(&on_channel[next_channel..channel]);
        if channel < information_set.length() {
            levels.push(Level::Joint { channel, source });
        }
        (next_channel, next_source) = (channel + 1, source + 1);
    }
    levels
}

/// The levels of one code alone, given which of its positions are unfrozen.
pub(crate) fn plain_trellis(is_unfrozen: &[bool]) -> Vec<Level> {
    let level = |(channel, &is_unfrozen): (usize, &bool)| match is_unfrozen {
        true => Level::Information { channel },
        false => Level::Frozen { channel },
    };
    is_unfrozen.iter().enumerate().map(level).collect()
}

/// The levels of the source code alone, with its sent bits taken as frozen.
pub(crate) fn low_entropy_trellis(high_entropy_set: &IndexSet) -> Vec<Level> {
    plain_trellis(&high_entropy_set.membership().iter().map(|sent| !sent).collect::<Vec<_>>())
}
