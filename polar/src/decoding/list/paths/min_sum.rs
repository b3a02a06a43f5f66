//! A fork of full lists under min-sum, which is most of that decoder's time.
//!
//! It gives what the general step gives. But a path's stronger child has its parent's weight, so
//! nothing is rescaled, and metrics are small integers, so a list's last place is found by counting.
//! There is hardly a branch, which lets the work on two frames overlap.

use super::super::layout::{LIST_LANES, Layout, MAX_FULL_LISTS, ROW_LANES};
use super::super::penalty::Penalties;
use super::super::selection::is_within;
use super::{ChildCounts, Metric, Paths};
use crate::simd::{MIN_LANES, Vector, kernel};

/// The search for the last place takes this many strides, and then single units. On lists of 32
/// with LLRs of 6 bits, the last place hardly ever rises further in one fork.
const STRIDES: u32 = 6;
const STRIDE: u32 = 4;

impl Paths {
    /// As [`Self::step`].
    #[inline(always)]
    pub(super) fn fork_full_lists<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        llrs: &[f32; ROW_LANES],
        tag_for_one: u32,
    ) -> bool {
        let lists = L::MAX_WIDTH / LIST_LANES;
        let (mut floors, mut contenders) = ([0; MAX_FULL_LISTS], 0);
        for (list, floor) in floors[..lists].iter_mut().enumerate() {
            let (mut lightest, mut heaviest_weaker) = (V::splat(Penalties::BEST), V::zero());
            for offset in V::columns(LIST_LANES) {
                let column = list * LIST_LANES + offset;
                let [stronger, weaker] = self.weigh_column::<V>(llrs, column, tag_for_one);
                let is_path = is_within::<V>(offset, self.list_size);
                lightest = V::select(is_path, lightest.min(stronger), lightest);
                heaviest_weaker = heaviest_weaker.max(weaker);
            }
            *floor = lightest.reduce_min();
            contenders |= heaviest_weaker.at_least_bits(V::splat(*floor));
        }
        if self.beam.is_on() {
            kernel!(V, self.note_losses::<V, L>());
        }
        if contenders == 0 {
            return false;
        }

        let mut thresholds = floors;
        for (list, threshold) in thresholds[..lists].iter_mut().enumerate() {
            *threshold = self.last_place::<V>(list * LIST_LANES, *threshold);
        }
        self.pack_lists::<V, L, Penalties>(thresholds, tag_for_one);
        true
    }

    /// Gives each path the decision of its stronger child. Returns the stronger and the weaker.
    #[inline(always)]
    fn weigh_column<V: Vector>(&mut self, llrs: &[f32], column: usize, tag_for_one: u32) -> [V; 2] {
        let (llr, stronger) = (V::load(llrs, column), V::load(&self.weights, column));
        let penalty = self.penalties.of_magnitude(llr.max(V::zero().int_sub(llr)));
        let (weaker, favours_one) = (stronger.int_sub(penalty).max(V::zero()), llr.top_bit());
        V::select(favours_one, weaker, stronger).store(&mut self.children[0], column);
        V::select(favours_one, stronger, weaker).store(&mut self.children[1], column);
        let tags = V::load(&self.tags, column) & V::splat(!tag_for_one);
        tags.store(&mut self.parent_tags, column);
        V::select(favours_one, tags | V::splat(tag_for_one), tags).store(&mut self.tags, column);
        [stronger, weaker]
    }

    #[inline(always)]
    fn note_losses<V: Vector, L: Layout<Vector = V>>(&mut self) {
        let mut counts = ChildCounts::new(&self.losses);
        for column in L::columns(self.count) {
            let (a, b) = (V::load(&self.children[0], column), V::load(&self.children[1], column));
            self.apply_beam::<V, Penalties>(column, [a.max(b), a.min(b)], &mut counts);
        }
        self.losses.keep(counts.end_of_notes);
    }

    /// The least weight that survives in a list whose lightest path has the weight `floor`.
    #[inline(always)]
    fn last_place<V: Vector>(&mut self, first: usize, floor: u32) -> u32 {
        if self.penalties.are_coarse()
            && let Some(threshold) = self.count_to_last_place::<V>(first, floor)
        {
            return threshold;
        }
        let (selection, children, size) = (&mut self.selection, &self.children, self.list_size);
        kernel!(V, selection.threshold_of_full_list::<V>(children, first, size, floor))
    }

    /// The weight of the last child that fits the list, unless that is far above the `floor`.
    #[inline(always)]
    fn count_to_last_place<V: Vector>(&self, first: usize, floor: u32) -> Option<u32> {
        // How far each child is above the floor, in a byte.
        let mut heights = [V::zero(); LIST_LANES / MIN_LANES / 2];
        let heights = &mut heights[..LIST_LANES / V::LANES / 2];
        for (index, bytes) in heights.iter_mut().enumerate() {
            for byte in 0..4 {
                let column = first + (2 * index + byte / 2) * V::LANES;
                let height = V::load(&self.children[byte % 2], column).int_sub(V::splat(floor));
                let height = height.max(V::zero()).min(V::splat(STRIDES * STRIDE));
                *bytes = *bytes | height.shift_left(8 * byte as u32);
            }
        }
        let mut height = 0;
        for strides in 1..=STRIDES {
            height += STRIDE * self.fills_list::<V>(heights, strides * STRIDE);
        }
        let start = height;
        for units in 1..STRIDE {
            height += self.fills_list::<V>(heights, start + units);
        }
        (start < STRIDES * STRIDE).then_some(floor + height)
    }

    /// 1 if the children that reach a height would fill the list, and else 0.
    #[inline(always)]
    fn fills_list<V: Vector>(&self, heights: &[V], height: u32) -> u32 {
        let (below, mut reaching) = (V::splat((height - 1) * 0x0101_0101), 0);
        for &heights in heights {
            reaching += below.count_less_bytes(heights);
        }
        u32::from(reaching >= self.list_size)
    }
}
