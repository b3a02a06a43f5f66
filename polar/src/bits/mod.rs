//! Packed bits of many frames side by side.

mod parity;

use crate::simd::{Buffer, Vector};
pub(crate) use parity::Parity;

/// For each stage of the transform within a word, the bits that others are added to.
const LOWER_HALVES: [u32; 5] = [0x5555_5555, 0x3333_3333, 0x0f0f_0f0f, 0x00ff_00ff, 0xffff];

/// Row `r` holds positions `32 r` to `32 r + 31` of each frame, so loops over a row vectorise.
pub(crate) struct BitRows {
    words: Buffer<u32>,
    length: usize,
    width: usize,
}

impl BitRows {
    /// `length` zero bits for each of `width` frames.
    pub fn new(length: usize, width: usize) -> Self {
        Self { words: Buffer::new(length.div_ceil(32) * width), length, width }
    }

    /// The bits of each frame.
    #[inline(always)]
    pub fn length(&self) -> usize {
        self.length
    }

    /// The frames side by side.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub fn row_count(&self) -> usize {
        self.length.div_ceil(32)
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.words[row * self.width..][..self.width]
    }

    /// A row from this frame on, and then room for loads that run past it.
    #[inline(always)]
    pub fn padded_from(&self, row: usize, frame: usize) -> &[u32] {
        &self.words[row * self.width + frame..]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [u32] {
        &mut self.words[row * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn words(&self) -> &[u32] {
        &self.words[..self.row_count() * self.width]
    }

    #[inline(always)]
    pub fn words_mut(&mut self) -> &mut [u32] {
        let len = self.row_count() * self.width;
        &mut self.words[..len]
    }

    #[inline(always)]
    pub fn copy_from(&mut self, other: &Self) {
        self.words_mut().copy_from_slice(other.words());
    }

    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        self.words_mut().iter_mut().zip(other.words()).for_each(|(word, other)| *word ^= other);
    }

    /// Clears the positions that are clear in `mask`, which has one word for each row.
    #[inline(never)]
    pub fn keep(&mut self, mask: &[u32]) {
        for (row, mask) in mask.iter().enumerate() {
            self.row_mut(row).iter_mut().for_each(|word| *word &= mask);
        }
    }

    /// Multiplies each frame by G, the Kronecker power of `[[1,0],[1,1]]`, which is its own inverse.
    #[inline(never)]
    pub fn transform(&mut self) {
        let width = self.width;
        let words = self.words_mut();
        for word in words.iter_mut() {
            for (stage, lower) in LOWER_HALVES.iter().enumerate() {
                *word ^= *word >> (1 << stage) & lower;
            }
        }
        transform_across_words(words, width);
    }

    /// Counts, for each frame, the positions at which `self` and `other` differ.
    #[inline(never)]
    pub fn distances(&self, other: &Self, distances: &mut [u32]) {
        distances.fill(0);
        for row in 0..self.row_count() {
            for ((distance, a), b) in distances.iter_mut().zip(self.row(row)).zip(other.row(row)) {
                *distance += (a ^ b).count_ones();
            }
        }
    }

    /// Replaces one frame by one of `other`'s.
    pub fn copy_frame(&mut self, frame: usize, other: &Self, other_frame: usize) {
        (0..self.row_count())
            .for_each(|row| self.row_mut(row)[frame] = other.row(row)[other_frame]);
    }

    /// Replaces one frame by the `bits` at `positions`, and zeros elsewhere.
    pub fn set_frame(&mut self, frame: usize, positions: &[usize], bits: &[u8]) {
        (0..self.row_count()).for_each(|row| self.row_mut(row)[frame] = 0);
        for (position, &bit) in positions.iter().zip(bits) {
            self.words[position / 32 * self.width + frame] |=
                u32::from(bit != 0) << (position % 32);
        }
    }

    /// Appends one frame's bits at `positions` to `bits`.
    pub fn read_frame(&self, frame: usize, positions: &[usize], bits: &mut Vec<u8>) {
        let (words, width) = (&self.words[frame..], self.width);
        // Where no position is skipped, eight bits at a time go to the bytes of a word.
        let is_gapless = positions.last().is_some_and(|&last| last + 1 == positions.len())
            && positions.is_sorted();
        let rows = if is_gapless { positions.len() / 32 } else { 0 };
        for byte in words.iter().step_by(width).take(rows).flat_map(|word| word.to_le_bytes()) {
            let spread = u64::from(byte).wrapping_mul(0x8040_2010_0804_0201) >> 7;
            bits.extend((spread & 0x0101_0101_0101_0101).to_be_bytes());
        }
        bits.extend(
            positions[32 * rows..].iter().map(|i| (words[i / 32 * width] >> (i % 32) & 1) as u8),
        );
    }

    /// One frame's bits, unpacked.
    pub fn frame(&self, frame: usize) -> Vec<u8> {
        (0..self.length).map(|i| (self.row(i / 32)[frame] >> (i % 32) & 1) as u8).collect()
    }
}

/// The stages of the transform within a word, for a word of `length` bits in each lane.
#[inline(always)]
pub(crate) fn transform_within_word<V: Vector>(mut word: V, length: usize) -> V {
    for (stage, &lower) in LOWER_HALVES.iter().enumerate() {
        if 1 << stage < length {
            word = word ^ (word.shift_right(1 << stage) & V::splat(lower));
        }
    }
    word
}

/// The other stages, for `words[row * width + lane]`. The two kinds may come in either order.
#[inline(always)]
pub(crate) fn transform_across_words(words: &mut [u32], width: usize) {
    let mut half = width;
    while half < words.len() {
        for block in words.chunks_exact_mut(2 * half) {
            let (lower, upper) = block.split_at_mut(half);
            lower.iter_mut().zip(upper).for_each(|(lower, upper)| *lower ^= *upper);
        }
        half *= 2;
    }
}

/// A mask for [`BitRows::keep`].
pub(crate) fn pack(members: &[bool]) -> Vec<u32> {
    let word = |bits: &[bool]| bits.iter().rev().fold(0, |word, &bit| word << 1 | u32::from(bit));
    members.chunks(32).map(word).collect()
}

/// Copies bits from some positions to others, a run of them at a time.
pub(crate) struct BitMove(Vec<Run>);

struct Run {
    from_row: usize,
    to_row: usize,
    rotation: u32,
    to_mask: u32,
}

impl BitMove {
    pub fn new(from: &[usize], to: &[usize]) -> Self {
        let mut runs: Vec<Run> = Vec::new();
        for (&from, &to) in from.iter().zip(to) {
            let run = Run {
                from_row: from / 32,
                to_row: to / 32,
                rotation: (to.wrapping_sub(from) % 32) as u32,
                to_mask: 1 << (to % 32),
            };
            let route = |run: &Run| (run.from_row, run.to_row, run.rotation);
            match runs.last_mut() {
                Some(last) if route(last) == route(&run) => last.to_mask |= run.to_mask,
                _ => runs.push(run),
            }
        }
        Self(runs)
    }

    /// Every other position of `to` becomes zero.
    #[inline(always)]
    pub fn apply(&self, from: &BitRows, to: &mut BitRows) {
        to.words_mut().fill(0);
        self.insert(from, to);
    }

    /// The positions that it writes must be zero, and the others are kept.
    #[inline(never)]
    pub fn insert(&self, from: &BitRows, to: &mut BitRows) {
        for run in &self.0 {
            for (to, from) in to.row_mut(run.to_row).iter_mut().zip(from.row(run.from_row)) {
                *to |= from.rotate_left(run.rotation) & run.to_mask;
            }
        }
    }
}
