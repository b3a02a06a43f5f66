use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use common::normal_approximation::NormalApproximation;
use common::report::CurveReport;
use common::sweep::{Axis, Key, Kind, find_key};

use super::overlays::Overlays;
use crate::choice::Choice;
use crate::exit::bad_input;
use crate::figure::{
    Contents, Figure, Format, LegendPlace, Page, Series, Span, crossings, terminal,
};
use crate::output;
use crate::render::point::{self, Rate};

const MOST_CAVEATS: usize = 10;

const EXAMPLES: &str = "\
Examples:
  dpolar plot fig3 -o fig3.pdf
  dpolar plot fig3 --curve 'J-SCL L=32' --bound normal -o fig3.tex
  dpolar plot fig3 --overlay published.csv --legend bottom-left -o fig3.svg
  dpolar plot fig3 --overlay along-esn0.csv --shift-db 3.01 -o fig3.pdf
  dpolar plot fig3 --curve 1 --label 'J-SCL, $L = 2^5$' --math -o fig3.tex
  dpolar plot fig3 --x-range -3:0 --y-range 1e-6:1 --title 'Bit errors'
  dpolar plot which-k --against k -o crossings.pdf
  dpolar plot fig3 fig4 --store mine --store theirs --rate fer -o both.png";

#[derive(Clone, Copy, ValueEnum)]
enum Bound {
    /// The normal approximation to the FER of the best code of each curve's size
    Normal,
}

#[derive(Clone, Copy, ValueEnum)]
enum Energy {
    Ebn0,
    Esn0,
}

/// Draw error rates, for a paper or in the terminal
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Plot {
    /// The sweeps whose curves to draw
    #[arg(required_unless_present = "files")]
    names: Vec<String>,
    /// A .pdf, .tex (pgfplots), .svg or .png file, or .csv for the numbers [default: the terminal]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// [default: ber, or fer with --bound]
    #[arg(long, value_enum, ignore_case = true)]
    rate: Option<Rate>,
    #[command(flatten)]
    overlays: Overlays,
    /// Add a limit from theory
    #[arg(long, value_enum)]
    bound: Option<Bound>,
    /// Draw each curve's crossing of its target against this numeric key, in place of the rates
    #[arg(long, value_name = "KEY", conflicts_with_all = ["rate", "files", "bound"])]
    against: Option<String>,
    /// What the crossings are given in [default: esn0 with a modulation, else ebn0]
    #[arg(long, value_enum, ignore_case = true, requires = "against")]
    energy: Option<Energy>,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    looks: Looks,
}

#[derive(Args)]
#[command(next_help_heading = "Looks")]
struct Looks {
    /// column or wide (IEEE), screen, or as 88x66mm [default: column for .pdf and .tex, else screen]
    #[arg(long)]
    size: Option<Page>,
    /// The ends of the horizontal axis, as -3:0.5. Either may be left out
    #[arg(long, value_name = "LOW:HIGH", allow_hyphen_values = true)]
    x_range: Option<Span>,
    /// The ends of the vertical axis, as 1e-6:1
    #[arg(long, value_name = "LOW:HIGH", allow_hyphen_values = true)]
    y_range: Option<Span>,
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    title: Option<String>,
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    x_label: Option<String>,
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    y_label: Option<String>,
    /// Rename the legend's entries, one for each time that it is given; '' keeps a name
    #[arg(long = "label", value_name = "TEXT", allow_hyphen_values = true)]
    labels: Vec<String>,
    /// In a .tex figure, set what stands between dollar signs as mathematics
    #[arg(long)]
    math: bool,
    #[arg(long, value_enum, value_name = "PLACE", default_value = "auto")]
    legend: LegendPlace,
    /// Leave out the line that explains bars, arrows and rings, for a caption to do so
    #[arg(long)]
    no_key: bool,
}

