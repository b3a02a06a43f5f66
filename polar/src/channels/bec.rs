//! The binary erasure channel: a bit is lost with probability `q`, and is otherwise certain.

use super::model::{CERTAIN_LLR, Model};
use crate::random::{Chance, Xoshiro};
use crate::simd::Vector;

pub(super) struct Bec {
    q: f64,
    erasure: Chance,
}

impl Model for Bec {
    const NAME: &str = "bec";
    const TITLE: &str = "BEC";
    const MAX_EVENT_PROBABILITY: Option<f64> = Some(1.0);

    fn new(q: f64) -> Self {
        Self { q, erasure: Chance::new(q) }
    }

    fn bhattacharyya_exponent(&self) -> f64 {
        -libm::log(self.q)
    }

    fn plain(&self, symbols: [f64; 2], random: &mut impl FnMut() -> u32) -> [f64; 2] {
        symbols.map(|symbol| if self.erasure.plain(random) { 0.0 } else { symbol * CERTAIN_LLR })
    }

    #[inline(always)]
    fn lanes<V: Vector>(&self, mut signs: [V; 2], random: &mut Xoshiro<V>) -> [V; 2] {
        for sign in &mut signs {
            // An erased bit's zero has no sign, which would give the sent bit away.
            let certain = *sign ^ V::splat(CERTAIN_LLR as f32);
            *sign = V::select(self.erasure.lanes(random), V::zero(), certain);
        }
        signs
    }
}
