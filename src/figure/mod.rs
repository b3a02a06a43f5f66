//! Plots of error rates.
//!
//! A [`Figure`] says what is shown. `layout` turns it into a `Drawing` of paths and text, which
//! `svg`, `pdf` and `png` only write down. `pgfplots` and `terminal` place things themselves.

mod canvas;
pub mod crossings;
mod drawing;
mod font;
mod format;
mod layout;
mod legend;
mod mathematics;
mod numbers;
pub mod outline;
mod page;
mod pdf;
mod pgfplots;
mod png;
mod scale;
mod series;
mod style;
mod svg;
pub mod terminal;
mod tex;
pub mod thumbnail;

use common::normal_approximation::NormalApproximation;
use common::report::{CurveReport, SweepReport};
use common::sweep::Axis;

pub use format::Format;
pub use legend::LegendPlace;
pub use page::Page;
use scale::Scale;
pub use scale::Span;
pub use series::{Mark, Origin, Series};

use crate::render::labelled_curves;
use crate::render::point::Rate;

/// The normal approximation is drawn as this many straight pieces.
const APPROXIMATION_STEPS: u32 = 120;

#[derive(Clone)]
pub struct Figure {
    axis: Axis,
    /// What follows the axis's name, such as " per QPSK symbol". It may be empty.
    energy_note: String,
    rate: Rate,
    /// The key along the horizontal axis, in a figure of crossings. `axis` is then the vertical one.
    against: Option<&'static str>,
    pub series: Vec<Series>,
    x: Scale,
    y: Scale,
    pub title: Option<String>,
    /// In place of the axis's own name.
    pub x_label: Option<String>,
    pub y_label: Option<String>,
    pub legend: LegendPlace,
    /// Whether a line at the foot explains bars, arrows and special marks.
    pub has_key: bool,
    /// Whether the user's text has formulas between dollar signs.
    has_mathematics: bool,
}

/// What goes into a figure, before its axes are fitted.
#[derive(Default)]
pub struct Contents {
    pub series: Vec<Series>,
    pub approximations: Vec<(String, NormalApproximation)>,
    pub x_span: Span,
    pub y_span: Span,
}

impl Figure {
    /// `None` if no point lies within the spans.
    pub fn new(axis: Axis, rate: Rate, contents: Contents) -> Option<Self> {
        let Contents { mut series, approximations, x_span, y_span } = contents;
        let shown: Vec<&Mark> = (series.iter().flat_map(|series| &series.marks))
            .filter(|mark| x_span.holds(mark.place) && y_span.holds(mark.rate))
            .collect();
        let y = Scale::logarithmic(extremes(shown.iter().flat_map(|mark| mark.room()))?, y_span);

        // The best code needs less energy than any real one, so the axis must reach out to it.
        let rates = extremes(shown.iter().map(|mark| mark.rate.min(0.1)))?;
        let reaches =
            approximations.iter().flat_map(|(_, best)| rates.map(|fer| best.place_of(fer)));
        let places = extremes(shown.iter().map(|mark| mark.place).chain(reaches.flatten()))?;
        let x = match axis.is_in_decibels() {
            true => Scale::linear(places, x_span),
            false => Scale::of_probabilities(places, x_span),
        };
        series.extend(approximations.into_iter().map(|(label, approximation)| {
            let marks = (0..=APPROXIMATION_STEPS)
                .map(|step| x.value(f64::from(step) / f64::from(APPROXIMATION_STEPS)))
                .map(|place| Mark::plain(place, approximation.fer(place)))
                .filter(|mark| mark.rate > 0.0);
            Series { label, origin: Origin::Formula, marks: marks.collect() }
        }));
        Some(Self::on_scales(axis, rate, series, [x, y]))
    }

    fn on_scales(axis: Axis, rate: Rate, series: Vec<Series>, [x, y]: [Scale; 2]) -> Self {
        Self {
            axis,
            against: None,
            energy_note: String::new(),
            rate,
            series,
            x,
            y,
            title: None,
            x_label: None,
            y_label: None,
            legend: LegendPlace::Auto,
            has_key: true,
            has_mathematics: false,
        }
    }

    /// All that the sweeps have so far: a figure for each axis that their curves use.
    pub fn of_sweeps(sweeps: &[SweepReport], rate: Rate) -> Vec<Self> {
        let on_axis = |axis: Axis| {
            let is_on_axis = |(_, curve): &(String, &CurveReport)| curve.parameters.axis() == axis;
            let series = labelled_curves(sweeps)
                .filter(is_on_axis)
                .map(|(label, curve)| Series::of_curve(label, curve, rate))
                .collect();
            let curves = labelled_curves(sweeps).filter(is_on_axis).map(|(_, curve)| curve);
            Some(
                Self::new(axis, rate, Contents { series, ..Contents::default() })?
                    .for_curves(curves),
            )
        };
        [Axis::EbN0, Axis::EsN0, Axis::EventProbability].into_iter().filter_map(on_axis).collect()
    }

