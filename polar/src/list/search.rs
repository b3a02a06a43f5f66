//! The walk along the trellis.

use super::BLOCK_WIDTH;
use super::check::Check;
use super::finalists::{self, Finalists};
use super::layout::{FULL_LIST_WIDTH, FullList, Layout, Pooled};
use super::meter::Meter;
use super::nodes::{Root, Rows};
use super::paths::Paths;
use super::tag::{Field, MAX_PATHS};
use super::tree::Tree;
use crate::bits::BitRows;
use crate::code::SourceCode;
use crate::settings::Settings;
use crate::simd::{Vector, dispatch};
use crate::survivors::{List, Survivors};
use crate::{InstructionSet, Level, Outcome, odds};

/// The pool aims at this many live paths: enough to spread a level's fixed costs, and few enough
/// to stay in the cache.
const TARGET_PATHS: f64 = 128.0;
/// Above this many live paths a frame, the layout for a full list is the faster.
const FULL_LIST_PATHS: f64 = 16.0;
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

pub(crate) struct Search {
    isa: InstructionSet,
    levels: Vec<Level>,
    /// Each step, with the number of its last level.
    steps: Vec<(Step, usize)>,
    channel: Tree,
    /// The source's tree, and its prior.
    source: Option<(Tree, Root<'static>)>,
    paths: Box<Paths>,
    list_size: usize,
    max_pooled_frames: usize,
    /// Live paths for each frame and step in the last block, which decides the next one's layout.
    mean_paths: f64,
    /// With one, the best path that passes it wins, or else the best path.
    pub check: Option<Box<Check>>,
    finalists: Option<Box<Finalists>>,
    /// The lists of the walk that is under way, and those of earlier ones.
    lists: Option<Vec<List>>,
    passes: Vec<Survivors>,
    meter: Option<Box<Meter>>,
}

impl Search {
    pub fn new(
        levels: Vec<Level>,
        channel_length: usize,
        source: Option<&SourceCode>,
        settings: Settings,
        isa: InstructionSet,
    ) -> Self {
        let source_length = source.map_or(0, |source| source.high_entropy_set.length());
        let max_paths = MAX_PATHS.min(POOL_BYTES / (4 * (channel_length + source_length)));
        let max_pooled_frames = (max_paths / settings.list_size).clamp(1, BLOCK_WIDTH);
        let max_width = (max_pooled_frames * settings.list_size).next_multiple_of(FULL_LIST_WIDTH);
        let source = source.map(|source| {
            let prior = Root::Prior(odds::from_exact_llr(source.prior_llr()));
            (Tree::new(source_length, max_width, Field::SOURCE), prior)
        });
        Self {
            isa,
            steps: plan(&levels),
            levels,
            channel: Tree::new(channel_length, max_width, Field::CHANNEL),
            source,
            paths: Paths::new(settings),
            list_size: settings.list_size,
            max_pooled_frames,
            mean_paths: if settings.beam_nats.is_some() { 4.0 } else { settings.list_size as f64 },
            check: None,
            finalists: None,
            lists: None,
            passes: Vec::new(),
            meter: None,
        }
    }

    /// Finds each frame's best word: its source word if there is a source, else its codeword.
    pub fn decode(&mut self, odds: &[f32], words: &mut BitRows, outcomes: &mut [Outcome]) {
        let is_full = self.list_size <= FULL_LIST_WIDTH && self.mean_paths > FULL_LIST_PATHS;
        let pooled_frames =
            ((TARGET_PATHS / self.mean_paths) as usize).clamp(1, self.max_pooled_frames);
        let (mut first, mut path_steps) = (0, 0);
        for outcomes in outcomes.chunks_mut(if is_full { 1 } else { 1 << pooled_frames.ilog2() }) {
            path_steps += match is_full {
                true => {
                    dispatch!(self.isa, V => self.walk::<V, FullList<V>>(odds, words, first, outcomes))
                }
                false => {
                    dispatch!(self.isa, V => self.walk::<V, Pooled<V>>(odds, words, first, outcomes))
                }
            };
            first += outcomes.len();
        }
        self.mean_paths = path_steps as f64 / (first * self.steps.len()) as f64;
    }

