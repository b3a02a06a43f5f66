//! Reading a row through indices that never decrease from lane to lane.

use super::vector::{Lane, MAX_LANES, Vector};

/// Such indices lie close together, so a load or two and a permute do the work of a hardware
/// gather, which is several times slower. Rows need two vectors of readable room after their end.
#[derive(Clone, Copy)]
pub(crate) struct Gather<V> {
    /// Where in a row the loads start.
    pub start: usize,
    offsets: V,
    /// How many values from there on may be picked: at least two vectors, unless narrowed.
    pub span: usize,
    kind: Kind,
}

/// What is known of the indices when the code is compiled.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// They are the lanes from `start` on, so a load is enough.
    Consecutive,
    /// It picks from four vectors every time, with no branch.
    InFour,
    Other,
}

impl<V: Vector> Gather<V> {
    /// For indices below `limit`, which should be a constant.
    #[inline(always)]
    pub fn new(indices: V, limit: usize) -> Self {
        // A vector as long as a cache line would straddle two, unless it starts with one.
        let rounding = if V::LANES == MAX_LANES { !(V::LANES - 1) } else { usize::MAX };
        let offsets = indices.int_sub(indices.permute(V::zero()) & V::splat(rounding as u32));
        let mut span = 2 * V::LANES;
        if V::any(V::splat(span as u32 - 1).less(offsets)) {
            std::hint::cold_path();
            let last = offsets.permute(V::splat(V::LANES as u32 - 1)).first_lane() as usize;
            span = V::padded(last % limit + 1);
        }
        let start = (indices.first_lane() as usize % limit) & rounding;
        Self { start, offsets, span, kind: Kind::Other }
    }

    /// For the indices `start`, `start + 1` and so on.
    #[inline(always)]
    pub fn consecutive(start: usize) -> Self {
        Self { start, offsets: V::lane_numbers(), span: V::LANES, kind: Kind::Consecutive }
    }

    /// For indices in the two vectors from `start` on, which is a multiple of their length.
    #[inline(always)]
    pub fn in_pair(indices: V, start: usize) -> Self {
        Self { start, offsets: indices, span: 2 * V::LANES, kind: Kind::Other }
    }

    /// The same for four vectors.
    #[inline(always)]
    pub fn in_four(indices: V, start: usize) -> Self {
        Self { start, offsets: indices, span: 4 * V::LANES, kind: Kind::InFour }
    }

    /// The same gather with a constant span, if that is enough. A loop of reads then has no branch.
    /// The widest vectors pick from two as fast as from one.
    #[inline(always)]
    pub fn within_one_vector(self) -> Option<Self> {
        let fits =
            V::LANES < MAX_LANES && !V::any(V::splat(V::LANES as u32 - 1).less(self.offsets));
        fits.then_some(Self { span: V::LANES, ..self })
    }

    #[inline(always)]
    pub fn within_two_vectors(self) -> Option<Self> {
        (self.span == 2 * V::LANES).then_some(Self { span: 2 * V::LANES, ..self })
    }

    #[inline(always)]
    pub fn read<T: Lane>(&self, row: &[T]) -> V {
        self.pick_from_two_or_more(&row[self.start..])
    }

    /// Reads from values that begin at a row's `start`.
    #[inline(always)]
    pub fn pick<T: Lane>(&self, window: &[T]) -> V {
        if self.span == V::LANES {
            return V::load_first(window).permute(self.offsets);
        }
        self.pick_from_two_or_more(window)
    }

    #[inline(always)]
    fn pick_from_two_or_more<T: Lane>(&self, window: &[T]) -> V {
        if self.kind == Kind::Consecutive {
            return V::load_first(window);
        }
        let mut picked = V::pick_from_pair(window, self.offsets);
        if self.kind == Kind::InFour {
            let upper = V::pick_from_pair(&window[2 * V::LANES..], self.offsets);
            return V::select(self.offsets.bit((2 * V::LANES).ilog2()), upper, picked);
        }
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
