//! Markov chains whose frames keep their distribution, given that the score reaches a threshold.

use crate::decoding::list::DropCause;
use crate::rare::budget::Stopped;
use crate::rare::frames::{Block, Chain, StageHazards, WIDTH};
use crate::rare::random::Random;
use crate::rare::run::Run;

/// One level of the splitting.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Level {
    /// The least score on it.
    pub threshold: f64,
    /// The size of an MCMC move. At 1, a move is an independent draw.
    pub step: f64,
    /// How many times the usual number of frames it gets. A score that rises in rare jumps needs more.
    pub effort: usize,
}

impl Level {
    /// Ordinary frames. They are independent and decode quickly, so there are more of them.
    pub const FIRST: Self = Self { threshold: 0.0, step: 1.0, effort: 3 };
}

/// What the decoders said of one frame.
#[derive(Clone, Copy, Default)]
pub(super) struct Measurement {
    /// The importance function: the surrogate decoder's score if there is one, else the real hazard.
    pub score: f64,
    /// Always the real decoder's.
    pub hazards: StageHazards,
}

pub(super) struct MeasuredBlock {
    pub block: Block,
    pub measurements: [Measurement; WIDTH],
}

impl MeasuredBlock {
    pub fn new(chain: &Chain) -> Self {
        let block = Block::new(&chain.setting, chain.isa);
        Self { block, measurements: [Measurement::default(); WIDTH] }
    }

    pub fn copy_frame(&mut self, to: usize, other: &Self, from: usize) {
        self.block.copy_frame(to, &other.block, from);
        self.measurements[to] = other.measurements[from];
    }
}

/// One Markov chain for each frame of a block, and the seeds of the next level's.
pub(super) struct MarkovChains<'a> {
    cause: DropCause,
    real: &'a mut Chain,
    surrogate: Option<&'a mut Chain>,
    pub current: MeasuredBlock,
    /// The frames before a move, to go back to where it is refused.
    previous: Block,
    seeds: MeasuredBlock,
    /// The seeds are the frames that were offered with the greatest keys.
    pub seed_keys: Vec<f64>,
}

impl<'a> MarkovChains<'a> {
    pub fn new(cause: DropCause, real: &'a mut Chain, surrogate: Option<&'a mut Chain>) -> Self {
        let (current, seeds) = (MeasuredBlock::new(real), MeasuredBlock::new(real));
        let previous = Block::new(&real.setting, real.isa);
        Self { cause, real, surrogate, current, previous, seeds, seed_keys: Vec::new() }
    }

    /// Tries one move of each chain. Returns how many were accepted.
    pub fn advance(&mut self, level: Level, run: &mut Run) -> Result<usize, Stopped> {
        self.previous.copy_from(&self.current.block);
        self.current.block.mcmc_move(level.step, &mut run.random);
        for chain in self.surrogate.iter_mut().chain([&mut self.real]) {
            chain.load(&self.current.block);
            run.measure_one(chain, self.cause)?;
        }
        let mut refused = 0_u32;
        for frame in 0..WIDTH {
            let score = self.surrogate.as_ref().unwrap_or(&self.real).hazard(frame, self.cause);
            if score >= level.threshold {
                let hazards = self.real.stage_hazards(frame, self.cause);
                self.current.measurements[frame] = Measurement { score, hazards };
            } else {
                refused |= 1 << frame;
            }
        }
        self.current.block.copy_frames(&self.previous, refused);
        Ok(WIDTH - refused.count_ones() as usize)
    }

    pub fn offer_as_seed(&mut self, frame: usize, key: f64) {
        let keys = &mut self.seed_keys;
        if keys.len() < WIDTH {
            keys.push(f64::NEG_INFINITY);
        }
        let least = (0..keys.len()).min_by(|&a, &b| keys[a].total_cmp(&keys[b])).unwrap_or(0);
        if key > keys[least] {
            keys[least] = key;
            self.seeds.copy_frame(least, &self.current, frame);
        }
    }

    /// Starts the chains again from the seeds that reach `threshold`, each with the same chance.
    pub fn restart(&mut self, threshold: f64, random: &mut Random) {
        let is_high_enough = |&seed: &usize| self.seeds.measurements[seed].score >= threshold;
        let seeds: Vec<_> = (0..self.seed_keys.len()).filter(is_high_enough).collect();
        let first = (random.uniform() * seeds.len() as f64) as usize;
        for (frame, &seed) in seeds.iter().cycle().skip(first).take(WIDTH).enumerate() {
            self.current.copy_frame(frame, &self.seeds, seed);
        }
        self.seed_keys.clear();
    }
}
