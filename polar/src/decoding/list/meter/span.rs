//! A score that tells how near an erasure pattern is to overflowing the list.
//!
//! On the BEC a list of `L` overflows when `2 L` paths tie. They differ by the words of a subcode,
//! and tie if every position where any of those words has a 1, their *span*, is erased. Let each bit
//! that is not erased have the finite LLR `x`, and let `s` of them lie in the span. Half of the paths
//! contradict each such bit, so the mean of their log weights is `s x / 2` below the best.
//!
//! The score `exp(-s x)` thus rises with each further erasure in the span. The hazard does not: it
//! heeds only the best path that is dropped, and so leads toward patterns in which no more can tie.

/// For the weights of one frame's children, by 0 and by 1.
#[inline(always)]
pub(super) fn score([if_zero, if_one]: [&[f32]; 2]) -> f64 {
    /// A positive float's bits are nearly its logarithm, in this many units for a factor of 2. As
    /// integers, they have the same sum in any order.
    const UNITS_PER_OCTAVE: f64 = (1 << 23) as f64;
    let logarithms = || if_zero.iter().chain(if_one).map(|weight| weight.to_bits());
    let sum: u64 = logarithms().map(u64::from).sum();
    let mean = sum as f64 / (if_zero.len() + if_one.len()) as f64;
    let best = f64::from(logarithms().fold(0, u32::max));
    libm::exp2(2.0 * (mean - best) / UNITS_PER_OCTAVE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bit_of_the_span_that_is_not_erased_costs_the_same_factor() {
        // Two words generate four paths. The first has its own bits, so has the second, and they share some.
        let of = |first: i32, second: i32, shared: i32| {
            let weight = |contradicted: i32| 1e9 * 0.125_f32.powi(contradicted);
            let if_one = [second + shared, first + second].map(weight);
            score([&[0, first + shared].map(weight), &if_one])
        };
        assert_eq!(of(0, 0, 0), 1.0);
        assert_eq!([of(1, 0, 0), of(0, 1, 0), of(0, 0, 1)], [0.125; 3]);
        assert_eq!([of(3, 0, 0), of(1, 1, 1)], [0.125_f64.powi(3); 2]);
    }
}
