//! The binary symmetric channel, which flips a bit with probability `q`: `LLR = +-ln((1-q)/q)`.

use super::model::{Model, Observation};
use crate::random::{Chance, Xoshiro};
use crate::simd::Vector;

pub(crate) struct Bsc {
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

    fn plain(
        &self,
        amplitudes: [f64; 2],
        _: bool,
        random: &mut impl FnMut() -> u32,
    ) -> [Observation<f64>; 2] {
        amplitudes
            .map(|x| Observation::of_llr(if self.flip.plain(random) { -x } else { x } * self.llr))
    }

    #[inline(always)]
    fn lanes<V: Vector>(
        &self,
        amplitudes: [V; 2],
        _: bool,
        random: &mut Xoshiro<V>,
    ) -> [Observation<V>; 2] {
        let (llr, mut llrs) = (self.llr as f32, amplitudes);
        for x in &mut llrs {
            *x = *x * V::select(self.flip.lanes(random), V::splat(-llr), V::splat(llr));
        }
        [Observation::of_llr(llrs[0]), Observation::of_llr(llrs[1])]
    }
}
