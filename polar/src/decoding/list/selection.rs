//! Choosing the children of one frame that fit its list.

use std::ops::Range;

use super::layout::{LIST_LANES, Layout, ROW_LANES, Row, own_lanes};
use crate::simd::{MIN_LANES, Vector};

/// Up to this many weights are ranked by comparing all pairs in vectors, which has no branches but
/// grows with their square. More take a quickselect. It is the children of the default list of 32.
const MAX_RANKED_BY_PAIRS: usize = 64;

pub(super) struct Selection {
    contested: [u32; 2 * ROW_LANES],
}

impl Default for Selection {
    fn default() -> Self {
        Self { contested: [0; _] }
    }
}

impl Selection {
    /// The least weight that survives among the children of `lanes`, as the bits of a float. It is
    /// at least `cutoff`. Where children tie for the last places, the later ones are set to zero.
    #[inline(always)]
    pub fn threshold<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        children: &mut [Row<f32>; 2],
        lanes: Range<usize>,
        list_size: usize,
        cutoff: u32,
    ) -> u32 {
        let paths = lanes.len();
        // Each path has a stronger child and a weaker. A child that beats all the weaker ones
        // survives. If the list is full, one that loses to all the stronger ones does not. Only the
        // few between, which are contested, need to be ranked.
        let (mut least_stronger, mut greatest_weaker) = (V::splat(f32::MAX), V::zero());
        for column in L::columns(paths) {
            let lane = (lanes.start + column).min(L::MAX_WIDTH);
            let is_path = is_within::<V>(column, paths);
            let (a, b) = (V::load(&children[0], lane), V::load(&children[1], lane));
            least_stronger = V::select(is_path, least_stronger.min(a.max(b)), least_stronger);
            greatest_weaker = V::select(is_path, greatest_weaker.max(a.min(b)), greatest_weaker);
        }
        let floor =
            if paths == list_size { least_stronger.reduce_min().max(cutoff) } else { cutoff };
        let contested = &mut self.contested[..];
        let ceiling = greatest_weaker.reduce_max();
        if ceiling < floor {
            return floor;
        }

        let (mut room, mut count) = (list_size, 0);
        for column in L::columns(paths) {
            let lane = (lanes.start + column).min(L::MAX_WIDTH);
            let is_path = V::mask_bits(is_within::<V>(column, paths));
            for children in children.iter() {
                let weights = V::load(children, lane);
                let safe = V::mask_bits(V::splat(ceiling).less(weights)) & is_path;
                let open = weights.at_least_bits(V::splat(floor)) & is_path & !safe;
                weights.compress(open).store(contested, count);
                room -= safe.count_ones() as usize;
                count += open.count_ones() as usize;
            }
        }
        if count <= room {
            return floor;
        }

        V::zero().store(contested, count);
        let threshold = nth_greatest::<V>(contested, count, room);
        let mut reached = 0;
        for column in V::columns(count) {
            reached +=
                V::load(contested, column).at_least_bits(V::splat(threshold)).count_ones() as usize;
        }
        if reached > room {
            drop_last_ties(children, lanes, threshold, reached - room);
        }
        threshold
    }

    /// The same for the frame whose own lanes start at `first`, with hardly a branch. It leaves
    /// ties to the caller.
    ///
    /// It starts by keeping the stronger children. The weaker ones that might survive are then
    /// compared with every lane in turn, and the heavier of the two is kept each time.
    #[inline(always)]
    pub fn threshold_of_full_list<V: Vector>(
        &mut self,
        children: &[Row<f32>; 2],
        first: usize,
        list_size: usize,
        cutoff: u32,
    ) -> u32 {
        let (mut kept, mut weaker) =
            ([V::zero(); LIST_LANES / MIN_LANES], [V::zero(); LIST_LANES / MIN_LANES]);
        let kept = &mut kept[..LIST_LANES / V::LANES];
        for index in 0..kept.len() {
            let column = index * V::LANES;
            let (a, b) =
                (V::load(&children[0], first + column), V::load(&children[1], first + column));
            let stronger =
                V::select(is_within::<V>(column, list_size), a.max(b), V::splat(f32::MAX));
            kept[index] = insert(&mut kept[..index], stronger);
            weaker[index] = a.min(b);
        }
        let (floor, mut count) = (V::splat(kept[kept.len() - 1].reduce_min().max(cutoff)), 0);
        for weaker in &weaker[..kept.len()] {
            let may_survive = weaker.at_least_bits(floor);
            weaker.compress(may_survive).store(&mut self.contested, count);
            count += may_survive.count_ones() as usize;
        }
        V::zero().store(&mut self.contested, count);
        for column in V::columns(count.max(1)) {
            let mut candidates = V::load(&self.contested, column);
            for moves in 1..V::LANES + 1 {
                candidates = insert(kept, candidates);
                // A Gray code visits every lane, mostly by moves to a near one, which are quick.
                candidates = candidates
                    .permute(V::lane_numbers() ^ V::splat(1_u32 << moves.trailing_zeros()));
            }
        }

        kept[kept.len() - 1].reduce_min().max(cutoff)
    }
}

/// Puts each lane's `value` into that lane of vectors that fall, and returns what drops off their end.
/// No comparison waits for another.
#[inline(always)]
fn insert<V: Vector>(falling: &mut [V], value: V) -> V {
    let mut carried = value;
    for vector in falling {
        (*vector, carried) = (vector.max(carried), vector.min(value));
    }
    carried
}

#[inline(always)]
pub(super) fn is_within<V: Vector>(column: usize, paths: usize) -> V::Mask {
    own_lanes::<V>(column).less(V::splat(paths as u32))
}

/// The `n`th greatest of `count` values that zeros follow, counting from 1.
#[inline(always)]
fn nth_greatest<V: Vector>(values: &mut [u32], count: usize, n: usize) -> u32 {
    if count > MAX_RANKED_BY_PAIRS {
        return *values[..count].select_nth_unstable(count - n).1;
    }
    let mut least_in = V::splat(f32::MAX);
    for column in V::columns(count) {
        let own = V::load(values, column);
        let mut greater = V::zero();
        for others in values[..V::padded(count)].chunks_exact(V::LANES) {
            for &other in others {
                greater = greater.increment_where(own.less(V::splat(other)));
            }
        }
        least_in = V::select(greater.less(V::splat(n as u32)), least_in.min(own), least_in);
    }
    least_in.reduce_min()
}

#[cold]
fn drop_last_ties(
    [zeros, ones]: &mut [Row<f32>; 2],
    lanes: Range<usize>,
    tie: u32,
    surplus: usize,
) {
    let in_order =
        zeros[lanes.clone()].iter_mut().zip(&mut ones[lanes]).flat_map(|(zero, one)| [zero, one]);
    in_order
        .rev()
        .filter(|weight| weight.to_bits() == tie)
        .take(surplus)
        .for_each(|weight| *weight = 0.0);
}
