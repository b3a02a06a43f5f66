//! The walk along the trellis.

use super::BLOCK_WIDTH;
use super::paths::Paths;
use super::tag::{Field, MAX_PATHS};
use super::tree::{Rows, Tree};
use crate::bits::BitRows;
use crate::code::SourceCode;
use crate::replay::{List, Survivors};
use crate::simd::{Buffer, MAX_LANES, Vector, dispatch};
use crate::{Decoder, InstructionSet, Level, Outcome, odds};

/// The pool aims at this many live paths: enough to spread a level's fixed costs, and few enough
/// to stay in the cache.
const TARGET_PATHS: usize = 64;
/// Several frames are pooled only if their odds would fit this with every list full.
const POOL_BYTES: usize = 8 << 20;

#[derive(Clone, Copy)]
enum Step {
    /// A frozen subtree. Its probability is that of all its inputs being zero, so it is not entered.
    Frozen {
        layer: usize,
        ends_run: bool,
    },
    Fork {
        channel: bool,
        source: bool,
    },
}

pub(super) struct Search {
    isa: InstructionSet,
    levels: Vec<Level>,
    /// Each step, with the number of its last level.
    steps: Vec<(Step, usize)>,
    channel: Tree,
    /// The source's tree, and a row of its prior.
    source: Option<(Tree, Buffer<f32>)>,
    paths: Paths,
    max_pooled_frames: usize,
    pooled_frames: usize,
    lists: Option<Vec<List>>,
}

impl Search {
    pub fn new(
        levels: Vec<Level>,
        channel_length: usize,
        source: Option<&SourceCode>,
        decoder: &Decoder,
        isa: InstructionSet,
    ) -> Self {
        let source_length = source.map_or(0, |source| source.high_entropy_set.length());
        let max_paths = MAX_PATHS.min(POOL_BYTES / (4 * (channel_length + source_length)));
        let max_pooled_frames = (max_paths / decoder.list_size).clamp(1, BLOCK_WIDTH);
        let max_width = (max_pooled_frames * decoder.list_size).next_multiple_of(MAX_LANES);
        let source = source.map(|source| {
            let prior = Buffer::filled(BLOCK_WIDTH, odds::from_exact_llr(source.prior_llr()));
            (Tree::new(source_length, max_width, Field::SOURCE), prior)
        });
        Self {
            isa,
            steps: plan(&levels),
            levels,
            channel: Tree::new(channel_length, max_width, Field::CHANNEL),
            source,
            paths: Paths::new(max_width, decoder),
            max_pooled_frames,
            pooled_frames: 1,
            lists: None,
        }
    }

    /// Finds each frame's best word: its source word if there is a source, else its codeword.
    pub fn decode(&mut self, odds: &[f32], words: &mut BitRows, outcomes: &mut [Outcome]) {
        let (mut first, mut path_steps) = (0, 0);
        for outcomes in outcomes.chunks_mut(self.pooled_frames) {
            path_steps += dispatch!(self.isa, V => self.decode_pool::<V>(&odds[first..], words, first, outcomes));
            first += outcomes.len();
        }
        let frames = TARGET_PATHS * first * self.steps.len() / path_steps.max(1);
        self.pooled_frames = 1 << frames.clamp(1, self.max_pooled_frames).ilog2();
    }

    /// Returns the number of live paths, summed over the steps.
    #[inline(always)]
    fn decode_pool<V: Vector>(
        &mut self,
        odds: &[f32],
        words: &mut BitRows,
        first: usize,
        outcomes: &mut [Outcome],
    ) -> usize {
        let Self { channel, source, paths, .. } = self;
        let width = V::padded(outcomes.len());
        let received = Rows { values: odds, stride: BLOCK_WIDTH, width };
        let mut source =
            source.as_mut().map(|(tree, prior)| (tree, Rows { values: prior, stride: 0, width }));
        paths.restart::<V>(outcomes.len());
        channel.restart();
        source.iter_mut().for_each(|(tree, _)| tree.restart());

        let mut path_steps = 0;
        for &(step, level) in &self.steps {
            let count = paths.count();
            path_steps += count;
            match step {
                Step::Frozen { layer, ends_run } => {
                    // A frame's only path stays its best, whatever the frozen bits say.
                    let matters = paths.has_rivals();
                    channel.step::<V>(
                        received,
                        paths.tags(),
                        count,
                        layer,
                        layer + usize::from(!matters),
                    );
                    if matters {
                        paths.weigh_frozen::<V>(channel.odds(layer), 1 << layer);
                    }
                    if !(matters && ends_run) {
                        continue;
                    }
                    paths.end_frozen_run::<V>();
                }
                Step::Fork { channel: on_channel, source: on_source } => {
                    if on_channel {
                        channel.step::<V>(received, paths.tags(), count, 0, 0);
                    }
                    match &mut source {
                        Some((tree, prior)) if on_source => {
                            tree.step::<V>(*prior, paths.tags(), count, 0, 0);
                            paths.fork::<V>(tree.odds(0), on_channel.then(|| channel.odds(0)));
                        }
                        _ => paths.fork::<V>(channel.odds(0), None),
                    }
                }
            }
            paths.prune::<V>(step.tag_for_one());
            if let Some(lists) = &mut self.lists {
                lists.push(step.list(level, paths));
            }
        }

        let count = paths.count();
        let last_tree = source.map_or(channel, |(tree, _)| tree);
        let (rows, stride) = last_tree.finish::<V>(paths.tags(), count);
        for (frame, (winner, loss_units)) in paths.finish().enumerate() {
            outcomes[frame].beam_loss_units += loss_units;
            for row in 0..words.row_count() {
                words.row_mut(row)[first + frame] = rows[row * stride + winner];
            }
        }
        path_steps
    }

    pub fn record_survivors(&mut self) {
        self.lists = Some(Vec::new());
    }

    pub fn survivors(&mut self) -> Survivors {
        Survivors { levels: self.levels.clone(), lists: self.lists.take().unwrap_or_default() }
    }
}

impl Step {
    #[inline(always)]
    fn tag_for_one(self) -> u32 {
        match self {
            Self::Frozen { .. } => 0,
            Self::Fork { channel, source } => {
                u32::from(channel) * Field::CHANNEL.one() + u32::from(source) * Field::SOURCE.one()
            }
        }
    }

    #[cold]
    fn list(self, level: usize, paths: &mut Paths) -> List {
        let field = if matches!(self, Self::Fork { source: true, .. }) {
            Field::SOURCE
        } else {
            Field::CHANNEL
        };
        let count = paths.count();
        List {
            level,
            paths: paths.tags()[..count].iter().map(|&tag| field.parent_and_bit(tag)).collect(),
        }
    }
}

/// Turns levels into steps, covering each run of frozen bits with the fewest subtrees.
fn plan(levels: &[Level]) -> Vec<(Step, usize)> {
    let mut steps = Vec::new();
    let mut next = 0;
    while let Some(&level) = levels.get(next) {
        let (step, covered) = match level {
            Level::Joint { .. } => (Step::Fork { channel: true, source: true }, 1),
            Level::LowEntropy { .. } => (Step::Fork { channel: false, source: true }, 1),
            Level::Information { .. } => (Step::Fork { channel: true, source: false }, 1),
            Level::Frozen { channel } => {
                let run =
                    levels[next..].iter().take_while(|l| matches!(l, Level::Frozen { .. })).count();
                let layer = run.ilog2().min(channel.trailing_zeros()) as usize;
                (Step::Frozen { layer, ends_run: run == 1 << layer }, 1 << layer)
            }
        };
        next += covered;
        steps.push((step, next - 1));
    }
    steps
}
