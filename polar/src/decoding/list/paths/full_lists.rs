//! Pruning full lists, whose frames have lanes of their own.

use super::super::layout::{LIST_LANES, Layout, MAX_FULL_LISTS};
use super::{ChildCounts, Metric, Paths};
use crate::simd::Vector;

impl Paths {
    #[inline(always)]
    pub(super) fn prune_full_lists<V: Vector, L: Layout<Vector = V>, M: Metric>(
        &mut self,
        tag_for_one: u32,
    ) -> bool {
        let lengths = self.list_lengths.unwrap_or([0; MAX_FULL_LISTS]);
        self.per_frame.find_greatest::<V, L>(&self.stronger_raw_child, &self.tags, self.count);
        let (mut is_changing, has_beam) = (false, self.beam.is_on());
        for (frame, &paths) in lengths[..L::MAX_WIDTH / LIST_LANES].iter().enumerate() {
            let mut counts = ChildCounts::new(&self.losses);
            for column in V::columns(LIST_LANES).map(|offset| frame * LIST_LANES + offset) {
                let best = self.per_frame.spread::<V, L>(&self.tags, column);
                let children = self.extend_in_place::<V, M>(column, best);
                if has_beam {
                    self.apply_beam::<V, M>(column, children, &mut counts);
                }
            }
            self.losses.keep(counts.end_of_notes);
            let has_room = self.sure_survivors::<V>(frame * LIST_LANES) < self.list_size;
            is_changing |= match has_beam {
                true => (has_room & (counts.with_two_children > 0)) | (counts.with_a_child < paths),
                false => has_room,
            };
        }
        if !is_changing {
            return false;
        }
        // All lists are packed, since that overlaps and costs less than a branch for each.
        let (mut thresholds, cutoff) = ([0; MAX_FULL_LISTS], self.beam.cutoff.to_bits());
        for (list, threshold) in thresholds[..L::MAX_WIDTH / LIST_LANES].iter_mut().enumerate() {
            let (first, size) = (list * LIST_LANES, self.list_size);
            *threshold =
                self.selection.threshold_of_full_list::<V>(&self.children, first, size, cutoff);
        }
        self.pack_lists::<V, L, M>(thresholds, tag_for_one);
        true
    }

    /// How many of a frame's stronger children beat all its weaker ones, by more than scaling can
    /// round away. It reads the raw children, so it need not wait for the scaling.
    #[inline(always)]
    fn sure_survivors<V: Vector>(&self, first: usize) -> usize {
        // Scaling moves a weight by about one unit in its last place, so this is ample.
        const MARGIN_IN_LAST_PLACES: u32 = 8;
        let ([if_zero, if_one], mut weaker) = (&self.raw_children, V::zero());
        for offset in V::columns(LIST_LANES) {
            weaker =
                weaker.max(V::load(if_zero, first + offset).min(V::load(if_one, first + offset)));
        }
        let (bar, mut survivors) = (V::splat(weaker.reduce_max() + MARGIN_IN_LAST_PLACES), 0);
        for offset in V::columns(LIST_LANES) {
            survivors += V::count(bar.less(V::load(&self.stronger_raw_child, first + offset)));
        }
        survivors
    }

    /// Makes the children that reach their list's threshold its new paths, as far as they fit.
    #[inline(always)]
    pub(super) fn pack_lists<V: Vector, L: Layout<Vector = V>, M: Metric>(
        &mut self,
        thresholds: [u32; MAX_FULL_LISTS],
        tag_for_one: u32,
    ) {
        let mut lengths = [0; MAX_FULL_LISTS];
        // Each list spills into the next, which is written after it.
        for (list, length) in lengths[..L::MAX_WIDTH / LIST_LANES].iter_mut().enumerate() {
            let survivors = self.survivors::<V>(list * LIST_LANES, thresholds[list]);
            *length = survivors.count_ones() as usize;
            self.pack_list::<V, M>(list * LIST_LANES, survivors, tag_for_one);
        }
        (self.count, self.list_lengths) = (lengths.iter().sum(), Some(lengths));
    }

    /// A bit for each child of one list, in their order. Of those that tie, the first survive.
    #[inline(always)]
    fn survivors<V: Vector>(&self, first: usize, threshold: u32) -> u64 {
        let (mut heavier, mut reaching) = (0, 0);
        for offset in V::columns(LIST_LANES) {
            for (half, children) in
                self.children_in_order::<V>(first + offset).into_iter().enumerate()
            {
                let place = 2 * offset + half * V::LANES;
                heavier |= u64::from(V::mask_bits(V::splat(threshold).less(children))) << place;
                reaching |=
                    u64::from(V::mask_bits(V::splat(threshold - 1).less(children))) << place;
            }
        }
        let room = self.list_size - heavier.count_ones() as usize;
        heavier | V::lowest_set_bits(reaching ^ heavier, room)
    }

    #[inline(always)]
    fn children_in_order<V: Vector>(&self, column: usize) -> [V; 2] {
        V::load(&self.children[0], column).interleave(V::load(&self.children[1], column))
    }

    #[inline(always)]
    fn pack_list<V: Vector, M: Metric>(
        &mut self,
        first: usize,
        mut survivors: u64,
        tag_for_one: u32,
    ) {
        let mut taken = 0;
        for offset in V::columns(LIST_LANES) {
            let weights = self.children_in_order::<V>(first + offset);
            let tags = V::load(&self.parent_tags, first + offset);
            let tags = tags.interleave(tags | V::splat(tag_for_one));
            for half in 0..2 {
                let (keep, lane) = (survivors as u32 % (1 << V::LANES), first + taken % 64);
                weights[half].max(V::splat(M::LEAST)).compress(keep).store(&mut self.weights, lane);
                tags[half].compress(keep).store(&mut self.tags, lane);
                (taken, survivors) = (taken + keep.count_ones() as usize, survivors >> V::LANES);
            }
        }
        self.pad::<V>(first + taken..first + LIST_LANES);
    }
}
