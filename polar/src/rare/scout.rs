//! The rate at which the sent word is outranked: a sum over rivals, of which a scout finds a sample.
//!
//! The scout is a decoder with a long list, on a channel that may be noisier than the real one. It
//! *sights* a rival when that ends on its list within some gap of the sent word. For each sighting:
//!
//! 1. Frames in which that rival ties or leads are drawn directly, and the real decoder shows in
//!    how many it wins. That estimates its share of the FER.
//! 2. Frames in which it is within the gap are drawn until the scout has sighted it a few more
//!    times. The number of draws estimates how many ordinary frames one sighting takes.
//!
//! Both are unbiased and independent, so their product, summed over the sightings in a frame, is an
//! unbiased estimate of the sum over all rivals.

use super::block::{Block, WIDTH};
use super::rig::Rig;
use super::rival::{Closeness, Rival};
use super::run::Run;
use super::setting::Setting;
use crate::Decoder;

/// Rounding can let a rival win that trails by a little, but far less than this.
const TIE_NATS: f64 = 0.01;
/// A rival may trail by more on the way than at the end, so the scout's beam is this much wider.
const BEAM_MARGIN_NATS: f64 = 4.0;
pub(super) const LEAST_LIST_SIZE: usize = 32;
const CONTESTS: usize = 2;
const RESIGHTINGS: u32 = 4;
/// Bounds the time for a rival that the scout sighted by a fluke.
const MAX_SEARCHES: u32 = 4096;

#[derive(Debug, Clone, Copy)]
pub(super) struct Scout {
    /// For [`Setting::weakened`].
    pub power: f64,
    pub gap_nats: f64,
    /// A sighting that promises less than this is followed up only by chance, and then weighs more.
    pub least_promise: f64,
    /// The blocks of ordinary frames in a replica.
    pub blocks: usize,
    /// What the sightings in one typical frame add to a replica's FER.
    pub grain: f64,
}

pub(super) struct Sighting {
    rival: Rival,
    pub frame: usize,
    pub gap_nats: f64,
    pub passes: bool,
    /// Roughly what it adds to the FER, times the number of frames: a ratio of Chernoff's bounds.
    pub promise: f64,
}

/// A scout's decoder, and the means to bring a rival close for it and for the real one.
pub(super) struct Lookout {
    pub rig: Rig,
    block: Block,
    gap_nats: f64,
    within_gap: Closeness,
    tied: Closeness,
}

impl Lookout {
    pub fn new(real: &Rig, power: f64, gap_nats: f64) -> Self {
        let decoder = real.setting.decoder;
        let decoder = Decoder {
            list_size: decoder.list_size.max(LEAST_LIST_SIZE),
            beam_nats: Some(gap_nats + BEAM_MARGIN_NATS),
            ..decoder
        };
        let setting = Setting { decoder, ..real.setting.weakened(power) };
        Self {
            block: Block::new(&setting, real.isa),
            gap_nats,
            within_gap: Closeness::new(&setting, gap_nats),
            tied: Closeness::new(&real.setting, TIE_NATS),
            rig: Rig::new(setting, real.isa),
        }
    }

    /// Decodes a block of ordinary frames. The pilot also gets their hazards, and the rivals that
    /// fail the check.
    pub fn watch(&mut self, for_pilot: bool, run: &mut Run) -> Option<Vec<Sighting>> {
        self.block.draw(&mut run.dice);
        self.rig.load(&self.block);
        match for_pilot {
            true => run.measure(&mut self.rig)?,
            false => run.decode(&mut self.rig, WIDTH)?,
        }
        let mut sightings = Vec::new();
        for frame in 0..WIDTH {
            let rivals =
                Rival::on_lists(&self.rig, frame, |list, place| for_pilot || list.passes[place]);
            for (rival, passes) in rivals {
                let gap_nats = rival.gap_nats(&self.rig, frame);
                if gap_nats <= self.gap_nats {
                    let ln_promise = self.tied.ln_bound(&rival) - self.within_gap.ln_bound(&rival);
                    let promise = libm::exp(ln_promise);
                    sightings.push(Sighting { rival, frame, gap_nats, passes, promise });
                }
            }
        }
        Some(sightings)
    }

