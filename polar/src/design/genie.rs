//! Genie-aided decoding: each position's odds of wrong over right, when all earlier bits are known.

use super::cost::Cost;
use super::ensemble::{Ensemble, Row};
use super::lattice::{Kind, Path, Step};
use crate::decoding::odds;
use crate::simd::{InstructionSet, MAX_LANES, Vector, dispatch};

/// The square roots of those odds: `es` of each source position, then `ec` of each usable channel
/// position.
pub(super) struct Roots<const WIDTH: usize = MAX_LANES> {
    pub source_length: usize,
    pub rows: Vec<Row<WIDTH>>,
}

impl<const WIDTH: usize> Roots<WIDTH> {
    const ONES: &Row<WIDTH> = &Row([1.0; WIDTH]);

    pub fn new(ensemble: &Ensemble) -> Self {
        let rows = vec![*Self::ONES; ensemble.source_length + ensemble.usable_positions.len()];
        Self { source_length: ensemble.source_length, rows }
    }

    /// A level's `es` and `ec`. A plain code's bits have no prior, so its `es` is 1.
    #[inline(always)]
    pub fn at(&self, step: Step) -> [&Row<WIDTH>; 2] {
        let (source, channel) = self.rows.split_at(self.source_length);
        let has_source = !source.is_empty() && step.kind != Kind::Frozen;
        let has_channel = step.kind != Kind::LowEntropy;
        [
            if has_source { &source[usize::from(step.source)] } else { Self::ONES },
            if has_channel { &channel[usize::from(step.channel)] } else { Self::ONES },
        ]
    }

    /// The cost of one code for each sample.
    pub fn costs(&self, cost: &impl Cost, path: &Path, isa: InstructionSet) -> [f32; WIDTH] {
        let ([mut first, mut second], end) = (cost.start().map(|x| [x; WIDTH]), cost.end());
        dispatch!(isa, V => {
            for &step in &path.0 {
                let [Row(es), Row(ec)] = self.at(step);
                for at in V::columns(WIDTH) {
                    let prefix = [V::load(&first, at), V::load(&second, at)];
                    let next = cost.append(prefix, step.kind, V::load(es, at), V::load(ec, at));
                    next[0].store(&mut first, at);
                    next[1].store(&mut second, at);
                }
            }
            for at in V::columns(WIDTH) {
                let prefix = [V::load(&first, at), V::load(&second, at)];
                cost.join(prefix, [V::splat(end[0]), V::splat(end[1])]).store(&mut first, at);
            }
        });
        first
    }
}

/// Decodes a block of samples at a time.
pub(super) struct Genie<'a> {
    ensemble: &'a Ensemble,
    isa: InstructionSet,
    tree: Vec<Row>,
    roots: Roots,
    /// Whether `roots` holds the `ec` that every sample has on a noiseless channel.
    has_constant_channel: bool,
}

impl<'a> Genie<'a> {
    pub fn new(ensemble: &'a Ensemble, isa: InstructionSet) -> Self {
        let tree = vec![Row([0.0; MAX_LANES]); ensemble.source_length.max(ensemble.channel_length)];
        Self { ensemble, isa, tree, roots: Roots::new(ensemble), has_constant_channel: false }
    }

    pub fn decode(&mut self, block: &[Row]) -> &Roots {
        let Self { ensemble, tree, roots, .. } = self;
        let (es, ec) = roots.rows.split_at_mut(ensemble.source_length);
        dispatch!(self.isa, V => {
            let source = &mut tree[..es.len()];
            source.copy_from_slice(&block[..es.len()]);
            run_tree::<V>(source);
            for (odds, es) in source.iter().zip(es) {
                take_root::<V>(odds, es);
            }
            if !self.has_constant_channel {
                let channel = &mut tree[..ensemble.channel_length];
                ensemble.recover::<V>(block, channel);
                run_tree::<V>(channel);
                for (&position, ec) in ensemble.usable_positions.iter().zip(ec) {
                    take_root::<V>(&channel[position], ec);
                }
            }
        });
        self.has_constant_channel = !self.ensemble.is_noisy();
        &self.roots
    }
}

#[inline(always)]
fn take_root<V: Vector>(odds: &Row, root: &mut Row) {
    for column in V::columns(MAX_LANES) {
        V::load(&odds.0, column).sqrt().store(&mut root.0, column);
    }
}

/// Successive cancellation in which every decision is right, so no sign ever flips.
#[inline(always)]
fn run_tree<V: Vector>(rows: &mut [Row]) {
    let mut half = rows.len() / 2;
    while half > 0 {
        for node in rows.chunks_exact_mut(2 * half) {
            let (left, right) = node.split_at_mut(half);
            for (left, right) in left.iter_mut().zip(right) {
                for column in V::columns(MAX_LANES) {
                    let (a, b) = (V::load(&left.0, column), V::load(&right.0, column));
                    odds::of_sum(a, b).store(&mut left.0, column);
                    odds::combine(a, b).store(&mut right.0, column);
                }
            }
        }
        half /= 2;
    }
}
