//! Pruning a pool, whose frames take as many lanes as they need.

use super::super::layout::Layout;
use super::super::segments::next_crowded_frame;
use super::super::weight::BEST;
use super::{Census, Paths};
use crate::simd::Vector;

impl Paths {
    #[inline(always)]
    pub(super) fn prune_pool<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        leaders: usize,
        tag_for_one: u32,
    ) -> bool {
        // A frame's best child is nearly always its leader's, which saves a search.
        let mut trusts_leaders = leaders == self.per_frame.frames;
        let (heaviest_weaker, lightest_stronger) = loop {
            if !trusts_leaders {
                self.per_frame.find_greatest::<V, L>(
                    &self.stronger_raw_child,
                    &self.tags,
                    self.count,
                );
            }
            let (mut excess, mut heaviest, mut lightest) = (V::zero(), V::zero(), V::splat(BEST));
            for column in L::columns(self.count) {
                let best = self.per_frame.spread::<V, L>(&self.tags, column);
                excess = excess.max(V::load(&self.stronger_raw_child, column).int_sub(best));
                let [stronger, weaker] = self.extend_in_place(column, best);
                heaviest = heaviest.max(weaker);
                lightest = V::select(V::zero().less(stronger), lightest.min(stronger), lightest);
            }
            trusts_leaders = false;
            if !V::any(V::zero().less(excess)) {
                break (heaviest, lightest);
            }
        };
        let may_matter = V::mask_bits(V::splat(self.beam.negligible).less(heaviest_weaker));
        if may_matter | V::mask_bits(lightest_stronger.less(V::splat(self.beam.edge))) == 0 {
            return false;
        }

        let mut census = Census::new(&self.losses);
        for column in L::columns(self.count) {
            let (a, b) = (V::load(&self.children[0], column), V::load(&self.children[1], column));
            self.apply_beam(column, [a.max(b), a.min(b)], &mut census);
        }
        self.losses.keep(census.end_of_notes);
        if census.forking == 0 && census.living == self.count {
            return false;
        }

        self.set_thresholds::<V, L>(census);
        let mut count = 0;
        for column in L::columns(self.count) {
            count =
                self.pack::<V, L>(column, V::load(&self.thresholds, column), count, tag_for_one);
        }
        self.count = count;
        self.shade::<V>(count..L::width(count));
        true
    }

    /// They are the beam's edge, but for frames whose children may not all fit their list.
    #[inline(always)]
    fn set_thresholds<V: Vector, L: Layout<Vector = V>>(&mut self, census: Census) {
        let (edge, list_size) = (self.beam.edge.to_bits(), self.list_size);
        for column in L::columns(self.count) {
            V::splat(edge).store(&mut self.thresholds, column);
        }
        // With fewer children no list can overflow, since every other frame keeps one.
        if census.living + census.forking < list_size + self.per_frame.frames {
            return;
        }
        // A frame of this many paths has room for all of the forks that it can have.
        let roomy = list_size - census.forking.min(list_size.div_ceil(2));
        let mut next = 0;
        while let Some(lanes) =
            next_crowded_frame::<V, L>(&self.parent_tags, self.count, next, roomy)
        {
            next = lanes.end;
            let threshold = self.selection.threshold::<V, L>(
                &mut self.children,
                lanes.clone(),
                list_size,
                edge,
            );
            for column in L::columns(lanes.len()) {
                let lane = (lanes.start + column).min(L::MAX_WIDTH);
                V::splat(threshold).store(&mut self.thresholds, lane);
            }
            V::splat(edge).store(&mut self.thresholds, lanes.end);
        }
    }
}
