//! The binary symmetric channel, which flips a bit with probability `q`: `LLR = +-ln((1-q)/q)`.

use super::model::Model;
use crate::random::{Chance, Xoshiro};
use crate::simd::Vector;

pub(super) struct Bsc {
    q: f64,
    flip: Chance,
    llr: f64,
}

impl Model for Bsc {
    const NAME: &str = "bsc";
    const TITLE: &str = "BSC";
    const MAX_EVENT_PROBABILITY: Option<f64> = Some(0.5);

    fn new(q: f64) -> Self {
        Self { q, flip: Chance::new(q), llr: libm::log(1.0 - q) - libm::log(q) }
    }

    fn bhattacharyya_exponent(&self) -> f64 {
        -0.5 * libm::log(4.0 * self.q * (1.0 - self.q))
    }

    fn plain(&self, symbols: [f64; 2], random: &mut impl FnMut() -> u32) -> [f64; 2] {
        symbols.map(|symbol| if self.flip.plain(random) { -symbol } else { symbol } * self.llr)
    }

    #[inline(always)]
    fn lanes<V: Vector>(&self, mut signs: [V; 2], random: &mut Xoshiro<V>) -> [V; 2] {
        let llr = self.llr as f32;
        for sign in &mut signs {
            *sign = *sign ^ V::select(self.flip.lanes(random), V::splat(-llr), V::splat(llr));
        }
        signs
    }
}
