//! The arithmetic of a path's weight under min-sum: the integer [`BEST`], less the path's metric.
//!
//! A decision against the sign of the channel's LLR adds that LLR's magnitude to the metric, and
//! one with it adds nothing. The source's side adds its exact `-ln P(bit)`, rounded.

use std::f64::consts::LN_2;

use super::layout::{Layout, Row};
use super::paths::{Evidence, Metric, Paths};
use super::weight::Beam;
use crate::decoding::arithmetic::FixedPoint;
use crate::decoding::min_sum::{JOINT_FRACTION_BITS, MAX_METRIC};
use crate::decoding::settings::LOSS_UNITS_AT_BEAM_CUTOFF;
use crate::simd::{Vector, math};

/// A path may be [`MAX_METRIC`] behind, and a step may add as much and the source's part. Its child
/// then still has a positive weight.
const BEST: u32 = 3 * MAX_METRIC;
/// A path that is this much further behind than the beam loses under half a unit.
const NEGLIGIBLE_NATS: f64 = 14.0;

#[derive(Default)]
pub(super) struct Penalties {
    /// An LLR's unit is 2 to this many of a metric's.
    shift: u32,
    units_per_nat: f64,
    beam_nats: f32,
    /// What the run of frozen bits has cost each path so far, in the LLRs' units.
    run: Row<u32>,
    is_run_under_way: bool,
}

impl Penalties {
    pub fn new(widths: FixedPoint, has_source: bool, beam_nats: Option<f64>) -> Self {
        let shift = if has_source { JOINT_FRACTION_BITS - widths.fraction_bits } else { 0 };
        let units_per_nat = f64::from(widths.units_per_nat() << shift);
        Self { shift, units_per_nat, beam_nats: beam_nats.unwrap_or(0.0) as f32, ..Self::default() }
    }

    pub fn beam(&self, nats: Option<f64>) -> Beam {
        let weight = |units: f64| f32::from_bits(BEST - units as u32);
        Beam::new(nats).with_bounds(nats.map(|nats| {
            let negligible = (nats + NEGLIGIBLE_NATS) * self.units_per_nat;
            [weight((nats * self.units_per_nat).floor()), weight(negligible.ceil())]
        }))
    }

    /// Whether the metrics on a list are likely to be only a few units apart.
    #[inline(always)]
    pub fn are_coarse(&self) -> bool {
        self.units_per_nat <= 8.0
    }

    /// How far one weight is behind another.
    pub fn gap_nats(&self, best: f32, weight: f32) -> f64 {
        f64::from(best.to_bits() - weight.to_bits()) / self.units_per_nat
    }

    /// A bound on the weight of a child to which the source gives this probability, a power of two.
    #[inline(always)]
    pub fn weight_of_share(&self, share: f32) -> u32 {
        // Rounded well down, since the logarithm in `source_penalties` is not exact.
        const UNITS_PER_HALVING: u32 = (LN_2 * (1 << JOINT_FRACTION_BITS) as f64) as u32 - 1;
        let halvings = (1.0_f32.to_bits() - share.to_bits()) >> (f32::MANTISSA_DIGITS - 1);
        BEST - halvings * UNITS_PER_HALVING
    }

    /// The metric's units in a sum of LLRs' magnitudes.
    #[inline(always)]
    pub fn of_magnitude<V: Vector>(&self, magnitude: V) -> V {
        magnitude.min(V::splat(MAX_METRIC >> self.shift)).shift_left(self.shift)
    }

    /// Takes in a Rate-0 node, given what it costs the paths of each column.
    #[inline(always)]
    pub fn add_to_run<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        paths: usize,
        penalty: impl Fn(usize) -> V,
    ) {
        for column in L::columns(paths) {
            let earlier =
                if self.is_run_under_way { V::load(&self.run, column) } else { V::zero() };
            earlier.int_add(penalty(column)).min(V::splat(MAX_METRIC)).store(&mut self.run, column);
        }
        self.is_run_under_way = true;
    }

    /// Of a decision for 0 and for 1.
    #[inline(always)]
    fn channel_penalties<V: Vector>(&self, llr: V) -> [V; 2] {
        let against_zero = V::zero().int_sub(llr).max(V::zero());
        [self.of_magnitude(against_zero), self.of_magnitude(llr.max(V::zero()))]
    }
}

/// Of a decision for 0 and for 1.
#[inline(always)]
fn source_penalties<V: Vector>(odds: V) -> [V; 2] {
    let scale = V::splat((1 << JOINT_FRACTION_BITS) as f32);
    [
        (math::ln(V::one() + odds) * scale).round_to_int(),
        (math::ln(V::one() + V::one() / odds) * scale).round_to_int(),
    ]
}

impl Metric for Penalties {
    const BEST: u32 = BEST;
    const LEAST: u32 = BEST - MAX_METRIC;
    const IS_EXACT: bool = false;

    #[inline(always)]
    fn end_run<V: Vector, L: Layout<Vector = V>>(paths: &mut Paths) {
        paths.penalties.is_run_under_way = false;
    }

    #[inline(always)]
    fn children<V: Vector>(
        paths: &Paths,
        evidence: Evidence,
        weight: V,
        column: usize,
    ) -> (V::Mask, [V; 2]) {
        let this = &paths.penalties;
        let [of_zero, of_one] = match evidence {
            Evidence::ChannelBit(llrs) => this.channel_penalties(V::load(llrs, column)),
            Evidence::SourceBit(odds) => source_penalties(V::load(odds, column)),
            Evidence::JointBit(odds, llrs) => {
                let source = source_penalties(V::load(odds, column));
                let channel = this.channel_penalties(V::load(llrs, column));
                [source[0].int_add(channel[0]), source[1].int_add(channel[1])]
            }
            Evidence::FrozenRun => [this.of_magnitude(V::load(&this.run, column)), V::splat(BEST)],
        };
        let children = [weight.int_sub(of_zero), weight.int_sub(of_one)];
        (of_one.less(of_zero), [children[0].max(V::zero()), children[1].max(V::zero())])
    }

    #[inline(always)]
    fn normalise<V: Vector>([if_zero, if_one]: [V; 2], best: V) -> [V; 2] {
        let lift = V::splat(BEST).int_sub(best);
        [
            V::select(V::zero().less(if_zero), if_zero.int_add(lift), if_zero),
            V::select(V::zero().less(if_one), if_one.int_add(lift), if_one),
        ]
    }

    #[inline(always)]
    fn loss_units<V: Vector>(paths: &Paths, beam: Beam, children: [V; 2]) -> V {
        let this = &paths.penalties;
        let (mut past_beam_nats, mut lost) = (children, V::zero());
        for nats in &mut past_beam_nats {
            let metric = V::splat(BEST).int_sub(*nats).int_to_float();
            *nats = metric * V::splat(this.units_per_nat.recip() as f32) - V::splat(this.beam_nats);
        }
        let shares = math::exp_of_negative(past_beam_nats, 2.0 * NEGLIGIBLE_NATS as f32);
        for (child, share) in children.into_iter().zip(shares) {
            let share = V::select(V::splat(beam.negligible).less(child), share, V::zero());
            lost = lost + V::select(child.less(V::splat(beam.cutoff)), share, V::zero());
        }
        (lost * V::splat(LOSS_UNITS_AT_BEAM_CUTOFF)).round_to_int()
    }
}
