//! The exact arithmetic of a path's weight. Every rounding here decides frames.

use super::layout::Layout;
use super::paths::{Evidence, Metric, Paths};
use crate::decoding::settings::LOSS_UNITS_AT_BEAM_CUTOFF;
use crate::simd::Vector;
use crate::simd::math::ROUNDER;

/// The weight of a frame's best path: 2^124. Other weights are held at 1 or more, which is 86 nats
/// behind it, so that none becomes subnormal when a level multiplies it by as little as 2^-121.
pub(super) const BEST: f32 = (1_u128 << 124) as f32;

/// A loss of this many units rounds to 0: it is under a half, by more than rounding can add.
const NEGLIGIBLE_UNITS: f32 = 0.499;

/// At a bit that one tree sees, or both: its odds, and the weights of the children by 0 and by 1.
#[inline(always)]
pub(super) fn fork<V: Vector>(weight: V, mut odds: V, other_odds: Option<V>) -> (V, [V; 2]) {
    let mut total = V::one() + odds;
    if let Some(other) = other_odds {
        (odds, total) = (odds * other, total * (V::one() + other));
    }
    let p_zero = V::one() / total;
    (odds, [weight * p_zero, weight * (odds * p_zero)])
}

/// Scales children so that one of weight `best` has exactly [`BEST`].
#[inline(always)]
pub(super) fn normalise<V: Vector>([if_zero, if_one]: [V; 2], best: V) -> [V; 2] {
    let scale = V::splat(BEST) / best;
    [
        V::select(if_zero.less(best), if_zero * scale, V::splat(BEST)),
        V::select(if_one.less(best), if_one * scale, V::splat(BEST)),
    ]
}

/// Weights as floats, in proportion to the paths' probabilities.
pub(super) struct Probabilities;

impl Metric for Probabilities {
    const BEST: u32 = BEST.to_bits();
    const LEAST: u32 = 1.0_f32.to_bits();
    const IS_EXACT: bool = true;

    #[inline(always)]
    fn end_run<V: Vector, L: Layout<Vector = V>>(paths: &mut Paths) {
        paths.end_frozen_run::<V, L>();
    }

    #[inline(always)]
    fn children<V: Vector>(
        paths: &Paths,
        evidence: Evidence,
        weight: V,
        column: usize,
    ) -> (V::Mask, [V; 2]) {
        let (odds, children) = match evidence {
            Evidence::ChannelBit(odds) | Evidence::SourceBit(odds) => {
                fork(weight, V::load(odds, column), None)
            }
            Evidence::JointBit(odds, other) => {
                fork(weight, V::load(odds, column), Some(V::load(other, column)))
            }
            Evidence::FrozenRun => {
                (V::zero(), [weight / paths.frozen_run.divisors(column), V::zero()])
            }
        };
        (V::one().less(odds), children)
    }

    #[inline(always)]
    fn normalise<V: Vector>(children: [V; 2], best: V) -> [V; 2] {
        normalise(children, best)
    }

    #[inline(always)]
    fn loss_units<V: Vector>(_: &Paths, beam: Beam, children: [V; 2]) -> V {
        beam.loss_units(children)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Beam {
    /// The least weight within the beam. With no beam, any weight but zero reaches it.
    pub cutoff: f32,
    /// A child of this weight or less is dropped, and its loss rounds to zero.
    pub negligible: f32,
    loss_units_per_weight: f32,
}

impl Beam {
    pub fn new(nats: Option<f64>) -> Self {
        let cutoff = nats.map(|nats| (f64::from(BEST) * libm::exp(-nats)) as f32);
        Self {
            cutoff: cutoff.unwrap_or(f32::MIN_POSITIVE),
            negligible: cutoff
                .map_or(0.0, |cutoff| NEGLIGIBLE_UNITS / LOSS_UNITS_AT_BEAM_CUTOFF * cutoff),
            loss_units_per_weight: cutoff.map_or(0.0, |cutoff| LOSS_UNITS_AT_BEAM_CUTOFF / cutoff),
        }
    }

    /// For weights of another kind: with their cutoff and their negligible weight, if it is on.
    pub fn with_bounds(self, bounds: Option<[f32; 2]>) -> Self {
        bounds.map_or(self, |[cutoff, negligible]| Self { cutoff, negligible, ..self })
    }

    #[inline(always)]
    pub fn is_on(self) -> bool {
        self.loss_units_per_weight > 0.0
    }

    /// The whole units of loss that one path's normalised children add: at most 2^20.
    #[inline(always)]
    pub fn loss_units<V: Vector>(self, [a, b]: [V; 2]) -> V {
        let cutoff = V::splat(self.cutoff);
        let lost =
            V::select(a.less(cutoff), a, V::zero()) + V::select(b.less(cutoff), b, V::zero());
        let units = lost.max(V::one()) * V::splat(self.loss_units_per_weight);
        (units + V::splat(ROUNDER)).int_sub(V::splat(ROUNDER))
    }
}
