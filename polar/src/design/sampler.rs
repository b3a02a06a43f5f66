//! Finding the samples that a code is likely to fail on, however rare they are.
//!
//! A sample's *hardness* is a power of its cost. The first stage draws ordinary samples, and keeps
//! a few by priority sampling (Duffield, Lund and Thorup): each with the chance `min(1, hardness /
//! threshold)`, and with its weight divided by that chance. Each later stage runs a Metropolis
//! chain from every kept sample, which redraws some of its bits and their noise, and keeps a few
//! of all the states that the chains visit. So the threshold rises by a large factor in each stage.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::cost::Cost;
use super::ensemble::{Drawer, Ensemble, Row};
use super::genie::{Genie, Roots};
use super::lattice::Path;
use crate::random::Stream;
use crate::simd::{InstructionSet, MAX_LANES};

/// The samples of a batch. Batches are independent, and are the unit of parallel work.
pub(super) const BATCH: usize = 512;
const BLOCKS: usize = BATCH / MAX_LANES;

/// The states that a stage visits for each one that it keeps. More would make the samples less
/// alike, but fewer in the same time.
const VISITS: usize = 12;
/// The share of a sample that the first MCMC move draws again. It soon adapts, so any would do.
const FIRST_REDRAWN_SHARE: f64 = 0.2;
/// About this many moves adapt that share. Fewer would follow the chance in one move's acceptance.
const ADAPTING_MOVES: f64 = 8.0;
/// The stages end once only the samples that are about to fail are all kept.
const LAST_THRESHOLD: f64 = 0.1;
/// Enough for a mean cost of 1e-12.
const MAX_STAGES: usize = 12;
/// The share of a chain's moves that should be accepted, which is near the best for a random walk.
const ACCEPTANCE: f64 = 0.35;

/// Weighted samples. The weighted sum of anything estimates its mean over ordinary frames.
pub(super) struct Batch {
    pub roots: Roots<BATCH>,
    pub weights: Vec<f64>,
    /// Of the code that they were drawn for.
    pub mean_cost: f64,
}

impl Batch {
    /// With the samples themselves, in blocks.
    pub fn draw(
        ensemble: &Ensemble,
        cost: &impl Cost,
        path: &Path,
        stream: &Stream,
        isa: InstructionSet,
    ) -> (Self, Vec<Vec<Row>>) {
        let mut chains = Chains::new(ensemble, cost, path, stream, isa);
        let mut kept = chains.run_stage(None);
        for _ in 1..MAX_STAGES {
            if kept.threshold >= LAST_THRESHOLD {
                break;
            }
            kept = chains.run_stage(Some(&kept));
        }
        let mut roots = Roots::new(ensemble);
        for (number, block) in kept.blocks.iter().enumerate() {
            for (all, of_block) in roots.rows.iter_mut().zip(&chains.genie.decode(block).rows) {
                all.0[number * MAX_LANES..][..MAX_LANES].copy_from_slice(&of_block.0);
            }
        }
        let weights = Vec::from_iter(kept.costs.iter().map(|&cost| kept.mass / kept.tilt(cost)));
        let mean_cost = weights.iter().zip(&kept.costs).map(|(w, &cost)| w * f64::from(cost)).sum();
        (Self { roots, weights, mean_cost }, kept.blocks)
    }
}

/// The cost to the power 3/4. The cost itself would leave out the samples that nearby codes fail
/// on, and its square root would keep too few hard ones at low rates.
fn hardness(cost: f32) -> f64 {
    let root = f64::from(cost).sqrt();
    root * root.sqrt()
}

/// What a stage keeps: samples whose density is the ordinary one times [`Self::tilt`].
struct Kept {
    blocks: Vec<Vec<Row>>,
    costs: Vec<f32>,
    threshold: f64,
    /// A sample's weight times its tilt, which is the same for all.
    mass: f64,
}

impl Kept {
    fn tilt(&self, cost: f32) -> f64 {
        (hardness(cost) / self.threshold).min(1.0)
    }
}

/// The [`BATCH`] samples of the highest priority so far.
struct Reservoir {
    blocks: Vec<Vec<Row>>,
    costs: Vec<f32>,
    /// The bits of each priority, which sort as it does, and its sample's place.
    lowest_first: BinaryHeap<Reverse<(u64, usize)>>,
    highest_left_out: f64,
}

impl Reservoir {
    fn offer(&mut self, block: &[Row], lane: usize, cost: f32, priority: f64) {
        let place = match self.lowest_first.peek() {
            Some(&Reverse((lowest, place))) if self.lowest_first.len() == BATCH => {
                let lowest = f64::from_bits(lowest);
                self.highest_left_out = self.highest_left_out.max(lowest.min(priority));
                if priority <= lowest {
                    return;
                }
                self.lowest_first.pop();
                place
            }
            _ => self.lowest_first.len(),
        };
        self.lowest_first.push(Reverse((priority.to_bits(), place)));
        self.costs[place] = cost;
        for (kept, row) in self.blocks[place / MAX_LANES].iter_mut().zip(block) {
            kept.0[place % MAX_LANES] = row.0[lane];
        }
    }
}