    /// Decodes the frames from `first` on. Returns the number of live paths, summed over the steps.
    #[inline(always)]
    fn walk<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        odds: &[f32],
        words: &mut BitRows,
        first: usize,
        outcomes: &mut [Outcome],
    ) -> usize {
        let (channel, source, paths) = (&mut self.channel, &mut self.source, &mut *self.paths);
        let received = &Root::Received(Rows { values: &odds[first..], stride: BLOCK_WIDTH });
        paths.restart::<V, L>(outcomes.len());
        channel.restart();
        source.iter_mut().for_each(|(tree, _)| tree.restart());
        if let Some(meter) = &mut self.meter {
            meter.start(first..first + outcomes.len());
        }

        let mut path_steps = 0;
        for &(step, level) in &self.steps {
            let count = paths.count();
            path_steps += count;
            // A frame's only path stays its best, whatever the frozen bits say.
            let (layer, is_needed) = match step {
                Step::Frozen { layer, .. } => (layer, paths.has_rivals()),
                Step::Fork { .. } => (0, true),
            };
            if !matches!(step, Step::Fork { channel: false, .. }) {
                channel.step::<L>(
                    received,
                    paths.tags(),
                    count,
                    layer,
                    layer + usize::from(!is_needed),
                );
            }
            match (step, &mut *source) {
                (Step::Frozen { .. }, _) if !is_needed => continue,
                (Step::Frozen { ends_run, .. }, _) => {
                    paths.weigh_frozen::<V, L>(channel.odds::<L>(layer), 1 << layer);
                    if !ends_run {
                        continue;
                    }
                    paths.end_frozen_run::<V, L>();
                }
                (Step::Fork { channel: is_joint, source: true }, Some((tree, prior))) => {
                    tree.step::<L>(prior, paths.tags(), count, 0, 0);
                    paths.fork::<V, L>(tree.leaf_odds(), is_joint.then(|| channel.leaf_odds()));
                }
                (Step::Fork { .. }, _) => paths.fork::<V, L>(channel.leaf_odds(), None),
            }
            if let Some(meter) = &mut self.meter {
                meter.weigh(paths.children());
            }
            V::apart(
                #[inline(always)]
                || paths.prune::<V, L>(step.tag_for_one()),
            );
            if let Some(meter) = &mut self.meter {
                let count = paths.count();
                meter.follow(level, &paths.tags()[..count]);
            }
            if let Some(lists) = &mut self.lists {
                lists.push(step.list(level, paths));
            }
        }

        let count = paths.count();
        let needs_codewords = source.is_none() || self.check.is_some() || self.meter.is_some();
        let mut finished = [None; 2];
        let trees = [needs_codewords.then_some(channel), source.as_mut().map(|(tree, _)| tree)];
        for (words, tree) in finished.iter_mut().zip(trees) {
            if let Some(tree) = tree {
                *words = Some(tree.finish::<L>(paths.tags(), count));
            }
        }
        let [codewords, source_words] = finished;
        let (rows, stride) = source_words.or(codewords).unwrap_or_default();
        if let Some(check) = &mut self.check {
            check.sum(codewords.unwrap_or_default(), source_words.unwrap_or_default(), count);
        }
        let passes = |frame: usize, lane: usize| {
            self.check.as_ref().is_none_or(|check| check.passes(frame, lane))
        };
        paths.finish::<L>();
        let mut winners = [0; BLOCK_WIDTH];
        for (pooled, (lanes, loss_units)) in paths.lists().enumerate() {
            let frame = first + pooled;
            let passing = paths.best(lanes.clone().filter(|&lane| passes(frame, lane)));
            winners[pooled] = passing.or_else(|| paths.best(lanes.clone())).unwrap_or_default();
            outcomes[pooled].beam_loss_units += loss_units;
            outcomes[pooled].failed_crc = passing.is_none();
            for row in 0..words.row_count() {
                words.row_mut(row)[frame] = rows[row * stride + winners[pooled]];
            }
            if let Some(finalists) = &mut self.finalists {
                finalists.keep(frame, lanes, paths.weights(), (rows, stride));
            }
        }
        if let (Some(meter), Some(codewords)) = (&mut self.meter, codewords) {
            meter.finish(&winners, codewords, source_words, &passes);
        }
        if self.lists.is_some() {
            self.end_record();
        }
        path_steps
    }

    /// From now on, keeps every path's word and not only the winner's.
    pub fn keep_finalists(&mut self, length: usize) {
        self.finalists = Some(Finalists::new(length, self.list_size));
    }

    /// Those of the last block.
    pub fn finalists(&self) -> Option<&Finalists> {
        self.finalists.as_deref()
    }

    /// The meter, which watches every frame from the first call on.
    pub fn meter(&mut self) -> &mut Meter {
        self.meter.get_or_insert_with(|| Meter::new(&self.levels, self.list_size))
    }

    pub fn record_survivors(&mut self) {
        self.lists = Some(Vec::new());
    }

    #[cold]
    fn end_record(&mut self) {
        let mut ranking = Vec::from_iter(0..self.paths.count());
        finalists::rank(&mut ranking, self.paths.weights());
        let (levels, lists) =
            (self.levels.clone(), self.lists.replace(Vec::new()).unwrap_or_default());
        self.passes.push(Survivors { levels, list_size: self.list_size, lists, ranking });
    }

    /// A record of each frame since [`Self::record_survivors`].
    pub fn survivors(&mut self) -> Vec<Survivors> {
        std::mem::take(&mut self.passes)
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
