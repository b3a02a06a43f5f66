//! A block of frames in a form that is the same for every channel: messages, and standard normals.
//!
//! The noise is held relative to the codeword, so that it survives a change of the message.

use super::setting::Setting;
use crate::InstructionSet;
use crate::bits::{BitRows, pack};
use crate::chain::encoder::Encoder;
pub(crate) use crate::decoding::list::BLOCK_WIDTH as WIDTH;
use crate::random::{Xoshiro, normal};
use crate::rare::random::Random;
use crate::simd::{Buffer, Lane, Vector, dispatch};

pub(crate) struct Block {
    isa: InstructionSet,
    /// P(message bit = 1), in units of 2^-64.
    one_probability: u64,
    message_mask: Vec<u32>,
    pub messages: BitRows,
    /// `normals[row * WIDTH + frame]`.
    pub normals: Buffer<f32>,
    normal_rows: usize,
    /// A small shift of all normals would erase and restore the same few bits again and again.
    redraws_noise: bool,
}

impl Block {
    pub fn new(setting: &Setting, isa: InstructionSet) -> Self {
        let positions = Encoder::message_positions(&setting.code);
        let normal_rows = setting.sent.rows * setting.channel.normals_per_bit();
        Self {
            isa,
            one_probability: (setting.p * libm::exp2(64.0)) as u64,
            message_mask: pack(&positions),
            messages: BitRows::new(positions.len(), WIDTH),
            normals: Buffer::new(normal_rows * WIDTH),
            normal_rows,
            redraws_noise: setting.uses_erasure_method,
        }
    }

    /// Makes all frames afresh.
    pub fn draw(&mut self, random: &mut Random) {
        self.mcmc_move(1.0, random);
    }

    /// A move that keeps the frames' distribution. Each message bit is drawn again with probability
    /// `step^2`, and so is each normal under the BEC's own method. Else a normal becomes
    /// `sqrt(1 - step^2) z + step z'`, which is the preconditioned Crank-Nicolson move.
    pub fn mcmc_move(&mut self, step: f64, random: &mut Random) {
        // An odd word keeps a generator's state from being zero.
        let states: [u32; 4 * WIDTH] =
            std::array::from_fn(|index| random.word() | u32::from(index < WIDTH));
        // It is rounded up to ten binary digits, each of which costs a random word.
        let redraw_probability = ((step * step * 1024.0).ceil().min(1023.0) as u64) << 54;
        let (kept, added) = ((1.0 - step * step).sqrt() as f32, step as f32);
        let redraws_noise = self.redraws_noise && step < 1.0;
        dispatch!(self.isa, V => {
            for column in V::columns(WIDTH) {
                let mut lanes = Xoshiro::<V>::load(&states[column..], WIDTH);
                for row in 0..self.messages.row_count() {
                    let mut bits = lanes.biased_bits(self.one_probability);
                    if step < 1.0 {
                        let old = V::load(self.messages.row(row), column);
                        bits = old ^ ((old ^ bits) & lanes.biased_bits(redraw_probability));
                    }
                    (bits & V::splat(self.message_mask[row]))
                        .store(self.messages.row_mut(row), column);
                }
                let mut redrawn = V::zero();
                for row in (0..self.normal_rows).step_by(2) {
                    if redraws_noise && row % 32 == 0 {
                        redrawn = lanes.biased_bits(redraw_probability);
                    }
                    let normals = normal::pair([lanes.next(), lanes.next(), lanes.next()]);
                    for (row, new) in (row..).zip(normals) {
                        let old = V::load(&self.normals, row * WIDTH + column);
                        let moved = match redraws_noise {
                            true => V::select(redrawn.pop_bit(), new, old),
                            false => V::splat(kept) * old + V::splat(added) * new,
                        };
                        moved.store(&mut self.normals, row * WIDTH + column);
                    }
                }
            }
        });
    }

    pub fn copy_from(&mut self, other: &Self) {
        let len = self.normal_rows * WIDTH;
        self.messages.copy_from(&other.messages);
        self.normals[..len].copy_from_slice(&other.normals[..len]);
    }

    /// Puts the frames of `other` in place of its own, where their bit of `frames` is 1.
    pub fn copy_frames(&mut self, other: &Self, frames: u32) {
        let flags: [u32; WIDTH] = std::array::from_fn(|frame| frames >> frame);
        dispatch!(self.isa, V => {
            copy_lanes::<V, _>(self.messages.words_mut(), other.messages.words(), &flags);
            copy_lanes::<V, _>(&mut self.normals[..self.normal_rows * WIDTH], &other.normals, &flags);
        });
    }

    /// Puts frame `from` of `other` in place of frame `to`.
    pub fn copy_frame(&mut self, to: usize, other: &Self, from: usize) {
        for row in 0..self.messages.row_count() {
            self.messages.row_mut(row)[to] = other.messages.row(row)[from];
        }
        let rows = self.normals.chunks_exact_mut(WIDTH).zip(other.normals.chunks_exact(WIDTH));
        rows.take(self.normal_rows).for_each(|(row, other)| row[to] = other[from]);
    }
}

/// In each row, copies the lanes whose flag is odd.
#[inline(always)]
fn copy_lanes<V: Vector, T: Lane>(to: &mut [T], from: &[T], flags: &[u32; WIDTH]) {
    for (to, from) in to.chunks_exact_mut(WIDTH).zip(from.chunks_exact(WIDTH)) {
        for column in V::columns(WIDTH) {
            let is_copied = V::load(flags, column).bit(0);
            V::select(is_copied, V::load(from, column), V::load(to, column)).store(to, column);
        }
    }
}
