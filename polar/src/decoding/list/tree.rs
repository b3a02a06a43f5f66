//! Successive cancellation on one code's tree, for all paths at once.

use super::layout::{Layout, ROW_LANES, Row, Words, own_lanes};
use super::narrow::{
    FIRST_WIDE_LAYER, Narrow, SumUpdate, TOP_NARROW_LAYER, pointer, pointer_lanes,
};
use super::nodes::{self, Rows, Through, WORD_BITS};
use super::paths::Paths;
use super::plan::Node;
use super::spine::{Quarter, Spine};
use super::tag::Field;
use super::wide::Wide;
use crate::decoding::odds;
use crate::simd::{Buffer, Spacing, Vector, kernel};

pub(super) struct Tree {
    field: Field,
    depth: usize,
    narrow: Box<Narrow>,
    wide: Wide,
    /// For each layer, the codewords of its last left node, and the stride of its words. The root's
    /// is the finished word.
    partial_sums: Vec<(Buffer<u32>, usize)>,
    /// The codewords of a node that is settled as a whole: `node_words[word * width + lane]`.
    pub node_words: Buffer<u32>,
    /// Where the next node starts, and the layer of the current one.
    position: usize,
    current_layer: usize,
}

impl Tree {
    pub fn new(length: usize, max_width: usize, field: Field) -> Self {
        let depth = length.ilog2() as usize;
        Self {
            field,
            depth,
            narrow: Narrow::new(),
            wide: Wide::new(depth, max_width),
            partial_sums: (0..=depth)
                .map(|layer| (Buffer::new((1_usize << layer).div_ceil(WORD_BITS) * max_width), 0))
                .collect(),
            node_words: Buffer::new((length / 2).div_ceil(WORD_BITS) * max_width),
            position: 0,
            current_layer: 0,
        }
    }

    pub fn restart(&mut self) {
        self.position = 0;
    }

