//! Reading a row through indices that never fall from lane to lane.

use super::{Lane, Vector};

/// Such indices lie close together, so a load or two and a permute do the work of a hardware
/// gather, which is several times slower. Rows need two vectors of readable room after their end.
#[derive(Clone, Copy)]
pub(crate) struct Gather<V> {
    start: usize,
    offsets: V,
    /// The largest offset that may occur.
    reach: usize,
}

impl<V: Vector> Gather<V> {
    /// For indices into rows of at most `row_len` values.
    #[inline(always)]
    pub fn new(indices: V, row_len: usize) -> Self {
        if row_len <= 2 * V::LANES {
            return Self { start: 0, offsets: indices, reach: 2 * V::LANES - 1 };
        }
        let offsets = indices.int_sub(indices.permute(V::zero()));
        let reach = offsets.permute(V::splat(V::LANES as u32 - 1)).first_lane() as usize;
        Self { start: indices.first_lane() as usize, offsets, reach }
    }

    /// Reads the row that starts at `row`.
    #[inline(always)]
    pub fn read<T: Lane>(&self, values: &[T], row: usize) -> V {
        let start = row + self.start;
        let pair = &values[start..start + 2 * V::LANES];
        let mut picked = V::load(pair, 0).permute_pair(V::load(pair, V::LANES), self.offsets);
        let mut covered = 2 * V::LANES;
        while covered <= self.reach {
            let further = V::load(values, start + covered).permute(self.offsets);
            picked = V::select(self.offsets.less(V::splat(covered as u32)), picked, further);
            covered += V::LANES;
        }
        picked
    }
}
