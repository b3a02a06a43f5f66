//! Short simulations that rank codes. Their frames are never those of the last measurement.

use common::report::PointReport;
use common::sweep::Flag;
use polar::Noise;

use super::request::{Entry, Request};
use super::simulations::{Purpose, Simulations};

/// What the trials add to the seed. A user who takes the next seed gets frames of their own.
pub const SEED_OFFSET: u64 = 1_000_000;
/// A trial gets the errors that about this time buys, within the bounds below. The least tells
/// codes apart that differ by a half, and the most by a tenth.
const SECONDS: f64 = 1.5;
const ERRORS: [f64; 2] = [16.0, 400.0];
/// A count that has found too few errors by then is given up, and so is an estimate of nothing.
const LONGEST_SECONDS: f64 = 60.0;
/// The errors of a first look at a floor, and of a second if that leaves doubt.
const FLOOR_ERRORS: [f64; 2] = [16.0, 150.0];

/// The keys of a measurement that is as precise as a count of so many errors.
pub fn precision(errors: f64, max_frames: f64) -> [Flag; 4] {
    [
        ("estimator", "auto".into()),
        ("frame_errors", errors.round().to_string()),
        ("relative_error", format!("{:.3}", 1.0 / errors.sqrt())),
        ("max_frames", max_frames.ceil().min(1e15).to_string()),
    ]
}

/// A point's FER. With no error it is that of half of one, so that such points still rank.
pub fn fer(point: &PointReport) -> f64 {
    point.fer.filter(|&fer| fer > 0.0).unwrap_or(0.5 / point.frames.max(1) as f64)
}

impl Simulations<'_> {
    /// Each code at one noise level, where the best may have a FER of about `expected`.
    pub async fn try_at(
        &mut self,
        stage: &str,
        entries: &[Entry],
        noise: Noise,
        expected: f64,
    ) -> anyhow::Result<Vec<PointReport>> {
        let errors = (self.request.frames_in(SECONDS) * expected).clamp(ERRORS[0], ERRORS[1]);
        self.try_with(stage, entries, &[Request::at(noise)], errors, f64::INFINITY).await
    }

    /// A code's FER on a noiseless channel, as precisely as it takes to hold it against `limit`.
    pub async fn floor_of(&mut self, entry: &Entry, limit: f64) -> anyhow::Result<f64> {
        let (mut floor, most_frames) = (0.0, (2.0 * FLOOR_ERRORS[1] / limit).ceil());
        for errors in FLOOR_ERRORS {
            let (entries, place) = (std::slice::from_ref(entry), Request::noiseless());
            let point = self
                .try_with("checking a floor", entries, &place, errors, most_frames)
                .await?
                .remove(0);
            floor = point.fer.unwrap_or(0.0);
            if point.fer_interval.is_some_and(|[low, high]| limit < low || high < limit) {
                break;
            }
        }
        Ok(floor)
    }

    async fn try_with(
        &mut self,
        stage: &str,
        entries: &[Entry],
        place: &[Flag],
        errors: f64,
        most_frames: f64,
    ) -> anyhow::Result<Vec<PointReport>> {
        let seed = ("seed", self.request.curve.seed.wrapping_add(SEED_OFFSET).to_string());
        let precision = precision(errors, self.request.frames_in(LONGEST_SECONDS).min(most_frames));
        let keys = [place, &precision, &[seed]].concat();
        let curves = entries.iter().map(|entry| self.request.curve_of(entry, keys.clone()));
        let curves = curves.collect::<Result<Vec<_>, _>>()?;
        let reports = self.run(Purpose::Trial, stage, &curves).await?;
        Ok(reports.into_iter().flat_map(|curve| curve.points).collect())
    }

    /// The first of these codes whose floor is within the limit, if there is one, with that floor.
    /// If none is, the one with the lowest floor.
    pub async fn first_within(
        &mut self,
        entries: &[Entry],
        limit: Option<f64>,
    ) -> anyhow::Result<(usize, f64)> {
        let Some(limit) = limit else { return Ok((0, 0.0)) };
        let mut lowest = (0, f64::INFINITY);
        for (index, entry) in entries.iter().enumerate() {
            let floor = self.floor_of(entry, limit).await?;
            if floor < lowest.1 {
                lowest = (index, floor);
            }
            if floor <= limit {
                break;
            }
        }
        Ok(lowest)
    }

    /// The best of some codes, each with its FER: the least FER of those within the floor's limit.
    pub async fn best_of(
        &mut self,
        entries: &[Entry],
        fers: &[f64],
        limit: Option<f64>,
    ) -> anyhow::Result<Best> {
        let mut order = Vec::from_iter(0..entries.len());
        order.sort_by(|&a, &b| fers[a].total_cmp(&fers[b]));
        let ranked = Vec::from_iter(order.iter().map(|&index| entries[index].clone()));
        let (rank, floor) = self.first_within(&ranked, limit).await?;
        let excess = limit.map_or(0.0, |limit| floor / limit);
        Ok(Best { index: order[rank], floor_excess: (excess > 1.0).then_some(excess) })
    }
}

pub struct Best {
    pub index: usize,
    /// Its floor over the limit, if no code is within that.
    pub floor_excess: Option<f64>,
}
