//! BPSK in white Gaussian noise: `y = x + n`, and `LLR = 2 y / sigma^2`.

use super::model::Model;
use crate::random::{Xoshiro, normal, plain};
use crate::simd::Vector;

pub(super) struct Awgn {
    variance: f64,
    llr_mean: f32,
    llr_deviation: f32,
}

impl Model for Awgn {
    const NAME: &str = "awgn";
    const TITLE: &str = "AWGN";

    fn new(variance: f64) -> Self {
        let (llr_mean, llr_deviation) = ((2.0 / variance) as f32, (2.0 / variance.sqrt()) as f32);
        Self { variance, llr_mean, llr_deviation }
    }

    fn bhattacharyya_exponent(&self) -> f64 {
        0.5 / self.variance
    }

    fn plain(&self, symbols: [f64; 2], random: &mut impl FnMut() -> u32) -> [f64; 2] {
        let noise = plain::normal_pair(random).map(|normal| normal * self.variance.sqrt());
        [0, 1].map(|i| 2.0 * (symbols[i] + noise[i]) / self.variance)
    }

    #[inline(always)]
    fn lanes<V: Vector>(&self, signs: [V; 2], random: &mut Xoshiro<V>) -> [V; 2] {
        let (mean, deviation) = (V::splat(self.llr_mean), V::splat(self.llr_deviation));
        let [first, second] = normal::pair([random.next(), random.next(), random.next()]);
        [(mean ^ signs[0]) + deviation * first, (mean ^ signs[1]) + deviation * second]
    }
}
