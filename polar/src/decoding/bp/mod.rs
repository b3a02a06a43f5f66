//! The fast turbo-like BP decoder. [`crate::reference`] has the same schedule in plain form.
//!
//! Each lane works on its own frame, and takes the next one of the block as soon as it stops.

mod graph;

use crate::bits::BitRows;
use crate::chain::encoder::Encoder;
use crate::decoding::odds::{self, combine};
use crate::simd::{Buffer, MAX_LANES, Vector, dispatch};
use crate::{Code, InstructionSet, Outcome};
use graph::Graph;

/// A block holds as many frames as these two limits allow. Lanes fall idle at its end, so a wider
/// one wastes less time, and takes more of the cache. Both are round figures, not measured
/// optima. The first is 2 MB of odds.
const BLOCK_SOFT_BITS: usize = 1 << 19;
const MAX_BLOCK_FRAMES: usize = 512;

pub(crate) struct TurboBp {
    isa: InstructionSet,
    max_iterations: u32,
    systematic: bool,
    prior_odds: f32,
    /// Those of each source bit of each frame of the block, if they have their own.
    pub priors: Option<Vec<f32>>,
    /// The same for the frames that are in the lanes.
    lane_priors: Buffer<f32>,
    /// The position of each shared bit in the channel code and in the source code.
    shared: Vec<(usize, usize)>,
    frozen: Vec<usize>,
    unsent: Vec<usize>,
    channel_length: usize,
    source_length: usize,
    channel: Graph,
    source: Graph,
    received: Buffer<f32>,
    encoder: Encoder,
    source_words: BitRows,
    codewords: BitRows,
    encoded: BitRows,
}

impl TurboBp {
    pub fn new(code: &Code, max_iterations: u32, isa: InstructionSet) -> Self {
        let source = code.source_code();
        let (channel_set, source_set) = (&code.information_set, &source.high_entropy_set);
        let (channel_length, source_length) = (channel_set.length(), source_set.length());
        Self {
            isa,
            max_iterations,
            systematic: code.systematic,
            prior_odds: odds::from_exact_llr(source.prior_llr()),
            priors: None,
            lane_priors: Buffer::filled(source_length * MAX_LANES, 1.0),
            shared: channel_set
                .indices()
                .iter()
                .copied()
                .zip(source_set.indices().iter().copied())
                .collect(),
            frozen: channel_set.complement(),
            unsent: source_set.complement(),
            channel_length,
            source_length,
            channel: Graph::new(channel_length),
            source: Graph::new(source_length),
            received: Buffer::filled(channel_length * MAX_LANES, 1.0),
            encoder: Encoder::new(code, MAX_LANES, isa),
            source_words: BitRows::new(source_length, MAX_LANES),
            codewords: BitRows::new(channel_length, MAX_LANES),
            encoded: BitRows::new(channel_length, MAX_LANES),
        }
    }

    pub fn frames_in_a_block(&self) -> usize {
        // The odd vector keeps the rows of a block from falling on the same cache sets.
        (BLOCK_SOFT_BITS / self.channel_length).min(MAX_BLOCK_FRAMES) / MAX_LANES * MAX_LANES
            + MAX_LANES
    }

    pub fn decode_block(&mut self, odds: &[f32], messages: &mut BitRows, outcomes: &mut [Outcome]) {
        dispatch!(self.isa, V => self.decode_in_lanes::<V>(odds, messages, outcomes));
    }

    #[inline(always)]
    fn decode_in_lanes<V: Vector>(
        &mut self,
        odds: &[f32],
        messages: &mut BitRows,
        outcomes: &mut [Outcome],
    ) {
        let width = self.frames_in_a_block();
        let mut waiting = 0..outcomes.len();
        let mut lanes: [Option<usize>; MAX_LANES] = [None; MAX_LANES];
        loop {
            let mut fresh = [0_u32; MAX_LANES];
            for lane in 0..V::LANES {
                if lanes[lane].is_none()
                    && let Some(frame) = waiting.next()
                {
                    (lanes[lane], fresh[lane]) = (Some(frame), u32::MAX);
                    for position in 0..self.channel_length {
                        self.received[position * V::LANES + lane] = odds[position * width + frame];
                    }
                    for (position, row) in
                        self.priors.iter().flat_map(|it| it.chunks_exact(width)).enumerate()
                    {
                        self.lane_priors[position * V::LANES + lane] = row[frame];
                    }
                }
            }
            if lanes.iter().all(Option::is_none) {
                return;
            }

            self.iterate::<V>(V::load(&fresh, 0).top_bit());
            let mut disagreements = [0; MAX_LANES];
            self.encoder.encode(&self.source_words, &mut self.encoded);
            self.encoded.distances(&self.codewords, &mut disagreements);

            for (lane, slot) in lanes.iter_mut().enumerate() {
                let Some(frame) = *slot else { continue };
                outcomes[frame].iterations += 1;
                if disagreements[lane] == 0 || outcomes[frame].iterations == self.max_iterations {
                    for row in 0..messages.row_count() {
                        messages.row_mut(row)[frame] = self.source_words.row(row)[lane];
                    }
                    *slot = None;
                }
            }
        }
    }

