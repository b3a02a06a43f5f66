//! The main loop of the list decoder: a walk along the levels of the trellis.

use std::ops::Range;

use super::layers::{FloatLayers, Layers};
use super::layout::Layout;
use super::meter::Meter;
use super::paths::{Evidence, Paths};
use super::plan::{Kind, Node, Step};
use super::precoding;
use super::tag::Field;
use super::tree::Tree;
use crate::chain::precoding::States;
use crate::decoding::survivors::List;
use crate::simd::Vector;

/// The parts of a [`super::Search`] that are the same in either arithmetic.
pub(super) struct Walk<'a> {
    pub steps: &'a [Step],
    /// The block's soft bits: the channel's, and the source's if it has priors.
    pub root: &'a [f32],
    pub priors: &'a [f32],
    pub source: Option<&'a mut Tree<FloatLayers>>,
    pub paths: &'a mut Paths,
    pub precoding: Option<&'a mut States>,
    pub precoded_steps: usize,
    pub meter: &'a mut Option<Box<Meter>>,
    pub lists: &'a mut Option<Vec<List>>,
}

impl Walk<'_> {
    /// Decodes these frames of the block. Returns their live paths, summed over the steps.
    pub fn run<V: Vector, L: Layout<Vector = V>, S: Layers>(
        self,
        channel: &mut Tree<S>,
        pool: Range<usize>,
    ) -> usize {
        // The loop is compiled twice, so that a code with no precoding never tests for it.
        match self.precoding {
            Some(_) => self.take_steps::<V, L, S, true>(channel, pool),
            None => self.take_steps::<V, L, S, false>(channel, pool),
        }
    }

    fn take_steps<V: Vector, L: Layout<Vector = V>, S: Layers, const IS_PRECODED: bool>(
        mut self,
        channel: &mut Tree<S>,
        pool: Range<usize>,
    ) -> usize {
        // The meter and a replay need to see every step, so no Rate-1 node is then skipped.
        let (paths, is_observed) = (self.paths, self.meter.is_some() || self.lists.is_some());
        paths.restart::<L, S::Metric>(pool.len());
        let (root, priors) = (self.root, self.priors);
        channel.restart::<V, L>(root, pool.clone());
        self.source.iter_mut().for_each(|source| source.restart::<V, L>(priors, pool.clone()));
        self.precoding.iter_mut().for_each(|states| states.restart(L::width(pool.len())));
        if let Some(meter) = self.meter {
            meter.start(pool);
        }

        let (mut next, mut path_steps) = (0, 0);
        while let Some(&Step { kind, level }) = self.steps.get(next) {
            next += 1;
            path_steps += paths.count();
            let mut states = if IS_PRECODED && next <= self.precoded_steps {
                self.precoding.as_deref_mut()
            } else {
                None
            };
            let evidence = match (kind, &mut self.source) {
                (Kind::Rate0 { layer, ends_run, is_dynamic }, _) => {
                    // A frame's only path stays its best, whatever the frozen bits say.
                    let needs_odds = paths.has_several_paths();
                    channel.enter::<V, L>(
                        root,
                        paths,
                        &Node { layer, needs_odds, may_decide: false },
                    );
                    let layer = usize::from(layer);
                    if is_dynamic && let Some(states) = &mut states {
                        precoding::freeze::<V, L>(states, channel, paths, layer);
                    }
                    if needs_odds {
                        channel.weigh_frozen::<V, L>(paths, layer, IS_PRECODED && is_dynamic);
                    }
                    if !(needs_odds && ends_run) {
                        continue;
                    }
                    Evidence::FrozenRun
                }
                (Kind::Joint, Some(source)) => {
                    channel.enter::<V, L>(root, paths, &Node::LEAF);
                    source.enter::<V, L>(priors, paths, &Node::LEAF);
                    if let Some(states) = &states {
                        precoding::unmask_leaf::<V, L, S>(states, channel, paths.count());
                    }
                    Evidence::JointBit(source.layers.leaf(), channel.layers.leaf())
                }
                (Kind::Joint, None) => unreachable!("a joint level needs a source"),
                (Kind::OneTree { is_source, starts_rate_1_node }, source) => {
                    let node =
                        Node { may_decide: starts_rate_1_node && !is_observed, ..Node::LEAF };
                    let mut source = source.as_deref_mut().filter(|_| is_source);
                    let decided_bits = match &mut source {
                        Some(source) => {
                            enter::<V, L>(source, priors, &node, paths, &mut states, true)
                        }
                        None => enter::<V, L>(channel, root, &node, paths, &mut states, false),
                    };
                    if decided_bits > 0 {
                        next += decided_bits - 1;
                        path_steps += (decided_bits - 1) * paths.count();
                        continue;
                    }
                    match source {
                        Some(source) => Evidence::SourceBit(source.layers.leaf()),
                        None => Evidence::ChannelBit(channel.layers.leaf()),
                    }
                }
            };
            let have_moved = paths.step::<V, L, S::Metric>(evidence, kind.tag_for_one());
            if have_moved {
                channel.note_move();
                self.source.iter_mut().for_each(|source| source.note_move());
            }
            if let Some(states) = states {
                let position = channel.position().saturating_sub(1);
                precoding::follow::<V, L>(states, paths, kind, position, have_moved);
            }
            if is_observed && const { !L::IS_FIXED } {
                tell_observers::<V>(
                    paths,
                    Step { kind, level },
                    have_moved,
                    self.meter,
                    self.lists,
                );
            }
        }
        if let Some(meter) = self.meter {
            meter.find_sent_paths(paths.tags());
        }
        path_steps
    }
}

/// Enters an unfrozen bit of one tree. Returns how many bits were decided at once, if any were.
#[inline(always)]
fn enter<V: Vector, L: Layout<Vector = V>>(
    tree: &mut Tree<impl Layers>,
    root: &[f32],
    node: &Node,
    paths: &mut Paths,
    states: &mut Option<&mut States>,
    is_source: bool,
) -> usize {
    let decided_bits = tree.enter::<V, L>(root, paths, node);
    if let (Some(states), 1..) = (states, decided_bits) {
        precoding::take_rate_1_node::<V, L>(states, tree, is_source, decided_bits, paths.count());
    }
    decided_bits
}

/// Tells the meter and a replay what a step did.
#[inline(never)]
fn tell_observers<V: Vector>(
    paths: &mut Paths,
    step: Step,
    have_moved: bool,
    meter: &mut Option<Box<Meter>>,
    lists: &mut Option<Vec<List>>,
) {
    let (count, level) = (paths.count(), step.level);
    if let Some(meter) = meter {
        meter.follow::<V>(level, paths, have_moved);
    }
    if let Some(lists) = lists {
        let tags = paths.tags()[..count].iter();
        // A dynamic frozen bit stands in the tag too, but is no decision.
        let no_decision = Field::CHANNEL.one() & !step.kind.tag_for_one();
        lists.push(List {
            level,
            paths: tags.map(|&tag| step.kind.field().parent_and_bit(tag & !no_decision)).collect(),
        });
    }
}
