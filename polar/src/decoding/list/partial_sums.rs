//! What a tree keeps besides its soft bits: the partial sums, and each path's pointers.
//!
//! The partial sums of a narrow layer fit the top 16 bits of a pointer, so one gather reads both.

use super::layout::{FIRST_WIDE_LAYER, Layout, MAX_LAYERS, Row, WORD_BITS, Words, own_lanes};
use super::tag::Field;
use crate::simd::{Buffer, Vector, kernel};

const POINTER_LANE_BITS: u32 = 16;
const POINTER_LANE_MASK: u32 = (1 << POINTER_LANE_BITS) - 1;

#[inline(always)]
fn pointer<V: Vector>(lanes: V, partial_sums: V) -> V {
    lanes | partial_sums.shift_left(POINTER_LANE_BITS)
}

#[inline(always)]
pub(super) fn pointer_lanes<V: Vector>(pointer: V) -> V {
    pointer & V::splat(POINTER_LANE_MASK)
}

#[inline(always)]
pub(super) fn pointer_sums<V: Vector>(pointer: V) -> V {
    pointer.shift_right(POINTER_LANE_BITS)
}

pub(super) struct PartialSums {
    field: Field,
    pub pointers: Box<[Row<u32>; MAX_LAYERS]>,
    /// For each layer, the codewords of its last left node, and the stride of its words. The root's
    /// is the finished word.
    left_words: Vec<(Buffer<u32>, usize)>,
    /// The codewords of a node that is settled as a whole: `node_words[word * width + lane]`.
    pub node_words: Buffer<u32>,
    /// The layer of the current node, from which the next update starts.
    pub bottom: usize,
}

impl PartialSums {
    pub fn new(depth: usize, max_width: usize, field: Field) -> Self {
        let words = |layer: usize| Buffer::new((1_usize << layer).div_ceil(WORD_BITS) * max_width);
        Self {
            field,
            pointers: Box::default(),
            left_words: (0..=depth).map(|layer| (words(layer), 0)).collect(),
            node_words: words(depth.saturating_sub(1)),
            bottom: 0,
        }
    }

    /// Before the first node.
    #[inline(always)]
    pub fn restart<V: Vector, L: Layout<Vector = V>>(&self, tags: &mut Row<u32>, paths: usize) {
        for column in L::columns(paths) {
            self.field.restart(V::load(tags, column), own_lanes(column)).store(tags, column);
        }
    }

    /// The codewords that [`Self::update`] last found at this layer.
    #[inline(always)]
    pub fn words(&self, layer: usize) -> Words<'_> {
        let (words, stride) = &self.left_words[layer];
        (words, *stride)
    }

    /// As [`Self::update`], for one column of a node whose parent is narrow. Returns the
    /// two parts of the pointers.
    #[inline(always)]
    pub fn update_narrow<V: Vector, L: Layout<Vector = V>, const TOP: usize>(
        &mut self,
        tags: &mut Row<u32>,
        column: usize,
    ) -> [V; 2] {
        let (lanes, bits) =
            join_narrow::<V, L>(&self.pointers, self.field, tags, column, self.bottom, TOP);
        pointer(lanes, bits).store(&mut self.pointers[TOP], column);
        [lanes, bits]
    }

    /// Joins the last node's codewords with those of the left nodes before it, up to the node at
    /// layer `top` that they complete.
    #[inline(always)]
    pub fn update<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        tags: &mut Row<u32>,
        paths: usize,
        top: usize,
    ) {
        kernel!(V, {
            let (width, bottom, pointers) = (L::width(paths), self.bottom, &mut *self.pointers);
            let (below, above) = self.left_words.split_at_mut(top);
            above[0].1 = width;
            let (words, narrow_top) = (&mut above[0].0[..], top.min(FIRST_WIDE_LAYER));
            for column in V::columns(width) {
                let (mut lanes, bits) =
                    join_narrow::<V, L>(pointers, self.field, tags, column, bottom, narrow_top);
                bits.store(words, column);
                // Only a Rate-0 node of zeros ends above the leaves, so its other words are zero too.
                for word in 1..1 << bottom.saturating_sub(FIRST_WIDE_LAYER) {
                    V::zero().store(words, word * width + column);
                }
                for (layer, (left, stride)) in
                    below.iter().enumerate().skip(bottom.max(FIRST_WIDE_LAYER))
                {
                    let gather = L::gather(lanes, column);
                    let half = 1 << (layer - FIRST_WIDE_LAYER);
                    for word in 0..half {
                        let right = V::load(words, word * width + column);
                        right.store(words, (half + word) * width + column);
                        (right ^ gather.read(&left[word * stride..]))
                            .store(words, word * width + column);
                    }
                    lanes = pointer_lanes(gather.read(&pointers[layer]));
                }
                pointer(lanes, bits).store(&mut pointers[top], column);
            }
        });
    }

    /// Gives the node that was just entered, at layer `top`, the codewords in `node_words`.
    ///
    /// It leaves all as if the node's last leaf had been decided and no path had moved. The left
    /// node of each lower layer is then the sum of the last two parts of that size.
    #[inline(always)]
    pub fn accept_node<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        tags: &mut Row<u32>,
        paths: usize,
        top: usize,
    ) {
        let (width, pointers) = (L::width(paths), &mut *self.pointers);
        let (node, words) = (&self.node_words[..], (1_usize << top).div_ceil(WORD_BITS));
        for (layer, pointers) in pointers[..top].iter_mut().enumerate().skip(FIRST_WIDE_LAYER) {
            let (half, (left, stride)) =
                (1 << (layer - FIRST_WIDE_LAYER), &mut self.left_words[layer]);
            *stride = width;
            let (lower, upper) = node[(words - 2 * half) * width..].split_at(half * width);
            for at in V::columns(half * width) {
                (V::load(lower, at) ^ V::load(upper, at)).store(left, at);
            }
            for column in V::columns(width) {
                own_lanes::<V>(column).store(pointers, column);
            }
        }
        for column in V::columns(width) {
            let mut bits = V::load(node, (words - 1) * width + column);
            for layer in (0..FIRST_WIDE_LAYER).rev() {
                if layer < top {
                    let upper = bits.shift_right(1 << layer);
                    let left = (bits ^ upper) & V::splat((1_u32 << (1 << layer)) - 1);
                    pointer(own_lanes(column), left).store(&mut pointers[layer], column);
                    bits = upper;
                }
            }
            self.field.with_bits(V::load(tags, column), bits).store(tags, column);
        }
        self.bottom = 0;
    }
}

/// Joins one column's codewords from layer `bottom` up to `top`, and restarts the tags' field.
/// Returns the paths' lanes in the parent of the node at `top`, and that node's codewords.
#[inline(always)]
fn join_narrow<V: Vector, L: Layout<Vector = V>>(
    pointers: &[Row<u32>; MAX_LAYERS],
    field: Field,
    tags: &mut Row<u32>,
    column: usize,
    bottom: usize,
    top: usize,
) -> (V, V) {
    let tag = V::load(tags, column);
    field.restart(tag, own_lanes(column)).store(tags, column);
    let (mut lanes, mut bits) = field.lanes_and_bits(tag);
    for (layer, pointers) in pointers[..top].iter().enumerate() {
        if layer >= bottom {
            let pointer = L::gather_recent(lanes, column).read(pointers);
            bits = bits.shift_left(1 << layer) | (bits ^ pointer_sums(pointer));
            lanes = pointer_lanes(pointer);
        }
    }
    (lanes, bits)
}
