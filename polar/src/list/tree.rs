//! Successive cancellation on one code's tree, for all paths at once.
//!
//! Layer `l` holds the odds of the node of 2^l bits that contains the current leaf, a row for each
//! bit and a lane for each path. A fork copies none of them. Instead each layer keeps a link from
//! the lanes at the time its right half was entered to those at the time its parent was written.

use super::tag::{FRAME_SHIFT, Field};
use crate::odds;
use crate::simd::{Buffer, Gather, Vector};

/// Decided bits of nodes below this layer ride in the top half of the link.
const FIRST_WIDE_LAYER: usize = 5;

/// Rows of values: row `r` starts at `r * stride`.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub values: &'a [f32],
    pub stride: usize,
    /// The lanes in use, rounded up to whole vectors.
    pub width: usize,
}

struct Layer {
    odds: Buffer<f32>,
    /// The width of `odds`.
    width: usize,
    links: Buffer<u32>,
    /// The codeword of this layer's last left node, 32 bits a row.
    left_bits: Buffer<u32>,
    /// The width of `links` and `left_bits`.
    link_width: usize,
}

impl Layer {
    #[inline(always)]
    fn rows(&self) -> Rows<'_> {
        Rows { values: &self.odds, stride: self.width, width: self.width }
    }
}

pub(super) struct Tree {
    field: Field,
    /// The root's odds are the caller's, so its layer holds only the finished word.
    layers: Vec<Layer>,
    /// Where the next node starts, and the layer of the last one.
    position: usize,
    last_layer: usize,
}

impl Tree {
    pub fn new(length: usize, max_width: usize, field: Field) -> Self {
        let layer = |layer: u32| Layer {
            odds: Buffer::new(if 1 << layer < length { max_width << layer } else { 0 }),
            width: 0,
            links: Buffer::new(max_width),
            left_bits: Buffer::new((1_usize << layer).div_ceil(32) * max_width),
            link_width: 0,
        };
        Self {
            field,
            layers: (0..=length.ilog2()).map(layer).collect(),
            position: 0,
            last_layer: 0,
        }
    }

    pub fn restart(&mut self) {
        self.position = 0;
    }

    /// The odds of the node just entered at `layer`.
    #[inline(always)]
    pub fn odds(&self, layer: usize) -> &[f32] {
        &self.layers[layer].odds
    }

    /// Enters the next node, which is at `layer`, and computes odds down to `lowest_needed`.
    #[inline(always)]
    pub fn step<V: Vector>(
        &mut self,
        root: Rows,
        tags: &mut [u32],
        paths: usize,
        layer: usize,
        lowest_needed: usize,
    ) {
        let depth = self.layers.len() - 1;
        let width = V::padded(paths);
        let turn = if self.position == 0 { depth } else { self.position.trailing_zeros() as usize };
        if self.position > 0 {
            self.ascend::<V>(tags, paths, turn);
        } else {
            for column in V::columns(paths) {
                self.field
                    .restart(V::load(tags, column), own_lanes(column, paths))
                    .store(tags, column);
            }
        }
        for child in (lowest_needed..depth.min(turn + 1)).rev() {
            let (below, above) = self.layers.split_at_mut(child + 1);
            let parent = if child + 1 == depth { root } else { above[0].rows() };
            let target = &mut below[child];
            target.width = width;
            if child == turn {
                right_child::<V>(parent, target, child, (child + 1 == depth).then_some(&*tags));
            } else if child + 1 == depth {
                left_child_of_root::<V>(root, &mut target.odds, tags, width, 1 << child);
            } else {
                left_child::<V>(parent.values, &mut target.odds, width << child);
            }
        }
        self.position += 1 << layer;
        self.last_layer = layer;
    }

    /// The finished codeword of every path, as rows of 32 bits, and their stride.
    #[inline(always)]
    pub fn finish<V: Vector>(&mut self, tags: &mut [u32], paths: usize) -> (&[u32], usize) {
        let depth = self.layers.len() - 1;
        self.ascend::<V>(tags, paths, depth);
        (&self.layers[depth].left_bits, V::padded(paths))
    }

