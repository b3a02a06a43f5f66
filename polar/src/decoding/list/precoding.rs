//! What a precoder or dynamic frozen bits add to the search.
//!
//! Each path has a [state](crate::chain::precoding), which gives its masks. The forks and the
//! pruning know nothing of it:
//!
//! | level | before the step | after it |
//! | --- | --- | --- |
//! | Rate-0 node | The state gives the node's codeword, which is weighed in place of zeros. | |
//! | information | Nothing: the path decides the input `u` itself. | The state takes in `u`. |
//! | joint | Where the mask is 1, the channel's odds are inverted to be those of `v`. | The state takes in `v`, and the channel's tree is told `u`. |
//! | low entropy | | The state takes in the source's bit. |
//!
//! When a step moves paths to other lanes, their states are gathered from their parents' lanes.

use super::layers::Layers;
use super::layout::Layout;
use super::paths::Paths;
use super::plan::Kind;
use super::tag::Field;
use super::tree::Tree;
use crate::chain::precoding::States;
use crate::simd::{Vector, kernel};

/// Gives the Rate-0 node that the channel's tree has just entered its codeword on each path.
#[inline(always)]
pub(super) fn freeze<V: Vector, L: Layout<Vector = V>>(
    states: &mut States,
    channel: &mut Tree<impl Layers>,
    paths: &mut Paths,
    layer: usize,
) {
    // Most nodes are small, and with a constant size their loops unroll.
    kernel!(
        V,
        match layer {
            0 => freeze_at::<V, L>(states, channel, paths, 0),
            1 => freeze_at::<V, L>(states, channel, paths, 1),
            2 => freeze_at::<V, L>(states, channel, paths, 2),
            _ => freeze_at::<V, L>(states, channel, paths, layer),
        }
    );
}

#[inline(always)]
fn freeze_at<V: Vector, L: Layout<Vector = V>>(
    states: &mut States,
    channel: &mut Tree<impl Layers>,
    paths: &mut Paths,
    layer: usize,
) {
    let (length, count) = (1 << layer, paths.count());
    let (first, sums) = (channel.position() - length, &mut channel.sums);
    states.freeze_node::<V>(first, length, &mut sums.node_words, L::width(count));
    sums.accept_node::<V, L>(paths.tags(), count, layer);
}

/// Takes in the Rate-1 node of `length` bits that a tree has just decided at once.
#[inline(always)]
pub(super) fn take_rate_1_node<V: Vector, L: Layout<Vector = V>>(
    states: &mut States,
    tree: &mut Tree<impl Layers>,
    is_source: bool,
    length: usize,
    paths: usize,
) {
    let first = (!is_source).then(|| tree.position() - length);
    kernel!(V, states.take_node::<V>(first, length, &mut tree.sums.node_words, L::width(paths)));
}

/// Turns the channel's leaf from a soft bit of `u` into one of `v`.
#[inline(always)]
pub(super) fn unmask_leaf<V: Vector, L: Layout<Vector = V>, S: Layers>(
    states: &States,
    channel: &mut Tree<S>,
    paths: usize,
) {
    let Some(registers) = states.registers() else { return };
    let leaf = channel.layers.leaf();
    kernel!(
        V,
        for column in L::columns(paths) {
            let soft = V::load(leaf, column);
            V::select(V::load(registers, column).top_bit(), S::opposite(soft), soft)
                .store(leaf, column);
        }
    );
}

/// Brings the states up to date with a step that ended at `position` of the channel code.
#[inline(always)]
pub(super) fn follow<V: Vector, L: Layout<Vector = V>>(
    states: &mut States,
    paths: &mut Paths,
    kind: Kind,
    position: usize,
    have_moved: bool,
) {
    kernel!(V, {
        let (count, tags, field) = (paths.count(), paths.tags(), kind.field());
        if have_moved {
            states.gather(
                L::width(count),
                #[inline(always)]
                |column| L::gather(field.lanes_and_bits(V::load(tags, column)).0, column),
            );
        }
        match kind {
            Kind::Rate0 { .. } => {}
            Kind::Joint => {
                let mut level = states.next_levels(Some(position), 1);
                for column in L::columns(count) {
                    let tag = V::load(tags, column);
                    let u = level.mask(column, Some(Field::SOURCE.lanes_and_bits(tag).1));
                    Field::CHANNEL.with_bits(tag, u).store(tags, column);
                }
            }
            Kind::OneTree { is_source: true, .. } => {
                let mut level = states.next_levels(None, 1);
                for column in L::columns(count) {
                    level.mask(column, Some(Field::SOURCE.lanes_and_bits(V::load(tags, column)).1));
                }
            }
            Kind::OneTree { is_source: false, .. } => {
                let mut level = states.next_levels(Some(position), 1);
                for column in L::columns(count) {
                    level.unmask(column, Field::CHANNEL.lanes_and_bits(V::load(tags, column)).1);
                }
            }
        }
    });
}
