//! Precoding a block of whole frames, and undoing it.

use super::states::States;
use crate::bits::BitRows;
use crate::simd::{Vector, dispatch};
use crate::{Code, InstructionSet, Level};

pub(crate) struct BlockPrecoder {
    isa: InstructionSet,
    states: States,
    runs: Vec<Run>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Frozen,
    Unfrozen,
    Unsent,
}

/// Consecutive levels of one kind, whose positions lie in one word.
#[derive(Clone, Copy)]
struct Run {
    kind: Kind,
    first: usize,
    count: usize,
}

impl BlockPrecoder {
    /// `None` if the code has no precoder and no dynamic frozen bit.
    pub fn new(code: &Code, width: usize, isa: InstructionSet) -> Option<Self> {
        let states = States::new(code, width)?;
        let mut runs: Vec<Run> = Vec::new();
        for level in code.levels() {
            let (kind, first) = match level {
                Level::Frozen { channel } if states.is_idle(channel) => continue,
                Level::Frozen { channel } => (Kind::Frozen, channel),
                Level::Joint { channel, .. } | Level::Information { channel } => {
                    (Kind::Unfrozen, channel)
                }
                Level::LowEntropy { source } => (Kind::Unsent, source),
            };
            match runs.last_mut() {
                Some(run)
                    if (run.kind, run.first + run.count) == (kind, first) && first % 32 > 0 =>
                {
                    run.count += 1;
                }
                _ => runs.push(Run { kind, first, count: 1 }),
            }
        }
        Some(Self { isa, states, runs })
    }

    /// Turns the bits `v` into the inputs `u`. A D-Polar code needs its source's transform too.
    pub fn mask(&mut self, bits: &mut BitRows, source: Option<&BitRows>) {
        self.states.restart(bits.width());
        dispatch!(self.isa, V => for &run in &self.runs {
            let first = (run.kind != Kind::Unsent).then_some(run.first);
            let mut levels = self.states.next_levels(first, run.count);
            for column in V::columns(bits.width()) {
                match (run.kind, source) {
                    (Kind::Frozen, _) => run.write(bits, column, levels.mask::<V>(column, None)),
                    (Kind::Unfrozen, _) => {
                        let u = levels.mask(column, Some(run.read::<V>(bits, column)));
                        run.write(bits, column, u);
                    }
                    (Kind::Unsent, Some(c)) => _ = levels.mask(column, Some(run.read::<V>(c, column))),
                    (Kind::Unsent, None) => unreachable!("a low-entropy level needs a source"),
                }
            }
        });
    }

    /// Turns a plain code's inputs `u` back into the bits `v`, at its information positions.
    pub fn unmask(&mut self, bits: &mut BitRows) {
        self.states.restart(bits.width());
        dispatch!(self.isa, V => for &run in &self.runs {
            let mut levels = self.states.next_levels(Some(run.first), run.count);
            for column in V::columns(bits.width()) {
                if run.kind == Kind::Frozen {
                    levels.mask::<V>(column, None);
                } else {
                    let v = levels.unmask(column, run.read::<V>(bits, column));
                    run.write(bits, column, v);
                }
            }
        });
    }
}

impl Run {
    #[inline(always)]
    fn read<V: Vector>(self, bits: &BitRows, column: usize) -> V {
        let word = V::load(bits.row(self.first / 32), column);
        (word & V::splat(self.places())).shift_right(self.first as u32 % 32)
    }

    #[inline(always)]
    fn write<V: Vector>(self, bits: &mut BitRows, column: usize, values: V) {
        let row = bits.row_mut(self.first / 32);
        let others = V::load(row, column) & V::splat(!self.places());
        (others | values.shift_left(self.first as u32 % 32)).store(row, column);
    }

    /// Its bits of their word.
    #[inline(always)]
    fn places(self) -> u32 {
        u32::MAX >> (32 - self.count) << (self.first % 32)
    }
}