    /// Follows up sightings from `frames` ordinary frames, and records the failures that they lead
    /// to in `run`. Returns the rate that those stand for.
    pub fn follow_up(
        &mut self,
        mut sightings: Vec<Sighting>,
        least_promise: f64,
        frames: usize,
        real: &mut Rig,
        run: &mut Run,
    ) -> Option<f64> {
        sightings.retain(|sighting| run.dice.uniform() * least_promise < sighting.promise);
        let (first_failure, mut winners) = (run.failures.len(), Vec::new());
        let mut block = Block::new(&real.setting, real.isa);
        for sightings in sightings.chunks(WIDTH / CONTESTS) {
            let contests =
                || sightings.iter().flat_map(|sighting| [sighting; CONTESTS]).enumerate();
            block.draw(&mut run.dice);
            real.load(&block);
            let chances: Vec<f64> = contests()
                .map(|(frame, it)| self.tied.plant_weighted(&it.rival, real, frame, &mut run.dice))
                .collect();
            run.decode(real, chances.len())?;
            for (frame, sighting) in contests() {
                let has_won = Rival::on_lists(real, frame, |list, place| place == list.winner)
                    .any(|(winner, _)| winner == sighting.rival);
                if has_won && real.has_failed(frame) && chances[frame] > 0.0 {
                    let weight = sighting.promise.max(least_promise) * chances[frame];
                    run.record(real, frame, weight / (CONTESTS * frames) as f64);
                    winners.push(&sighting.rival);
                }
            }
        }

        let wins: Vec<&[&Rival]> = winners.chunk_by(|a, b| std::ptr::eq(*a, *b)).collect();
        let rivals: Vec<&Rival> = wins.iter().map(|wins| wins[0]).collect();
        let attempts = self.attempts_per_sighting(&rivals, run)?;
        let factors = wins.iter().zip(attempts).flat_map(|(wins, n)| wins.iter().map(move |_| n));
        let failures = &mut run.failures[first_failure..];
        failures.iter_mut().zip(factors).for_each(|(failure, factor)| failure.weight *= factor);
        Some(failures.iter().fold(0.0, |sum, failure| sum + failure.weight))
    }

    /// For each rival, how many tilted draws it takes for the scout to sight it.
    fn attempts_per_sighting(&mut self, rivals: &[&Rival], run: &mut Run) -> Option<Vec<f64>> {
        #[derive(Clone, Copy, Default)]
        struct Search {
            attempts: u64,
            frames: u32,
            sightings: u32,
        }
        let mut searches = vec![Search::default(); rivals.len()];
        let is_open = |it: &Search| it.sightings < RESIGHTINGS && it.frames < MAX_SEARCHES;
        loop {
            // A long search takes more lanes at a time, of which it reads only those that it needs.
            let open = searches.iter().enumerate().filter(|(_, search)| is_open(search));
            let lanes = open.flat_map(|(index, search)| {
                let lanes = (RESIGHTINGS - search.sightings).max(search.frames / 4);
                std::iter::repeat_n(index, lanes as usize)
            });
            let lanes: Vec<usize> = lanes.take(WIDTH).collect();
            if lanes.is_empty() {
                let mean = |it: &Search| it.attempts as f64 / f64::from(it.sightings.max(1));
                return Some(searches.iter().map(mean).collect());
            }
            self.block.draw(&mut run.dice);
            self.rig.load(&self.block);
            let mut attempts = [0; WIDTH];
            for (frame, &index) in lanes.iter().enumerate() {
                attempts[frame] =
                    self.within_gap.plant_exactly(rivals[index], &mut self.rig, frame, run)?;
            }
            run.decode(&mut self.rig, lanes.len())?;
            for (frame, &index) in lanes.iter().enumerate() {
                let search = &mut searches[index];
                if is_open(search) {
                    let is_sighted = Rival::on_lists(&self.rig, frame, |list, at| list.passes[at])
                        .any(|(rival, _)| rival == *rivals[index]);
                    search.attempts += attempts[frame];
                    search.frames += 1;
                    search.sightings += u32::from(is_sighted);
                }
            }
        }
    }
}

impl Scout {
    /// One replica's rate of being outranked. It records real failures in `run`.
    pub fn survey(&self, lookout: &mut Lookout, real: &mut Rig, run: &mut Run) -> Option<f64> {
        let (mut rate, mut sightings) = (0.0, Vec::new());
        for block in 1..=self.blocks {
            sightings.extend(lookout.watch(false, run)?);
            if sightings.len() >= 8 * WIDTH || block == self.blocks {
                let (batch, frames) = (std::mem::take(&mut sightings), self.blocks * WIDTH);
                rate += lookout.follow_up(batch, self.least_promise, frames, real, run)?;
            }
        }
        Some(rate)
    }
}