    /// Makes the axis's name say what has the energy, if any of these curves leaves a doubt.
    pub fn for_curves<'a>(self, curves: impl IntoIterator<Item = &'a CurveReport>) -> Self {
        let units = Vec::from_iter(curves.into_iter().map(|it| it.parameters.energy_of(self.axis)));
        let unit = match units.iter().flatten().next() {
            None => return self,
            Some(unit) if units.iter().all(|other| other.as_ref() == Some(unit)) => unit,
            Some(_) if self.axis == Axis::EsN0 => "symbol",
            Some(_) => "payload bit",
        };
        Self { energy_note: format!(" per {unit}"), ..self }
    }

    pub fn axis(&self) -> Axis {
        self.axis
    }

    /// From now on, the user's text has formulas. Only pgfplots sets them.
    pub fn take_mathematics(&mut self) -> Result<(), String> {
        self.has_mathematics = true;
        self.wording().try_for_each(|text| {
            mathematics::check(text).map_err(|cause| format!("`{text}`: {cause}"))
        })
    }

    /// A copy whose text takes the room that it will take once it is set.
    fn as_measured(&self) -> Self {
        let mut copy = self.clone();
        let names = [&mut copy.title, &mut copy.x_label, &mut copy.y_label].into_iter().flatten();
        let texts = copy.series.iter_mut().map(|series| &mut series.label).chain(names);
        texts.filter(|_| self.has_mathematics).for_each(|text| *text = mathematics::stand_in(text));
        copy
    }

    /// The indices of the series, in the order of drawing: the user's own go over the others.
    fn layers(&self) -> Vec<usize> {
        let mut indices = Vec::from_iter(0..self.series.len());
        indices.sort_by_key(|&index| self.series[index].origin == Origin::Simulated);
        indices
    }

    fn y_name(&self) -> &str {
        self.y_label.as_deref().unwrap_or(self.rate.name())
    }

    /// The marks that lie within the axes. A formula is only a line.
    fn visible<'a>(&'a self, series: &'a Series) -> impl Iterator<Item = &'a Mark> {
        series.marks.iter().filter(|mark| {
            series.origin != Origin::Formula && self.x.holds(mark.place) && self.y.holds(mark.rate)
        })
    }

    /// The pieces of a series' line that lie within the axes, as shares of their width and height.
    /// The line joins finished points only.
    fn line(&self, series: &Series) -> Vec<Vec<[f64; 2]>> {
        let corners: Vec<[f64; 2]> = (series.marks.iter())
            .filter(|mark| !mark.is_bound && !mark.is_unfinished)
            .map(|mark| [self.x.share(mark.place), self.y.share(mark.rate)])
            .filter(|corner| corner.iter().all(|share| share.is_finite()))
            .collect();
        let mut pieces: Vec<Vec<[f64; 2]>> = Vec::new();
        for [from, to] in corners.windows(2).filter_map(|pair| clip(pair[0], pair[1], UNIT_BOX)) {
            match pieces.last_mut().filter(|piece| piece.last() == Some(&from)) {
                Some(piece) => piece.push(to),
                None => pieces.push(vec![from, to]),
            }
        }
        pieces
    }

    /// The ends of a mark's error bar, each with whether it is the interval's own end, and so gets
    /// a cap, or only the edge of the axes.
    fn bar(&self, mark: &Mark) -> Option<[(f64, bool); 2]> {
        let ends = mark.interval.filter(|_| !mark.is_bound)?;
        Some(ends.map(|end| (end.clamp(self.y.low, self.y.high), self.y.holds(end))))
    }

    /// Explains each kind of sign that the figure holds.
    fn key(&self) -> Vec<&'static str> {
        let has = |is_of_kind: fn(&Mark) -> bool| {
            self.has_key && self.series.iter().flat_map(|one| self.visible(one)).any(is_of_kind)
        };
        let sentences = [
            (has(|mark| mark.interval.is_some() && !mark.is_bound), "Bars: 95 % intervals."),
            (has(|mark| mark.is_bound), "Arrows: upper bounds."),
            (has(|mark| mark.is_estimate), "Hollow marks: rare-event estimates."),
            (has(|mark| mark.is_unfinished), "Rings: unfinished points."),
            (has(|mark| mark.is_in_doubt), "?: in doubt."),
        ];
        let shown = sentences.iter().filter(|(is_shown, _)| *is_shown);
        shown.map(|(_, sentence)| *sentence).collect()
    }

    /// All the text that came from the user.
    fn wording(&self) -> impl Iterator<Item = &str> {
        let labels = self.series.iter().filter(|_| self.legend != LegendPlace::None);
        let names = [&self.title, &self.x_label, &self.y_label].into_iter().flatten();
        labels.map(|series| &series.label).chain(names).map(String::as_str)
    }
}

fn extremes(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    values
        .map(|value| [value, value])
        .reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}

/// The least and the greatest of each coordinate.
type Rectangle = [[f64; 2]; 2];
const UNIT_BOX: Rectangle = [[-1e-9, 1.0 + 1e-9]; 2];

/// The part of a straight line that lies in a rectangle.
fn clip(from: [f64; 2], to: [f64; 2], rectangle: Rectangle) -> Option<[[f64; 2]; 2]> {
    let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
    for ((start, end), [low, high]) in from.into_iter().zip(to).zip(rectangle) {
        if start.max(end) < low || start.min(end) > high {
            return None;
        }
        if start != end {
            let [a, b] = [low, high].map(|edge| (edge - start) / (end - start));
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        }
    }
    let at = |share: f64| [0, 1].map(|axis| from[axis] * (1.0 - share) + to[axis] * share);
    (enters <= leaves).then(|| [at(enters), at(leaves)])
}