    /// Joins the last node with its left neighbours, up to the node at `top` that they complete.
    #[inline(always)]
    fn ascend<V: Vector>(&mut self, tags: &mut [u32], paths: usize, top: usize) {
        let width = V::padded(paths);
        let (below, above) = self.layers.split_at_mut(top);
        let target = &mut above[0];
        target.link_width = width;
        let (links, words) = (&mut target.links[..], &mut target.left_bits[..]);
        for column in V::columns(paths) {
            let tag = V::load(tags, column);
            self.field.restart(tag, own_lanes(column, paths)).store(tags, column);
            let (mut lanes, mut bits) = (self.field.lane(tag), self.field.bit(tag));
            for layer in self.last_layer..top.min(FIRST_WIDE_LAYER) {
                let link = Gather::new(lanes, below[layer].link_width).read(&below[layer].links, 0);
                bits = bits.shift_left(1 << layer) | (bits ^ link.shift_right(16));
                lanes = link & V::splat(0xffff_u32);
            }
            bits.store(words, column);
            if top < FIRST_WIDE_LAYER {
                (lanes | bits.shift_left(16)).store(links, column);
                continue;
            }
            // A node wider than a leaf is frozen, so its other rows are zero too.
            for row in 1..1 << self.last_layer.saturating_sub(FIRST_WIDE_LAYER) {
                V::zero().store(words, row * width + column);
            }
            for (layer, left) in
                below.iter().enumerate().skip(self.last_layer.max(FIRST_WIDE_LAYER))
            {
                let gather = Gather::new(lanes, left.link_width);
                let rows = 1 << (layer - FIRST_WIDE_LAYER);
                for row in 0..rows {
                    let right = V::load(words, row * width + column);
                    right.store(words, (rows + row) * width + column);
                    (right ^ gather.read(&left.left_bits, row * left.link_width))
                        .store(words, row * width + column);
                }
                lanes = gather.read(&left.links, 0);
            }
            lanes.store(links, column);
        }
    }
}

/// Each lane's own number. Lanes past the last path shadow it, so that links never fall.
#[inline(always)]
pub(super) fn own_lanes<V: Vector>(column: usize, paths: usize) -> V {
    V::lane_numbers().int_add(V::splat(column as u32)).min(V::splat(paths as u32 - 1))
}

#[inline(always)]
fn left_child<V: Vector>(parent: &[f32], child: &mut [f32], len: usize) {
    let (upper, lower) = parent[..2 * len].split_at(len);
    let pairs = upper.chunks_exact(V::LANES).zip(lower.chunks_exact(V::LANES));
    for ((a, b), out) in pairs.zip(child[..len].chunks_exact_mut(V::LANES)) {
        odds::of_sum(V::load(a, 0), V::load(b, 0)).store(out, 0);
    }
}

#[inline(always)]
fn left_child_of_root<V: Vector>(
    root: Rows,
    child: &mut [f32],
    tags: &[u32],
    width: usize,
    rows: usize,
) {
    for column in V::columns(width) {
        let gather = Gather::new(V::load(tags, column).shift_right(FRAME_SHIFT), root.width);
        for row in 0..rows {
            let a = gather.read(root.values, row * root.stride);
            let b = gather.read(root.values, (rows + row) * root.stride);
            odds::of_sum(a, b).store(child, row * width + column);
        }
    }
}

/// The root has a lane for each frame, not each path, so it is read through `root_tags`.
#[inline(always)]
fn right_child<V: Vector>(
    parent: Rows,
    child: &mut Layer,
    layer: usize,
    root_tags: Option<&[u32]>,
) {
    let (rows, width) = (1_usize << layer, child.width);
    let (links, left_bits, out) = (&child.links[..], &child.left_bits[..], &mut child.odds[..]);
    let (upper, lower) = (parent.values, &parent.values[rows * parent.stride..]);
    let rows_per_word = rows.min(32);
    for word in 0..rows.div_ceil(32) {
        for column in V::columns(width) {
            let lanes = match root_tags {
                Some(tags) => V::load(tags, column).shift_right(FRAME_SHIFT),
                None => V::load(links, column) & V::splat(0xffff_u32),
            };
            let gather = Gather::new(lanes, parent.width);
            // Rows go from the last, so that each one's bit is shifted up to the top in turn.
            let mut bits =
                V::load(left_bits, word * width + column).shift_left(32 - rows_per_word as u32);
            for row in (32 * word..32 * word + rows_per_word).rev() {
                let (a, b) = (
                    gather.read(upper, row * parent.stride),
                    gather.read(lower, row * parent.stride),
                );
                odds::combine_flipped(a, b, bits.top_bit()).store(out, row * width + column);
                bits = bits.int_add(bits);
            }
        }
    }
}
