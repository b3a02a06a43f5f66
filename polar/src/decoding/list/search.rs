//! A list search on a block of frames: how they are laid out, and what is kept of them.

use super::crc::CrcCheck;
use super::finalists::{self, Finalists};
use super::layers::{FloatLayers, IntegerLayers, Layers};
use super::layout::{BLOCK_WIDTH, FullLists, LIST_LANES, Layout, MAX_FULL_LISTS, Pooled, Words};
use super::meter::Meter;
use super::paths::Paths;
use super::plan::{Step, plan};
use super::sc::SuccessiveCancellation;
use super::tag::{Field, MAX_PATHS};
use super::tree::Tree;
use super::walk::Walk;
use super::winners::FinalWords;
use crate::bits::BitRows;
use crate::chain::precoding::States;
use crate::code::SourceCode;
use crate::code::trellis::low_entropy_trellis;
use crate::decoding::lists::Lists;
use crate::decoding::odds;
use crate::decoding::settings::Settings;
use crate::decoding::survivors::{List, Survivors};
use crate::simd::{Buffer, Vector, dispatch};
use crate::{Arithmetic, Code, InstructionSet, Level, Outcome};

// These choose the layout, so they change the speed and never a result. The first three are where
// the choices took equal times on an AMD EPYC, for lengths of 128 to 4096, with AVX2 and AVX-512.

/// A pool takes frames until it has about this many paths. More spread a step's fixed costs over
/// more lanes, and fewer keep the odds in the cache.
const TARGET_PATHS: f64 = 256.0;
/// Above this many paths a frame, each frame gets [`LIST_LANES`] lanes of its own. That wastes the empty
/// ones, and saves finding where each frame's paths start.
const FULL_LIST_PATHS: f64 = 24.0;
/// The same for min-sum with no beam, which has a quicker step for full lists.
const MIN_SUM_FULL_LIST_PATHS: f64 = 16.0;
/// The most memory for the odds of a pool whose lists are all full. More would let longer codes
/// pool their frames, and each thread would reserve it.
const POOL_BYTES: usize = 8 << 20;
/// The paths a frame that the first block is laid out for, if there is a beam. A poor guess slows
/// only that block, since each later one goes by the block before it.
const FIRST_GUESS_OF_PATHS: f64 = 4.0;

/// The channel's tree, in the arithmetic of the search.
enum ChannelTree {
    Exact(Tree<FloatLayers>),
    MinSum(Tree<IntegerLayers>),
}

/// Evaluates `$body` with `$tree` as the tree in a [`ChannelTree`].
macro_rules! with_tree {
    ($channel:expr, $tree:ident => $body:expr) => {
        match $channel {
            ChannelTree::Exact($tree) => $body,
            ChannelTree::MinSum($tree) => $body,
        }
    };
}

pub(crate) struct Search {
    isa: InstructionSet,
    levels: Vec<Level>,
    steps: Vec<Step>,
    /// Takes the place of the list if its size is one and there is no source tree.
    sc: Option<SuccessiveCancellation>,
    channel: Box<ChannelTree>,
    source: Option<Tree<FloatLayers>>,
    /// The odds of every source bit, unless `priors` has them.
    prior_odds: f32,
    priors: Option<Buffer<f32>>,
    paths: Box<Paths>,
    /// Each path's state, if the code is precoded.
    precoding: Option<States>,
    /// The states are kept up to date for this many steps, after which none is read.
    precoded_steps: usize,
    list_size: usize,
    max_pooled_frames: usize,
    full_list_paths: f64,
    /// Live paths for each frame and step in the last block, which decides the next one's layout.
    mean_paths: f64,
    /// If there is a CRC, the best path that passes it wins, or else the best path.
    pub check: Option<Box<CrcCheck>>,
    finalists: Option<Box<Finalists>>,
    /// For a replay: the lists of the walk that is under way, and the records of earlier walks.
    lists: Option<Vec<List>>,
    passes: Vec<Survivors>,
    meter: Option<Box<Meter>>,
}

impl Search {
    /// Along the channel code alone.
    pub fn of_channel_code(code: &Code, settings: Settings, isa: InstructionSet) -> Self {
        Self::new(code.channel_levels(), Some(code), None, settings, isa)
    }

    /// Along the compound trellis of a D-Polar code.
    pub fn of_both_codes(code: &Code, settings: Settings, isa: InstructionSet) -> Self {
        Self::new(code.levels(), Some(code), Some(code.source_code()), settings, isa)
    }

    /// Along the source code alone, as if it were a channel code with its sent bits frozen to 0.
    pub fn of_source_code(code: &Code, settings: Settings, isa: InstructionSet) -> Self {
        let levels = low_entropy_trellis(&code.source_code().high_entropy_set);
        Self::new(levels, None, None, Settings { arithmetic: Arithmetic::Exact, ..settings }, isa)
    }

