//! The JSON that `status`, `run`, `submit --wait` and `export` print. Fields are only ever added.

use polar::rare::Summary;
use serde::{Deserialize, Serialize};

use crate::statistics::{ber_interval, fer_interval};
use crate::sweep::{Curve, Estimator};
use crate::tally::Tally;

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
            estimator: curve.estimator,
            state,
            ..Self::default()
        }
    }

    /// The counts and what follows from them.
    pub fn new(curve: &Curve, value: f64, state: PointState, tally: &Tally) -> Self {
        if tally.frames == 0 || state == PointState::Skipped {
            return Self::at(curve, value, state);
        }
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
                && tally.frame_errors < curve.frame_errors,
            beam_loss: curve.beam.map(|_| {
                decoder.beam_loss_unit().unwrap_or(0.0) * tally.effort.beam_loss_units as f64
                    / frames
            }),
            mean_iterations: curve.iterations.map(|_| tally.effort.iterations as f64 / frames),
            ..Self::at(curve, value, state)
        }
    }

    /// An estimate. Its errors are the failing frames that were met, which stand for unequal shares
    /// of the rates.
    pub fn estimated(curve: &Curve, value: f64, state: PointState, summary: &Summary) -> Self {
        if state == PointState::Skipped {
            return Self::at(curve, value, state);
        }
        let estimate = summary.estimate(curve.message_length() as usize);
        let is_precise = curve.relative_error.is_some_and(|wanted| summary.is_precise(wanted));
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
            ..Self::at(curve, value, state)
        }
    }
}

impl CurveReport {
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
