//! What a precoder or dynamic frozen bits add to the search.
//!
//! Each path has a [state](crate::chain::precoding), which gives its masks. The forks and the
//! pruning know nothing of it:
//!
//! | level | before the step | after it |
//! | --- | --- | --- |
//! | frozen node | The state gives the node's codeword, which is weighed in place of zeros. | |
//! | information | Nothing: the path decides the input `u` itself. | The state takes in `u`. |
//! | joint | Where the mask is 1, the channel's odds are inverted to be those of `v`. | The state takes in `v`, and the channel's tree is told `u`. |
//! | low entropy | | The state takes in the source's bit. |
//!
//! When a step moves paths to other lanes, their states are gathered from their parents' lanes.

use super::layout::Layout;
use super::paths::Paths;
use super::plan::Kind;
use super::tag::Field;
use super::tree::Tree;
use crate::chain::precoding::States;
use crate::simd::{Vector, kernel};

/// Gives the frozen node that the channel's tree has just entered its codeword on each path.
#[inline(always)]
pub(super) fn freeze<V: Vector, L: Layout<Vector = V>>(
    states: &mut States,
    channel: &mut Tree,
    paths: &mut Paths,
    layer: usize,
) {
    kernel!(V, {
        let (length, width) = (1 << layer, L::width(paths.count()));
        states.freeze_node::<V>(
            channel.position() - length,
            length,
            &mut channel.node_words,
            width,
        );
        channel.accept_node::<V, L>(paths, layer);
    });
}

/// Takes in the Rate-1 node of `length` bits that a tree has just decided at once.
#[inline(always)]
pub(super) fn take_rate_1_node<V: Vector, L: Layout<Vector = V>>(
    states: &mut States,
    tree: &mut Tree,
    is_source: bool,
    length: usize,
    paths: usize,
) {
    let first = (!is_source).then(|| tree.position() - length);
    kernel!(V, states.take_node::<V>(first, length, &mut tree.node_words, L::width(paths)));
}

/// Turns the odds of the channel's leaf from those of `u` into those of `v`.
#[inline(always)]
pub(super) fn unmask_leaf<V: Vector, L: Layout<Vector = V>>(
    states: &States,
    channel: &mut Tree,
    paths: usize,
) {
    if !states.has_register() {
        return;
    }
    let leaf = channel.leaf_odds_mut();
    kernel!(
        V,
        for column in L::columns(paths) {
            let odds = V::load(leaf, column);
            V::select(states.next_masks::<V>(column), V::one() / odds, odds).store(leaf, column);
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
            for column in L::columns(count) {
                let (parents, _) = field.lanes_and_bits(V::load(tags, column));
                states.gather(column, L::gather(parents, column));
            }
            states.end_gather();
        }
        match kind {
            Kind::Rate0 { .. } => {}
            Kind::Joint => {
                for column in L::columns(count) {
                    let tag = V::load(tags, column);
                    let u = states.mask(column, position, 1, Some(field.lanes_and_bits(tag).1));
                    Field::CHANNEL.with_bits(tag, u).store(tags, column);
                }
            }
            Kind::OneTree { is_source, .. } => {
                for column in L::columns(count) {
                    let (_, bits) = field.lanes_and_bits(V::load(tags, column));
                    match is_source {
                        true => states.take_unsent(column, 1, bits),
                        false => _ = states.unmask(column, position, 1, bits),
                    }
                }
            }
        }
    });
}
