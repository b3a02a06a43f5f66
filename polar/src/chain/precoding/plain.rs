//! Precoding along one path, a level at a time.

use crate::{Code, Level};

/// All that a path's later masks depend on.
#[derive(Clone)]
pub(crate) struct State<'a> {
    code: &'a Code,
    register: u32,
    /// The channel code's inputs `u` so far.
    pub inputs: Vec<u8>,
}

impl<'a> State<'a> {
    pub fn new(code: &'a Code) -> Self {
        Self { code, register: 0, inputs: Vec::new() }
    }

    /// That of the channel code's next input.
    pub fn mask(&self) -> u8 {
        let position = self.inputs.len();
        match self.code.constraint_at(position) {
            Some(earlier) => earlier.iter().fold(0, |sum, &other| sum ^ self.inputs[other]),
            None if self.code.is_shortened_at(position) => 0,
            None => (self.register >> 31) as u8,
        }
    }

    /// Takes in the bit `v` of the next level.
    pub fn push(&mut self, level: Level, v: u8) {
        if level.channel_position().is_some() {
            self.inputs.push(v ^ self.mask());
        }
        if let Some(precoder) = self.code.precoder() {
            self.register = precoder.advance(self.register, v);
        }
    }

    /// The `v` that a list decoder's decision stands for. A decision is the source's bit where a
    /// level has one, and the input `u` at an information level.
    pub fn bit_of_decision(&self, level: Level, decision: u8) -> u8 {
        match level {
            Level::Joint { .. } | Level::LowEntropy { .. } => decision,
            Level::Information { .. } => decision ^ self.mask(),
            Level::Frozen { .. } => 0,
        }
    }
}

/// Rewrites parities of the bits `v` as parities of what a decoder holds. `terms[i]` has a bit for
/// each parity that the `v` at channel position `i` is part of.
///
/// Returns the terms of the channel code's inputs `u`, and those of the source's transform.
pub(crate) fn terms_through_precoder(code: &Code, mut terms: Vec<u32>) -> [Vec<u32>; 2] {
    let mut source_terms = vec![0; code.high_entropy_set().map_or(0, |set| set.length())];
    let Some(precoder) = code.precoder() else { return [terms, source_terms] };
    // The precoder run backwards: what each bit of the register adds through the later levels.
    let mut of_register = [0_u32; 32];
    for level in code.levels().into_iter().rev() {
        let through = |bits: u32| {
            (0..32).filter(|bit| bits >> bit & 1 == 1).fold(0, |sum, bit| sum ^ of_register[bit])
        };
        let (of_v, mut of_mask) = (through(precoder.taps()), through(precoder.feedback()));
        match level {
            Level::Information { channel } => {
                // Here v = u ^ mask.
                terms[channel] ^= of_v;
                of_mask ^= terms[channel];
            }
            Level::Joint { channel, source } => {
                source_terms[source] = of_v ^ std::mem::take(&mut terms[channel]);
            }
            Level::LowEntropy { source } => source_terms[source] = of_v,
            Level::Frozen { channel } => terms[channel] = 0,
        }
        of_register.rotate_left(1);
        of_register[31] = of_mask;
    }
    [terms, source_terms]
}
