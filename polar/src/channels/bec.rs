//! The binary erasure channel: a bit is lost with probability `q`, and is otherwise certain.

use super::model::{CERTAIN_LLR, Model, Observation};
use crate::random::{Chance, Xoshiro};
use crate::simd::Vector;

pub(crate) struct Bec {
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

    fn plain(
        &self,
        amplitudes: [f64; 2],
        _: bool,
        random: &mut impl FnMut() -> u32,
    ) -> [Observation<f64>; 2] {
        amplitudes.map(|x| {
            Observation::of_llr(if self.erasure.plain(random) { 0.0 } else { x * CERTAIN_LLR })
        })
    }

    #[inline(always)]
    fn lanes<V: Vector>(
        &self,
        amplitudes: [V; 2],
        _: bool,
        random: &mut Xoshiro<V>,
    ) -> [Observation<V>; 2] {
        let mut llrs = amplitudes;
        for x in &mut llrs {
            // An erased bit's zero has no sign, which would give the sent bit away.
            *x =
                V::select(self.erasure.lanes(random), V::zero(), *x * V::splat(CERTAIN_LLR as f32));
        }
        [Observation::of_llr(llrs[0]), Observation::of_llr(llrs[1])]
    }
}
