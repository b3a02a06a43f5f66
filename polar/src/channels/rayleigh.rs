//! Fast Rayleigh fading: `y = h x + n`, with a new `h` for each bit and `E[h^2] = 1`. The receiver
//! knows `h`, so `LLR = 2 h y / sigma^2`.

use super::model::Model;
use crate::random::{Xoshiro, normal, plain};
use crate::simd::Vector;

pub(super) struct Rayleigh {
    variance: f64,
    /// Those of a bit with `h = 1`.
    llr_mean: f32,
    llr_deviation: f32,
}

impl Model for Rayleigh {
    const NAME: &str = "rayleigh";
    const TITLE: &str = "Rayleigh";

    fn new(variance: f64) -> Self {
        let (llr_mean, llr_deviation) = ((2.0 / variance) as f32, (2.0 / variance.sqrt()) as f32);
        Self { variance, llr_mean, llr_deviation }
    }

    fn bhattacharyya_exponent(&self) -> f64 {
        libm::log1p(0.5 / self.variance)
    }

    fn plain(&self, symbols: [f64; 2], random: &mut impl FnMut() -> u32) -> [f64; 2] {
        let noise = plain::normal_pair(random).map(|normal| normal * self.variance.sqrt());
        [0, 1].map(|i| {
            let gain = plain::exponential(random).sqrt();
            2.0 * gain * (gain * symbols[i] + noise[i]) / self.variance
        })
    }

    #[inline(always)]
    fn lanes<V: Vector>(&self, signs: [V; 2], random: &mut Xoshiro<V>) -> [V; 2] {
        let (mean, deviation) = (V::splat(self.llr_mean), V::splat(self.llr_deviation));
        let mut llrs = normal::pair([random.next(), random.next(), random.next()]);
        for (llr, sign) in llrs.iter_mut().zip(signs) {
            let power = normal::exponential([random.next(), random.next()]);
            *llr = power * (mean ^ sign) + power.sqrt() * deviation * *llr;
        }
        llrs
    }
}
