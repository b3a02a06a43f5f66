use std::collections::BTreeMap;

use clap::Args;
use common::report::SweepReport;
use coordinator::Mode;
use polar::rare::{Cause, Failure};
use serde::Serialize;
use serde_json::json;

use super::chosen_point::{ChosenPoint, PointFlags, find_curve};
use crate::connection::{self, Detail, Target};
use crate::exit::bad_input;
use crate::output;
use crate::render::point::is_estimate;
use crate::render::point::percent;
use crate::render::table::Table;
use crate::render::{plural, scientific};

const EXAMPLES: &str = "\
Examples:
  dpolar rivals paper-floors        the last point of each estimated curve
  dpolar rivals paper-floors --curve 2 --ebn0-db -0.5 --json";

/// A kind of rival gets a row of its own if it has this share of the FER or of the BER.
const LEAST_SHARE_SHOWN: f64 = 0.02;

/// Show which wrong words make up an estimated error rate
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Rivals {
    /// The sweep
    name: String,
    /// The curve, by label or by number from 1. By default, each one that is estimated
    #[arg(long, allow_hyphen_values = true)]
    curve: Option<String>,
    #[command(flatten)]
    point: PointFlags,
    /// Print JSON, with every kind of rival
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

/// Failures of one cause. Those that were outranked also share their distances to the winner.
#[derive(Default, Serialize)]
struct Kind {
    cause: &'static str,
    source_distance: Option<u32>,
    channel_distance: Option<u32>,
    fer_share: f64,
    ber_share: f64,
    frames: usize,
    /// One for `replay`.
    example_frame: u64,
}

impl Rivals {
    pub async fn run(self) -> anyhow::Result<()> {
        let fetched = self.target.with(Mode::Inspect, async |connection| {
            let sweep =
                connection::sweep(&mut connection.client, &self.name, Detail::Whole).await?;
            let mut points = Vec::new();
            for (curve, place) in self.choose(&sweep)? {
                let report = sweep.curves[curve].points[place].clone();
                points.push((ChosenPoint::fetch(connection, &sweep, curve, place).await?, report));
            }
            Ok(points)
        });
        let (mut texts, mut values) = (Vec::new(), Vec::new());
        for (point, report) in fetched.await? {
            let kinds = kinds(&point.evidence()?);
            let rates = report.fer.zip(report.ber).map_or("no estimate".into(), |(fer, ber)| {
                format!("estimated FER {}, BER {}", scientific(fer), scientific(ber))
            });
            let warning = report.warning.iter().map(|warning| format!("Warning: {warning}.\n"));
            let frames = plural(kinds.iter().map(|kind| kind.frames).sum(), "failing frame");
            let heading = output::paragraph(&format!("{}: {rates}; {frames} kept", point.title()));
            let has_source = point.task.experiment.code().p().is_some();
            texts.push(format!(
                "{}\n{}{}",
                heading.trim_end(),
                warning.collect::<String>(),
                table(&kinds, has_source)
            ));
            values.push(json!({
                "label": point.curve.label, point.curve.axis().key(): point.value,
                "fer": report.fer, "ber": report.ber, "warning": report.warning, "kinds": kinds,
            }));
        }
        output::print(match self.json {
            true => output::json(&json!({"points": values}))?,
            false => texts.join("\n"),
        })
    }

    /// The places of the curves and points that are asked for.
    fn choose(&self, sweep: &SweepReport) -> anyhow::Result<Vec<(usize, usize)>> {
        let mut curves = match &self.curve {
            Some(wanted) => vec![find_curve(sweep, Some(wanted))?],
            None => (0..sweep.curves.len()).collect(),
        };
        curves.retain(|&curve| sweep.curves[curve].points.iter().any(is_estimate));
        let place = |curve: usize| match self.point.is_given() {
            true => self.point.find(&sweep.curves[curve].parameters),
            false => Ok(sweep.curves[curve]
                .points
                .iter()
                .rposition(|it| it.frames > 0 && is_estimate(it))
                .unwrap_or(0)),
        };
        let Some(&first) = curves.first() else {
            return Err(bad_input(
                "rivals needs a point that is estimated, as with estimator = \"rare\"; replay lists a count's failures",
            ));
        };
        let found: Vec<_> =
            curves.into_iter().filter_map(|curve| Some((curve, place(curve).ok()?))).collect();
        if found.is_empty() {
            place(first)?;
        }
        Ok(found)
    }
}

/// From the greatest share of the FER down.
fn kinds(evidence: &[(u64, Failure)]) -> Vec<Kind> {
    let bits = |failure: &Failure| failure.weight * f64::from(failure.bit_errors);
    let fer: f64 = evidence.iter().map(|(_, failure)| failure.weight).sum();
    let all_bits: f64 = evidence.iter().map(|(_, failure)| bits(failure)).sum();
    let mut kinds = BTreeMap::new();
    for &(example_frame, failure) in evidence {
        let distances = (failure.cause == Cause::Outranked)
            .then_some((failure.bit_errors, failure.channel_distance));
        let (source_distance, channel_distance) = distances.unzip();
        let kind = kinds.entry((failure.cause, distances)).or_insert(Kind {
            cause: failure.cause.name(),
            source_distance,
            channel_distance,
            example_frame,
            ..Kind::default()
        });
        kind.fer_share += failure.weight / fer;
        kind.ber_share += bits(&failure) / all_bits;
        kind.frames += 1;
    }
    let mut kinds: Vec<Kind> = kinds.into_values().collect();
    kinds.sort_by(|a, b| b.fer_share.total_cmp(&a.fer_share));
    kinds
}

fn table(kinds: &[Kind], has_source: bool) -> String {
    if kinds.is_empty() {
        return String::new();
    }
    let (shown, minor): (Vec<&Kind>, Vec<&Kind>) = kinds.iter().partition(|kind| {
        kind.source_distance.is_none() || kind.fer_share.max(kind.ber_share) >= LEAST_SHARE_SHOWN
    });
    let row = |kinds: &[&Kind]| {
        let span = |of: fn(&Kind) -> Option<u32>| {
            let distances = || kinds.iter().filter_map(|kind| of(kind));
            match distances().min().zip(distances().max()) {
                Some((least, most)) if least < most => format!("{least} to {most}"),
                ends => ends.map_or(String::new(), |(only, _)| only.to_string()),
            }
        };
        let share = |of: fn(&Kind) -> f64| percent(kinds.iter().map(|kind| of(kind)).sum());
        vec![
            if kinds.len() > 1 { "other rivals" } else { kinds[0].cause }.to_owned(),
            span(|kind| kind.source_distance),
            span(|kind| kind.channel_distance),
            share(|kind| kind.fer_share),
            share(|kind| kind.ber_share),
            kinds.iter().map(|kind| kind.frames).sum::<usize>().to_string(),
            kinds[0].example_frame.to_string(),
        ]
    };
    let rows = shown.chunks(1).chain((!minor.is_empty()).then_some(&minor[..])).map(row);
    let bits = if has_source { "source bits" } else { "message bits" };
    Table::new(&["<cause", bits, "channel bits", "of FER", "of BER", "frames", "example"], rows)
        .to_text()
}
