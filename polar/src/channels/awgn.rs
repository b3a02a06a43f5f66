//! White Gaussian noise: `y = x + n`. For BPSK, `LLR = 2 y / sigma^2`.

use super::model::{Model, Observation};
use crate::random::{Xoshiro, normal, plain};
use crate::simd::Vector;

pub(crate) struct Awgn {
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

    fn plain(
        &self,
        amplitudes: [f64; 2],
        _: bool,
        random: &mut impl FnMut() -> u32,
    ) -> [Observation<f64>; 2] {
        let noise = plain::normal_pair(random).map(|normal| normal * self.variance.sqrt());
        [0, 1].map(|i| Observation {
            correlation: 2.0 * (amplitudes[i] + noise[i]) / self.variance,
            gain: Some(2.0 / self.variance),
        })
    }

    #[inline(always)]
    fn lanes<V: Vector>(
        &self,
        amplitudes: [V; 2],
        _: bool,
        random: &mut Xoshiro<V>,
    ) -> [Observation<V>; 2] {
        let (mean, deviation) = (V::splat(self.llr_mean), V::splat(self.llr_deviation));
        let [first, second] = normal::pair([random.next(), random.next(), random.next()]);
        [
            Observation { correlation: mean * amplitudes[0] + deviation * first, gain: Some(mean) },
            Observation {
                correlation: mean * amplitudes[1] + deviation * second,
                gain: Some(mean),
            },
        ]
    }
}
