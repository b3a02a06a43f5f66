//! The JSON that `status`, `run`, `submit --wait` and `export` print. Fields are only ever added.

use polar::rare::Summary;
use serde::{Deserialize, Serialize};

use crate::reading::{Goal, Reading};
use crate::statistics::{ber_interval, fer_interval};
use crate::sweep::{Curve, Estimator};
use crate::tally::{StopRule, Tally};

/// The share of a point's FER above which its beam loss is worth a warning.
const TOLERATED_BEAM_LOSS: f64 = 0.05;
/// Widening the beam by about this much divides its loss by e. It is a rough fit, used only for advice.
const NATS_PER_E_OF_BEAM_LOSS: f64 = 1.5;
/// Added to the advice, since the FER may fall with the loss. More would slow the decoder for nothing.
const SPARE_BEAM_NATS: f64 = 4.0;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub version: String,
    pub sweeps: Vec<SweepReport>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SweepReport {
    pub name: String,
    pub state: SweepState,
    /// The version of dpolar that the sweep was last submitted to.
    pub version: String,
    pub arithmetic_version: u32,
    /// A sweep file that gives these counts again, and needs no other file.
    pub sweep_file: String,
    pub curves: Vec<CurveReport>,
    /// Why nothing is working on it, although it is running.
    #[serde(default)]
    pub waiting: Option<String>,
    /// Whether no coordinator is serving it, although it is running. It is no [`SweepState`],
    /// since released clients could not read a new one.
    #[serde(default)]
    pub stopped: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CurveReport {
    pub label: String,
    pub parameters: Curve,
    pub points: Vec<PointReport>,
    /// Where a curve with a target has that rate, once its search has ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub crossing: Option<CrossingReport>,
    /// Why its search ended without one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub no_crossing: Option<String>,
}

/// Where a curve has its target rate. A channel has both measures in decibels, or the probability.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct CrossingReport {
    pub ebn0_db: Option<f64>,
    pub esn0_db: Option<f64>,
    pub event_probability: Option<f64>,
    /// Of `ebn0_db`, or else of the probability, at 95 %. The lesser end comes first.
    pub interval: [f64; 2],
}

impl CrossingReport {
    pub fn new(curve: &Curve, axis_value: f64, [one_end, other_end]: [f64; 2]) -> Self {
        let PointReport { ebn0_db, esn0_db, event_probability, .. } =
            PointReport::at(curve, axis_value, PointState::Done);
        let interval = [one_end.min(other_end), one_end.max(other_end)];
        Self { ebn0_db, esn0_db, event_probability, interval }
    }

