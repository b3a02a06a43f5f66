//! The point that `replay` or `rivals` is asked about, and its failing frames.

use clap::Args;
use common::report::SweepReport;
use common::sweep::{Axis, Curve};
use common::task::{Method, Task};
use polar::rare::{self, Failure, Replica, Sampler};
use polar::{Frame, InstructionSet};
use proto::{FailuresReply, FailuresRequest};

use crate::connection::Connection;
use crate::exit::bad_input;

/// An estimate's failing frames are numbered by their replica, then by two digits for their place.
const NUMBERS_PER_REPLICA: u64 = 100;

#[derive(Args)]
pub struct PointFlags {
    /// The point, by its Eb/N0. Not needed if there is one
    #[arg(long, allow_negative_numbers = true, group = "point")]
    ebn0_db: Option<f64>,
    /// The point, by its Es/N0
    #[arg(long, allow_negative_numbers = true, group = "point")]
    esn0_db: Option<f64>,
    /// The point, by its chance of a flip or an erasure
    #[arg(long, group = "point")]
    event_probability: Option<f64>,
}

impl PointFlags {
    pub fn is_given(&self) -> bool {
        self.ebn0_db.or(self.esn0_db).or(self.event_probability).is_some()
    }

    /// The point's place on the curve.
    pub fn find(&self, curve: &Curve) -> anyhow::Result<usize> {
        let values = curve.axis_values();
        let is_near =
            |db: Option<f64>, wanted: f64| db.is_some_and(|db| (db - wanted).abs() < 0.5e-6);
        let is_wanted = |&value: &f64| match (self.ebn0_db, self.esn0_db, self.event_probability) {
            (Some(wanted), _, _) => is_near(curve.ebn0_db_at(value), wanted),
            (_, Some(wanted), _) => is_near(curve.esn0_db_at(value), wanted),
            (_, _, Some(wanted)) => {
                curve.axis() == Axis::EventProbability && (value / wanted - 1.0).abs() < 1e-11
            }
            _ => values.len() == 1,
        };
        values.iter().position(is_wanted).ok_or_else(|| {
            bad_input(format!(
                "--{}: choose one of {values:?}",
                curve.axis().key().replace('_', "-")
            ))
        })
    }
}

pub struct ChosenPoint {
    pub curve: Curve,
    /// Where it lies on the curve's axis.
    pub value: f64,
    pub task: Task,
    pub reply: FailuresReply,
}

impl ChosenPoint {
    pub async fn fetch(
        connection: &mut Connection,
        sweep: &SweepReport,
        curve: usize,
        point: usize,
    ) -> anyhow::Result<Self> {
        let request =
            FailuresRequest { name: sweep.name.clone(), curve: curve as u32, point: point as u32 };
        let reply = connection.client.failures(request).await?.into_inner();
        // A coordinator of the first release sends only the experiment, which is a count's task.
        let json = if reply.task.is_empty() { &reply.experiment } else { &reply.task };
        let task = Task::from_json(json).map_err(anyhow::Error::msg)?;
        let curve = sweep.curves[curve].parameters.clone();
        Ok(Self { value: curve.axis_values()[point], curve, task, reply })
    }

    pub fn title(&self) -> String {
        format!("{} at {}", self.curve.label, self.curve.axis().describe(self.value))
    }

    pub fn is_estimate(&self) -> bool {
        matches!(self.task.method, Method::Rare { .. })
    }

    /// The failing frames that an estimate kept, by number, each weighing its part of the FER.
    pub fn evidence(&self) -> anyhow::Result<Vec<(u64, Failure)>> {
        let mut evidence = Vec::new();
        for (replica, bytes) in (0..).zip(&self.reply.replicas) {
            let numbers = replica * NUMBERS_PER_REPLICA..;
            evidence.extend(numbers.zip(Replica::from_bytes(bytes)?.evidence().iter().copied()));
        }
        let replicas = self.reply.replicas.len() as f64;
        evidence.iter_mut().for_each(|(_, failure)| failure.weight /= replicas);
        Ok(evidence)
    }

    /// Makes one of [`Self::evidence`] again.
    pub fn failing_frame(&self, number: u64, isa: InstructionSet) -> anyhow::Result<Frame> {
        let Method::Rare { version: version @ 1..=rare::NEWEST_VERSION } = self.task.method else {
            anyhow::bail!(
                "these frames came from a newer version of the estimator; upgrade dpolar"
            );
        };
        let is_kept = self.evidence()?.iter().any(|&(kept, _)| kept == number);
        let (replica, place) = (number / NUMBERS_PER_REPLICA, number % NUMBERS_PER_REPLICA);
        let make = || {
            Sampler::of_version(version, &self.task.experiment, isa)
                .failing_frame(replica, place as usize)
        };
        is_kept.then(make).flatten().ok_or_else(|| {
            bad_input(format!(
                "--frame: the estimate kept no frame {number}; leave the flag out to list those it did"
            ))
        })
    }
}

/// The curve with this label, or else this number, or else the only one.
pub fn find_curve(sweep: &SweepReport, wanted: Option<&str>) -> anyhow::Result<usize> {
    let numbered = || {
        wanted.map_or((sweep.curves.len() == 1).then_some(0), |wanted| {
            wanted.parse::<usize>().ok()?.checked_sub(1)
        })
    };
    let found = sweep
        .curves
        .iter()
        .position(|curve| Some(curve.label.as_str()) == wanted)
        .or_else(numbered);
    found.filter(|&index| index < sweep.curves.len()).ok_or_else(|| {
        let choices: Vec<String> = sweep
            .curves
            .iter()
            .zip(1..)
            .map(|(curve, number)| format!("{number} ({})", curve.label))
            .collect();
        bad_input(format!("--curve: choose one of {}", choices.join(", ")))
    })
}