/// Runs a block of chains at a time, one in each lane.
struct Chains<'a, C> {
    ensemble: &'a Ensemble,
    cost: &'a C,
    path: &'a Path,
    isa: InstructionSet,
    words: Box<dyn FnMut() -> u32>,
    drawer: Drawer<'a>,
    genie: Genie<'a>,
    /// The share of its symbols that a move redraws.
    redrawn_share: f64,
}

impl<'a, C: Cost> Chains<'a, C> {
    fn new(
        ensemble: &'a Ensemble,
        cost: &'a C,
        path: &'a Path,
        stream: &Stream,
        isa: InstructionSet,
    ) -> Self {
        let (drawer, genie) = (Drawer::new(ensemble, stream, isa), Genie::new(ensemble, isa));
        let words = Box::new(stream.words(MAX_LANES as u64));
        Self { ensemble, cost, path, isa, drawer, genie, words, redrawn_share: FIRST_REDRAWN_SHARE }
    }

    /// Strictly between 0 and 1.
    fn uniform(&mut self) -> f64 {
        (f64::from((self.words)()) + 0.5) / (1_u64 << 32) as f64
    }

    /// Visits states from those that the last stage kept, or else ordinary samples.
    fn run_stage(&mut self, last: Option<&Kept>) -> Kept {
        let certain = self.ensemble.blank_block();
        let mut reservoir = Reservoir {
            blocks: vec![certain.clone(); BLOCKS],
            costs: vec![0.0; BATCH],
            lowest_first: BinaryHeap::with_capacity(BATCH),
            highest_left_out: 0.0,
        };
        let (mut states, mut proposals) = (certain.clone(), certain);
        let mut costs = [0.0; MAX_LANES];
        for block in 0..BLOCKS {
            if let Some(last) = last {
                states.copy_from_slice(&last.blocks[block]);
                proposals.copy_from_slice(&states);
                costs.copy_from_slice(&last.costs[block * MAX_LANES..][..MAX_LANES]);
            }
            for _ in 0..VISITS {
                match last {
                    Some(last) => self.make_move(last, &mut states, &mut proposals, &mut costs),
                    None => {
                        self.drawer.draw_all(&mut states);
                        costs = self.costs_of(&states);
                    }
                }
                for (lane, &cost) in costs.iter().enumerate() {
                    let tilt = last.map_or(1.0, |last| last.tilt(cost));
                    reservoir.offer(&states, lane, cost, hardness(cost) / tilt / self.uniform());
                }
            }
        }
        let threshold = reservoir.highest_left_out;
        let mass = last.map_or(1.0 / BATCH as f64, |last| last.mass) / VISITS as f64;
        Kept { blocks: reservoir.blocks, costs: reservoir.costs, threshold, mass }
    }

    /// One Metropolis step in each lane. `proposals` equal `states` before and after.
    fn make_move(
        &mut self,
        target: &Kept,
        states: &mut [Row],
        proposals: &mut [Row],
        costs: &mut [f32; MAX_LANES],
    ) {
        let length = self.ensemble.symbols();
        let count = (self.redrawn_share * length as f64).ceil() as usize;
        let mut is_redrawn = vec![false; length];
        (0..count).for_each(|_| is_redrawn[(self.words)() as usize % length] = true);
        let rows = self.ensemble.rows_of((0..length).filter(|&symbol| is_redrawn[symbol]));
        self.drawer.draw(&rows, proposals);
        let proposed = self.costs_of(proposals);
        let accepted: [bool; MAX_LANES] = std::array::from_fn(|lane| {
            self.uniform() * target.tilt(costs[lane]) < target.tilt(proposed[lane])
        });
        let choose = |new: [f32; MAX_LANES], old: [f32; MAX_LANES]| {
            std::array::from_fn(|lane| if accepted[lane] { new[lane] } else { old[lane] })
        };
        *costs = choose(proposed, *costs);
        for row in rows {
            states[row].0 = choose(proposals[row].0, states[row].0);
            proposals[row] = states[row];
        }
        let acceptance = accepted.iter().filter(|&&it| it).count() as f64 / MAX_LANES as f64;
        let share = self.redrawn_share * (1.0 + (acceptance - ACCEPTANCE) / ADAPTING_MOVES);
        self.redrawn_share = share.clamp(1.0 / length as f64, 1.0);
    }

    fn costs_of(&mut self, block: &[Row]) -> [f32; MAX_LANES] {
        self.genie.decode(block).costs(self.cost, self.path, self.isa)
    }
}
