//! Reading a row through indices that never fall from lane to lane.

use super::{Lane, Vector};

/// Such indices lie close together, so a load or two and a permute do the work of a hardware
/// gather, which is several times slower. Rows need two vectors of readable room after their end.
#[derive(Clone, Copy)]
pub(crate) struct Gather<V> {
    /// Where in a row the loads start.
    pub start: usize,
    offsets: V,
    /// How many values from there on may be picked: at least two vectors, unless narrowed.
    pub span: usize,
}

impl<V: Vector> Gather<V> {
    /// For indices below `limit`, which should be a constant.
    #[inline(always)]
    pub fn new(indices: V, limit: usize) -> Self {
        if limit <= 2 * V::LANES {
            return Self { start: 0, offsets: indices, span: 2 * V::LANES };
        }
        let offsets = indices.int_sub(indices.permute(V::zero()));
        let last = offsets.permute(V::splat(V::LANES as u32 - 1)).first_lane() as usize;
        Self {
            start: indices.first_lane() as usize % limit,
            offsets,
            span: V::padded(last % limit + 1).max(2 * V::LANES),
        }
    }

    /// The same gather with a span of `vectors`, if that is enough. With a constant span, a loop
    /// of reads has no branch.
    #[inline(always)]
    pub fn narrowed(self, vectors: usize) -> Option<Self> {
        let span = vectors * V::LANES;
        (self.offsets.at_least_bits(V::splat(span as u32)) == 0).then_some(Self { span, ..self })
    }

    /// Reads the row that starts at `row`.
    #[inline(always)]
    pub fn read<T: Lane>(&self, values: &[T], row: usize) -> V {
        self.pick(&values[row + self.start..])
    }

    /// Reads from values that begin at a row's `start`.
    #[inline(always)]
    pub fn pick<T: Lane>(&self, window: &[T]) -> V {
        if self.span == V::LANES {
            return V::load(window, 0).permute(self.offsets);
        }
        let mut picked = V::load(window, 0).permute_pair(V::load(window, V::LANES), self.offsets);
        let mut covered = 2 * V::LANES;
        while covered < self.span {
            std::hint::cold_path();
            let further = V::load(window, covered).permute(self.offsets);
            picked = V::select(self.offsets.less(V::splat(covered as u32)), picked, further);
            covered += V::LANES;
        }
        picked
    }
}
