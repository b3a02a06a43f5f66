use clap::{ArgGroup, Args};
use common::crossing::{Measure, Sample, crossing};
use common::report::CurveReport;
use common::sweep::Axis;
use serde_json::{Value, json};

use super::answer::Answer;
use super::overlays::Overlays;
use crate::choice::Choice;
use crate::exit::bad_input;
use crate::figure::{Mark, Series};
use crate::output;
use crate::render::point::{self, Rate, axis_heading};
use crate::render::scientific;
use crate::render::table::Table;

const EXAMPLES: &str = "\
Examples:
  dpolar gain fig3 --ber 1e-4
  dpolar gain fig3 fig4 --fer 1e-3 --json
  dpolar gain fig3 --overlay published.csv --ber 1e-4
  dpolar gain fig3 --store mine --store theirs --curve 'J-SCL L=32' --fer 1e-3";

/// Say where each curve crosses an error rate, and give the gains between curves
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Gain {
    /// The sweeps whose curves to compare
    #[arg(required_unless_present = "files")]
    names: Vec<String>,
    #[command(flatten)]
    question: Question,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    choice: Choice,
}

/// What is asked about some curves.
#[derive(Args)]
#[command(group(ArgGroup::new("rate").required(true)))]
pub struct Question {
    /// The bit error rate to cross
    #[arg(long, group = "rate")]
    ber: Option<f64>,
    /// The frame error rate to cross
    #[arg(long, group = "rate")]
    fer: Option<f64>,
    #[command(flatten)]
    overlays: Overlays,
}

/// A crossing or a gain, with what it rests on.
#[derive(Clone, Default)]
struct Finding {
    measure: Option<Measure>,
    is_estimated: bool,
    is_unfinished: bool,
    caveats: Vec<String>,
}

struct Comparison<'a> {
    axis: Axis,
    crossings: Vec<(&'a str, Finding)>,
    /// The better curve, then the worse.
    gains: Vec<(&'a str, &'a str, Finding)>,
}

impl Gain {
    pub async fn run(self) -> anyhow::Result<()> {
        self.question.target()?;
        let curves = self.choice.curves(&self.names).await?;
        self.question.answer(&curves, &mut |warning| output::warn(&warning))?.print(self.json)
    }
}

impl Question {
    fn target(&self) -> anyhow::Result<(Rate, f64)> {
        let (rate, target) = match self.ber {
            Some(ber) => (Rate::Ber, ber),
            None => (Rate::Fer, self.fer.unwrap_or_default()),
        };
        if !(target > 0.0 && target < 1.0) {
            return Err(bad_input(format!(
                "--{}: {target} is not strictly between 0 and 1",
                rate.key()
            )));
        }
        Ok((rate, target))
    }

    /// The curves share one axis.
    pub fn answer(
        &self,
        curves: &[CurveReport],
        warn: &mut dyn FnMut(String),
    ) -> anyhow::Result<Answer> {
        let (rate, target) = self.target()?;
        let mut axis = curves.first().map(|curve| curve.parameters.axis());
        let overlays = self.overlays.read(curves, &mut axis, rate, warn)?;
        let axis = axis.unwrap_or(Axis::EbN0);
        if axis == Axis::EsN0 {
            unequal_symbols(curves).into_iter().for_each(warn);
        }
        let own =
            curves.iter().map(|curve| (&curve.label[..], Finding::crossing(curve, rate, target)));
        let others =
            overlays.iter().map(|one| (&one.label[..], Finding::of_overlay(one, axis, target)));
        let comparison = Comparison::new(axis, own.chain(others).collect());
        Ok(Answer {
            text: comparison.to_text(rate, target),
            json: comparison.to_json(rate, target),
        })
    }
}

