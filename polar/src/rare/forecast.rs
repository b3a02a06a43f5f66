//! What the pilot expects of each method, and how it divides a replica's frames between them.

/// The variance of a replica that the sizes aim at, over the FER squared: 25 replicas give 10 %.
pub(super) const REPLICA_VARIANCE: f64 = 0.25;
/// By the cost model, which reads no clock. A longer replica would vary less, but lose more to a crash.
const MAX_REPLICA_SECONDS: f64 = 3.0;
/// The pilot may have missed a cause, so each is sized as if it had at least this share of the FER.
const LEAST_SHARE: f64 = 0.1;
/// Sizes grow in steps of about one part in this many, which is finer than the forecasts are.
const STEPS_PER_SIZE: usize = 16;

#[derive(Clone, Copy)]
pub(crate) struct Forecast {
    /// The method's part of the FER.
    pub rate: f64,
    pub variance: BlockVariance,
    pub seconds_per_block: f64,
    pub least_blocks: usize,
}

/// The variance of an estimate from a single block, as a multiple of a power of the true rate.
#[derive(Clone, Copy)]
pub(crate) enum BlockVariance {
    TimesRate(f64),
    TimesRateSquared(f64),
}

impl Forecast {
    fn block_variance(&self, fer: f64) -> f64 {
        let rate = self.rate.max(LEAST_SHARE * fer);
        match self.variance {
            BlockVariance::TimesRate(factor) => factor * rate,
            BlockVariance::TimesRateSquared(factor) => factor * (rate * rate),
        }
    }
}

/// Neyman's allocation: the blocks for each method that give a replica its variance soonest.
pub(crate) fn allocate_blocks(forecasts: &[Forecast], fer: f64) -> Vec<usize> {
    let mut blocks: Vec<usize> = forecasts.iter().map(|it| it.least_blocks).collect();
    loop {
        let methods = || forecasts.iter().zip(&blocks).map(|(it, &blocks)| (it, blocks as f64));
        let variance: f64 =
            methods().map(|(it, blocks)| it.block_variance(fer) / blocks.max(1.0)).sum();
        let seconds: f64 = methods().map(|(it, blocks)| it.seconds_per_block * blocks).sum();
        // What one more block takes from the variance, for each second that it costs.
        let gains = methods().map(|(it, blocks)| {
            it.block_variance(fer) / (it.seconds_per_block * blocks * (blocks + 1.0))
        });
        let best = gains.enumerate().filter(|it| it.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1));
        let wants_more = variance > REPLICA_VARIANCE * fer * fer && seconds < MAX_REPLICA_SECONDS;
        let Some((best, _)) = best.filter(|_| wants_more) else { return blocks };
        blocks[best] += 1 + blocks[best] / STEPS_PER_SIZE;
    }
}
