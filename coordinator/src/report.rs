//! From the scheduler's snapshot to the report that users see.

use common::report::{CrossingReport, CurveReport, PointReport, Report, SweepReport};
use common::sweep::Curve;

use crate::scheduler::{PointSnapshot, SweepSnapshot};

pub fn report(snapshots: Vec<SweepSnapshot>, without_sets: bool) -> Report {
    Report {
        version: env!("CARGO_PKG_VERSION").into(),
        sweeps: snapshots.into_iter().map(|snapshot| sweep(snapshot, without_sets)).collect(),
    }
}

fn sweep(snapshot: SweepSnapshot, without_sets: bool) -> SweepReport {
    let SweepSnapshot { description, state, waiting, is_stopped, curves, conclusions } = snapshot;
    let curves = description.sweep.curves.iter().zip(curves).zip(conclusions);
    let curves = curves.map(|((curve, points), conclusion)| {
        let plugin_version = curve.plugin().and_then(|(name, _)| description.plugins.get(name));
        let curve = &curve.measured_by(points.iter().map(|point| &point.reading.tally));
        let mut parameters = curve.clone();
        *parameters.axis_values_mut() = points.iter().map(|point| point.step.axis_value).collect();
        let points = points.into_iter().map(|snapshot| PointReport {
            plugin_version: plugin_version.cloned(),
            ..point(curve, snapshot)
        });
        if without_sets {
            // A set that is given stays `Some`, which is all that a table needs to know.
            let sets = [&mut parameters.information_set, &mut parameters.high_entropy_set];
            sets.into_iter().flatten().for_each(|set| *set = Vec::new());
        }
        CurveReport {
            crossing: conclusion.clone().and_then(Result::ok).map(|found| CrossingReport {
                // The search does not know a chain's rate.
                esn0_db: found.esn0_db.or_else(|| curve.esn0_db_at(found.ebn0_db?)),
                ..found
            }),
            no_crossing: conclusion.and_then(Result::err),
            ..CurveReport::new(parameters, points.collect())
        }
    });
    SweepReport {
        name: description.sweep.name.clone(),
        state,
        version: description.release.clone(),
        arithmetic_version: description.versions.arithmetic,
        sweep_file: if without_sets { String::new() } else { description.sweep.to_file() },
        curves: curves.collect(),
        waiting,
        stopped: is_stopped,
    }
}

fn point(curve: &Curve, point: PointSnapshot) -> PointReport {
    let reading = &point.reading;
    let frames_per_unit = reading.frames().max(1) as f64 / reading.units.max(1) as f64;
    PointReport {
        reason: point.failure,
        core_seconds: point.core_seconds,
        frames_per_second: point.units_per_second.map(|speed| speed * frames_per_unit),
        seconds_left: point.seconds_left,
        arithmetic_version: point.versions.map(|versions| versions.arithmetic),
        suspect: point.is_suspect,
        waiting: point.waiting,
        estimator_version: point.versions.and_then(|versions| versions.estimator),
        ..PointReport::new(curve, point.step.axis_value, point.state, point.step.goal, reading)
    }
}
