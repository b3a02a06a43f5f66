//! Choosing the children of one frame that fit its list.

use crate::simd::{Buffer, Vector};

/// Up to this many weights, comparing all pairs in vectors beats a quickselect.
const MAX_RANKED_BY_PAIRS: usize = 64;

pub(super) struct Selection {
    list_size: usize,
    contested: Buffer<u32>,
}

impl Selection {
    pub fn new(list_size: usize) -> Self {
        Self { list_size, contested: Buffer::new(2 * list_size) }
    }

    /// The bits of a weight, at least `edge`, that at most a listful of the children of `paths`
    /// paths reach. Children that tie with it but come too late are set to zero.
    #[inline(always)]
    pub fn threshold<V: Vector>(
        &mut self,
        children: [&mut [f32]; 2],
        paths: usize,
        edge: u32,
    ) -> u32 {
        // Children above every weaker sibling all fit. If the list is already full, those below
        // every stronger sibling do not. Usually few lie between.
        let (mut least_stronger, mut greatest_weaker) = (V::splat(f32::MAX), V::zero());
        for column in V::columns(paths) {
            let is_path = V::lane_numbers().less(V::splat((paths - column) as u32));
            let (a, b) = (V::load(children[0], column), V::load(children[1], column));
            least_stronger = V::select(is_path, least_stronger.min(a.max(b)), least_stronger);
            greatest_weaker = V::select(is_path, greatest_weaker.max(a.min(b)), greatest_weaker);
        }
        let floor =
            if paths == self.list_size { least_stronger.reduce_min().max(edge) } else { edge };
        let ceiling = greatest_weaker.reduce_max();
        if ceiling < floor {
            return floor;
        }

        let contested = &mut self.contested[..];
        let (mut room, mut count) = (self.list_size, 0);
        for column in V::columns(paths) {
            let is_path = (1 << (paths - column).min(V::LANES)) - 1;
            for children in &children {
                let weights = V::load(children, column);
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
            drop_last_ties(children, paths, threshold, reached - room);
        }
        threshold
    }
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
        for &other in &values[..count] {
            greater = greater.int_add(own.int_sub(V::splat(other)).shift_right(31));
        }
        least_in = V::select(greater.less(V::splat(n as u32)), least_in.min(own), least_in);
    }
    least_in.reduce_min()
}

fn drop_last_ties([zeros, ones]: [&mut [f32]; 2], paths: usize, tie: u32, surplus: usize) {
    let in_order =
        zeros[..paths].iter_mut().zip(&mut ones[..paths]).flat_map(|(zero, one)| [zero, one]);
    in_order
        .rev()
        .filter(|weight| weight.to_bits() == tie)
        .take(surplus)
        .for_each(|weight| *weight = 0.0);
}
