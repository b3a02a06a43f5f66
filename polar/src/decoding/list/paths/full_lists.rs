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
        let mut lengths = self.list_lengths.unwrap_or([0; MAX_FULL_LISTS]);
        self.per_frame.find_greatest::<V, L>(&self.stronger_raw_child, &self.tags, self.count);
        // A bit for each frame whose paths fork or are dropped.
        let (mut changing, has_beam) = (0_u32, self.beam.is_on());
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
            let changes = match has_beam {
                true => (has_room & (counts.with_two_children > 0)) | (counts.with_a_child < paths),
                false => has_room,
            };
            changing |= u32::from(changes) << frame;
        }
        let have_moved = changing != 0;
        while changing != 0 {
            let frame = changing.trailing_zeros() as usize % (L::MAX_WIDTH / LIST_LANES);
            changing &= changing - 1;
            let paths = self.pack_survivors::<V, L, M>(frame * LIST_LANES, tag_for_one);
            self.count = self.count + paths - lengths[frame];
            lengths[frame] = paths;
            self.list_lengths = Some(lengths);
        }
        have_moved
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

    /// Packs the surviving children of the frame that starts at lane `first`, and counts them.
    #[inline(always)]
    fn pack_survivors<V: Vector, L: Layout<Vector = V>, M: Metric>(
        &mut self,
        first: usize,
        tag_for_one: u32,
    ) -> usize {
        let (cutoff, end) = (self.beam.cutoff.to_bits(), first + LIST_LANES);
        let threshold = self.selection.threshold_of_full_list::<V>(
            &mut self.children,
            first,
            self.list_size,
            cutoff,
        );
        // Packing spills into the next frame's lanes.
        let (next_weights, next_tags) = (V::load(&self.weights, end), V::load(&self.tags, end));
        let mut lane = first;
        for offset in V::columns(LIST_LANES) {
            lane = self.pack::<V, L, M>(first + offset, V::splat(threshold), lane, tag_for_one);
        }
        self.pad::<V>(lane..end);
        next_weights.store(&mut self.weights, end);
        next_tags.store(&mut self.tags, end);
        lane - first
    }
}