/// A warning, if the curves' symbols carry different numbers of bits.
fn unequal_symbols(curves: &[CurveReport]) -> Option<String> {
    let (first, rest) = curves.split_first()?;
    let modulation = |curve: &CurveReport| curve.parameters.modulation();
    let bits = modulation(first).bits_per_symbol();
    let other = rest.iter().find(|curve| modulation(curve).bits_per_symbol() != bits)?;
    Some(format!(
        "Es/N0 is per {} symbol for {:?}, but per {} symbol for {:?}; for a gain in energy per bit, sweep ebn0_db",
        modulation(first).title(),
        first.label,
        modulation(other).title(),
        other.label
    ))
}

impl Finding {
    fn crossing(curve: &CurveReport, rate: Rate, target: f64) -> Self {
        let searched = curve.parameters.target();
        let searched = searched.filter(|it| (it.rate.name(), it.value) == (rate.name(), target));
        // A search's own crossing rests on all its points nearby, and not on two.
        if let Some(found) = searched.and(curve.crossing) {
            let (value, [low, high]) = (found.axis_value(), found.interval);
            return Self {
                measure: Some(Measure { value, plus_minus: (high - low) / 2.0 }),
                is_estimated: curve.points.iter().any(point::is_estimate),
                ..Self::default()
            };
        }
        let sample = if rate == Rate::Ber { Sample::of_ber } else { Sample::of_fer };
        let samples: Vec<Sample> =
            curve.placed_points().filter_map(|(place, point)| sample(place, point)).collect();
        let Some(found) = crossing(curve.parameters.axis(), &samples, target) else {
            return Self::default();
        };
        let mut finding = Self { measure: Some(found.at), ..Self::default() };
        for (place, point) in
            curve.placed_points().filter(|(place, _)| found.between.contains(place))
        {
            finding.is_estimated |= point::is_estimate(point);
            finding.is_unfinished |= point::is_unfinished(point);
            let spent = point
                .out_of_frames
                .then(|| format!("ran out of frames with {}", point::evidence(point)));
            let at = curve.parameters.axis().describe(place);
            let caveats = point::caveats(point).into_iter().chain(spent);
            finding.caveats.extend(caveats.map(|what| format!("{} at {at} {what}", curve.label)));
        }
        finding
    }

    /// Its interval has the sampling errors only if the file gives them.
    fn of_overlay(series: &Series, axis: Axis, target: f64) -> Self {
        let mut marks: Vec<&Mark> = series.marks.iter().filter(|mark| !mark.is_bound).collect();
        if !axis.is_in_decibels() {
            marks.reverse();
        }
        let sample = |mark: &&Mark| {
            Sample::within(mark.place, mark.rate, mark.interval.unwrap_or([mark.rate; 2]))
        };
        let Some(found) = crossing(axis, &Vec::from_iter(marks.iter().map(sample)), target) else {
            return Self::default();
        };
        marks.retain(|mark| found.between.contains(&mark.place));
        let any = |holds: fn(&&Mark) -> bool| marks.iter().any(holds);
        let caveats = [
            (
                any(|mark| mark.interval.is_none()),
                "has no intervals, so its own sampling error is left out",
            ),
            (any(|mark| mark.is_in_doubt), "has a point in doubt there"),
        ];
        let caveats =
            caveats.iter().filter(|it| it.0).map(|it| format!("{} {}", series.label, it.1));
        Self {
            measure: Some(found.at),
            is_estimated: any(|mark| mark.is_estimate),
            is_unfinished: any(|mark| mark.is_unfinished),
            caveats: caveats.collect(),
        }
    }

    fn gain(&self, worse: &Self) -> Self {
        Self {
            measure: self
                .measure
                .zip(worse.measure)
                .map(|(better, worse)| better.distance_to(worse)),
            is_estimated: self.is_estimated || worse.is_estimated,
            is_unfinished: self.is_unfinished || worse.is_unfinished,
            caveats: [&self.caveats[..], &worse.caveats].concat(),
        }
    }

