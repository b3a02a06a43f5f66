//! The rate of drops by one cut: its mean hazard, by multilevel splitting (Au and Beck, 2001).
//!
//! The mean rests on rare frames of high hazard. A ladder of rising levels leads to them. The
//! frames that reach a rung seed chains of small moves that stay above it, and the share of those
//! that reach the next rung is its conditional probability. Each frame's hazard is booked on the
//! rung where it is left behind. The rungs are fixed beforehand, so the sum is unbiased.
//!
//! The list and the beam each have a ladder. The beam's hazard peaks when a path lies just beyond
//! its edge, so a common ladder would stall there, far from the frames that fill the list.

use super::block::{Block, WIDTH};
use super::dice::Dice;
use super::rig::{Hazards, Rig};
use super::run::Run;
use super::setting::Guide;
use super::swap::swap;
use crate::decoding::list::DropCause;

/// The frames of a replica that are turned into real drops, for their bit errors.
const SWAPS: usize = 10;

#[derive(Debug, Clone, Copy)]
pub(super) struct Rung {
    /// The least score on it.
    pub level: f64,
    /// The size of a move, for [`Block::shake`].
    pub step: f64,
    /// How many times the usual effort it gets. A score that rises in rare jumps needs more.
    pub effort: usize,
}

impl Rung {
    /// Ordinary frames. They are independent and cheap, so there are more of them.
    pub const GROUND: Self = Self { level: 0.0, step: 1.0, effort: 3 };
}

#[derive(Debug, Clone)]
pub(super) struct Ladder {
    pub cut: DropCause,
    /// Without one, a frame's score is its real hazard.
    pub guide: Option<Guide>,
    /// From the ground up.
    pub rungs: Vec<Rung>,
    /// The blocks of frames for each unit of a rung's effort.
    pub blocks: usize,
    /// What one frame of the top rung can add to a replica's FER.
    pub grain: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    pub score: f64,
    pub hazards: Hazards,
}

impl Mark {
    pub fn hazard(&self) -> f64 {
        self.hazards.iter().sum()
    }
}

/// A block of frames, with what the decoder said of each.
pub(super) struct Marked {
    block: Block,
    pub marks: [Mark; WIDTH],
}

impl Marked {
    fn new(rig: &Rig) -> Self {
        Self { block: Block::new(&rig.setting, rig.isa), marks: [Mark::default(); WIDTH] }
    }

    fn copy_frame(&mut self, to: usize, other: &Self, from: usize) {
        self.block.copy_frame(to, &other.block, from);
        self.marks[to] = other.marks[from];
    }
}

/// One chain in each lane, and the seeds of the next rung's chains.
pub(super) struct Chains<'a> {
    cut: DropCause,
    real: &'a mut Rig,
    guide: Option<&'a mut Rig>,
    pub current: Marked,
    proposal: Block,
    seeds: Marked,
    /// The seeds are the frames that were offered with the greatest keys.
    pub seed_keys: Vec<f64>,
}

impl<'a> Chains<'a> {
    pub fn new(cut: DropCause, real: &'a mut Rig, guide: Option<&'a mut Rig>) -> Self {
        let (current, seeds) = (Marked::new(real), Marked::new(real));
        let proposal = Block::new(&real.setting, real.isa);
        Self { cut, real, guide, current, proposal, seeds, seed_keys: Vec::new() }
    }

    /// Tries one move of each chain, which on the ground is a fresh frame. Returns how many moved.
    pub fn advance(&mut self, Rung { level, step, .. }: Rung, run: &mut Run) -> Option<usize> {
        self.proposal.copy_from(&self.current.block);
        self.proposal.shake(step, &mut run.dice);
        for rig in self.guide.iter_mut().chain([&mut self.real]) {
            rig.load(&self.proposal);
            run.measure(rig)?;
        }
        std::mem::swap(&mut self.current.block, &mut self.proposal);
        let mut moved = 0;
        for frame in 0..WIDTH {
            let score = self.guide.as_ref().unwrap_or(&self.real).hazard(frame, self.cut);
            if score >= level {
                self.current.marks[frame] =
                    Mark { score, hazards: self.real.hazards(frame, self.cut) };
                moved += 1;
            } else {
                self.current.block.copy_frame(frame, &self.proposal, frame);
            }
        }
        Some(moved)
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

    /// Deals the seeds that reach `level` out to the chains, each with the same chance.
    pub fn restart(&mut self, level: f64, dice: &mut Dice) {
        let seeds = 0..self.seed_keys.len();
        let seeds: Vec<_> = seeds.filter(|&seed| self.seeds.marks[seed].score >= level).collect();
        let first = (dice.uniform() * seeds.len() as f64) as usize;
        for (frame, &seed) in seeds.iter().cycle().skip(first).take(WIDTH).enumerate() {
            self.current.copy_frame(frame, &self.seeds, seed);
        }
        self.seed_keys.clear();
    }
}

impl Ladder {
    /// One replica's rate of failures by the cut. It records real ones in `run`.
    pub fn climb(&self, real: &mut Rig, guide: Option<&mut Rig>, run: &mut Run) -> Option<f64> {
        let mut samples = Marked::new(real);
        let mut chains = Chains::new(self.cut, real, guide);
        let (mut rate, mut probability) = (0.0, 1.0);
        for (index, &rung) in self.rungs.iter().enumerate() {
            let (blocks, next) = (self.blocks * rung.effort, self.rungs.get(index + 1));
            let (weight, mut risen) = (probability / (blocks * WIDTH) as f64, 0);
            for _ in 0..blocks {
                chains.advance(rung, run)?;
                for (frame, mark) in chains.current.marks.into_iter().enumerate() {
                    if next.is_some_and(|next| mark.score >= next.level) {
                        risen += 1;
                        chains.offer_as_seed(frame, run.dice.uniform());
                        continue;
                    }
                    rate += weight * mark.hazard();
                    // Each sample ends up as any frame in proportion to what that frame added.
                    let share = weight * mark.hazard() / rate;
                    for sample in (0..SWAPS).filter(|_| run.dice.uniform() < share) {
                        samples.copy_frame(sample, &chains.current, frame);
                    }
                }
            }
            let Some(next) = next.filter(|_| risen > 0) else { break };
            chains.restart(next.level, &mut run.dice);
            probability = weight * f64::from(risen);
        }
        if rate == 0.0 {
            return Some(rate);
        }
        Some(rate * sample_drops(&samples, rate, &mut chains, run)?)
    }
}

/// Turns the samples into real drops, which together weigh `rate`. Returns the share of them that
/// fail: all, unless a path that is wrong only in its check bits wins.
fn sample_drops(samples: &Marked, rate: f64, chains: &mut Chains, run: &mut Run) -> Option<f64> {
    let (first_failure, mut drops) = (run.failures.len(), 0);
    let rig = &mut *chains.real;
    for sample in 0..SWAPS {
        chains.proposal.copy_frame(0, &samples.block, sample);
        rig.load(&chains.proposal);
        swap(rig, chains.cut, samples.marks[sample].hazards, run)?;
        // Where rounding settled a tie, it may settle it the other way for the swapped word.
        if rig.dropped_by(0).is_some() {
            drops += 1;
            if rig.has_failed(0) {
                run.record(rig, 0, rate);
            }
        }
    }
    let failures = &mut run.failures[first_failure..];
    failures.iter_mut().for_each(|failure| failure.weight /= f64::from(drops));
    Some(if drops == 0 { 1.0 } else { failures.len() as f64 / f64::from(drops) })
}
