//! Choosing the children of one frame that fit its list.

use std::ops::Range;

use super::layout::{Layout, ROW_LANES, Row};
use crate::simd::Vector;

/// Up to this many weights, comparing all pairs in vectors beats a quickselect.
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
    /// The bits of a weight, at least `edge`, that at most a listful of the children in `lanes`
    /// reach. Children that tie with it but come too late are set to zero.
    #[inline(always)]
    pub fn threshold<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        children: &mut [Row<f32>; 2],
        lanes: Range<usize>,
        list_size: usize,
        edge: u32,
    ) -> u32 {
        let paths = lanes.len();
        // Children above every weaker sibling all fit. If the list is already full, those below
        // every stronger sibling do not. Usually few lie between.
        let (mut least_stronger, mut greatest_weaker) = (V::splat(f32::MAX), V::zero());
        for column in L::columns(paths) {
            let lane = (lanes.start + column).min(L::MAX_WIDTH);
            let is_path = is_within::<V>(column, paths);
            let (a, b) = (V::load(&children[0], lane), V::load(&children[1], lane));
            least_stronger = V::select(is_path, least_stronger.min(a.max(b)), least_stronger);
            greatest_weaker = V::select(is_path, greatest_weaker.max(a.min(b)), greatest_weaker);
        }
        let floor = if paths == list_size { least_stronger.reduce_min().max(edge) } else { edge };
        let ceiling = greatest_weaker.reduce_max();
        if ceiling < floor {
            return floor;
        }

        let contested = &mut self.contested[..];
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
}

#[inline(always)]
fn is_within<V: Vector>(column: usize, paths: usize) -> V::Mask {
    V::lane_numbers().int_add(V::splat(column as u32)).less(V::splat(paths as u32))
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
                greater = greater.int_sub(V::select(
                    own.less(V::splat(other)),
                    V::splat(u32::MAX),
                    V::zero(),
                ));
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
