//! What a channel must provide.

use crate::random::Xoshiro;
use crate::simd::Vector;

/// The LLR of a bit that is known: one that was not erased, or that shortening leaves out. It is
/// finite so that opposite certainties cancel, and far beyond where the fast decoders saturate.
pub const CERTAIN_LLR: f64 = 100.0;

/// All that the receiver knows of one real amplitude `x`, having got `y = h x + n`.
#[derive(Clone, Copy)]
pub(crate) struct Observation<T> {
    /// `2 h y / sigma^2`, which is the LLR if `x` is +1 or -1.
    pub correlation: T,
    /// `2 h^2 / sigma^2`. A channel that takes only +1 and -1 has none.
    pub gain: Option<T>,
}

impl<T> Observation<T> {
    /// For a channel that takes only +1 and -1.
    #[inline(always)]
    pub fn of_llr(llr: T) -> Self {
        Self { correlation: llr, gain: None }
    }
}

impl Observation<f64> {
    /// `ln p(y | x)`, but for a term that is the same for every `x`.
    pub fn log_likelihood(&self, x: f64) -> f64 {
        self.correlation * x / 2.0 - self.gain.unwrap_or(0.0) * x * x / 4.0
    }
}

impl<V: Vector> Observation<V> {
    /// The same for each lane.
    #[inline(always)]
    pub fn log_likelihoods(&self, x: f32) -> V {
        self.correlation * V::splat(x / 2.0)
            - self.gain.unwrap_or(V::zero()) * V::splat(x * x / 4.0)
    }
}

/// A memoryless, symmetric channel at one level of noise.
///
/// Amplitudes go through in pairs, since normal numbers are drawn in pairs. The two versions must
/// draw the same random words, and give the same observations but for rounding.
pub(crate) trait Model {
    /// The name in sweep files.
    const NAME: &str;
    /// The name in a legend.
    const TITLE: &str;
    /// `None` if the noise is set by Eb/N0. Otherwise it is set by a probability, up to this, and
    /// the channel takes only BPSK.
    const MAX_EVENT_PROBABILITY: Option<f64> = None;

    /// `level` is that probability, or else the variance of the noise in each real dimension,
    /// where a symbol has the energy 1.
    fn new(level: f64) -> Self;

    /// `-ln Z`, where Z is the Bhattacharyya parameter. Constructions start from it.
    fn bhattacharyya_exponent(&self) -> f64;

    /// Carries two amplitudes: the parts of one symbol if `is_complex`, and else two real symbols.
    fn plain(
        &self,
        amplitudes: [f64; 2],
        is_complex: bool,
        random: &mut impl FnMut() -> u32,
    ) -> [Observation<f64>; 2];

    /// The same for a frame in each lane.
    fn lanes<V: Vector>(
        &self,
        amplitudes: [V; 2],
        is_complex: bool,
        random: &mut Xoshiro<V>,
    ) -> [Observation<V>; 2];
}