impl Plot {
    pub async fn run(self) -> anyhow::Result<()> {
        let file = self.file()?;
        let rate = self.rate()?;
        let curves = self.choice.curves(&self.names).await?;
        let figure = match &self.against {
            Some(key) => self.figure_of_crossings(&curves, key)?,
            None => self.figure(&curves, rate)?,
        };
        let figure = self.looks.apply(figure)?;
        warn_of_caveats(&curves);
        let Some((path, format)) = file else { return output::print(terminal::draw(&figure)) };
        let page = self.looks.size.unwrap_or(format.usual_page());
        format.warnings(&figure, &page).iter().for_each(|warning| output::warn(warning));
        output::write_file(path, format.write(&figure, &page)?)
    }

    /// `None` for the terminal.
    fn file(&self) -> anyhow::Result<Option<(&Path, Format)>> {
        let path = self.output.as_deref().filter(|path| !output::is_standard(path));
        let file = path.map(|path| format_of(path).map(|format| (path, format))).transpose()?;
        let is_output = |read: &&PathBuf| path.is_some_and(|path| output::is_same_file(path, read));
        if let Some(read) = self.overlays.files.iter().find(is_output) {
            return Err(bad_input(format!(
                "--output: this would write over the overlay {}; choose another name",
                read.display()
            )));
        }
        if self.looks.math && file.is_none_or(|(_, format)| format != Format::Pgfplots) {
            return Err(bad_input("--math: only a .tex figure can hold mathematics"));
        }
        Ok(file)
    }

    fn rate(&self) -> anyhow::Result<Rate> {
        match (self.bound, self.rate) {
            (Some(_), _) if self.names.is_empty() => {
                Err(bad_input("--bound: name a sweep, whose lengths and channel it is for"))
            }
            (Some(_), Some(Rate::Ber)) => {
                Err(bad_input("--bound: the normal approximation gives no BER; use --rate fer"))
            }
            (Some(_), _) => Ok(Rate::Fer),
            (None, rate) => Ok(rate.unwrap_or(Rate::Ber)),
        }
    }

    fn figure_of_crossings(&self, curves: &[CurveReport], name: &str) -> anyhow::Result<Figure> {
        let refuse = |reason: &str| bad_input(format!("--against: {name}: {reason}"));
        let key = find_key(&name.replace('-', "_")).map_err(|reason| refuse(&reason))?;
        if Key::named(key).is_none_or(|key| key.kind != Kind::Number) {
            return Err(refuse("its values are not numbers"));
        }
        if let Some(curve) = curves.iter().find(|curve| curve.parameters.target().is_none()) {
            return Err(refuse(&format!("{} has no target_fer or target_ber", curve.label)));
        }
        for curve in curves.iter().filter(|curve| curve.crossing.is_none()) {
            let reason = curve.no_crossing.as_deref().unwrap_or("its search has not ended");
            output::warn(&format!("{} is left out: {}", curve.label, common::printable(reason)));
        }
        let axis = match self.energy {
            Some(Energy::Ebn0) => Axis::EbN0,
            Some(Energy::Esn0) => Axis::EsN0,
            None => crossings::usual_axis(curves),
        };
        let [x_span, y_span] =
            [self.looks.x_range, self.looks.y_range].map(Option::unwrap_or_default);
        Figure::of_crossings(curves, key, axis, Contents { x_span, y_span, ..Contents::default() })
            .ok_or_else(|| refuse("no curve has both this key and a crossing to draw"))
    }

