//! What the search minimises. To try another cost, implement [`Cost`] and name it in `mod.rs`.

use super::lattice::Kind;
use crate::simd::Vector;

/// How likely one genie-aided sample is to fail, worked out a trellis level at a time.
///
/// The levels before a node are summed up in two numbers, its *prefix*, and those after it in two
/// more, its *suffix*. Every split of one code should give about the same cost. `es` and `ec` are
/// the square roots of the odds of wrong over right at a level's source and channel positions.
pub(super) trait Cost: Sync {
    /// The prefix of no levels.
    fn start(&self) -> [f32; 2];
    /// The suffix of no levels.
    fn end(&self) -> [f32; 2];
    /// The prefix with one more level after it.
    fn append<V: Vector>(&self, prefix: [V; 2], kind: Kind, es: V, ec: V) -> [V; 2];
    /// The suffix with one more level before it.
    fn prepend<V: Vector>(&self, suffix: [V; 2], kind: Kind, es: V, ec: V) -> [V; 2];
    /// The cost of the whole code: above 0, and at most 1.
    fn join<V: Vector>(&self, prefix: [V; 2], suffix: [V; 2]) -> V;
}

/// The sent path falls off a list of L about when `R` passes this many times L. Less overrates
/// list errors, and more overrates rivals. It was fitted on the paper's code.
const WEIGHT_PER_LIST_ENTRY: f32 = 16.0;

/// `R` stays within these, so that `S²` is neither infinite nor subnormal.
const LEAST_WEIGHT: f32 = 1.0 / (1_u64 << 32) as f32;
const MOST_WEIGHT: f32 = (1 << 30) as f32;

/// A sample's cost is `S² / (1 + S²)`. `S` is the greater of two things: the highest `R` on the way
/// over the list's capacity, which stands for falling off the list, and the last `R`, which stands
/// for being outranked. The mean cost is about three times the FER.
///
/// A prefix is `R`, and the highest `R` so far over the list's capacity. A suffix is the slope and
/// the intercept of a line in `R` that bounds the later levels' part of `S`.
pub(super) struct WrongPathWeight {
    inverse_capacity: f32,
}

impl WrongPathWeight {
    pub fn new(list_size: usize) -> Self {
        Self { inverse_capacity: 1.0 / (WEIGHT_PER_LIST_ENTRY * list_size as f32) }
    }
}

/// A level turns `R` into `growth R + new_weight`. A new wrong path leaves the sent one wherever it
/// forks, and a wrong path agrees with a channel bit half of the time.
#[inline(always)]
fn growth_and_new_weight<V: Vector>(kind: Kind, es: V, ec: V) -> [V; 2] {
    let (one, half) = (V::one(), V::splat(0.5));
    match kind {
        Kind::LowEntropy => [one + es, es],
        Kind::Frozen => [(one + ec) * half, V::splat(LEAST_WEIGHT)],
        Kind::Joint => [(one + es) * (one + ec) * half, es * ec],
    }
}

impl Cost for WrongPathWeight {
    fn start(&self) -> [f32; 2] {
        [LEAST_WEIGHT; 2]
    }

    fn end(&self) -> [f32; 2] {
        [1.0, 0.0]
    }

    #[inline(always)]
    fn append<V: Vector>(&self, [weight, peak]: [V; 2], kind: Kind, es: V, ec: V) -> [V; 2] {
        let [growth, new_weight] = growth_and_new_weight(kind, es, ec);
        let weight = (growth * weight + new_weight).min(V::splat(MOST_WEIGHT));
        [weight, peak.max(weight * V::splat(self.inverse_capacity))]
    }

    #[inline(always)]
    fn prepend<V: Vector>(&self, [slope, intercept]: [V; 2], kind: Kind, es: V, ec: V) -> [V; 2] {
        let ([growth, new_weight], most) =
            (growth_and_new_weight(kind, es, ec), V::splat(MOST_WEIGHT));
        let earlier_slope = (slope * growth).max(V::splat(self.inverse_capacity));
        [earlier_slope.min(most), (slope * new_weight + intercept).min(most)]
    }

    #[inline(always)]
    fn join<V: Vector>(&self, [weight, peak]: [V; 2], [slope, intercept]: [V; 2]) -> V {
        let s = peak.max(slope * weight + intercept);
        s * s / (V::one() + s * s)
    }
}
