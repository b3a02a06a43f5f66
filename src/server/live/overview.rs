//! The first page: a row for each sweep, beside the workers.

use common::report::{PointState, SweepReport, SweepState, WorkerReport};

use super::html::{link, progress_bar, sweep_address};
use crate::figure::{Figure, thumbnail};
use crate::forecast::{self, Forecast};
use crate::render::point::Rate;
use crate::render::table::Table;
use crate::render::{likely_time, plural, results, rounded};

const MOST_WORKERS: usize = 20;

pub fn front(mut sweeps: Vec<SweepReport>, all_workers: Vec<WorkerReport>) -> String {
    let order = [SweepState::Running, SweepState::Failed, SweepState::Paused, SweepState::Done];
    sweeps.sort_by_key(|sweep| {
        order.iter().position(|&state| state == sweep.state).unwrap_or(order.len())
    });
    let running =
        sweeps.iter().filter(|sweep| sweep.state == SweepState::Running && !sweep.stopped).count();
    let threads: u32 = all_workers.iter().map(|worker| worker.threads).sum();
    let summary = format!(
        "{}, {running} running; {} with {}; {} frames/s",
        plural(sweeps.len(), "sweep"),
        plural(all_workers.len(), "worker"),
        plural(threads as usize, "thread"),
        rounded(sweeps.iter().map(speed).fold(0.0, |sum, speed| sum + speed)),
    );
    let table = if sweeps.is_empty() {
        "<p>No sweep has been submitted.</p>".into()
    } else {
        sweep_table(&sweeps)
    };
    format!(
        "<p>{summary}</p><section><div><h2>Sweeps</h2>{table}</div><div>{}</div></section>",
        workers(all_workers, MOST_WORKERS)
    )
}

/// Those in trouble come first.
pub fn workers(mut workers: Vec<WorkerReport>, most: usize) -> String {
    workers.sort_by_key(|worker| matches!(worker.state.as_str(), "working" | "idle"));
    let below = match workers.len() {
        0 => "None is connected.".into(),
        count if count > most => link("./workers", &format!("All {count} workers")),
        _ => String::new(),
    };
    workers.truncate(most);
    format!("<h2>Workers</h2>{}<p>{below}</p>", results::workers(&workers).to_html())
}

fn speed(sweep: &SweepReport) -> f64 {
    sweep.curves.iter().flat_map(|curve| &curve.points).filter_map(forecast::speed).sum()
}

fn sweep_table(sweeps: &[SweepReport]) -> String {
    let row = |sweep: &SweepReport| {
        let (ended, total) = results::points_ended(sweep);
        let left = Forecast::new(sweep).seconds;
        vec![
            sweep.name.clone(),
            sweep.state.shown(sweep.stopped),
            format!("{ended} of {total}"),
            left.map_or(String::new(), |_| rounded(speed(sweep))),
            left.map_or(String::new(), likely_time),
            notes(sweep),
        ]
    };
    let pictures = |sweep: &SweepReport| {
        let figures = Figure::of_sweeps(std::slice::from_ref(sweep), Rate::Ber);
        let curves = figures.first().map_or(String::new(), thumbnail::draw);
        (sweep_address("./", &sweep.name), vec![curves, progress_bar(results::points_ended(sweep))])
    };
    Table::new(
        &["<sweep", "<state", "points", "frames/s", "time left", "<"],
        sweeps.iter().map(row),
    )
    .with_links(sweeps.iter().map(pictures).collect())
    .to_html()
}

fn notes(sweep: &SweepReport) -> String {
    let points = || sweep.curves.iter().flat_map(|curve| &curve.points);
    let counts = [
        (points().filter(|point| point.state == PointState::Failed).count(), "failed"),
        (points().filter(|point| point.suspect).count(), "suspect"),
        (points().filter(|point| point.warning.is_some()).count(), "with a warning"),
        (points().filter(|point| point.waiting.is_some()).count(), "waiting"),
    ];
    let counts = (counts.into_iter().filter(|&(count, _)| count > 0))
        .map(|(count, what)| format!("{} {what}", plural(count, "point")));
    let waiting = sweep.waiting.as_ref().map(|cause| format!("waiting: {cause}"));
    let estimates = results::has_estimates(sweep).then(|| "estimates".into());
    waiting.into_iter().chain(counts).chain(estimates).collect::<Vec<_>>().join("; ")
}
