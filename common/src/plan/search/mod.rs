//! The search for the noise at which a curve has its target rate.
//!
//! ```text
//! ln rate
//!    | o  o                 o  probes: 20 errors each, far apart, and cheap
//!    |       o              *  the anchor and the centre: nearly all the frames
//!    |          o
//!    |            *
//!    |- - - - - - - * - - - the target
//!    |                 o
//!    +--------------------- SNR
//! ```
//!
//! 1. *Approach.* Probes start at Shannon's limit and move as in the secant method, until two of them
//!    enclose the target. A probe that lands far below it is cut short. Where estimates may be used,
//!    counted probes first go as far down as is cheap.
//! 2. *Refine.* Each round adds errors to two points: the *centre*, at the best guess of the crossing,
//!    and a noisier, cheaper *anchor*, which gives the slope. A parabola through all the points nearby
//!    then gives a better guess and its interval. The rounds end when that is narrow enough.
//!
//! The constants were chosen on simulated curves, for the least cost at which the interval keeps its
//! coverage. `plan/tests.rs` has those curves.

mod approach;
mod fit;
mod refine;
mod state;

use super::step::{Plan, Results};
use crate::report::CrossingReport;
use crate::sweep::{Curve, Estimator, Scale, Target};
use state::{Halt, Search};

/// Below this, a search that may estimate does so. It is lower than for a single point, since a
/// search makes several estimates where its counts cost little more than one point's.
pub const LEAST_COUNTED_TARGET_FER: f64 = 5e-4;

pub fn plan<'a>(
    curve: &'a Curve,
    target: Target,
    can_estimate: bool,
    results: Results<'a>,
) -> Plan {
    let (scale, steps, points) = (Scale(curve.channel), Vec::new(), Vec::new());
    let mut search = Search { curve, target, scale, results, estimates: false, steps, points };
    let conclusion = match search.find_crossing(can_estimate) {
        Ok(crossing) => Some(Ok(crossing)),
        Err(Halt::NoCrossing(reason)) => Some(Err(reason)),
        Err(Halt::Pending) => None,
    };
    Plan { shown: search.last_step_at_each_place(), steps: search.steps, conclusion }
}

impl Search<'_> {
    fn find_crossing(&mut self, can_estimate: bool) -> Result<CrossingReport, Halt> {
        let target = self.target.value;
        self.probe(
            self.scale.snr_db(self.curve.axis_values()[0]),
            target.max(LEAST_COUNTED_TARGET_FER),
        )?;
        let least_counted = LEAST_COUNTED_TARGET_FER * target / self.fer_at(target);
        if can_estimate && target < least_counted {
            self.approach(least_counted)?;
        }
        self.estimates =
            self.curve.estimator == Estimator::Rare || (can_estimate && target < least_counted);
        // A count that was cut short for a higher level says nothing of this one.
        let first = self.points[0].axis_value;
        self.points.retain(|point| point.rate > 0.0 || point.axis_value == first);

        let guess = self.approach(target)?;
        let found = self.refine(guess)?;
        let interval = found.interval_db.map(|snr_db| self.scale.axis_value(snr_db));
        Ok(CrossingReport::new(self.curve, self.scale.axis_value(found.snr_db), interval))
    }

    fn last_step_at_each_place(&self) -> Vec<usize> {
        let snr_db = |&index: &usize| self.scale.snr_db(self.steps[index].axis_value);
        let mut shown: Vec<usize> = (0..self.steps.len()).rev().collect();
        shown.sort_by(|a, b| snr_db(a).total_cmp(&snr_db(b)));
        shown.dedup_by_key(|&mut index| self.steps[index].axis_value);
        shown
    }
}