    /// The odds of the last node that was written at `layer`.
    #[inline(always)]
    pub fn odds<L: Layout>(&self, layer: usize) -> Rows<'_> {
        self.wide.rows::<L>(&self.narrow.odds, layer)
    }

    #[inline(always)]
    pub fn leaf_odds(&self) -> &[f32; ROW_LANES] {
        self.narrow.odds.first_chunk().expect("the leaf is the first row")
    }

    #[inline(always)]
    pub fn leaf_odds_mut(&mut self) -> &mut [f32; ROW_LANES] {
        self.narrow.odds.first_chunk_mut().expect("the leaf is the first row")
    }

    /// The number of bits that it has entered.
    #[inline(always)]
    pub fn position(&self) -> usize {
        self.position
    }

    /// Enters the next node, and computes its odds: by `g` at the highest node that starts there,
    /// and then by `f` on the way down. If that highest node is a Rate-1 node that can be decided
    /// at once, it does that instead and returns its length. Otherwise it returns 0.
    #[inline(always)]
    pub fn enter<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        spine: &Spine,
        paths: &mut Paths,
        node: &Node,
    ) -> usize {
        kernel!(V, {
            let update =
                SumUpdate { field: self.field, bottom: self.current_layer, paths: paths.count() };
            let (right_layer, tags) = (self.position.trailing_zeros() as usize, paths.tags());
            let mut written = right_layer;
            match right_layer {
                0 => self.narrow.enter_right::<V, L, 0>(update, tags),
                1 => self.narrow.enter_right::<V, L, 1>(update, tags),
                2 => self.narrow.enter_right::<V, L, 2>(update, tags),
                3 => self.narrow.enter_right::<V, L, 3>(update, tags),
                _ => written = kernel!(V, self.enter_wide::<V, L>(spine, paths, node)),
            }
            (self.position, self.current_layer) =
                (self.position + (1 << node.layer), node.layer.into());

            if node.may_decide
                && written == right_layer
                && self.is_saturated::<V, L>(right_layer, update.paths)
                && paths.ignores::<V, L>(odds::MIN * (1 << right_layer) as f32)
            {
                kernel!(V, self.decide::<V, L>(paths, right_layer));
                return 1 << right_layer;
            }
            let layers = node.lowest_needed()..written;
            if written > TOP_NARROW_LAYER {
                kernel!(
                    V,
                    for layer in (layers.start.max(TOP_NARROW_LAYER)..written).rev() {
                        let (parent, half) =
                            self.wide.claim::<L>(&mut self.narrow.odds, layer, paths.count());
                        nodes::left::<V, L>(parent, half);
                    }
                );
            }
            if written > 0 {
                self.narrow.descend::<V, L>(layers, update.paths);
            }
            0
        })
    }

    /// Enters a right node whose parent is wide, or the first node of the tree. Returns the layer
    /// whose odds it computed.
    #[inline(always)]
    fn enter_wide<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        spine: &Spine,
        paths: &mut Paths,
        node: &Node,
    ) -> usize {
        let (count, tags) = (paths.count(), paths.tags());
        let (right_layer, quarter) =
            (self.position.trailing_zeros() as usize, self.depth.saturating_sub(2));
        let is_looked_up =
            quarter >= FIRST_WIDE_LAYER && right_layer >= quarter && self.position > 1 << quarter;
        let layer = match spine {
            _ if self.position == 0 => {
                usize::from(node.layer).max(TOP_NARROW_LAYER).min(self.depth)
            }
            Spine::Prior(_) if is_looked_up => quarter,
            _ => right_layer,
        };
        if self.position == 0 {
            for column in L::columns(count) {
                self.field.restart(V::load(tags, column), own_lanes(column)).store(tags, column);
            }
        } else {
            self.update_sums::<V, L>(tags, count, right_layer);
        }
        if layer < node.lowest_needed() {
            return layer;
        }

        let (parent, half) = self.wide.claim::<L>(&mut self.narrow.odds, layer, count);
        let (pointers, partial_sums) =
            (&self.narrow.pointers[layer], &self.partial_sums[layer].0[..]);
        match *spine {
            _ if self.position == 0 => spine.copy::<V>(self.depth, tags, half),
            Spine::Prior(prior) if is_looked_up => {
                let (first_half, stride) = &self.partial_sums[quarter + 1];
                let third = (right_layer == quarter).then_some((pointers, partial_sums));
                Quarter { prior, first_half: (first_half, *stride), third }.look_up::<V, L>(half);
            }
            _ if self.position == 1 << right_layer => {
                spine.right::<V, L>(self.depth, tags, partial_sums, half)
            }
            _ => nodes::right::<V, L>(parent, Through::Pointers(pointers), partial_sums, half),
        }
        layer
    }

    #[inline(always)]
    fn is_saturated<V: Vector, L: Layout<Vector = V>>(&self, layer: usize, paths: usize) -> bool {
        let Rows { values, stride } = self.odds::<L>(layer);
        for row in 0..1 << layer {
            let (row, mut slack) = (&values[row * stride..][..L::width(paths)], V::zero());
            for column in L::columns(paths) {
                slack = slack.max(odds::depth_between(V::load(row, column), odds::MIN, odds::MAX));
            }
            if V::any(V::zero().less(slack)) {
                return false;
            }
        }
        true
    }

    /// Decides all bits of the Rate-1 node at `top`, whose odds are saturated on every path.
    ///
    /// Visiting its leaves would give the same. Their odds would be powers of two, at most 2^`top`
    /// times nearer to 1. A fork on such odds gives the stronger child exactly its parent's weight,
    /// and those children spell out the node's hard decisions. The caller has checked that the
    /// weaker children would be dropped.
    #[inline(always)]
    fn decide<V: Vector, L: Layout<Vector = V>>(&mut self, paths: &mut Paths, top: usize) {
        let (rows, width) = (1_usize << top, L::width(paths.count()));
        let Rows { values, stride } = self.wide.rows::<L>(&self.narrow.odds, top);
        let node = Spacing { first: 0, stride, count: rows, len: width }.of(values);
        for word in 0..rows.div_ceil(WORD_BITS) {
            for column in V::columns(width) {
                let (mut bits, first) = (V::zero(), word * WORD_BITS);
                for row in (first..first + rows.min(WORD_BITS)).rev() {
                    bits = bits.int_add(bits) | odds::saturated_bit(V::load(node.get(row), column));
                }
                bits.store(&mut self.node_words, word * width + column);
            }
        }
        self.accept_node::<V, L>(paths, top);
        self.position += rows - 1;
    }

    /// Gives the node that was just entered, at layer `top`, the codewords in `node_words`.
    ///
    /// It leaves the tree as if it had decided the node's last leaf and no path had moved. The
    /// left node of each lower layer is then the sum of the last two parts of that size.
    #[inline(always)]
    pub fn accept_node<V: Vector, L: Layout<Vector = V>>(&mut self, paths: &mut Paths, top: usize) {
        let (width, tags) = (L::width(paths.count()), paths.tags());
        let (node, words) = (&self.node_words[..], (1_usize << top).div_ceil(WORD_BITS));
        for layer in FIRST_WIDE_LAYER..top {
            let (half, (left, stride)) =
                (1 << (layer - FIRST_WIDE_LAYER), &mut self.partial_sums[layer]);
            *stride = width;
            let (lower, upper) = node[(words - 2 * half) * width..].split_at(half * width);
            for at in V::columns(half * width) {
                (V::load(lower, at) ^ V::load(upper, at)).store(left, at);
            }
            for column in V::columns(width) {
                own_lanes::<V>(column).store(&mut self.narrow.pointers[layer], column);
            }
        }
        for column in V::columns(width) {
            let mut bits = V::load(node, (words - 1) * width + column);
            for layer in (0..FIRST_WIDE_LAYER).rev() {
                if layer < top {
                    let upper = bits.shift_right(1 << layer);
                    let left = (bits ^ upper) & V::splat((1_u32 << (1 << layer)) - 1);
                    pointer(own_lanes(column), left)
                        .store(&mut self.narrow.pointers[layer], column);
                    bits = upper;
                }
            }
            self.field.with_bits(V::load(tags, column), bits).store(tags, column);
        }
        self.current_layer = 0;
    }

    /// The finished codeword of every path.
    #[inline(always)]
    pub fn finish<V: Vector, L: Layout<Vector = V>>(&mut self, paths: &mut Paths) -> Words<'_> {
        let count = paths.count();
        self.update_sums::<V, L>(paths.tags(), count, self.depth);
        (&self.partial_sums[self.depth].0, L::width(count))
    }

    /// Joins the last node's codewords with those of the left nodes before it, up to the node at
    /// layer `top` that they complete.
    #[inline(always)]
    fn update_sums<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        tags: &mut Row<u32>,
        paths: usize,
        top: usize,
    ) {
        kernel!(V, {
            let (width, bottom) = (L::width(paths), self.current_layer);
            let update = SumUpdate { field: self.field, bottom, paths };
            let (below, above) = self.partial_sums.split_at_mut(top);
            above[0].1 = width;
            let (words, narrow) = (&mut above[0].0[..], &mut *self.narrow);
            for column in V::columns(width) {
                let (mut lanes, bits) =
                    narrow.update_sums::<V, L>(update, tags, column, top.min(FIRST_WIDE_LAYER));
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
                    lanes = pointer_lanes(gather.read(&narrow.pointers[layer]));
                }
                pointer(lanes, bits).store(&mut narrow.pointers[top], column);
            }
        });
    }
}
