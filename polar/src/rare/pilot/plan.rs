//! The choice between counting and estimating, and the sizes of a replica's parts.

use crate::decoding::list::DropCause;
use crate::rare::budget::Stopped;
use crate::rare::forecast::allocate_blocks;
use crate::rare::frames::{Block, Chain, WIDTH};
use crate::rare::importance::{self, ImportanceSampling};
use crate::rare::run::Run;
use crate::rare::splitting::{self, Splitting};

/// Above about this FER, counting is as quick as the replicas of a pilot that has been paid for.
const LEAST_COUNTED_FER: f64 = 0.004;
/// The pilot counts for this long at least and at most, to see if the FER is above that.
const TRIAL_BLOCKS: std::ops::RangeInclusive<usize> = 8..=64;
/// The errors that settle it. At the least counted FER, they come by the last trial block.
const TRIAL_ERRORS: usize = 8;
/// A replica that counts expects this many errors, which gives it about the variance of any other.
const ERRORS_PER_REPLICA: usize = 5;

#[derive(Debug, Clone)]
pub(crate) enum Plan {
    /// Errors are common, so a replica counts them in this many blocks.
    Count { blocks: usize },
    /// A cause that cannot occur has no method.
    Estimate { splittings: Vec<Splitting>, importance: Option<ImportanceSampling> },
}

impl Plan {
    pub fn new(real: &mut Chain, run: &mut Run) -> Result<Self, Stopped> {
        real.rough_seconds = 0.0;
        if let Some(blocks) = blocks_to_count(real, run)? {
            return Ok(Self::Count { blocks });
        }
        let has_competitors = real.setting.decoder.list_size > 1;
        let (mut importance, outranked) =
            has_competitors.then(|| importance::tune(real, run)).transpose()?.unzip();
        let (mut splittings, mut forecasts) = (Vec::new(), Vec::new());
        let mut fer = outranked.map_or(0.0, |forecast| forecast.rate);
        for cause in [DropCause::Beam, DropCause::List] {
            let Some(ceiling) = splitting::hazard_ceiling(real, cause) else { continue };
            let (splitting, forecast) = splitting::tune(real, cause, ceiling, fer, run)?;
            fer += forecast.rate;
            splittings.push(splitting);
            forecasts.push(forecast);
        }
        forecasts.extend(outranked);

        // Each method was tuned for a single block.
        let blocks = allocate_blocks(&forecasts, fer.max(real.setting.least_fer()));
        for (splitting, &blocks) in splittings.iter_mut().zip(&blocks) {
            splitting.blocks = blocks;
            splitting.event_weight /= (blocks * WIDTH) as f64;
        }
        if let Some(importance) = &mut importance {
            importance.blocks = blocks[splittings.len()];
            importance.event_weight /= (importance.blocks * WIDTH) as f64;
        }
        Ok(Self::Estimate { splittings, importance })
    }
}

/// The size of a replica that counts, if errors are common enough for that.
fn blocks_to_count(real: &mut Chain, run: &mut Run) -> Result<Option<usize>, Stopped> {
    let (mut block, mut errors, mut hazard) = (Block::new(&real.setting, real.isa), 0, 0.0);
    for blocks in 1..=*TRIAL_BLOCKS.end() {
        block.draw(&mut run.random);
        real.load(&block);
        run.measure(real)?;
        errors += (0..WIDTH).filter(|&frame| real.has_failed(frame)).count();
        hazard += (0..WIDTH)
            .map(|frame| real.hazard(frame, DropCause::List) + real.hazard(frame, DropCause::Beam))
            .sum::<f64>();
        if errors >= TRIAL_ERRORS {
            return Ok(Some((ERRORS_PER_REPLICA * blocks).div_ceil(errors)));
        }
        let are_rare = errors as f64 + hazard < LEAST_COUNTED_FER * (blocks * WIDTH) as f64;
        if are_rare && blocks >= *TRIAL_BLOCKS.start() {
            break;
        }
    }
    Ok(None)
}
