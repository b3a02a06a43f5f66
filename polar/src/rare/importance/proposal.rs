//! The proposal decoder, which samples competitors, and the chance that it samples a given one.

use super::competitor::Competitor;
use super::tilting::GapSampler;
use crate::Decoder;
use crate::rare::budget::Stopped;
use crate::rare::frames::{Block, Chain, Setting, WIDTH};
use crate::rare::run::Run;

/// A longer list samples more competitors in a frame, but each frame takes longer. This fills the lanes.
pub(crate) const LEAST_LIST_SIZE: usize = 32;
/// A competitor may trail by more on the way than at the end, so the beam is this much wider than the gap.
const BEAM_MARGIN_NATS: f64 = 4.0;
/// Rounding can let a competitor win that trails by a little, but far less than this.
const TIE_NATS: f64 = 0.01;
/// Trials go on until a competitor has been sampled this often again. That leaves its weight a
/// relative variance of at most 1/4, and each time costs a frame or more.
const SUCCESSES: u32 = 4;
/// Bounds the time for a competitor that was sampled by a fluke. One whose chance is below about
/// `SUCCESSES / MAX_TRIALS`, even when it is within the gap, then weighs too little.
const MAX_TRIALS: u32 = 4096;

#[derive(Debug, Clone, Copy)]
pub(crate) struct ProposalParameters {
    /// The Bhattacharyya parameters of its source and channel are the real ones to this power.
    /// Below 1 they are noisier, so that competitors come close more often.
    pub noise_exponent: f64,
    /// It samples competitors that trail by no more than this.
    pub gap_nats: f64,
}

pub(super) struct SampledCompetitor {
    pub competitor: Competitor,
    pub frame: usize,
    pub gap_nats: f64,
    pub passes_crc: bool,
    /// A first guess at its importance weight: the ratio of the Chernoff bounds on a tie in the real
    /// setting, and on being within the gap in the proposal's.
    pub rough_weight: f64,
}

pub(crate) struct Proposal {
    pub(super) chain: Chain,
    block: Block,
    gap_nats: f64,
    /// In the proposal's setting.
    within_gap: GapSampler,
    /// In the real setting.
    pub(super) tied: GapSampler,
}

/// Inverse binomial sampling for one competitor.
#[derive(Clone, Copy, Default)]
struct Trials {
    tilted_draws: u64,
    frames: u32,
    successes: u32,
}

impl Trials {
    fn is_open(&self) -> bool {
        self.successes < SUCCESSES && self.frames < MAX_TRIALS
    }

    /// A long run of trials takes more frames of a block, of which it reads only those that it needs.
    fn next_frames(&self) -> usize {
        (SUCCESSES - self.successes).max(self.frames / 4) as usize
    }
}

impl Proposal {
    pub fn new(real: &Chain, parameters: ProposalParameters) -> Self {
        let ProposalParameters { noise_exponent, gap_nats } = parameters;
        let decoder = real.setting.decoder;
        let decoder = Decoder {
            list_size: decoder.list_size.max(LEAST_LIST_SIZE),
            beam_nats: Some(gap_nats + BEAM_MARGIN_NATS),
            ..decoder
        };
        let setting = Setting { decoder, ..real.setting.noisier(noise_exponent) };
        Self {
            block: Block::new(&setting, real.isa),
            gap_nats,
            within_gap: GapSampler::new(&setting, gap_nats),
            tied: GapSampler::new(&real.setting, TIE_NATS),
            chain: Chain::new(setting, real.isa),
        }
    }

    /// Decodes a block of ordinary frames. The pilot also gets their hazards, and the competitors
    /// that fail the CRC.
    pub(super) fn sample(
        &mut self,
        for_pilot: bool,
        run: &mut Run,
    ) -> Result<Vec<SampledCompetitor>, Stopped> {
        self.block.draw(&mut run.random);
        self.chain.load(&self.block);
        match for_pilot {
            true => run.measure(&mut self.chain)?,
            false => run.decode(&mut self.chain, WIDTH)?,
        }
        let mut samples = Vec::new();
        for frame in 0..WIDTH {
            let listed = Competitor::on_final_lists(&self.chain, frame, |list, place| {
                for_pilot || list.passes[place]
            });
            for (competitor, passes_crc) in listed {
                let gap_nats = competitor.gap_nats(&self.chain, frame);
                if gap_nats <= self.gap_nats {
                    let rough_weight = libm::exp(
                        self.tied.ln_chernoff_bound(&competitor)
                            - self.within_gap.ln_chernoff_bound(&competitor),
                    );
                    let sample =
                        SampledCompetitor { competitor, frame, gap_nats, passes_crc, rough_weight };
                    samples.push(sample);
                }
            }
        }
        Ok(samples)
    }

    /// For each competitor, how many tilted draws it takes to sample it once. That estimates
    /// its Chernoff bound over `P(it is sampled)`.
    pub(super) fn draws_per_success(
        &mut self,
        competitors: &[&Competitor],
        run: &mut Run,
    ) -> Result<Vec<f64>, Stopped> {
        let mut trials = vec![Trials::default(); competitors.len()];
        loop {
            let open = trials.iter().enumerate().filter(|(_, trials)| trials.is_open());
            let owners = open.flat_map(|(index, it)| std::iter::repeat_n(index, it.next_frames()));
            // For each frame of the next block, the competitor that is tried in it.
            let owners: Vec<usize> = owners.take(WIDTH).collect();
            if owners.is_empty() {
                let mean = |it: &Trials| it.tilted_draws as f64 / f64::from(it.successes.max(1));
                return Ok(trials.iter().map(mean).collect());
            }
            self.block.draw(&mut run.random);
            self.chain.load(&self.block);
            let mut draws = [0; WIDTH];
            for (frame, &owner) in owners.iter().enumerate() {
                draws[frame] = self.within_gap.draw_exactly(
                    competitors[owner],
                    &mut self.chain,
                    frame,
                    run,
                )?;
            }
            run.decode(&mut self.chain, owners.len())?;
            for (frame, &owner) in owners.iter().enumerate() {
                let trials = &mut trials[owner];
                if trials.is_open() {
                    let is_sampled =
                        Competitor::on_final_lists(&self.chain, frame, |list, at| list.passes[at])
                            .any(|(listed, _)| listed == *competitors[owner]);
                    trials.tilted_draws += draws[frame];
                    trials.frames += 1;
                    trials.successes += u32::from(is_sampled);
                }
            }
        }
    }
}
