//! Up to 32 parity bits of many words side by side: the fast form of a CRC.

use crate::simd::MAX_LANES;

/// A linear map from a word to 32 bits, given by what each of the word's bits adds.
pub(crate) struct Parity {
    /// Rows of 32 bits that add nothing are left out.
    rows: Vec<(usize, [u32; 32])>,
}

impl Parity {
    pub fn new(terms: &[u32]) -> Self {
        let padded = |terms: &[u32]| std::array::from_fn(|bit| *terms.get(bit).unwrap_or(&0));
        let rows = terms.chunks(32).map(padded).enumerate();
        Self { rows: rows.filter(|(_, terms)| *terms != [0; 32]).collect() }
    }

    /// Adds each word's parity to its entry of `sums`. Bits `32 r` on of word `w` are in
    /// `words[r * stride + w]`. Both are used in whole vectors of [`MAX_LANES`].
    #[inline(always)]
    pub fn add_to(&self, sums: &mut [u32], words: &[u32], stride: usize) {
        for (column, sums) in sums.as_chunks_mut::<MAX_LANES>().0.iter_mut().enumerate() {
            let mut total = *sums;
            for (row, terms) in &self.rows {
                let mut bits = [0; MAX_LANES];
                bits.copy_from_slice(&words[row * stride + column * MAX_LANES..][..MAX_LANES]);
                for term in terms.iter().rev() {
                    for lane in 0..MAX_LANES {
                        total[lane] ^= (bits[lane] as i32 >> 31) as u32 & term;
                        bits[lane] <<= 1;
                    }
                }
            }
            *sums = total;
        }
    }
}
