//! Successive cancellation on one code's tree, for all paths at once.
//!
//! Layer `l` holds the odds of the node of 2^l bits that contains the current leaf, a row for each
//! bit and a lane for each path. A fork copies none of them. Instead each layer keeps a link from
//! the lanes at the time its right half was entered to those at the time its parent was written.

use super::layout::{Layout, ROW_LANES, Row};
use super::nodes::{self, Root, Rows};
use super::tag::Field;
use crate::odds;
use crate::simd::{Buffer, MAX_LANES, Vector};

/// Nearly all steps touch only the layers below this one. Those have their rows at constant
/// places, and their decided bits ride in the top half of the link.
const FIRST_WIDE_LAYER: usize = 5;
const NARROW_LEN: usize = ROW_LANES << FIRST_WIDE_LAYER;
const LINK_LANE: u32 = 0xffff;
const MAX_LAYERS: usize = 17;

pub(super) struct Tree {
    field: Field,
    depth: usize,
    /// All layers but the root's, from the leaf up.
    odds: Buffer<f32>,
    starts: [usize; MAX_LAYERS],
    strides: [usize; MAX_LAYERS],
    links: Box<[Row<u32>; MAX_LAYERS]>,
    /// For each layer, the codeword of its last left node, 32 bits a row, and the rows' stride.
    /// The root's is the finished word.
    left_bits: Vec<(Buffer<u32>, usize)>,
    /// Where the next node starts, and the layer of the last one.
    position: usize,
    last_layer: usize,
}

/// Row `row` of a narrow layer.
#[inline(always)]
fn narrow<L: Layout>(layer: usize, row: usize) -> usize {
    ((1 << layer) - 1 + row) * L::STRIDE
}

impl Tree {
    pub fn new(length: usize, max_width: usize, field: Field) -> Self {
        let depth = length.ilog2() as usize;
        let wide_start = |layer: usize| {
            NARROW_LEN
                + (max_width << layer).saturating_sub(max_width << FIRST_WIDE_LAYER)
                + layer * 3 * MAX_LANES
        };
        Self {
            field,
            depth,
            odds: Buffer::new(wide_start(depth)),
            starts: std::array::from_fn(wide_start),
            strides: [0; MAX_LAYERS],
            links: Box::default(),
            left_bits: (0..=depth)
                .map(|layer| (Buffer::new((1_usize << layer).div_ceil(32) * max_width), 0))
                .collect(),
            position: 0,
            last_layer: 0,
        }
    }

    pub fn restart(&mut self) {
        self.position = 0;
    }

    /// Where a layer's rows start, and their stride.
    #[inline(always)]
    fn place<L: Layout>(&self, layer: usize) -> (usize, usize) {
        match layer {
            ..FIRST_WIDE_LAYER => (narrow::<L>(layer, 0), L::STRIDE),
            _ => (self.starts[layer], if L::IS_FIXED { L::MAX_WIDTH } else { self.strides[layer] }),
        }
    }

