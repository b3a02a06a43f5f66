//! The random numbers of one replica, or of the pilot.

use rand_xoshiro::rand_core::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use crate::Experiment;

pub(crate) struct Random {
    generator: Xoshiro256PlusPlus,
    spare_normal: Option<f64>,
}

impl Random {
    pub fn for_pilot(experiment: &Experiment) -> Self {
        Self::new(experiment, [0, 0])
    }

    pub fn for_replica(experiment: &Experiment, number: u64) -> Self {
        Self::new(experiment, [1, number])
    }

    fn new(experiment: &Experiment, purpose: [u64; 2]) -> Self {
        let words = experiment.stream_identity().into_iter().chain(purpose);
        let seed = words.fold(0, |hash, word| SplitMix64::seed_from_u64(hash ^ word).next_u64());
        Self { generator: Xoshiro256PlusPlus::seed_from_u64(seed), spare_normal: None }
    }

    pub fn word(&mut self) -> u32 {
        self.generator.next_u32()
    }

    /// Strictly between 0 and 1.
    pub fn uniform(&mut self) -> f64 {
        ((self.generator.next_u64() >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
    }

    /// By Marsaglia's polar method.
    pub fn normal(&mut self) -> f64 {
        if let Some(normal) = self.spare_normal.take() {
            return normal;
        }
        loop {
            let (x, y) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
            let square = x * x + y * y;
            if square < 1.0 {
                let scale = (-2.0 * libm::log(square) / square).sqrt();
                self.spare_normal = Some(y * scale);
                return x * scale;
            }
        }
    }
}