    #[inline(always)]
    fn iterate<V: Vector>(&mut self, fresh: V::Mask) {
        let lanes = V::LANES;
        let (none, soft_len) = (V::zero().top_bit(), self.channel_length * lanes);
        let outer = &mut self.source.outer()[..self.source_length * lanes];
        match self.priors {
            Some(_) => outer.copy_from_slice(&self.lane_priors[..outer.len()]),
            None => outer.fill(self.prior_odds),
        }
        self.source.sweep_in::<V>(fresh);

        if self.systematic {
            let (x, c) = (self.channel.outer(), self.source.inner());
            x[..soft_len].copy_from_slice(&self.received[..soft_len]);
            for &(a, h) in &self.shared {
                combine(V::load(x, a * lanes), V::load(c, h * lanes)).store(x, a * lanes);
            }
            self.channel.sweep_in::<V>(fresh);
            self.channel.inner()[..soft_len].fill(1.0);
            self.sweep_channel_out::<V>(none);
            let (x, c) = (self.channel.outer(), self.source.inner());
            for &(a, h) in &self.shared {
                let extrinsic = combine(V::load(x, a * lanes), V::load(&self.received, a * lanes));
                combine(V::load(x, a * lanes), V::load(c, h * lanes)).store(x, a * lanes);
                extrinsic.store(c, h * lanes);
            }
            decide::<V>(x, &self.received, lanes, &mut self.codewords, self.channel_length);
        } else {
            let (u, c) = (self.channel.inner(), self.source.inner());
            for &(a, h) in &self.shared {
                V::load(c, h * lanes).store(u, a * lanes);
            }
            self.sweep_channel_out::<V>(fresh);
            let x = self.channel.outer();
            decide::<V>(x, &self.received, lanes, &mut self.codewords, self.channel_length);
            x[..soft_len].copy_from_slice(&self.received[..soft_len]);
            self.channel.sweep_in::<V>(none);
            let (u, c) = (self.channel.inner(), self.source.inner());
            for &(a, h) in &self.shared {
                V::load(u, a * lanes).store(c, h * lanes);
            }
        }

        let c = self.source.inner();
        for &position in &self.unsent {
            V::splat(1.0).store(c, position * lanes);
        }
        self.source.sweep_out::<V>(none);
        let constant = [self.prior_odds; MAX_LANES];
        let (prior, stride) = match self.priors {
            Some(_) => (&self.lane_priors[..], lanes),
            None => (&constant[..], 0),
        };
        decide::<V>(self.source.outer(), prior, stride, &mut self.source_words, self.source_length);
    }

    #[inline(always)]
    fn sweep_channel_out<V: Vector>(&mut self, fresh: V::Mask) {
        let u = self.channel.inner();
        for &position in &self.frozen {
            V::splat(odds::MIN).store(u, position * V::LANES);
        }
        self.channel.sweep_out::<V>(fresh);
    }
}

/// Hard decisions on the product of two views of each bit.
#[inline(always)]
fn decide<V: Vector>(
    extrinsic: &[f32],
    other: &[f32],
    other_stride: usize,
    bits: &mut BitRows,
    length: usize,
) {
    for row in 0..bits.row_count() {
        let mut word = V::zero();
        for position in (32 * row..length.min(32 * row + 32)).rev() {
            let odds =
                V::load(extrinsic, position * V::LANES) * V::load(other, position * other_stride);
            word = word.shift_left(1) | V::splat(1.0).int_sub(odds).shift_right(31);
        }
        word.store(bits.row_mut(row), 0);
    }
}
