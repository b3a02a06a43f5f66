//! What a channel must provide.

use crate::random::Xoshiro;
use crate::simd::Vector;

/// The LLR of a bit that is known: one that was not erased, or that shortening leaves out. It is
/// finite so that opposite certainties cancel, and far beyond where the fast decoders saturate.
pub const CERTAIN_LLR: f64 = 100.0;

/// A memoryless, symmetric channel at one level of noise.
///
/// Bits go through in pairs, since normal numbers are drawn in pairs. The two versions must draw
/// the same random words, and give the same LLRs but for rounding.
pub(crate) trait Model {
    /// The name in sweep files.
    const NAME: &str;
    /// The name in a legend.
    const TITLE: &str;
    /// `None` if the noise is set by Eb/N0. Otherwise it is set by a probability, up to this.
    const MAX_EVENT_PROBABILITY: Option<f64> = None;

    /// `level` is that probability, or else the variance of the noise on a symbol of energy 1.
    fn new(level: f64) -> Self;

    /// `-ln Z`, where Z is the Bhattacharyya parameter. Constructions start from it.
    fn bhattacharyya_exponent(&self) -> f64;

    /// The LLRs of two symbols, each +1 for a 0 and -1 for a 1.
    fn plain(&self, symbols: [f64; 2], random: &mut impl FnMut() -> u32) -> [f64; 2];

    /// The same for a frame in each lane. `signs` have the sent bit as their sign bit, and no other.
    fn lanes<V: Vector>(&self, signs: [V; 2], random: &mut Xoshiro<V>) -> [V; 2];
}
