//! Pruning full lists, whose frames have seats of their own.

use super::super::layout::{Layout, MAX_FULL_LISTS, SEATS};
use super::{Census, Paths};
use crate::simd::Vector;

impl Paths {
    #[inline(always)]
    pub(super) fn prune_seats<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        tag_for_one: u32,
    ) -> bool {
        let mut taken = self.seats_taken.unwrap_or([0; MAX_FULL_LISTS]);
        self.per_frame.find_greatest::<V, L>(&self.stronger_raw_child, &self.tags, self.count);
        // A bit for each frame whose paths fork or die.
        let (mut changing, has_beam) = (0_u32, self.beam.is_on());
        for (frame, &paths) in taken[..L::MAX_WIDTH / SEATS].iter().enumerate() {
            let mut census = Census::new(&self.losses);
            for column in V::columns(SEATS).map(|seat| frame * SEATS + seat) {
                let best = self.per_frame.spread::<V, L>(&self.tags, column);
                let children = self.extend_in_place(column, best);
                if has_beam {
                    self.apply_beam(column, children, &mut census);
                }
            }
            self.losses.keep(census.end_of_notes);
            let has_room = self.secure_paths::<V>(frame * SEATS) < self.list_size;
            let changes = match has_beam {
                true => (has_room & (census.forking > 0)) | (census.living < paths),
                false => has_room,
            };
            changing |= u32::from(changes) << frame;
        }
        let have_moved = changing != 0;
        while changing != 0 {
            let frame = changing.trailing_zeros() as usize % (L::MAX_WIDTH / SEATS);
            changing &= changing - 1;
            let paths = self.reseat::<V, L>(frame * SEATS, tag_for_one);
            self.count = self.count + paths - taken[frame];
            taken[frame] = paths;
            self.seats_taken = Some(taken);
        }
        have_moved
    }

    /// How many of a frame's stronger children beat all its weaker ones, by more than scaling can
    /// round away. It reads the raw children, so it need not wait for the scaling.
    #[inline(always)]
    fn secure_paths<V: Vector>(&self, first: usize) -> usize {
        const MARGIN_IN_LAST_PLACES: u32 = 8;
        let ([if_zero, if_one], mut weaker) = (&self.raw_children, V::zero());
        for seat in V::columns(SEATS) {
            weaker = weaker.max(V::load(if_zero, first + seat).min(V::load(if_one, first + seat)));
        }
        let (bar, mut secure) = (V::splat(weaker.reduce_max() + MARGIN_IN_LAST_PLACES), 0);
        for seat in V::columns(SEATS) {
            secure += V::count(bar.less(V::load(&self.stronger_raw_child, first + seat)));
        }
        secure
    }

    /// Seats the survivors of the frame that starts at lane `first`, and counts them.
    #[inline(always)]
    fn reseat<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        first: usize,
        tag_for_one: u32,
    ) -> usize {
        let (edge, end) = (self.beam.edge.to_bits(), first + SEATS);
        let threshold =
            self.selection.threshold_in_seats::<V>(&mut self.children, first, self.list_size, edge);
        // Packing spills into the next frame's lanes.
        let (next_weights, next_tags) = (V::load(&self.weights, end), V::load(&self.tags, end));
        let mut lane = first;
        for seat in V::columns(SEATS) {
            lane = self.pack::<V, L>(first + seat, V::splat(threshold), lane, tag_for_one);
        }
        self.shade::<V>(lane..end);
        next_weights.store(&mut self.weights, end);
        next_tags.store(&mut self.tags, end);
        lane - first
    }
}