    /// The channel's tree follows the precoding of `channel_code`, if that is given.
    fn new(
        levels: Vec<Level>,
        channel_code: Option<&Code>,
        source: Option<&SourceCode>,
        settings: Settings,
        isa: InstructionSet,
    ) -> Self {
        let channel_length = levels.iter().filter_map(|level| level.channel_position()).count();
        let source_length = source.map_or(0, |source| source.high_entropy_set.length());
        let max_paths = MAX_PATHS.min(POOL_BYTES / (4 * (channel_length + source_length)));
        let max_pooled_frames = (max_paths / settings.list_size).clamp(1, BLOCK_WIDTH);
        let max_width = (max_pooled_frames * settings.list_size)
            .next_multiple_of(LIST_LANES)
            .max(MAX_FULL_LISTS * LIST_LANES);
        let prior_odds = source.map_or(1.0, |source| odds::from_exact_llr(source.prior_llr()));
        let exact_tree = |length: usize, field, prior| {
            let depth = length.ilog2() as usize;
            Tree::new(FloatLayers::new(depth, max_width, prior), depth, max_width, field)
        };
        let channel = Box::new(match settings.arithmetic.integers() {
            None => ChannelTree::Exact(exact_tree(channel_length, Field::CHANNEL, None)),
            Some(widths) => {
                let depth = channel_length.ilog2() as usize;
                let layers = IntegerLayers::new(depth, max_width, widths);
                ChannelTree::MinSum(Tree::new(layers, depth, max_width, Field::CHANNEL))
            }
        });
        let source = source.map(|_| exact_tree(source_length, Field::SOURCE, Some(prior_odds)));
        let states = |lanes| channel_code.and_then(|code| States::new(code, lanes));
        let precoding = states(max_width);
        let steps = plan(&levels, precoding.as_ref());
        let last_masked = precoding.as_ref().and_then(|states| states.last_masked_level(&levels));
        let precoded_steps =
            last_masked.map_or(0, |last| 1 + steps.partition_point(|step| step.level < last));
        Self {
            isa,
            steps,
            sc: (settings.list_size == 1 && source.is_none())
                .then(|| SuccessiveCancellation::new(&levels, states(BLOCK_WIDTH), settings)),
            precoded_steps,
            levels,
            channel,
            paths: Paths::new(settings, source.is_some()),
            source,
            prior_odds,
            priors: None,
            precoding,
            list_size: settings.list_size,
            max_pooled_frames,
            full_list_paths: match (settings.arithmetic.integers(), settings.beam_nats) {
                (Some(_), None) => MIN_SUM_FULL_LIST_PATHS,
                _ => FULL_LIST_PATHS,
            },
            mean_paths: if settings.beam_nats.is_some() {
                FIRST_GUESS_OF_PATHS
            } else {
                settings.list_size as f64
            },
            check: None,
            finalists: None,
            lists: None,
            passes: Vec::new(),
            meter: None,
        }
    }

    /// Finds each frame's best word: its source word if there is a source, else its codeword.
    ///
    /// All lanes of `odds` must hold soft bits of its arithmetic, those of idle frames too.
    pub fn decode(&mut self, odds: &[f32], words: &mut BitRows, outcomes: &mut [Outcome]) {
        let is_traced =
            self.lists.is_some() || self.meter.as_ref().is_some_and(|it| it.is_sampling());
        dispatch!(self.isa, V => match self.sc.is_some() && !is_traced {
            true => self.decode_sc::<V>(odds, words, outcomes),
            false => self.decode_pools::<V>(odds, words, outcomes),
        });
    }

    /// Whether the meter or a replay watches.
    fn is_observed(&self) -> bool {
        self.meter.is_some() || self.lists.is_some()
    }

    fn decode_sc<V: Vector>(
        &mut self,
        odds: &[f32],
        words: &mut BitRows,
        outcomes: &mut [Outcome],
    ) {
        let Some(sc) = &mut self.sc else { return };
        sc.decode::<V>(odds, with_tree!(&mut *self.channel, tree => tree.layers.scratch()));
        let words = words.words_mut();
        words.copy_from_slice(&sc.codewords().0[..words.len()]);
        if let Some(check) = &mut self.check {
            check.sum::<V>(sc.codewords(), Words::default(), outcomes.len());
        }
        for (frame, outcome) in outcomes.iter_mut().enumerate() {
            outcome.beam_loss_units += sc.loss_units(frame);
            outcome.failed_crc =
                self.check.as_ref().is_some_and(|check| !check.passes(frame, frame));
        }
        if let (Some(meter), Some(leaves)) = (&mut self.meter, sc.leaves()) {
            meter.start(0..outcomes.len());
            meter.follow_single_paths::<V>(leaves);
            let lanes: [usize; BLOCK_WIDTH] = std::array::from_fn(|frame| frame);
            meter.finish(&lanes, sc.codewords(), None, &|frame, _| !outcomes[frame].failed_crc);
        }
    }

