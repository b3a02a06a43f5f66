//! Successive cancellation on one code's tree, for all paths at once.

use super::layout::{Layout, ROW_LANES, Row, own_lanes};
use super::meter::Words;
use super::narrow::{Climb, FIRST_WIDE_LAYER, Narrow, TOP_NARROW_LAYER, link, link_lanes};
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
    /// For each layer, the codeword of its last left node, and the stride of its words. The root's
    /// is the finished word.
    left_bits: Vec<(Buffer<u32>, usize)>,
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
            left_bits: (0..=depth)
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

    /// Those of the last node that was written at `layer`.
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

    /// Enters the next node, and computes its odds. Returns the number of bits that it could decide
    /// instead, with no fork.
    #[inline(always)]
    pub fn enter<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        spine: &Spine,
        paths: &mut Paths,
        node: &Node,
    ) -> usize {
        kernel!(V, {
            let climb =
                Climb { field: self.field, bottom: self.current_layer, paths: paths.count() };
            let (turn, tags) = (self.position.trailing_zeros() as usize, paths.tags());
            let mut written = turn;
            match turn {
                0 => self.narrow.turn::<V, L, 0>(climb, tags),
                1 => self.narrow.turn::<V, L, 1>(climb, tags),
                2 => self.narrow.turn::<V, L, 2>(climb, tags),
                3 => self.narrow.turn::<V, L, 3>(climb, tags),
                _ => written = kernel!(V, self.wide_turn::<V, L>(spine, paths, node)),
            }
            (self.position, self.current_layer) =
                (self.position + (1 << node.layer), node.layer.into());

            if node.may_decide
                && written == turn
                && self.is_saturated::<V, L>(turn, climb.paths)
                && paths.ignores::<V, L>(odds::MIN * (1 << turn) as f32)
            {
                kernel!(V, self.decide::<V, L>(paths, turn));
                return 1 << turn;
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
                self.narrow.descend::<V, L>(layers, climb.paths);
            }
            0
        })
    }

    /// Turns at a layer whose parent is wide, or starts the tree. Returns the layer that it wrote.
    #[inline(always)]
    fn wide_turn<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        spine: &Spine,
        paths: &mut Paths,
        node: &Node,
    ) -> usize {
        let (count, tags) = (paths.count(), paths.tags());
        let (turn, quarter) =
            (self.position.trailing_zeros() as usize, self.depth.saturating_sub(2));
        let is_looked_up =
            quarter >= FIRST_WIDE_LAYER && turn >= quarter && self.position > 1 << quarter;
        let layer = match spine {
            _ if self.position == 0 => {
                usize::from(node.layer).max(TOP_NARROW_LAYER).min(self.depth)
            }
            Spine::Prior(_) if is_looked_up => quarter,
            _ => turn,
        };
        if self.position == 0 {
            for column in L::columns(count) {
                self.field.restart(V::load(tags, column), own_lanes(column)).store(tags, column);
            }
        } else {
            self.climb::<V, L>(tags, count, turn);
        }
        if layer < node.lowest_needed() {
            return layer;
        }

        let (parent, half) = self.wide.claim::<L>(&mut self.narrow.odds, layer, count);
        let (links, left_bits) = (&self.narrow.links[layer], &self.left_bits[layer].0[..]);
        match *spine {
            _ if self.position == 0 => spine.copy::<V>(self.depth, tags, half),
            Spine::Prior(prior) if is_looked_up => {
                let (first_half, stride) = &self.left_bits[quarter + 1];
                let third = (turn == quarter).then_some((links, left_bits));
                Quarter { prior, first_half: (first_half, *stride), third }.look_up::<V, L>(half);
            }
            _ if self.position == 1 << turn => {
                spine.right::<V, L>(self.depth, tags, left_bits, half)
            }
            _ => nodes::right::<V, L>(parent, Through::Links(links), left_bits, half),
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

    /// Decides all bits of the free node at `top`, whose odds are saturated on every path.
    ///
    /// All odds below would be powers of two, at most 2^`top` times nearer to even. A fork on such
    /// odds gives the stronger child exactly its parent's weight, and those children spell out the
    /// node's hard decisions. The weaker children must not matter.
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
                (1 << (layer - FIRST_WIDE_LAYER), &mut self.left_bits[layer]);
            *stride = width;
            let (lower, upper) = node[(words - 2 * half) * width..].split_at(half * width);
            for at in V::columns(half * width) {
                (V::load(lower, at) ^ V::load(upper, at)).store(left, at);
            }
            for column in V::columns(width) {
                own_lanes::<V>(column).store(&mut self.narrow.links[layer], column);
            }
        }
        for column in V::columns(width) {
            let mut bits = V::load(node, (words - 1) * width + column);
            for layer in (0..FIRST_WIDE_LAYER).rev() {
                if layer < top {
                    let upper = bits.shift_right(1 << layer);
                    let left = (bits ^ upper) & V::splat((1_u32 << (1 << layer)) - 1);
                    link(own_lanes(column), left).store(&mut self.narrow.links[layer], column);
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
        self.climb::<V, L>(paths.tags(), count, self.depth);
        (&self.left_bits[self.depth].0, L::width(count))
    }

    /// Joins the last node with its left neighbours, up to the node at `top` that they complete.
    #[inline(always)]
    fn climb<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        tags: &mut Row<u32>,
        paths: usize,
        top: usize,
    ) {
        kernel!(V, {
            let (width, bottom) = (L::width(paths), self.current_layer);
            let climb = Climb { field: self.field, bottom, paths };
            let (below, above) = self.left_bits.split_at_mut(top);
            above[0].1 = width;
            let (words, narrow) = (&mut above[0].0[..], &mut *self.narrow);
            for column in V::columns(width) {
                let (mut lanes, bits) =
                    narrow.climb::<V, L>(climb, tags, column, top.min(FIRST_WIDE_LAYER));
                bits.store(words, column);
                // A node wider than a leaf is frozen, so its other words are zero too.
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
                    lanes = link_lanes(gather.read(&narrow.links[layer]));
                }
                link(lanes, bits).store(&mut narrow.links[top], column);
            }
        });
    }
}