    /// Its place on the curve's axis.
    pub fn axis_value(&self) -> f64 {
        self.ebn0_db.or(self.event_probability).unwrap_or(f64::NAN)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PointReport {
    /// Where it lies. A channel has either both measures in decibels, or the probability.
    pub ebn0_db: Option<f64>,
    pub esn0_db: Option<f64>,
    pub event_probability: Option<f64>,
    pub state: PointState,
    pub frames: u64,
    pub frame_errors: u64,
    pub bit_errors: u64,
    pub fer: Option<f64>,
    pub ber: Option<f64>,
    pub fer_interval: Option<[f64; 2]>,
    pub ber_interval: Option<[f64; 2]>,
    pub squared_bit_errors: u64,
    /// Whether `max_frames` ended the point before it had its errors.
    pub out_of_frames: bool,
    pub beam_loss: Option<f64>,
    pub mean_iterations: Option<f64>,
    /// The share of the channel's LLRs that lay beyond the range of `llr_bits`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub llr_saturation: Option<f64>,
    /// Why the point failed.
    pub reason: Option<String>,
    /// The time that workers' threads spent on it.
    pub core_seconds: f64,
    pub frames_per_second: Option<f64>,
    pub seconds_left: Option<f64>,
    /// The version of the arithmetic that its frames came from.
    pub arithmetic_version: Option<u32>,
    pub estimator: Estimator,
    /// The version of the method, for an estimate.
    pub estimator_version: Option<u32>,
    /// The version of its decoder, if that is a plugin.
    pub plugin_version: Option<String>,
    /// An estimate's standard error, as a share of its FER.
    pub relative_error: Option<f64>,
    /// The same for its BER.
    pub ber_relative_error: Option<f64>,
    pub causes: Option<Causes>,
    /// A beam that would do, if the one used makes much of an estimated FER.
    pub wider_beam: Option<f64>,
    /// Why an estimate cannot be trusted.
    pub warning: Option<String>,
    /// Whether it holds work by a worker that proved wrong, which is being checked again.
    pub suspect: bool,
    /// Why nothing is working on it, if that needs the user's attention.
    pub waiting: Option<String>,
    /// What ends it, if a plan chose that in place of the curve's own keys.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub goal: Option<Goal>,
}

/// The parts of an estimated FER, which add up to it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Causes {
    /// The sent word fell off a full list.
    pub list: f64,
    /// The beam dropped it.
    pub beam: f64,
    /// It stayed to the end, and another word won.
    pub outranked: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SweepState {
    Running,
    Paused,
    Cancelled,
    Done,
    /// Nothing is left to run, but some point failed.
    Failed,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PointState {
    #[default]
    Pending,
    Running,
    Done,
    Skipped,
    Failed,
}

impl std::fmt::Display for SweepState {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

impl std::fmt::Display for PointState {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

impl PointState {
    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Pending | Self::Running)
    }
}

impl PointReport {
    /// The point at a value of the curve's axis, with no results.
    pub fn at(curve: &Curve, value: f64, state: PointState) -> Self {
        Self {
            ebn0_db: curve.ebn0_db_at(value),
            esn0_db: curve.esn0_db_at(value),
            event_probability: (!curve.axis().is_in_decibels()).then_some(value),
            estimator: Goal::of(curve).estimator(),
            state,
            ..Self::default()
        }
    }

    /// What a point with this goal has shown so far.
    pub fn new(
        curve: &Curve,
        value: f64,
        state: PointState,
        goal: Goal,
        reading: &Reading,
    ) -> Self {
        let bare = Self {
            estimator: goal.estimator(),
            goal: (goal != Goal::of(curve)).then_some(goal),
            ..Self::at(curve, value, state)
        };
        match (goal, &reading.summary) {
            _ if reading.frames() == 0 || state == PointState::Skipped => bare,
            (Goal::Count(stop), _) => bare.with_counts(curve, stop, &reading.tally),
            (Goal::Estimate { relative_error, .. }, Some(summary)) => {
                bare.with_estimate(curve, relative_error, summary)
            }
            (Goal::Estimate { .. }, None) => bare,
        }
    }

    /// What ends it.
    pub fn goal_on(&self, curve: &Curve) -> Goal {
        self.goal.unwrap_or(Goal::of(curve))
    }

    fn with_counts(self, curve: &Curve, stop: StopRule, tally: &Tally) -> Self {
        let (frames, decoder) = (tally.frames as f64, curve.decoder());
        Self {
            frames: tally.frames,
            frame_errors: tally.frame_errors,
            bit_errors: tally.bit_errors,
            fer: Some(tally.frame_errors as f64 / frames),
            ber: Some(tally.ber(curve.message_length())),
            fer_interval: Some(fer_interval(tally)),
            ber_interval: Some(ber_interval(tally, curve.message_length())),
            squared_bit_errors: tally.squared_bit_errors,
            out_of_frames: tally.frames >= curve.max_frames
                && tally.frame_errors < stop.frame_errors,
            beam_loss: curve.beam.map(|_| {
                decoder.beam_loss_unit().unwrap_or(0.0) * tally.effort.beam_loss_units as f64
                    / frames
            }),
            mean_iterations: curve.iterations.map(|_| tally.effort.iterations as f64 / frames),
            llr_saturation: (curve.fixed_point())
                .map(|_| tally.effort.iterations as f64 / frames / curve.received_llrs() as f64),
            ..self
        }
    }

    /// An estimate. Its errors are the failing frames that were met, which stand for unequal shares
    /// of the rates.
    fn with_estimate(self, curve: &Curve, wanted_error: f64, summary: &Summary) -> Self {
        let estimate = summary.estimate(curve.message_length() as usize);
        let is_precise = summary.is_precise(wanted_error);
        let causes = estimate.causes;
        Self {
            frames: summary.frames(),
            frame_errors: estimate.failing_frames,
            bit_errors: estimate.bit_errors,
            fer: Some(estimate.fer),
            ber: Some(estimate.ber),
            fer_interval: Some(estimate.fer_interval),
            ber_interval: Some(estimate.ber_interval),
            out_of_frames: summary.frames() >= curve.max_frames && !is_precise,
            beam_loss: curve.beam.map(|_| causes.beam),
            relative_error: estimate.relative_error,
            ber_relative_error: estimate.ber_relative_error,
            causes: Some(Causes {
                list: causes.list,
                beam: causes.beam,
                outranked: causes.outranked,
            }),
            wider_beam: curve.decoder().beam_nats.and_then(|nats| estimate.wider_beam_nats(nats)),
            warning: estimate.warning,
            ..self
        }
    }
}

impl CurveReport {
    pub fn new(parameters: Curve, points: Vec<PointReport>) -> Self {
        let label = parameters.label.clone();
        Self { label, parameters, points, crossing: None, no_crossing: None }
    }

    /// Whether it has a target, and has yet to find its crossing or to give up.
    pub fn is_searching(&self) -> bool {
        self.parameters.target().is_some() && self.crossing.is_none() && self.no_crossing.is_none()
    }

    /// Each point, after its place on the curve's axis.
    pub fn placed_points(&self) -> impl Iterator<Item = (f64, &PointReport)> {
        self.parameters.axis_values().iter().copied().zip(&self.points)
    }

    /// A beam that would do, if this point's loses too much. With no error yet, the loss is held
    /// against the FER's upper bound.
    pub fn wider_beam_nats(&self, point: &PointReport) -> Option<f64> {
        if point.estimator == Estimator::Rare {
            return point.wider_beam;
        }
        let fer = if point.frame_errors > 0 { point.fer? } else { point.fer_interval?[1] };
        let excess = point.beam_loss? / (TOLERATED_BEAM_LOSS * fer);
        let wider = self.parameters.decoder().beam_nats?
            + NATS_PER_E_OF_BEAM_LOSS * excess.ln()
            + SPARE_BEAM_NATS;
        (excess > 1.0).then_some(wider.ceil().min(polar::Decoder::MAX_BEAM_NATS))
    }
}

/// What `dpolar list` prints.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ListReport {
    pub sweeps: Vec<SweepSummary>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SweepSummary {
    pub name: String,
    pub state: SweepState,
    pub curves: usize,
    pub points: usize,
    pub ended_points: usize,
    pub frames: u64,
    pub core_seconds: f64,
    /// The names under which its earlier descriptions are kept.
    pub earlier: Vec<String>,
    /// As [`SweepReport::stopped`].
    #[serde(default)]
    pub stopped: bool,
}

impl SweepReport {
    /// Makes this the report of a sweep whose coordinator is stopping.
    pub fn stop(&mut self) {
        (self.stopped, self.waiting) = (self.state == SweepState::Running, None);
        for point in self.curves.iter_mut().flat_map(|curve| &mut curve.points) {
            (point.frames_per_second, point.seconds_left, point.waiting) = (None, None, None);
        }
    }
}

impl SweepState {
    /// The word that tables show.
    pub fn shown(self, is_stopped: bool) -> String {
        if is_stopped { "stopped".into() } else { self.to_string() }
    }

    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Running | Self::Paused)
    }
}

/// What `dpolar workers` prints.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct WorkersReport {
    pub workers: Vec<WorkerReport>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WorkerReport {
    pub name: String,
    /// `working`, `idle`, `late` or `barred`.
    pub state: String,
    pub threads: u32,
    pub instruction_set: String,
    pub frames: u64,
    pub chunks: u64,
    /// Why it is barred.
    pub reason: Option<String>,
    /// What tells it from other workers, whatever their names.
    pub id: String,
    /// What it can compute beyond the four decoders on AWGN.
    pub features: Vec<String>,
}
