//! From the scheduler's snapshot to the report that users see.

use common::report::{CurveReport, PointReport, Report, SweepReport};

use crate::scheduler::SweepSnapshot;

pub fn report(snapshots: Vec<SweepSnapshot>) -> Report {
    Report {
        version: env!("CARGO_PKG_VERSION").into(),
        sweeps: snapshots.into_iter().map(sweep).collect(),
    }
}

fn sweep(SweepSnapshot { planned, state, curves }: SweepSnapshot) -> SweepReport {
    let curves = planned.sweep.curves.iter().zip(curves).map(|(curve, points)| {
        let points = curve.axis_values().iter().zip(points).map(|(&value, point)| PointReport {
            reason: point.failure,
            core_seconds: point.core_seconds,
            frames_per_second: point.pace.map(|(speed, _)| speed),
            seconds_left: point.pace.map(|(_, seconds)| seconds),
            ..PointReport::new(curve, value, point.state, &point.tally)
        });
        CurveReport {
            label: curve.label.clone(),
            parameters: curve.clone(),
            points: points.collect(),
        }
    });
    SweepReport {
        name: planned.sweep.name.clone(),
        state,
        version: planned.version.clone(),
        arithmetic_version: planned.arithmetic_version,
        sweep_file: planned.sweep.to_file(),
        curves: curves.collect(),
        waiting: None,
    }
}
