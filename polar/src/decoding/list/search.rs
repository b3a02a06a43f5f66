//! The main loop of the list decoder: a walk along the levels of the trellis.

use std::ops::Range;

use super::crc::CrcCheck;
use super::finalists::{self, Finalists};
use super::layout::{BLOCK_WIDTH, FullLists, LIST_LANES, Layout, MAX_FULL_LISTS, Pooled, Words};
use super::meter::Meter;
use super::paths::{Evidence, Paths};
use super::plan::{Kind, Node, Step, plan};
use super::precoding;
use super::sc::SuccessiveCancellation;
use super::spine::{Priors, ReceivedSpine, Spine};
use super::tag::{Field, MAX_PATHS};
use super::tree::Tree;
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
use crate::{Code, InstructionSet, Level, Outcome};

// These four choose the layout, so they change the speed and never a result. Each is a round
// figure, not a measured optimum. `cargo bench --bench speed` shows the effect of a change.

/// A pool takes frames until it has about this many paths. More spread a step's fixed costs over
/// more lanes, and fewer keep the odds in the cache.
const TARGET_PATHS: f64 = 128.0;
/// Above this many paths a frame, each frame gets [`LIST_LANES`] lanes of its own. That wastes the empty
/// ones, at most half, and saves finding where each frame's paths start.
const FULL_LIST_PATHS: f64 = 16.0;
/// The most memory for the odds of a pool whose lists are all full. More would let longer codes
/// pool their frames, and each thread would reserve it.
const POOL_BYTES: usize = 8 << 20;
/// The paths a frame that the first block is laid out for, if there is a beam. A poor guess slows
/// only that block, since each later one goes by the block before it.
const FIRST_GUESS_OF_PATHS: f64 = 4.0;

