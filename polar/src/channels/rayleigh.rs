//! Fast Rayleigh fading: `y = h x + n`, with a new `h` for each symbol and `E[h^2] = 1`. The
//! receiver knows `h` and has undone its phase. For BPSK, `LLR = 2 h y / sigma^2`.

use super::model::{Model, Observation};
use crate::random::{Xoshiro, normal, plain};
use crate::simd::Vector;

pub(crate) struct Rayleigh {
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

    fn plain(
        &self,
        amplitudes: [f64; 2],
        is_complex: bool,
        random: &mut impl FnMut() -> u32,
    ) -> [Observation<f64>; 2] {
        let noise = plain::normal_pair(random).map(|normal| normal * self.variance.sqrt());
        let first = plain::exponential(random).sqrt();
        let h = [first, if is_complex { first } else { plain::exponential(random).sqrt() }];
        [0, 1].map(|i| Observation {
            correlation: 2.0 * h[i] * (h[i] * amplitudes[i] + noise[i]) / self.variance,
            gain: Some(2.0 * h[i] * h[i] / self.variance),
        })
    }

    #[inline(always)]
    fn lanes<V: Vector>(
        &self,
        amplitudes: [V; 2],
        is_complex: bool,
        random: &mut Xoshiro<V>,
    ) -> [Observation<V>; 2] {
        let (mean, deviation) = (V::splat(self.llr_mean), V::splat(self.llr_deviation));
        let noise = normal::pair([random.next(), random.next(), random.next()]);
        let (mut received, mut power) = ([Observation::of_llr(V::zero()); 2], V::zero());
        for i in 0..2 {
            if i == 0 || !is_complex {
                power = normal::exponential([random.next(), random.next()]);
            }
            let correlation = power * (mean * amplitudes[i]) + power.sqrt() * deviation * noise[i];
            received[i] = Observation { correlation, gain: Some(power * mean) };
        }
        received
    }
}