    fn decode_pools<V: Vector>(
        &mut self,
        odds: &[f32],
        words: &mut BitRows,
        outcomes: &mut [Outcome],
    ) {
        // The observers expect the paths in consecutive lanes.
        let are_full = self.list_size <= LIST_LANES
            && self.mean_paths > self.full_list_paths
            && !self.is_observed();
        let frames = outcomes.len();
        with_tree!(&mut *self.channel, tree => tree.layers.receive::<V>(odds, frames, are_full));
        if let (Some(source), Some(priors)) = (&mut self.source, &self.priors) {
            source.layers.receive::<V>(priors, frames, are_full);
        }
        let pool_frames = if are_full {
            MAX_FULL_LISTS
        } else {
            1 << ((TARGET_PATHS / self.mean_paths) as usize)
                .clamp(1, self.max_pooled_frames)
                .ilog2()
        };
        let (mut first, mut path_steps) = (0, 0);
        for outcomes in outcomes.chunks_mut(pool_frames) {
            path_steps += match (are_full, outcomes.len()) {
                (true, MAX_FULL_LISTS) => self
                    .decode_pool::<V, FullLists<V, MAX_FULL_LISTS>>(odds, first, words, outcomes),
                (true, _) => self.decode_pool::<V, FullLists<V, 1>>(odds, first, words, outcomes),
                (false, _) => self.decode_pool::<V, Pooled<V>>(odds, first, words, outcomes),
            };
            first += outcomes.len();
        }
        self.mean_paths = path_steps as f64 / (first * self.steps.len()) as f64;
    }

    /// Decodes the frames from `first` on. Returns their live paths, summed over the steps.
    #[inline(never)]
    fn decode_pool<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        odds: &[f32],
        first: usize,
        words: &mut BitRows,
        outcomes: &mut [Outcome],
    ) -> usize {
        let pool = first..first + outcomes.len();
        let walk = Walk {
            steps: &self.steps,
            root: odds,
            priors: self.priors.as_deref().unwrap_or_default(),
            source: self.source.as_mut(),
            paths: &mut self.paths,
            precoding: self.precoding.as_mut(),
            precoded_steps: self.precoded_steps,
            meter: &mut self.meter,
            lists: &mut self.lists,
        };
        let path_steps =
            with_tree!(&mut *self.channel, channel => walk.run::<V, L, _>(channel, pool));
        self.finish::<V, L>(first, words, outcomes);
        path_steps
    }

    /// Gives the results of the pool that starts with frame `first`.
    fn finish<V: Vector, L: Layout<Vector = V>>(
        &mut self,
        first: usize,
        words: &mut BitRows,
        outcomes: &mut [Outcome],
    ) {
        let paths = &mut *self.paths;
        let needs_codewords = self.source.is_none() || self.check.is_some() || self.meter.is_some();
        let codewords = needs_codewords
            .then(|| with_tree!(&mut *self.channel, tree => tree.finish::<V, L>(paths)));
        let source_words = self.source.as_mut().map(|tree| tree.finish::<V, L>(paths));
        if let Some(check) = &mut self.check {
            check.sum::<V>(
                codewords.unwrap_or_default(),
                source_words.unwrap_or_default(),
                L::width(paths.count()),
            );
        }
        let final_words =
            FinalWords { first, codewords, source_words, check: self.check.as_deref() };
        final_words.report(paths, words, outcomes, &mut self.finalists, &mut self.meter);
        if self.lists.is_some() {
            self.end_record();
        }
    }

    /// From now on, these are the odds of the source's bits, laid out as a block's received odds.
    pub fn set_priors(&mut self, odds: Option<&[f32]>) {
        let Some(source) = &mut self.source else { return };
        source.layers.set_prior(odds.is_none().then_some(self.prior_odds));
        let Some(odds) = odds else { return self.priors = None };
        let priors = self.priors.get_or_insert_with(|| Buffer::filled(odds.len(), 1.0));
        priors[..odds.len()].copy_from_slice(odds);
    }

    /// As [`Self::decode`], with the final lists if they are wanted. Returns the words of each rank.
    pub fn decode_lists<'a>(
        &mut self,
        odds: &[f32],
        words: &mut BitRows,
        outcomes: &mut [Outcome],
        lists: Option<&'a mut Lists>,
    ) -> &'a mut [BitRows] {
        if lists.is_some() && self.finalists.is_none() {
            self.keep_finalists(words.length());
        }
        self.decode(odds, words, outcomes);
        let Some(lists) = lists else { return &mut [] };
        let longest = match &self.finalists {
            Some(finalists) => finalists.copy_to(lists, outcomes.len(), &self.paths),
            None => {
                lists.set_winners(words, outcomes);
                1
            }
        };
        &mut lists.words[..longest]
    }

    /// From now on, keeps every path's word and not only the winner's.
    pub fn keep_finalists(&mut self, length: usize) {
        self.finalists = (self.list_size > 1).then(|| Finalists::new(length, self.list_size));
    }

    /// The final lists of the last block. `None` for a list of one, which holds only the winner.
    pub fn finalists(&self) -> Option<&Finalists> {
        self.finalists.as_deref()
    }

    /// The meter, which watches every frame from the first call on. It takes the place of the beam loss.
    pub fn meter(&mut self) -> &mut Meter {
        self.paths.ignore_losses();
        self.sc.iter_mut().for_each(SuccessiveCancellation::keep_leaves);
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
