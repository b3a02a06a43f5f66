//! The FER that a point's neighbours suggest for it.

use common::report::CurveReport;
use common::sweep::Estimator;

const LEAST_ERRORS: u64 = 5;
/// A slope is taken between rates that differ by this factor, so that noise cannot tilt it much.
const LEAST_RATIO: f64 = 3.0;
/// Nothing is forecast to be rarer.
const LEAST_FER: f64 = 1e-30;

#[derive(Clone, Copy)]
struct Known {
    index: usize,
    place: f64,
    fer: f64,
}

/// The points whose FER is known roughly, from the noisiest to the cleanest.
pub struct Trend(Vec<Known>);

impl Trend {
    pub fn new(curve: &CurveReport) -> Self {
        let known = curve.placed_points().enumerate().filter_map(|(index, (place, point))| {
            let is_known = point.frame_errors >= LEAST_ERRORS || point.estimator == Estimator::Rare;
            Some(Known { index, place, fer: point.fer.filter(|&fer| is_known && fer > 0.0)? })
        });
        Self(known.collect())
    }

    fn noisier_than(&self, index: usize) -> &[Known] {
        &self.0[..self.0.partition_point(|known| known.index < index)]
    }

    /// No point fails more often than a noisier one.
    pub fn ceiling(&self, index: usize) -> f64 {
        self.noisier_than(index).last().map_or(1.0, |known| known.fer)
    }

    /// On a straight line through the logarithms of the nearest rates, other than the point's own.
    pub fn at(&self, index: usize, place: f64) -> Option<f64> {
        let noisier = self.noisier_than(index);
        let cleaner = self.0[noisier.len()..].iter().find(|known| known.index > index);
        let near = *noisier.last()?;
        let far = *cleaner.or_else(|| {
            let far_enough = noisier.partition_point(|known| known.fer >= LEAST_RATIO * near.fer);
            noisier.get(far_enough.checked_sub(1)?)
        })?;
        let share = (place - near.place) / (far.place - near.place);
        Some((near.fer * (far.fer / near.fer).powf(share)).clamp(LEAST_FER, 1.0))
    }
}
