//! The steps of a walk along a trellis: a fork at one level, or a whole Rate-0 node.

use super::tag::Field;
use crate::Level;
use crate::chain::precoding::States;

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub kind: Kind,
    /// The last level that it covers.
    pub level: usize,
}

#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Kind {
    /// A Rate-0 node. It has one codeword, which is weighed without visiting the leaves. That is
    /// all zeros unless the node is dynamic.
    Rate0 { layer: u8, ends_run: bool, is_dynamic: bool },
    /// A fork on a bit that both trees see.
    Joint,
    /// A fork on a bit of one tree, which may be the first of a right node that is Rate-1.
    OneTree { is_source: bool, starts_rate_1_node: bool },
}

/// What a step asks of a tree.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub layer: u8,
    /// If not, only the odds of the layers above it are computed.
    pub needs_odds: bool,
    /// Whether a Rate-1 node starts here, which may be decided at once.
    pub may_decide: bool,
}

impl Node {
    pub const LEAF: Self = Self { layer: 0, needs_odds: true, may_decide: false };

    /// The lowest layer whose odds must be computed.
    #[inline(always)]
    pub fn lowest_needed(self) -> usize {
        usize::from(self.layer) + usize::from(!self.needs_odds)
    }
}

impl Kind {
    /// What a decision for 1 adds to a tag.
    #[inline(always)]
    pub fn tag_for_one(self) -> u32 {
        match self {
            Self::Rate0 { .. } => 0,
            Self::Joint => Field::CHANNEL.one() | Field::SOURCE.one(),
            Self::OneTree { .. } => self.field().one(),
        }
    }

    /// The part of a tag that tells what the step did.
    #[inline(always)]
    pub fn field(self) -> Field {
        match self {
            Self::Joint | Self::OneTree { is_source: true, .. } => Field::SOURCE,
            _ => Field::CHANNEL,
        }
    }
}

/// Covers each run of frozen bits with the fewest nodes, and gives every other level a step.
pub(super) fn plan(levels: &[Level], precoding: Option<&States>) -> Vec<Step> {
    // How many levels from each on are of its own kind.
    let mut runs = vec![1_usize; levels.len()];
    for level in (1..levels.len()).rev() {
        if std::mem::discriminant(&levels[level - 1]) == std::mem::discriminant(&levels[level]) {
            runs[level - 1] += runs[level];
        }
    }
    let mut steps = Vec::new();
    let mut next = 0;
    while let Some(&level) = levels.get(next) {
        let run = runs[next];
        let starts_rate_1_node = |position: usize| position.trailing_zeros() <= run.ilog2();
        let kind = match level {
            Level::Joint { .. } => Kind::Joint,
            Level::LowEntropy { source } => {
                Kind::OneTree { is_source: true, starts_rate_1_node: starts_rate_1_node(source) }
            }
            Level::Information { channel } => {
                Kind::OneTree { is_source: false, starts_rate_1_node: starts_rate_1_node(channel) }
            }
            Level::Frozen { channel } => {
                let layer = run.ilog2().min(channel.trailing_zeros()) as u8;
                let is_dynamic = precoding.is_some_and(|states| {
                    !(channel..channel + (1 << layer)).all(|i| states.is_idle(i))
                });
                Kind::Rate0 { layer, ends_run: run == 1 << layer, is_dynamic }
            }
        };
        next += if let Kind::Rate0 { layer, .. } = kind { 1 << layer } else { 1 };
        steps.push(Step { kind, level: next - 1 });
    }
    steps
}
