//! Pruning a pool, whose frames take as many lanes as they need.

use super::super::layout::Layout;
use super::super::segments::next_long_list;
use super::{ChildCounts, Metric, Paths};
use crate::simd::Vector;

impl Paths {
    #[inline(always)]
    pub(super) fn prune_pool<V: Vector, L: Layout<Vector = V>, M: Metric>(
        &mut self,
        best_paths: usize,
        tag_for_one: u32,
    ) -> bool {
        // A frame's best child is nearly always its best path's. Assume so, and search all the
        // children only if one of them then turns out to be heavier.
        let mut assumes_best_paths = best_paths == self.per_frame.frames;
        let (heaviest_weaker, lightest_stronger) = loop {
            if !assumes_best_paths {
                self.per_frame.find_greatest::<V, L>(
                    &self.stronger_raw_child,
                    &self.tags,
                    self.count,
                );
            }
            let (mut excess, mut heaviest, mut lightest) =
                (V::zero(), V::zero(), V::splat(M::BEST));
            for column in L::columns(self.count) {
                let best = self.per_frame.spread::<V, L>(&self.tags, column);
                excess = excess.max(V::load(&self.stronger_raw_child, column).int_sub(best));
                let [stronger, weaker] = self.extend_in_place::<V, M>(column, best);
                heaviest = heaviest.max(weaker);
                lightest = V::select(V::zero().less(stronger), lightest.min(stronger), lightest);
            }
            assumes_best_paths = false;
            if !V::any(V::zero().less(excess)) {
                break (heaviest, lightest);
            }
        };
        let may_matter = V::mask_bits(V::splat(self.beam.negligible).less(heaviest_weaker));
        if may_matter | V::mask_bits(lightest_stronger.less(V::splat(self.beam.cutoff))) == 0 {
            return false;
        }

        let mut counts = ChildCounts::new(&self.losses);
        for column in L::columns(self.count) {
            let (a, b) = (V::load(&self.children[0], column), V::load(&self.children[1], column));
            self.apply_beam::<V, M>(column, [a.max(b), a.min(b)], &mut counts);
        }
        self.losses.keep(counts.end_of_notes);
        if counts.with_two_children == 0 && counts.with_a_child == self.count {
            return false;
        }

        self.set_thresholds::<V, L>(counts);
        let mut count = 0;
        for column in L::columns(self.count) {
            count =
                self.pack::<V, L, M>(column, V::load(&self.thresholds, column), count, tag_for_one);
        }
        self.count = count;
        self.pad::<V>(count..L::width(count));
        true
    }

    /// Sets the least weight that survives in each lane: the beam's cutoff, or more in a frame
    /// that has more children than its list can hold.
    #[inline(always)]
    fn set_thresholds<V: Vector, L: Layout<Vector = V>>(&mut self, counts: ChildCounts) {
        let (cutoff, list_size) = (self.beam.cutoff.to_bits(), self.list_size);
        for column in L::columns(self.count) {
            V::splat(cutoff).store(&mut self.thresholds, column);
        }
        // Each frame keeps at least one child, so with fewer than this no list can overflow.
        if counts.with_a_child + counts.with_two_children < list_size + self.per_frame.frames {
            return;
        }
        // A frame with up to this many paths cannot overflow, even if all the forks are its own.
        let safe_length = list_size - counts.with_two_children.min(list_size.div_ceil(2));
        let mut next = 0;
        while let Some(lanes) =
            next_long_list::<V, L>(&self.parent_tags, self.count, next, safe_length)
        {
            next = lanes.end;
            let threshold = self.selection.threshold::<V, L>(
                &mut self.children,
                lanes.clone(),
                list_size,
                cutoff,
            );
            for column in L::columns(lanes.len()) {
                let lane = (lanes.start + column).min(L::MAX_WIDTH);
                V::splat(threshold).store(&mut self.thresholds, lane);
            }
            V::splat(cutoff).store(&mut self.thresholds, lanes.end);
        }
    }
}