pub(crate) struct Search {
    isa: InstructionSet,
    levels: Vec<Level>,
    steps: Vec<Step>,
    /// Takes the place of the list if its size is one and there is no source tree.
    sc: Option<SuccessiveCancellation>,
    channel: Tree,
    spine: ReceivedSpine,
    source: Option<Tree>,
    /// The odds of every source bit, unless `priors` has them.
    prior_odds: f32,
    priors: Option<Box<Priors>>,
    paths: Box<Paths>,
    /// Each path's state, if the code is precoded.
    precoding: Option<States>,
    /// The states are kept up to date for this many steps, after which none is read.
    precoded_steps: usize,
    list_size: usize,
    max_pooled_frames: usize,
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
        Self::new(levels, None, None, settings, isa)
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
        let source = source.map(|_| Tree::new(source_length, max_width, Field::SOURCE));
        let states = |lanes| channel_code.and_then(|code| States::new(code, lanes));
        let precoding = states(max_width);
        let steps = plan(&levels, precoding.as_ref());
        let last_masked = precoding.as_ref().and_then(|states| states.last_masked_level(&levels));
        let precoded_steps =
            last_masked.map_or(0, |last| 1 + steps.partition_point(|step| step.level < last));
        Self {
            isa,
            steps,
            sc: (settings.list_size == 1 && source.is_none()).then(|| {
                SuccessiveCancellation::new(&levels, states(BLOCK_WIDTH), settings.beam_nats)
            }),
            precoded_steps,
            levels,
            spine: ReceivedSpine::new(channel_length),
            channel: Tree::new(channel_length, max_width, Field::CHANNEL),
            source,
            prior_odds,
            priors: None,
            paths: Paths::new(settings),
            precoding,
            list_size: settings.list_size,
            max_pooled_frames,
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
    /// All lanes of `odds` must hold odds, those of idle frames too.
    pub fn decode(&mut self, odds: &[f32], words: &mut BitRows, outcomes: &mut [Outcome]) {
        let is_traced =
            self.lists.is_some() || self.meter.as_ref().is_some_and(|it| it.is_sampling());
        dispatch!(self.isa, V => match self.sc.is_some() && !is_traced {
            true => self.decode_sc::<V>(odds, words, outcomes),
            false => self.decode_pools::<V>(odds, words, outcomes),
        });
    }

    /// Whether the meter or a replay needs to see every step, so that no Rate-1 node is skipped.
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
        sc.decode::<V>(odds, self.spine.scratch());
        let words = words.words_mut();
        words.copy_from_slice(&sc.codewords().0[..words.len()]);
        if let Some(check) = &mut self.check {
            check.sum::<V>(sc.codewords(), Words::default(), outcomes.len());
        }
        for (frame, outcome) in outcomes.iter_mut().enumerate() {
            outcome.beam_loss_units += sc.loss_units[frame];
            outcome.failed_crc =
                self.check.as_ref().is_some_and(|check| !check.passes(frame, frame));
        }
        if let (Some(meter), Some(leaves)) = (&mut self.meter, &sc.leaves) {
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
        let are_full = self.list_size <= LIST_LANES && self.mean_paths > FULL_LIST_PATHS;
        let pool_frames = if are_full {
            // The observers expect the paths in consecutive lanes.
            if self.is_observed() { 1 } else { MAX_FULL_LISTS }
        } else {
            self.spine.compute_for_block::<V>(odds, outcomes.len());
            if let Some(priors) = &mut self.priors {
                priors.spine.compute_for_block::<V>(&priors.root, outcomes.len());
            }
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
        // The walk is compiled twice, so that a code with no precoding never tests for it.
        let path_steps = match self.precoding {
            Some(_) => self.walk::<V, L, true>(odds, pool),
            None => self.walk::<V, L, false>(odds, pool),
        };
        self.finish::<V, L>(first, words, outcomes);
        path_steps
    }

    fn walk<V: Vector, L: Layout<Vector = V>, const IS_PRECODED: bool>(
        &mut self,
        odds: &[f32],
        pool: Range<usize>,
    ) -> usize {
        let is_observed = self.is_observed();
        let (channel, paths) = (&mut self.channel, &mut *self.paths);
        let received = match L::IS_FIXED {
            true => self.spine.compute_for_each::<V>(odds, pool.clone()),
            false => self.spine.of_pool(odds, pool.start),
        };
        let prior = match self.priors.as_deref_mut() {
            None => Spine::Prior(self.prior_odds),
            Some(Priors { root, spine }) if L::IS_FIXED => {
                spine.compute_for_each::<V>(root, pool.clone())
            }
            Some(Priors { root, spine }) => spine.of_pool(root, pool.start),
        };
        paths.restart::<L>(pool.len());
        channel.restart();
        self.source.iter_mut().for_each(Tree::restart);
        self.precoding.iter_mut().for_each(|states| states.restart(L::width(pool.len())));
        if let Some(meter) = &mut self.meter {
            meter.start(pool);
        }

        let (mut next, mut path_steps) = (0, 0);
        while let Some(&Step { kind, level }) = self.steps.get(next) {
            next += 1;
            path_steps += paths.count();
            let mut states = if IS_PRECODED && next <= self.precoded_steps {
                self.precoding.as_mut()
            } else {
                None
            };
            let evidence = match (kind, &mut self.source) {
                (Kind::Rate0 { layer, ends_run, is_dynamic }, _) => {
                    // A frame's only path stays its best, whatever the frozen bits say.
                    let needs_odds = paths.has_several_paths();
                    channel.enter::<V, L>(
                        &received,
                        paths,
                        &Node { layer, needs_odds, may_decide: false },
                    );
                    let layer = usize::from(layer);
                    if is_dynamic && let Some(states) = &mut states {
                        precoding::freeze::<V, L>(states, channel, paths, layer);
                    }
                    if needs_odds {
                        let codewords =
                            (IS_PRECODED && is_dynamic).then(|| &channel.node_words[..]);
                        paths.weigh_frozen::<V, L>(channel.odds::<L>(layer), 1 << layer, codewords);
                    }
                    if !(needs_odds && ends_run) {
                        continue;
                    }
                    Evidence::FrozenRun
                }
                (Kind::Joint, Some(source)) => {
                    channel.enter::<V, L>(&received, paths, &Node::LEAF);
                    source.enter::<V, L>(&prior, paths, &Node::LEAF);
                    if let Some(states) = &states {
                        precoding::unmask_leaf::<V, L>(states, channel, paths.count());
                    }
                    Evidence::JointBit(source.leaf_odds(), channel.leaf_odds())
                }
                (Kind::Joint, None) => unreachable!("a joint level needs a source"),
                (Kind::OneTree { is_source, starts_rate_1_node }, source) => {
                    let (tree, spine) = match source {
                        Some(source) if is_source => (source, &prior),
                        _ => (&mut *channel, &received),
                    };
                    let node =
                        Node { may_decide: starts_rate_1_node && !is_observed, ..Node::LEAF };
                    let decided_bits = tree.enter::<V, L>(spine, paths, &node);
                    if decided_bits > 0 {
                        if let Some(states) = states {
                            precoding::take_rate_1_node::<V, L>(
                                states,
                                tree,
                                is_source,
                                decided_bits,
                                paths.count(),
                            );
                        }
                        next += decided_bits - 1;
                        path_steps += (decided_bits - 1) * paths.count();
                        continue;
                    }
                    Evidence::Bit(tree.leaf_odds())
                }
            };
            let have_moved = paths.step::<V, L>(evidence, kind.tag_for_one());
            if let Some(states) = states {
                let position = channel.position().saturating_sub(1);
                precoding::follow::<V, L>(states, paths, kind, position, have_moved);
            }
            if is_observed {
                tell_observers(paths, Step { kind, level }, &mut self.meter, &mut self.lists);
            }
        }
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
        let codewords = needs_codewords.then(|| self.channel.finish::<V, L>(paths));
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
        let Some(odds) = odds else { return self.priors = None };
        let priors = self.priors.get_or_insert_with(|| {
            let spine = ReceivedSpine::new(odds.len() / BLOCK_WIDTH);
            Box::new(Priors { root: Buffer::filled(odds.len(), 1.0), spine })
        });
        priors.root[..odds.len()].copy_from_slice(odds);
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
            Some(finalists) => finalists.copy_to(lists, outcomes.len()),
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

    /// The meter, which watches every frame from the first call on.
    pub fn meter(&mut self) -> &mut Meter {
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

/// Tells the meter and a replay what a step did.
#[inline(never)]
fn tell_observers(
    paths: &mut Paths,
    step: Step,
    meter: &mut Option<Box<Meter>>,
    lists: &mut Option<Vec<List>>,
) {
    let (count, level) = (paths.count(), step.level);
    if let Some(meter) = meter {
        meter.weigh(paths.children());
        meter.follow(level, &paths.tags()[..count]);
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