    /// The odds of the node just entered at `layer`.
    #[inline(always)]
    pub fn odds<L: Layout>(&self, layer: usize) -> Rows<'_> {
        let (start, stride) = self.place::<L>(layer);
        Rows { values: &self.odds[start..], stride }
    }

    #[inline(always)]
    pub fn leaf_odds(&self) -> &[f32] {
        &self.odds[..ROW_LANES]
    }

    /// Enters the next node, which is at `layer`, and computes odds down to `lowest_needed`.
    #[inline(always)]
    pub fn step<L: Layout>(
        &mut self,
        root: &Root,
        tags: &mut Row<u32>,
        paths: usize,
        layer: usize,
        lowest_needed: usize,
    ) {
        // The layer at which the walk turns from a left node to its right neighbour.
        let turn = (self.position | 1 << self.depth).trailing_zeros() as usize;
        match turn {
            0 if self.depth >= FIRST_WIDE_LAYER => self.narrow_step::<L, 1>(tags, paths),
            1 if self.depth >= FIRST_WIDE_LAYER => self.narrow_step::<L, 2>(tags, paths),
            2 if self.depth >= FIRST_WIDE_LAYER => self.narrow_step::<L, 4>(tags, paths),
            3 if self.depth >= FIRST_WIDE_LAYER => self.narrow_step::<L, 8>(tags, paths),
            _ => L::Vector::apart(
                #[inline(always)]
                || self.any_step::<L>(root, tags, paths, turn, lowest_needed),
            ),
        }
        self.position += 1 << layer;
        self.last_layer = layer;
    }

    /// [`Self::any_step`] for a right node of `ROWS` bits, down to its first leaf, in registers.
    #[inline(always)]
    fn narrow_step<L: Layout, const ROWS: usize>(&mut self, tags: &mut Row<u32>, paths: usize) {
        let turn = ROWS.ilog2() as usize;
        let (values, links) = (&mut self.odds[..NARROW_LEN], &mut *self.links);
        for column in L::columns(paths) {
            let (lanes, bits) =
                climb_narrow::<L>(self.field, links, tags, column, paths, self.last_layer, turn);
            (lanes | bits.shift_left(16)).store(&mut links[turn], column);
            let gather = L::gather(lanes);
            let mut node = [lanes; ROWS];
            for (row, odds) in node.iter_mut().enumerate() {
                let a = gather.read(values, narrow::<L>(turn + 1, row));
                let b = gather.read(values, narrow::<L>(turn + 1, ROWS + row));
                *odds = odds::combine_flipped(a, b, bits.shift_left(31 - row as u32).top_bit());
                odds.store(values, narrow::<L>(turn, row) + column);
            }
            for layer in (0..turn).rev() {
                for row in 0..1 << layer {
                    node[row] = odds::of_sum(node[row], node[row + (1 << layer)]);
                    node[row].store(values, narrow::<L>(layer, row) + column);
                }
            }
        }
    }

    #[inline(always)]
    fn any_step<L: Layout>(
        &mut self,
        root: &Root,
        tags: &mut Row<u32>,
        paths: usize,
        turn: usize,
        lowest_needed: usize,
    ) {
        if self.position > 0 {
            self.climb::<L>(tags, paths, turn);
        } else {
            for column in L::columns(paths) {
                self.field
                    .restart(L::Vector::load(tags, column), L::own_lanes(column, paths))
                    .store(tags, column);
            }
        }
        let width = L::width(paths);
        for layer in (lowest_needed..self.depth.min(turn + 1)).rev() {
            self.strides[layer] = width;
            let ((start, stride), (parent_start, parent_stride)) =
                (self.place::<L>(layer), self.place::<L>(layer + 1));
            let (below, above) = self.odds.split_at_mut(parent_start);
            let child =
                nodes::Child { values: &mut below[start..], stride, rows: 1 << layer, width };
            let (parent, left_bits) =
                (Rows { values: above, stride: parent_stride }, &self.left_bits[layer].0);
            match (layer + 1 == self.depth, layer == turn) {
                (true, false) => nodes::left_of_root::<_, L>(root, tags, child),
                (true, true) => nodes::right_of_root::<_, L>(root, tags, left_bits, child),
                (false, false) => nodes::left::<L>(parent, child),
                (false, true) => {
                    nodes::right::<L>(parent, &self.links[layer], 0, LINK_LANE, left_bits, child)
                }
            }
        }
    }

    /// The finished codeword of every path, as rows of 32 bits, and their stride.
    #[inline(always)]
    pub fn finish<L: Layout>(&mut self, tags: &mut Row<u32>, paths: usize) -> (&[u32], usize) {
        self.climb::<L>(tags, paths, self.depth);
        (&self.left_bits[self.depth].0, L::width(paths))
    }

    /// Joins the last node with its left neighbours, up to the node at `top` that they complete.
    #[inline(always)]
    fn climb<L: Layout>(&mut self, tags: &mut Row<u32>, paths: usize, top: usize) {
        let width = L::width(paths);
        let (below, above) = self.left_bits.split_at_mut(top);
        above[0].1 = width;
        let (words, links) = (&mut above[0].0[..], &mut *self.links);
        for column in L::columns(paths) {
            let (mut lanes, bits) = climb_narrow::<L>(
                self.field,
                links,
                tags,
                column,
                paths,
                self.last_layer,
                top.min(FIRST_WIDE_LAYER),
            );
            bits.store(words, column);
            // A node wider than a leaf is frozen, so its other rows are zero too.
            for row in 1..1 << self.last_layer.saturating_sub(FIRST_WIDE_LAYER) {
                L::Vector::zero().store(words, row * width + column);
            }
            for (layer, (left, stride)) in
                below.iter().enumerate().skip(self.last_layer.max(FIRST_WIDE_LAYER))
            {
                let (gather, rows) = (L::gather(lanes), 1 << (layer - FIRST_WIDE_LAYER));
                for row in 0..rows {
                    let right = L::Vector::load(words, row * width + column);
                    right.store(words, (rows + row) * width + column);
                    (right ^ gather.read(left, row * stride)).store(words, row * width + column);
                }
                lanes = gather.read(&links[layer], 0) & L::Vector::splat(LINK_LANE);
            }
            (lanes | bits.shift_left(16)).store(&mut links[top], column);
        }
    }
}

/// The lanes and codewords of one column's paths, from the node at `bottom` up to that at `top`.
#[inline(always)]
fn climb_narrow<L: Layout>(
    field: Field,
    links: &[Row<u32>; MAX_LAYERS],
    tags: &mut Row<u32>,
    column: usize,
    paths: usize,
    bottom: usize,
    top: usize,
) -> (L::Vector, L::Vector) {
    let tag = L::Vector::load(tags, column);
    field.restart(tag, L::own_lanes(column, paths)).store(tags, column);
    let (mut lanes, mut bits) = (field.lane(tag), field.bit(tag));
    for (layer, links) in links[..top].iter().enumerate() {
        if layer >= bottom {
            let link = L::gather(lanes).read(links, 0);
            bits = bits.shift_left(1 << layer) | (bits ^ link.shift_right(16));
            lanes = link & L::Vector::splat(LINK_LANE);
        }
    }
    (lanes, bits)
}