    /// The value, and a note.
    fn cells(&self, axis: Axis) -> [String; 2] {
        let show = |Measure { value, plus_minus }| {
            // A probability gets two digits of its uncertainty.
            let digits = if axis.is_in_decibels() { 2.0 } else { 1.0 - plus_minus.log10().floor() };
            format!("{value:.0$} \u{b1} {plus_minus:.0$}", digits.clamp(2.0, 9.0) as usize)
        };
        let notes = [
            (self.is_estimated, "estimate"),
            (self.is_unfinished, "unfinished"),
            (!self.is_unfinished && !self.caveats.is_empty(), "see below"),
        ];
        let notes: Vec<&str> = notes.iter().filter(|note| note.0).map(|note| note.1).collect();
        [self.measure.map_or("not between two points".into(), show), notes.join(", ")]
    }

    /// Adds its fields to an object, with the measure under `key`.
    fn add_to(&self, mut object: Value, key: &str, axis: Axis) -> Value {
        object[key] = json!(self.measure.map(|measure| match axis.is_in_decibels() {
            true => json!({"db": measure.value, "plus_minus_db": measure.plus_minus}),
            false => json!({"value": measure.value, "plus_minus": measure.plus_minus}),
        }));
        object["estimated"] = self.is_estimated.into();
        object["unfinished"] = self.is_unfinished.into();
        object["caveats"] = self.caveats.clone().into();
        object
    }
}

impl<'a> Comparison<'a> {
    fn new(axis: Axis, crossings: Vec<(&'a str, Finding)>) -> Self {
        // The better curve needs fewer decibels, or bears a higher probability.
        let sign = if axis.is_in_decibels() { 1.0 } else { -1.0 };
        let mut ranked: Vec<(f64, &(&str, Finding))> =
            crossings.iter().filter_map(|one| Some((sign * one.1.measure?.value, one))).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let gains = ranked.iter().enumerate().flat_map(|(rank, (_, (better, ahead)))| {
            ranked[rank + 1..]
                .iter()
                .map(|(_, (worse, behind))| (*better, *worse, ahead.gain(behind)))
        });
        Self { axis, gains: gains.collect(), crossings }
    }

    fn to_json(&self, rate: Rate, target: f64) -> Value {
        let key = self.axis.key().trim_end_matches("_db");
        let crossings: Vec<Value> = (self.crossings.iter())
            .map(|(label, finding)| finding.add_to(json!({"label": label}), key, self.axis))
            .collect();
        let gains: Vec<Value> = (self.gains.iter())
            .map(|(better, worse, gain)| {
                gain.add_to(json!({"label": better, "over": worse}), "gain", self.axis)
            })
            .collect();
        json!({rate.key(): target, "axis": self.axis.key(), "crossings": crossings, "gains": gains})
    }

    fn to_text(&self, rate: Rate, target: f64) -> String {
        let row = |labels: &[&str], finding: &Finding| {
            labels.iter().map(|&label| label.into()).chain(finding.cells(self.axis)).collect()
        };
        let crossings = self.crossings.iter().map(|(label, finding)| row(&[label], finding));
        let gains = self.gains.iter().map(|(better, worse, gain)| row(&[better, worse], gain));
        let gain_heading = if self.axis.is_in_decibels() { "gain (dB)" } else { "gain" };
        let caveats = self.crossings.iter().flat_map(|(_, finding)| &finding.caveats);
        let caveats: String =
            caveats.map(|caveat| output::paragraph(&format!("{caveat}."))).collect();
        let parts = [
            format!("At {} {}, with 95 % intervals:\n", rate.name(), scientific(target)),
            Table::new(&["<curve", &axis_heading(self.axis), "<"], crossings).to_text(),
            Table::new(&["<curve", "<over", gain_heading, "<"], gains).to_text(),
            caveats,
        ];
        parts.into_iter().filter(|part| !part.trim().is_empty()).collect::<Vec<_>>().join("\n")
    }
}