    fn figure(&self, curves: &[CurveReport], rate: Rate) -> anyhow::Result<Figure> {
        let (x_span, y_span) =
            (self.looks.x_range.unwrap_or_default(), self.looks.y_range.unwrap_or_default());
        if [y_span.low, y_span.high].into_iter().flatten().any(|end| end < 1e-300) {
            return Err(bad_input(
                "--y-range: the axis is logarithmic, so give rates above 0, as in 1e-6:1",
            ));
        }
        let mut axis = curves.first().map(|curve| curve.parameters.axis());
        let mut series: Vec<Series> =
            curves.iter().map(|curve| Series::of_curve(curve.label.clone(), curve, rate)).collect();
        series.extend(self.overlays.read(curves, &mut axis, rate, &mut |it| output::warn(&it))?);
        let has_marks = series.iter().any(|series| !series.marks.is_empty());
        let Some(axis) = axis.filter(|_| has_marks) else {
            anyhow::bail!("no frame has been run yet, so there is nothing to plot")
        };
        let approximations =
            self.bound.map_or(Ok(Vec::new()), |Bound::Normal| approximations(curves))?;
        Figure::new(axis, rate, Contents { series, approximations, x_span, y_span })
            .map(|figure| figure.for_curves(curves))
            .ok_or_else(|| bad_input("no point lies within --x-range and --y-range"))
    }
}

impl Looks {
    fn apply(&self, mut figure: Figure) -> anyhow::Result<Figure> {
        let (given, entries) = (self.labels.len(), figure.series.len());
        if given > entries {
            return Err(bad_input(format!(
                "--label: it is given {given} times, for a legend of {entries}"
            )));
        }
        for (series, label) in figure.series.iter_mut().zip(&self.labels) {
            if !label.trim().is_empty() {
                series.label = common::printable(label);
            }
        }
        figure.title.clone_from(&self.title);
        figure.x_label = self.x_label.clone().or(figure.x_label);
        figure.y_label = self.y_label.clone().or(figure.y_label);
        (figure.legend, figure.has_key) = (self.legend, !self.no_key);
        if self.math {
            figure.take_mathematics().map_err(|reason| bad_input(format!("--math: {reason}")))?;
        }
        Ok(figure)
    }
}

fn format_of(path: &Path) -> anyhow::Result<Format> {
    path.extension().and_then(|extension| Format::of_extension(extension.to_str()?)).ok_or_else(
        || {
            bad_input(format!(
                "--output: {} must end in .svg or .png, or in .pdf, .tex or .csv",
                path.display()
            ))
        },
    )
}

/// One for each size of problem, named by what tells it from the others.
fn approximations(curves: &[CurveReport]) -> anyhow::Result<Vec<(String, NormalApproximation)>> {
    let mut distinct: Vec<NormalApproximation> = Vec::new();
    for keys in curves.iter().map(|curve| &curve.parameters) {
        let (modulation, channel) = (keys.modulation().name(), keys.channel.name());
        let what =
            if keys.is_chain() { "a chain".into() } else { format!("{modulation} on {channel}") };
        let unknown = || bad_input(format!("--bound: there is none for {what}"));
        let approximation = NormalApproximation::of(keys).ok_or_else(unknown)?;
        if !distinct.contains(&approximation) {
            distinct.push(approximation);
        }
    }
    let named = |approximation: &NormalApproximation| {
        let differing =
            approximation.label_parts().into_iter().enumerate().filter(|(index, own)| {
                distinct.iter().any(|other| other.label_parts()[*index] != *own)
            });
        let words: Vec<String> = ["Normal approximation".into()]
            .into_iter()
            .chain(differing.map(|(_, own)| own))
            .collect();
        (words.join(", "), approximation.clone())
    };
    Ok(distinct.iter().map(named).collect())
}

fn warn_of_caveats(curves: &[CurveReport]) {
    let mut caveats = curves.iter().flat_map(|curve| {
        curve.placed_points().flat_map(move |(place, point)| {
            let at = curve.parameters.axis().describe(place);
            point::caveats(point)
                .into_iter()
                .map(move |what| format!("{} at {at} {what}", curve.label))
        })
    });
    caveats.by_ref().take(MOST_CAVEATS).for_each(|caveat| output::warn(&caveat));
    if let more @ 1.. = caveats.count() {
        output::warn(&format!("and {more} more of these; `dpolar status` lists them"));
    }
}
