//! Where a search starts: a code for successive cancellation, from a few ordinary samples.
//!
//! Samples serve every channel, modulation and rate matching alike, which no formula does.

use super::ensemble::{Drawer, Ensemble, Row};
use super::genie::Genie;
use super::lattice::{Family, Path};
use super::problem::{Problem, QUALITIES_DB, bisect, deviations};
use crate::construction::joint::align;
use crate::random::Stream;
use crate::simd::MAX_LANES;
use crate::{InstructionSet, Noise};

/// Of 16 samples each. The rounds mend what so few get wrong.
const BLOCKS: usize = 64;

/// The FER that is assumed when the goal names none.
const USUAL_FER: f64 = 1e-3;

/// Where K is free, it is one deviation more than the goal's FER and floor leave to chance.
pub(super) fn k(problem: &Problem) -> usize {
    if problem.family() != Family::DoubleWithAnyK {
        return problem.experiment.code().k();
    }
    let rate = problem.fer.unwrap_or(USUAL_FER).min(problem.floor.unwrap_or(1.0));
    (problem.information_bits(deviations(rate) + 1.0).ceil() as usize).clamp(1, problem.most_k())
}

/// The goal's noise, or where the channel's cutoff rate is about that of a heavy message.
pub(super) fn noise(problem: &Problem, isa: InstructionSet) -> Noise {
    let Some(fer) = problem.fer else { return problem.experiment.noise() };
    let bits = problem.information_bits(deviations(fer) / 2.0);
    let rate = (bits / problem.experiment.code().sent_length() as f64).min(0.99);
    problem.noise_at(bisect(QUALITIES_DB, |quality_db| {
        cutoff_rate(&problem.ensemble(problem.noise_at(quality_db)), isa) > rate
    }))
}

fn for_each_block(ensemble: &Ensemble, isa: InstructionSet, mut take: impl FnMut(&[Row])) {
    let mut drawer = Drawer::new(ensemble, &Stream::new([0; 6]), isa);
    let mut block = ensemble.blank_block();
    for _ in 0..BLOCKS {
        drawer.draw_all(&mut block);
        take(&block);
    }
}

fn mean_root(row: &Row) -> f64 {
    row.0.iter().map(|&value| f64::from(value.sqrt())).sum::<f64>() / (BLOCKS * MAX_LANES) as f64
}

/// The cutoff rate of a sent bit, `1 - log2(1 + Z)`. A list decoder's waterfall lies near it.
fn cutoff_rate(ensemble: &Ensemble, isa: InstructionSet) -> f64 {
    let mut bhattacharyya = 0.0;
    for_each_block(ensemble, isa, |block| {
        let sent = &block[ensemble.source_length..];
        bhattacharyya += sent.iter().map(mean_root).sum::<f64>() / sent.len() as f64;
    });
    1.0 - libm::log2(1.0 + bhattacharyya)
}

/// Sends the `k` least certain bits of the source, at the positions where the two trees together
/// leave the least unreliability.
pub(super) fn path(ensemble: &Ensemble, k: usize, isa: InstructionSet) -> Path {
    // A position's unreliability is the mean fourth root of its odds. The mean square root is the
    // Bhattacharyya parameter, but rests on rarer samples than these.
    let mut unreliabilities = vec![0.0; ensemble.source_length + ensemble.usable_positions.len()];
    let mut genie = Genie::new(ensemble, isa);
    for_each_block(ensemble, isa, |block| {
        let rows = unreliabilities.iter_mut().zip(&genie.decode(block).rows);
        rows.for_each(|(unreliability, row)| *unreliability += mean_root(row));
    });
    let (source, channel) = unreliabilities.split_at(ensemble.source_length);
    let mut sent = Vec::from_iter(0..source.len());
    sent.sort_by(|&a, &b| source[b].total_cmp(&source[a]));
    sent.truncate(k);
    sent.sort_unstable();
    let cost = |bit: usize, position: usize| {
        let unreliability = sent.get(bit).map_or(1.0, |&index| source[index]) * channel[position];
        unreliability * unreliability
    };
    Path::of(&sent, source.len(), &align(k, channel.len(), cost), channel.len())
}
